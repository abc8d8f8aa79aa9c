//! Loading from an async source, and a warm start: `cargo run --example async_loading`.
//!
//! It uses tokio, but the cache is tied to no runtime.

use std::error::Error;
use std::time::Duration;

use adaptive_cache::{AdaptiveCache, CacheWarmer};
use tokio::task::JoinSet;
use tokio::time::sleep;

/// Stands in for a slow database.
async fn fetch_user(id: u32) -> Result<String, String> {
    println!("  database: SELECT user {id}");
    sleep(Duration::from_millis(20)).await;
    match id {
        0 => Err("there is no user 0".to_owned()),
        _ => Ok(format!("user {id}")),
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let users = AdaptiveCache::new(1_000);

    println!("100 tasks ask for one user:");
    let mut tasks = JoinSet::new();
    for _ in 0..100 {
        let users = users.clone();
        tasks.spawn(async move { users.try_get_or_insert_with_async(&7, fetch_user(7)).await });
    }
    let answered = tasks.join_all().await.into_iter().flatten().count();
    println!("  {answered} answers from {} load", users.stats().loads);

    println!("An error is returned, and is not cached:");
    for _ in 0..2 {
        let outcome = users.try_get_or_insert_with_async(&0, fetch_user(0)).await;
        println!("  {outcome:?}");
    }

    println!("One call loads whichever of many keys are missing:");
    let found = users
        .get_or_insert_many_with_async([6, 7, 8], async |missing: Vec<u32>| {
            println!("  database: SELECT users {missing:?}");
            missing.into_iter().map(|id| (id, format!("user {id}")))
        })
        .await;
    println!("  {} users", found.len());

    println!("A new cache is warmed with the hottest keys, at 20 a second:");
    let next = AdaptiveCache::new(1_000);
    let warmer = CacheWarmer::new(&next, users.hottest_keys(1_000)).rate(20.0)?;
    let stats = warmer.run_async(fetch_user, sleep).await;
    println!("  {} loaded in {:.0?}", stats.loaded, stats.elapsed);
    Ok(())
}
