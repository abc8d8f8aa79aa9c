//! The rows of `docs/migrating.md` that say more than a name, beside the real caches.

use std::sync::Arc;

use adaptive_cache::{AdaptiveCache, Builder, Change, ManualClock, RemovalCause};
use moka::ops::compute::Op;
use moka::sync::{Cache, CacheBuilder, SegmentedCache};

use crate::support::{HOUR, Log, begin, slowly};

fn native(clock: &ManualClock) -> Builder<String, u32> {
    AdaptiveCache::builder(100).clock(clock.clone())
}

fn key() -> String {
    "a".to_owned()
}

/// The guide's `or_insert_with_if`. `lifetimes` has moka's side of this test and the next.
#[test]
fn a_value_that_is_kept_is_used() {
    let clock = ManualClock::new();
    let cache = native(&clock).time_to_idle(3 * HOUR).build().unwrap();
    let (mut loads, is_good) = (0, |value: &u32| *value > 0);
    cache.insert(key(), 0);
    for _ in 0..9 {
        let value = cache.get("a").filter(is_good).or_else(|| {
            cache.update(key(), |old| match old {
                Some(old) if is_good(old) => Change::Keep,
                _ => Change::Insert((loads += 1, 7).1),
            })
        });
        assert_eq!(value, Some(7));
        clock.advance(HOUR);
    }
    assert_eq!(loads, 1);

    clock.advance(HOUR);
    assert_eq!(cache.update(key(), |_| Change::Keep), Some(7));
    clock.advance(HOUR);
    assert_eq!(cache.get("a"), None, "`Keep` alone is no use");
}

#[test]
fn a_window_ends_in_spite_of_writes() {
    let clock = ManualClock::new();
    let builder = native(&clock).expire_after(|_, _| 3 * HOUR);
    let cache = builder.expire_after_update(|_, _, left| left);
    let cache = cache.build().unwrap();
    let counts = [(); 5].map(|()| {
        clock.advance(HOUR);
        cache.compute(key(), |count| Some(count.map_or(1, |count| count + 1)))
    });
    assert_eq!(counts, [1, 2, 3, 1, 2].map(Some));
}

#[test]
fn a_deadline_that_is_kept_includes_the_time_to_live() {
    let clock = ManualClock::new();
    let builder = native(&clock).time_to_live(2 * HOUR);
    let builder = builder.expire_after(|_, _| 100 * HOUR);
    let cache = builder.expire_after_update(|_, _, left| left);
    let cache = cache.build().unwrap();
    cache.insert(key(), 1);
    clock.advance(HOUR);
    cache.insert(key(), 2);
    assert_eq!(cache.peek_entry("a").unwrap().expires_in, Some(HOUR));
}

#[tokio::test]
async fn a_write_during_an_update_wins_only_here() {
    let real = moka::future::Cache::<String, u32>::new(10);
    let update = begin(real.entry(key()).and_compute_with(|_| slowly(Op::Put(1))));
    real.insert(key(), 2).await;
    update.await;

    let ours = AdaptiveCache::<String, u32>::new(10);
    let update = begin(ours.update_async(key(), |_| slowly(Change::Insert(1))));
    ours.insert(key(), 2);
    update.await;
    assert_eq!((real.get("a").await, ours.get("a")), (Some(1), Some(2)));
}

#[tokio::test]
async fn finding_nothing_answers_those_who_wait() {
    let ours = AdaptiveCache::<String, u32>::new(10);
    let first = begin(ours.try_get_or_insert_shared_with_async("a", slowly(Err(()))));
    let second = ours.try_get_or_insert_shared_by_async("a", str::to_owned, async { Ok(2) });
    let second = begin(second);
    let answers = [first.await, second.await];
    assert_eq!(answers, [Err(Arc::new(())), Err(Arc::new(()))]);
}

#[test]
fn the_heaviest_entry_of_moka_is_a_segments_share() {
    let builder = || CacheBuilder::<String, u32, _>::new(100).weigher(|_, weight| *weight);
    let whole: Cache<_, _> = builder().build();
    let segmented: SegmentedCache<_, _> = builder().segments(4).build();
    whole.insert(key(), 100);
    segmented.insert(key(), 26);
    whole.run_pending_tasks();
    segmented.run_pending_tasks();
    assert_eq!((whole.get("a"), segmented.get("a")), (Some(100), None));
}

#[derive(Clone)]
struct Hooks(Log<u32>);

impl quick_cache::Weighter<u32, u32> for Hooks {
    fn weight(&self, _: &u32, weight: &u32) -> u64 {
        (*weight).into()
    }
}

impl quick_cache::Lifecycle<u32, u32> for Hooks {
    type RequestState = ();

    fn on_evict(&self, (): &mut (), _: u32, value: u32) {
        self.0.push(value);
    }
}

#[test]
fn quick_cache_tells_of_replaced_and_refused_values_but_not_of_removed_ones() {
    let (hooks, hasher) = (Hooks(Log::new()), std::hash::RandomState::new());
    let quick = quick_cache::sync::Cache::with(10, 100, hooks.clone(), hasher, hooks.clone());
    quick.insert(1, 1);
    quick.insert(1, 2);
    quick.insert(2, 101);
    quick.remove(&1);
    quick.insert(3, 3);
    quick.clear();
    assert_eq!(hooks.0.take(), [1, 101]);
    quick.insert(0, 0);
    (1..1_000).for_each(|key| quick.insert(key, 1));
    assert_eq!(quick.get(&0), Some(0));

    let (removals, rejections) = (Log::new(), Log::new());
    let (removed, rejected) = (removals.clone(), rejections.clone());
    let ours = AdaptiveCache::<String, u32>::builder(100)
        .weigher(|_, weight| *weight as usize)
        .on_removal(move |_, value, cause| removed.push((value, cause)))
        .on_rejection(move |_, value, _| rejected.push(value));
    let ours = ours.build().unwrap();
    ours.insert(key(), 1);
    ours.insert(key(), 2);
    ours.insert("b".into(), 101);
    ours.remove("a");
    let expected = [(1, RemovalCause::Replaced), (2, RemovalCause::Removed)];
    assert_eq!(
        (removals.take(), rejections.take()),
        (expected.into(), vec![101])
    );
}
