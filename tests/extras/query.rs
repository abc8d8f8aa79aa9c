use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};
use std::thread;

use adaptive_cache::{Policy, QueryCache, QueryConfig};
use proptest::prelude::*;

/// Items are their own ids.
type Numbers = QueryCache<u32, u32, u32>;

fn config(queries: usize, items: usize) -> QueryConfig {
    let mut config = QueryConfig::default();
    (config.query_capacity, config.item_capacity) = (queries, items);
    config
}

fn numbers(queries: usize, items: usize) -> Numbers {
    QueryCache::from_config(config(queries, items), |item| *item).unwrap()
}

fn both_kinds(queries: usize, items: usize) -> [Numbers; 2] {
    let mut adaptive = config(queries, items);
    adaptive.adaptive = true;
    let adaptive = QueryCache::from_config(adaptive, |item| *item).unwrap();
    [numbers(queries, items), adaptive]
}

/// Stores an item under the query of the same number, and brings its count to `count`.
fn put(cache: &Numbers, item: u32, count: u32) {
    cache.insert(item, [item]);
    use_item(cache, item, count - 1);
}

fn use_item(cache: &Numbers, item: u32, times: u32) {
    (0..times).for_each(|_| assert_eq!(cache.get_item(&item), Some(item)));
}

fn whole_queries(cache: &Numbers) -> Vec<u32> {
    let queries: BTreeSet<u32> = cache.iter().map(|(query, _)| query).collect();
    queries.into_iter().collect()
}

#[test]
fn defaults_are_lru_over_decaying_lfu() {
    let cache: Numbers = QueryCache::new(|item| *item);
    let config = cache.config();
    assert_eq!((config.decay_factor, config.decay_threshold), (0.5, 1_000));
    assert_eq!(cache.query_report().active, Policy::lru());
    assert_eq!(cache.item_report().active.to_string(), "lfu");
    (0..300).for_each(|query| _ = cache.insert(query, query * 5..query * 5 + 5));
    let stats = cache.stats();
    assert_eq!((stats.queries, stats.items), (100, 1_000));
    assert_eq!((stats.query_evictions, stats.item_evictions), (200, 500));
}

#[test]
fn an_item_is_stored_once_and_in_its_latest_version() {
    let cache = QueryCache::new(|item: &(u32, Arc<str>)| item.0);
    let [old, new] = ["old", "new"].map(Arc::<str>::from);
    cache.insert("a".to_owned(), [(1, old.clone())]);
    cache.insert("b".to_owned(), [(1, old.clone())]);
    assert_eq!(Arc::strong_count(&old), 2);
    cache.insert("b".to_owned(), [(1, new.clone())]);
    assert_eq!(cache.get("a"), Some(vec![(1, new)]));
    assert_eq!(Arc::strong_count(&old), 1);
}

#[test]
fn results_keep_order_and_repeats_and_may_be_empty() {
    for cache in both_kinds(10, 3) {
        assert!(cache.insert(1, [3, 1, 3, 2, 3]));
        assert!(cache.insert(2, []));
        assert_eq!(cache.get(&1), Some(vec![3, 1, 3, 2, 3]));
        assert_eq!(cache.get(&2), Some(vec![]));
    }
}

#[test]
fn a_query_with_an_item_gone_is_a_miss() {
    for cache in both_kinds(10, 10) {
        cache.insert(1, [1, 2, 3]);
        cache.insert(2, [3]);
        assert_eq!(cache.remove_item(&2), Some(2));
        assert_eq!((cache.get(&1), cache.get(&9)), (None, None));
        assert_eq!(cache.get(&2), Some(vec![3]));
        assert_eq!(whole_queries(&cache), [2]);
        let stats = cache.stats();
        assert_eq!((stats.hits, stats.misses, stats.incomplete), (1, 2, 1));

        assert!(cache.remove(&2) && !cache.remove(&2));
        assert_eq!(cache.get_item(&3), Some(3));
        cache.clear();
        assert_eq!((cache.stats().queries, cache.random_item()), (0, None));
    }
}

