//! All the calls at once on the stand-in, in a cache that evicts and expires.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use adaptive_cache_moka::future::{Cache, FutureExt};
use adaptive_cache_moka::ops::compute::Op;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use crate::support::{Log, slowly};

static MADE: AtomicU32 = AtomicU32::new(0);

/// No other call has it.
async fn make() -> u32 {
    slowly(()).await;
    MADE.fetch_add(1, Relaxed)
}

async fn play(cache: Cache<String, u32>, seed: u64) {
    let mut rng = SmallRng::seed_from_u64(seed);
    for _ in 0..3_000 {
        let key = rng.random_range(0..40).to_string();
        let entry = cache.entry_by_ref(key.as_str());
        match rng.random_range(0..100) {
            0 => cache.invalidate_all(),
            1 => _ = cache.invalidate_entries_if(|_, value| value % 2 == 0),
            2..10 => cache.invalidate(&key).await,
            10..15 => _ = entry.and_compute_with(|_| slowly(Op::Remove)).await,
            15..30 => _ = entry.and_upsert_with(|_| make()).await,
            30..45 => _ = entry.or_insert_with_if(make(), |old| old % 3 == 0).await,
            45..60 => cache.insert(key.clone(), make().await).await,
            _ => _ = entry.or_insert_with(make()).await,
        }
        assert!(cache.entry_count() <= 16);
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 3)]
async fn each_value_has_one_notice() {
    let log = Log::new();
    let heard = log.clone();
    let cache = Cache::builder()
        .max_capacity(16)
        .time_to_live(Duration::from_millis(2))
        .support_invalidation_closures()
        .async_eviction_listener(move |_, value, _| {
            let heard = heard.clone();
            async move { heard.push(slowly(value).await) }.boxed()
        })
        .build();
    for task in [1, 2, 3, 4].map(|seed| tokio::spawn(play(cache.clone(), seed))) {
        task.await.unwrap();
    }
    cache.invalidate_all();
    cache.run_pending_tasks().await;
    let mut values = log.take();
    values.sort_unstable();
    assert!(values.into_iter().eq(0..MADE.load(Relaxed)));
}
