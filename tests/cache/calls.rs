//! The plain calls, one at a time.

use std::fmt::Debug;
use std::hash::Hash;

use adaptive_cache::{AdaptiveCache, Equivalent, Policy, WeakCache};

use crate::support::*;

#[test]
fn handles_are_shared_and_ask_nothing_more_of_keys_and_values() {
    fn handle<T: Clone + Send + Sync + Debug + std::panic::UnwindSafe>() {}
    #[derive(Hash, PartialEq, Eq)]
    struct Key;
    #[derive(Clone)]
    struct Value;
    handle::<AdaptiveCache<Key, Value>>();
    handle::<WeakCache<Key, Value>>();

    let cache = AdaptiveCache::builder(5).name("users").build().unwrap();
    cache.clone().insert(Key, Value);
    assert!(cache.downgrade().upgrade().unwrap().contains_key(&Key));
    assert!(format!("{cache:?}").contains("users"));
}

#[test]
fn lookups_take_borrowed_and_equivalent_keys() {
    #[derive(Hash)]
    struct Pair<'a>(&'a str, u8);
    impl Equivalent<(String, u8)> for Pair<'_> {
        fn equivalent(&self, key: &(String, u8)) -> bool {
            (self.0, self.1) == (&key.0, key.1)
        }
    }
    let cache = AdaptiveCache::new(10);
    cache.insert(("a".to_owned(), 1), 7);
    assert_eq!(
        (cache.get(&Pair("a", 1)), cache.peek(&Pair("a", 2))),
        (Some(7), None)
    );
    assert_eq!(cache.remove(&Pair("a", 1)), Some(7));

    let cache = AdaptiveCache::new(10);
    cache.insert(vec![1_u8, 2], 7);
    assert_eq!(cache.read(&[1_u8, 2][..], |value| value + 1), Some(8));
}

#[test]
fn a_loading_call_copies_its_key_only_on_a_miss_and_read_clones_nothing() {
    #[derive(Hash, PartialEq, Eq)]
    struct Unique;
    impl Clone for Unique {
        fn clone(&self) -> Self {
            panic!("cloned");
        }
    }
    let keyed = AdaptiveCache::new(10);
    keyed.insert(Unique, 1);
    assert_eq!(keyed.get_or_insert_with(&Unique, || 2), 1);
    assert_eq!(
        Task::run(keyed.get_or_insert_with_async(&Unique, async { 2 })),
        1
    );

    let valued = AdaptiveCache::new(10);
    valued.insert(1, Unique);
    assert!(valued.read(&1, |_| ()).is_some() && valued.contains_key(&1));
}

#[test]
fn looking_without_using_counts_nothing_and_promotes_nothing() {
    each_setup(|setup| {
        let [looked_at, control] = [true, false].map(|looks| {
            let cache: Cache = setup.builder(50).deterministic(1).build().unwrap();
            for (step, key) in random(1, 150).take(1_000).enumerate() {
                read_through(&cache, [key]);
                if looks {
                    cache.peek(&(key / 2));
                    cache.contains_key(&(key / 3));
                    cache.iter().next();
                    cache.hottest_keys(1);
                }
                if step == 900 {
                    setup.switch(&cache);
                }
            }
            (sorted(cache.keys()), cache.stats())
        });
        assert_eq!(looked_at, control);
    });
}

#[test]
fn clear_keeps_the_policy_and_the_statistics_and_resets_the_shadows() {
    let cache = Cache::builder(100).deterministic(1).build().unwrap();
    read_through(&cache, random(1, 300).take(5_000));
    let (policy, before) = (cache.active_policy(), cache.stats());
    assert!(cache.report().sampled_requests > 0);
    cache.clear();
    assert_eq!(
        (cache.active_policy(), cache.stats().hits),
        (policy, before.hits)
    );
    assert_eq!(cache.report().sampled_requests, 0);
    read_through(&cache, random(1, 300).take(5_000));
    assert!(cache.report().sampled_requests > 0);
}

#[test]
fn close_is_idempotent_ends_adaptation_and_goes_on_serving() {
    let epochs = Log::new();
    let log = epochs.clone();
    let builder = Cache::builder(100).bandit(move |epoch: &_| (log.push(()), stay(epoch)).1);
    let cache = builder.deterministic(1).build().unwrap();
    read_through(&cache, random(1, 300).take(5_000));
    assert!(!epochs.take().is_empty());
    let kept = sorted(cache.keys());
    cache.close();
    cache.close();
    assert_eq!(sorted(cache.keys()), kept);
    cache.clear();
    cache.resize(120);
    assert!(read_through(&cache, random(1, 300).take(5_000)) > 1_000);
    cache.run_pending_tasks();
    assert_eq!((epochs.len(), cache.len()), (0, 120));
}

#[test]
fn switch_to_takes_only_the_caches_own_policies() {
    let cache = Cache::builder(10)
        .policies([Policy::lru(), Policy::arc()])
        .build()
        .unwrap();
    let error = cache.switch_to(Policy::fifo()).unwrap_err().to_string();
    assert!(
        error.contains("fifo") && error.contains("lru, arc"),
        "{error}"
    );
    cache.switch_to(Policy::lru()).unwrap();
    assert_eq!(cache.stats().switches, 0);
    cache.switch_to(Policy::arc()).unwrap();
    assert_eq!(
        (cache.active_policy(), cache.stats().switches),
        (Policy::arc(), 1)
    );
    let [switch] = cache.report().switches.try_into().unwrap();
    assert_eq!(
        (switch.from, switch.to, switch.manual),
        (Policy::lru(), Policy::arc(), true)
    );
}
