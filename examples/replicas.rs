//! Two replicas of a service share prices through Redis, and each keeps them in memory.
//!
//! ```text
//! redis-server --port 7777 --save '' &
//! cargo run --example replicas --features redis -- redis://127.0.0.1:7777
//! ```
//!
//! It writes one key, `example:prices:tea`, and removes it.

use std::error::Error;
use std::time::{Duration, Instant};

use adaptive_cache::{NearCache, NearError, TextCodec};

/// Stands for a query.
async fn select_price(item: String) -> std::io::Result<Option<u32>> {
    println!("  the database is asked for {item}");
    Ok((item == "tea").then_some(250))
}

/// What each process of the service would do as it starts.
async fn replica(url: &str) -> Result<NearCache<u32>, NearError> {
    NearCache::builder(10_000, TextCodec)
        .prefix("example:prices:")
        .time_to_live(Duration::from_secs(60))
        .origin(select_price)
        .connect(url)
        .await
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let url = std::env::args()
        .nth(1)
        .ok_or("give the URL of a Redis server")?;
    let (east, west) = (replica(&url).await?, replica(&url).await?);

    println!("east reads {:?}", east.get("tea").await?);
    println!("west reads {:?} from Redis", west.get("tea").await?);
    println!("west reads {:?} from memory", west.get("tea").await?);

    east.insert("tea", &275).await?;
    let written = Instant::now();
    println!("east writes, and reads {:?}", east.get("tea").await?);
    while west.peek("tea") == Some(250) {
        tokio::task::yield_now().await;
    }
    println!("west's copy was gone within {:?}", written.elapsed());
    println!("west reads {:?}", west.get("tea").await?);

    west.remove("tea").await?;
    Ok(())
}