#[test]
fn a_result_enters_a_cache_full_of_used_items() {
    let cache = numbers(100, 6);
    (0..6).for_each(|item| put(&cache, item, 10 + item));
    cache.insert(50, [0, 51, 52, 53]);
    assert_eq!(cache.get(&50), Some(vec![0, 51, 52, 53]));
    assert_eq!(whole_queries(&cache), [0, 4, 5, 50]);
}

#[test]
fn an_item_that_its_result_saved_from_eviction_still_decays() {
    let cache = numbers(100, 3);
    [(0, 4), (1, 9), (2, 8)]
        .into_iter()
        .for_each(|(item, count)| put(&cache, item, count));
    cache.insert(50, [0, 51]);
    cache.set_decay(0.5, 1).unwrap();
    use_item(&cache, 1, 1);
    cache.set_decay(1.0, 1).unwrap();
    // Item 0 went from 5 to 2, and item 1 from 10 to 5.
    use_item(&cache, 51, 2);
    cache.resize(100, 2);
    assert_eq!((cache.get_item(&0), cache.get_item(&51)), (None, Some(51)));
}

#[test]
fn a_result_too_large_evicts_nothing_and_leaves_nothing_old() {
    let mut config = config(10, 2);
    for adaptive in [false, true] {
        config.adaptive = adaptive;
        let cache = QueryCache::from_config(config, |item: &(u32, char)| item.0).unwrap();
        cache.insert(1, [(1, 'a')]);
        cache.insert(2, [(1, 'a'), (2, 'a')]);
        assert!(!cache.insert(1, [(2, 'b'), (3, 'b'), (4, 'b')]));
        assert_eq!(cache.get(&1), None);
        assert_eq!(cache.get(&2), Some(vec![(1, 'a'), (2, 'b')]));
    }
    assert!(!numbers(0, 5).insert(1, [1]) && !numbers(5, 0).insert(1, [1]));
}

/// An item used 8 times outlasts one used 6 times, unless a decay has halved its count between.
#[test]
fn decay_comes_at_the_threshold_of_hits_in_all() {
    for (hits, survivor) in [(999, 0), (1_000, 1)] {
        // Large enough that a cache would split it into segments by default.
        let cache = numbers(5_000, 5_000);
        put(&cache, 0, 8);
        (100..100 + hits - 7).for_each(|item| put(&cache, item, 2));
        cache.set_decay(1.0, 1_000).unwrap();
        put(&cache, 1, 6);
        cache.resize(5_000, 1);
        assert_eq!(whole_queries(&cache), [survivor], "after {hits} hits");
    }
}

#[test]
fn resizing_keeps_the_counts() {
    let cache = numbers(100, 40);
    (0..40).for_each(|item| put(&cache, item, 1 + item));
    cache.resize(100, 4_000);
    cache.resize(100, 4);
    assert_eq!(whole_queries(&cache), [36, 37, 38, 39]);
    // At 37 + 2, it passes the one at 38 and no other.
    use_item(&cache, 36, 2);
    cache.resize(100, 3);
    assert_eq!(whole_queries(&cache), [36, 38, 39]);
    cache.resize(100, 1);
    assert_eq!(whole_queries(&cache), [39]);
}

#[test]
fn bad_settings_are_errors_and_change_nothing() {
    let cache = numbers(10, 10);
    type Change = fn(&mut QueryConfig);
    let changes: [(&str, Change); 4] = [
        ("decay_factor", |config| config.decay_factor = 1.5),
        ("decay_factor", |config| config.decay_factor = -0.1),
        ("decay_factor", |config| config.decay_factor = f64::NAN),
        ("decay_threshold", |config| config.decay_threshold = 0),
    ];
    for (setting, change) in changes {
        let mut bad = config(1, 1);
        change(&mut bad);
        let errors = [
            Numbers::from_config(bad, |item| *item).unwrap_err(),
            cache.reconfigure(bad).unwrap_err(),
            (cache.set_decay(bad.decay_factor, bad.decay_threshold)).unwrap_err(),
        ];
        assert!(errors.iter().all(|error| error.setting() == setting));
    }
    let mut other = config(1, 1);
    other.adaptive = true;
    assert_eq!(cache.reconfigure(other).unwrap_err().setting(), "adaptive");
    assert_eq!(cache.config(), config(10, 10));

    cache.reconfigure(config(usize::MAX, usize::MAX)).unwrap();
    assert!(cache.insert(1, 0..20) && cache.get(&1).is_some());
}

