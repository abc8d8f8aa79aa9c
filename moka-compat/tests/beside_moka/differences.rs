//! The rows of the README's table, on both crates, and what only the stand-in has.

use std::sync::{Arc, OnceLock};

use adaptive_cache_moka::future::FutureExt;
use adaptive_cache_moka::notification::RemovalCause;
use adaptive_cache_moka::{adaptive, future, sync};

use crate::support::{Log, begin, slowly};

#[test]
fn the_bound_is_strict_and_counts_change_at_once() {
    let ours = sync::Cache::<String, u32>::new(10);
    let segmented = sync::SegmentedCache::<String, u32>::new(10, 4);
    for key in 0..30 {
        ours.insert(key.to_string(), key);
        segmented.insert(key.to_string(), key);
        assert!(ours.contains_key(&key.to_string()));
        let counts = [ours.entry_count(), segmented.entry_count()];
        assert_eq!(counts, [u64::from(key + 1).min(10); 2]);
    }
}

#[test]
fn a_weight_of_nothing_counts_as_one() {
    let ours = sync::Cache::<String, u32>::builder().weigher(|_, _| 0);
    let real = moka::sync::Cache::<String, u32>::builder().weigher(|_, _| 0);
    let (ours, real) = (ours.build(), real.build());
    ours.insert("a".into(), 1);
    real.insert("a".into(), 1);
    real.run_pending_tasks();
    assert_eq!((ours.weighted_size(), real.weighted_size()), (1, 0));
}

#[tokio::test]
async fn a_write_during_a_load_wins() {
    let real = moka::future::Cache::<String, u32>::new(10);
    let load = begin(real.get_with_by_ref("a", slowly(1)));
    real.insert("a".into(), 2).await;
    assert_eq!((load.await, real.get("a").await), (1, Some(1)));

    let log = Log::new();
    let heard = log.clone();
    let ours = future::Cache::<String, u32>::builder()
        .eviction_listener(move |_, value, cause| heard.push((value, cause)))
        .build();
    let load = begin(ours.get_with_by_ref("a", slowly(1)));
    ours.insert("a".into(), 2).await;
    assert_eq!((load.await, ours.get("a").await), (1, Some(2)));
    let load = begin(ours.get_with_by_ref("b", slowly(3)));
    ours.invalidate("b").await;
    assert_eq!((load.await, ours.get("b").await), (3, None));
    let expected = [(1, RemovalCause::Replaced), (3, RemovalCause::Explicit)];
    assert_eq!(log.take(), expected);
}

#[tokio::test]
async fn loads_with_different_errors_take_turns() {
    let real = moka::future::Cache::<String, u32>::new(10);
    let _failing = begin(real.try_get_with_by_ref("a", slowly(Err("down"))));
    assert_eq!(real.get_with_by_ref("a", async { 2 }).await, 2);

    let ours = future::Cache::<String, u32>::new(10);
    let failing = begin(ours.try_get_with_by_ref("a", slowly(Err("down"))));
    let second = begin(ours.get_with_by_ref("a", async { 2 }));
    assert_eq!((failing.await.is_err(), second.await), (true, 2));
}

#[test]
fn an_invalidated_value_cannot_be_removed() {
    let ours = sync::Cache::<String, u32>::new(10);
    let real = moka::sync::Cache::<String, u32>::new(10);
    ours.insert("a".into(), 1);
    real.insert("a".into(), 1);
    ours.invalidate_all();
    real.invalidate_all();
    assert_eq!((ours.remove("a"), real.remove("a")), (None, Some(1)));
}

#[tokio::test]
async fn one_call_does_not_pay_for_a_whole_purge() {
    let log = Log::new();
    let heard = log.clone();
    let cache = future::Cache::<String, u32>::builder()
        .support_invalidation_closures()
        .eviction_listener(move |_, value, _| heard.push(value))
        .build();
    for key in 0..1_000 {
        cache.insert(key.to_string(), key).await;
    }
    cache.invalidate_entries_if(|_, _| true).unwrap();
    cache.get("a").await;
    let first = log.take().len();
    cache.run_pending_tasks().await;
    assert!((1..100).contains(&first) && first + log.take().len() == 1_000);
}

#[tokio::test]
async fn a_listener_that_calls_its_cache_does_not_nest() {
    const ENTRIES: u32 = 20_000;
    let (log, itself) = (Log::new(), Arc::new(OnceLock::<future::Cache<_, _>>::new()));
    let (heard, shared) = (log.clone(), Arc::clone(&itself));
    let cache = future::Cache::<String, u32>::builder()
        .support_invalidation_closures()
        .async_eviction_listener(move |key, _, _| {
            let (heard, cache) = (heard.clone(), shared.get().unwrap().clone());
            async move { heard.push(cache.get(&*key).await) }.boxed()
        })
        .build();
    let cache = itself.get_or_init(|| cache);
    for key in 0..ENTRIES {
        cache.insert(key.to_string(), key).await;
    }
    cache.invalidate_entries_if(|_, _| true).unwrap();
    cache.run_pending_tasks().await;
    let seen = log.take();
    assert_eq!(seen.len(), ENTRIES as usize);
    assert!(seen.iter().all(Option::is_none));
}

#[test]
fn every_living_cache_is_listed_with_its_statistics() {
    let listed = || {
        let is_ours = |cache: &adaptive::Summary| cache.name.as_deref() == Some("listed");
        Vec::from_iter(adaptive::caches().into_iter().filter(is_ours))
    };
    let build = || sync::Cache::<String, u32>::builder().name("listed").build();
    let cache = build();
    (0..100).for_each(|_| drop(build()));
    cache.get_with_by_ref("a", || 1);
    cache.get("a");
    let [summary] = &listed()[..] else {
        panic!("{:?}", listed());
    };
    let stats = &summary.stats;
    assert_eq!((stats.hits, stats.misses, stats.loads), (1, 1, 1));
    assert_eq!(summary.value_type, "u32");
    assert_eq!(cache.adaptive_cache().stats().hits, 1);
    drop(cache);
    assert!(listed().is_empty());
}
