use std::rc::Rc;

use adaptive_cache::sim::datastore::{
    ConsistentHashSharding, HashSharding, KvStoreSettings, RangeSharding, ShardedStore,
    ShardingStrategy, Store, StoreError,
};
use adaptive_cache::sim::engine::Simulation;

use crate::support::{done, kv, ms, refusal, timed};

const KEYS: u64 = 40_000;

/// Shard `i` takes `i + 1` ms to read.
fn shards(sim: &Simulation, count: u64) -> Vec<Rc<dyn Store>> {
    let shard = |i| kv(sim, KvStoreSettings::default().read_latency(ms(i + 1))) as _;
    (0..count).map(shard).collect()
}

fn placement(strategy: &dyn ShardingStrategy, shards: usize) -> Vec<usize> {
    (0..KEYS).map(|key| strategy.shard(key, shards)).collect()
}

/// Where the keys go that move when the `n`th shard is added.
fn moves(strategy: &dyn ShardingStrategy, n: usize) -> Vec<usize> {
    let pairs = placement(strategy, n - 1).into_iter();
    let pairs = pairs.zip(placement(strategy, n));
    pairs.filter(|(a, b)| a != b).map(|(_, to)| to).collect()
}

#[test]
fn adding_a_shard_moves_about_one_nth_of_the_keys() {
    for n in [2, 5, 10, 20] {
        let fair_shares = |seed| {
            let moved = moves(&ConsistentHashSharding::new(100, seed).unwrap(), n);
            assert!(moved.iter().all(|to| *to == n - 1));
            (moved.len() * n) as f64 / KEYS as f64
        };
        // With 100 points a shard, one ring's share has a standard deviation of a tenth.
        let shares: Vec<f64> = (0..16).map(fair_shares).collect();
        assert!(shares.iter().all(|s| (s - 1.0).abs() < 0.4), "{shares:?}");
        let mean = shares.iter().sum::<f64>() / 16.0;
        assert!((mean - 1.0).abs() < 0.08, "{n}: {mean}");

        let rehashed = moves(&HashSharding::default(), n).len() as f64 / KEYS as f64;
        assert!((rehashed - (1.0 - 1.0 / n as f64)).abs() < 0.02);
    }
}

#[test]
fn hashing_spreads_keys_evenly() {
    let ring = |seed| ConsistentHashSharding::new(2_000, seed).unwrap();
    for strategy in [&HashSharding::default() as &dyn ShardingStrategy, &ring(1)] {
        let placed = placement(strategy, 4);
        for shard in 0..4 {
            let count = placed.iter().filter(|s| **s == shard).count();
            assert!((9_300..10_700).contains(&count), "{count}");
        }
    }
    assert!(placement(&ring(1), 4) != placement(&ring(2), 4));
}

#[test]
fn ranges_begin_at_their_boundaries() {
    let place = |ranges: RangeSharding, keys: [u64; 5]| keys.map(|key| ranges.shard(key, 3));
    let given = RangeSharding::new(vec![10, 20]).unwrap();
    assert_eq!(place(given, [0, 9, 10, 20, u64::MAX]), [0, 0, 1, 2, 2]);
    let even = RangeSharding::even(30).unwrap();
    assert_eq!(place(even, [0, 9, 10, 20, u64::MAX]), [0, 0, 1, 2, 2]);
    let keys = [0, 1 << 62, 1 << 63, 3 << 62, u64::MAX];
    assert_eq!(place(RangeSharding::default(), keys), [0, 0, 1, 2, 2]);
}

#[test]
fn scatter_gather_takes_as_long_as_the_slowest_shard() {
    let sim = Simulation::new(1);
    let ranges = RangeSharding::even(30).unwrap();
    let store = ShardedStore::with_strategy("s", shards(&sim, 3), ranges).unwrap();
    for key in [25, 1, 2, 15] {
        done(&sim, store.put(key, key * 10));
    }
    assert!(done(&sim, store.delete(15)));
    assert_eq!(store.keys_per_shard(), [2, 0, 1]);
    assert_eq!(store.keys(), [1, 2, 25]);
    let (found, took) = timed(&sim, store.scatter_gather(&[1, 2, 15, 25, 1]));
    assert_eq!(found, Ok([(1, 10), (2, 20), (25, 250)].into()));
    assert_eq!(took, ms(3));
    let stats = store.stats();
    assert_eq!([stats.reads, stats.writes, stats.deletes], [4, 4, 1]);
    assert_eq!(stats.shard_writes, [2, 1, 1]);
    assert_eq!(stats.shard_distribution(), [50.0, 25.0, 25.0]);
}

#[test]
fn a_strategy_that_points_nowhere_is_an_error() {
    #[derive(Debug)]
    struct OffByOne;
    impl ShardingStrategy for OffByOne {
        fn shard(&self, _: u64, shards: usize) -> usize {
            shards
        }
    }
    let sim = Simulation::new(1);
    let store = ShardedStore::with_strategy("s", shards(&sim, 2), OffByOne).unwrap();
    let error = timed(&sim, store.get(1)).0.unwrap_err();
    assert!(matches!(error, StoreError::NoSuchShard { shard: 2, .. }));
}

#[test]
fn bad_settings_are_refused() {
    let sim = Simulation::new(1);
    assert!(refusal(ShardedStore::new("s", vec![])).starts_with("shards"));
    assert!(refusal(RangeSharding::new(vec![2, 2])).starts_with("boundaries"));
    assert!(refusal(RangeSharding::even(0)).starts_with("key_space"));
    assert!(refusal(ConsistentHashSharding::new(0, 0)).starts_with("virtual_nodes"));
    let ranges = RangeSharding::new(vec![5]).unwrap();
    assert_eq!(
        refusal(ShardedStore::with_strategy("s", shards(&sim, 3), ranges)),
        "boundaries must be one fewer than the 3 shards, not 1"
    );
}