#[test]
fn random_items_are_uniform_however_sparse_the_cache() {
    const DRAWS: f64 = 400.0;
    for kept in [40, 2] {
        for cache in both_kinds(10, 2_000) {
            cache.insert(0, 0..2_000);
            (kept..2_000).for_each(|item| _ = cache.remove_item(&item));
            let mut counts = vec![0.0; kept as usize];
            for _ in 0..kept * DRAWS as u32 {
                counts[cache.random_item().unwrap() as usize] += 1.0;
            }
            // Seven standard deviations: chance alone fails under one run in a billion.
            let near = |count: &f64| (count - DRAWS).abs() < 7.0 * DRAWS.sqrt();
            assert!(counts.iter().all(near), "{counts:?}");
            assert_eq!(cache.item_report().hit_ratio, 0.0);
        }
    }
}

#[test]
fn adaptive_tiers_run_shadows() {
    let [_, cache] = both_kinds(100, 200);
    for query in (0..50_000_u32).map(|step| step.wrapping_mul(2_654_435_761) >> 24) {
        match cache.get(&query) {
            Some(items) => assert_eq!(items, [query, query + 1_000]),
            None => assert!(cache.insert(query, [query, query + 1_000])),
        }
    }
    for report in [cache.query_report(), cache.item_report()] {
        assert_eq!(report.policies.len(), Policy::defaults().count());
    }
}

#[test]
fn threads_see_whole_results_while_the_settings_change() {
    for cache in both_kinds(50, 600) {
        thread::scope(|scope| {
            for worker in 1..=4_u32 {
                let cache = &cache;
                scope.spawn(move || {
                    for step in 0..3_000 {
                        let query = step * worker % 70;
                        let result = query * 7..query * 7 + 10;
                        match cache.get(&query) {
                            Some(items) => assert_eq!(items, Vec::from_iter(result)),
                            None => assert!(cache.insert(query, result)),
                        }
                        if step % 100 == 99 {
                            cache.resize(50, 20 + (step * worker % 600) as usize);
                            cache.random_item();
                        }
                    }
                });
            }
        });
        (0..70).for_each(|query| _ = cache.insert(query, query * 10..query * 10 + 10));
        let stats = cache.stats();
        assert_eq!(stats.hits + stats.misses, 12_000);
        assert_eq!(stats.items, cache.config().item_capacity);
    }
}

#[test]
fn an_item_may_call_the_cache_as_it_is_dropped() {
    static CACHE: OnceLock<QueryCache<u32, u32, Nosy>> = OnceLock::new();
    #[derive(Clone)]
    struct Nosy(u32);
    impl Drop for Nosy {
        fn drop(&mut self) {
            let cache = CACHE.get().unwrap();
            assert!(cache.config().query_capacity > 0 && cache.get(&99).is_none());
        }
    }
    let cache = CACHE.get_or_init(|| QueryCache::new(|item: &Nosy| item.0));
    cache.insert(1, [Nosy(1), Nosy(2), Nosy(1)]);
    cache.resize(1, 1);
    assert_eq!(cache.stats().items, 1);
}

/// The two tiers, written the slow and obvious way.
struct Model {
    config: QueryConfig,
    /// Least recently used first.
    queries: Vec<(u32, Vec<u32>)>,
    counts: BTreeMap<u32, u32>,
}

#[derive(Clone, Debug)]
enum Step {
    Get(u32),
    Insert(u32, Vec<u32>),
    RemoveItem(u32),
    Resize(usize, usize),
    /// Sets the factor, and has the next use of this item decay the counts.
    Decay(f64, u32),
}

fn step() -> impl Strategy<Value = Step> {
    let (query, item) = (0..8_u32, 0..14_u32);
    let result = prop::collection::btree_set(item.clone(), 0..4).prop_map(Vec::from_iter);
    prop_oneof![
        12 => query.clone().prop_map(Step::Get),
        6 => (query, result).prop_map(|(query, items)| Step::Insert(query, items)),
        1 => item.clone().prop_map(Step::RemoveItem),
        1 => (1..8_usize, 3..14_usize).prop_map(|(queries, items)| Step::Resize(queries, items)),
        1 => (0.0..1.0, item).prop_map(|(factor, item)| Step::Decay(factor, item)),
    ]
}

