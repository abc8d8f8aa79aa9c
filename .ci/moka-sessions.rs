//! For `moka-dependents`: uses a cache of its own and a session store's, and prints a line for each
//! that the stand-in serves.

use time::{Duration, OffsetDateTime};
use tower_sessions_core::SessionStore;
use tower_sessions_core::session::{Id, Record};
use tower_sessions_moka_store::MokaStore;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let users = moka::sync::Cache::new(100);
    assert_eq!(users.get_with(7, || "ada"), "ada");

    let store = MokaStore::new(Some(100));
    let mut session = Record {
        id: Id::default(),
        data: Default::default(),
        expiry_date: OffsetDateTime::now_utc() + Duration::HOUR,
    };
    store.create(&mut session).await?;
    assert_eq!(store.load(&session.id).await?.as_ref(), Some(&session));
    store.delete(&session.id).await?;
    assert_eq!(store.load(&session.id).await?, None);

    store.create(&mut session).await?;
    session.expiry_date = OffsetDateTime::now_utc() + Duration::milliseconds(20);
    store.save(&session).await?;
    tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    assert_eq!(store.load(&session.id).await?, None);

    for cache in moka::adaptive::caches() {
        let (hits, misses) = (cache.stats.hits, cache.stats.misses);
        println!("{} (hits {hits}, misses {misses})", cache.value_type);
    }
    Ok(())
}