/// An item that tells the model when the cache drops it, since ties may go either way.
#[derive(Clone)]
struct Watched(
    u32,
    #[expect(dead_code, reason = "it is only counted")] Arc<()>,
);

impl Model {
    fn use_item(&mut self, item: u32) -> bool {
        self.counts
            .get_mut(&item)
            .map(|count| *count += 1)
            .is_some()
    }

    /// Follows the cache's evictions, checking that each was of an item used least.
    fn follow(&mut self, is_held: impl Fn(u32) -> bool, spared: &[u32]) {
        let candidates = || {
            self.counts
                .iter()
                .filter(|(item, _)| !spared.contains(item))
        };
        let counts = |held| {
            let side = candidates().filter(|(item, _)| is_held(**item) == held);
            side.map(|(_, count)| *count).collect::<BTreeSet<_>>()
        };
        if let (Some(gone), Some(kept)) = (counts(false).last(), counts(true).first()) {
            assert!(gone <= kept, "evicted at {gone} before one at {kept}");
        }
        assert!(spared.iter().all(|&item| is_held(item)));
        let expected = self.counts.len().min(self.config.item_capacity);
        self.counts.retain(|&item, _| is_held(item));
        assert_eq!(self.counts.len(), expected);
        let excess = self
            .queries
            .len()
            .saturating_sub(self.config.query_capacity);
        self.queries.drain(..excess);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn fixed_tiers_are_exactly_lru_and_lfu(steps in prop::collection::vec(step(), 0..200)) {
        let mut config = config(5, 8);
        config.decay_factor = 1.0;
        let cache = QueryCache::from_config(config, |item: &Watched| item.0).unwrap();
        let mut model = Model { config, queries: Vec::new(), counts: BTreeMap::new() };
        let tokens: Vec<Arc<()>> = (0..14).map(|_| Arc::new(())).collect();
        let is_held = |item: u32| Arc::strong_count(&tokens[item as usize]) > 1;
        for step in steps {
            let mut spared = Vec::new();
            match step {
                Step::Get(query) => {
                    let place = model.queries.iter().position(|entry| entry.0 == query);
                    let expected = place.and_then(|place| {
                        let entry = model.queries.remove(place);
                        model.queries.push(entry.clone());
                        let found = entry.1.iter().filter(|&&item| model.use_item(item)).count();
                        (found == entry.1.len()).then_some(entry.1)
                    });
                    let ids = |items: Vec<Watched>| items.iter().map(|item| item.0).collect();
                    prop_assert_eq!(cache.get(&query).map(ids), expected);
                }
                Step::Insert(query, mut items) => {
                    // Cached items first, so that none is evicted and stored again in one call.
                    items.sort_by_key(|&item| !is_held(item));
                    let watched = |&item: &u32| Watched(item, tokens[item as usize].clone());
                    prop_assert!(cache.insert(query, items.iter().map(watched)));
                    items.iter().for_each(|&item| *model.counts.entry(item).or_default() += 1);
                    model.queries.retain(|entry| entry.0 != query);
                    model.queries.push((query, items.clone()));
                    spared = items;
                }
                Step::RemoveItem(item) => {
                    let removed = cache.remove_item(&item).is_some();
                    prop_assert_eq!(removed, model.counts.remove(&item).is_some());
                }
                Step::Resize(queries, items) => {
                    cache.resize(queries, items);
                    model.config = cache.config();
                }
                Step::Decay(factor, item) => {
                    cache.set_decay(factor, 1).unwrap();
                    cache.get_item(&item);
                    cache.set_decay(1.0, 1).unwrap();
                    if model.use_item(item) {
                        for count in model.counts.values_mut() {
                            *count = ((f64::from(*count) * factor) as u32).max(1);
                        }
                    }
                }
            }
            model.follow(is_held, &spared);
        }
    }
}
