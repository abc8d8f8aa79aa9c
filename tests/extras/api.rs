//! Calls as outside programs write them, and what a listing of signatures cannot show: that types
//! are inferred, that bounds ask no more than they should, and that futures are `Send`.

use std::fmt::Debug;
use std::future::ready;
use std::hash::RandomState;
use std::rc::Rc;
use std::time::Duration;

use adaptive_cache::{
    AdaptiveCache, CacheWarmer, ConfigError, DefaultHashBuilder, Epoch, EpochResult, Insertion,
    ManualClock, Migration, Policy, QueryCache, RemovalCause, Report, Stats, WeakCache,
};

const MINUTE: Duration = Duration::from_secs(60);

fn handle<T: Clone + Send + Sync + Debug + 'static>(value: T) -> T {
    value
}

fn send<T: Send>(value: T) -> T {
    value
}

#[test]
fn the_core_calls_have_their_documented_types() -> Result<(), ConfigError> {
    let users = handle(AdaptiveCache::new(10_000));
    let insertion: Insertion = users.insert("ada".to_owned(), 36_u32);
    let outcome: (usize, bool, bool) = (
        insertion.evicted(),
        insertion.replaced(),
        insertion.stored(),
    );
    assert_eq!(outcome, (0, false, true));
    assert_eq!((users.get("ada"), users.peek("ada")), (Some(36), Some(36)));
    assert!(users.contains_key("ada") && !users.is_empty());
    assert!(users.iter().eq(users.keys().zip(users.values())));
    let sizes: [usize; 4] = [
        users.len(),
        users.weight(),
        users.resize(5),
        users.capacity(),
    ];
    assert_eq!(sizes, [1, 1, 0, 5]);

    users.switch_to(Policy::lru())?;
    assert_eq!(users.active_policy(), Policy::lru());
    let stats: Stats = users.stats();
    let counts: [u64; 4] = [stats.hits, stats.misses, stats.evictions, stats.switches];
    assert_eq!((counts, stats.hit_ratio()), ([1, 0, 0, 1], 1.0));
    let report: Report = users.report();
    assert!(report.to_string().contains("lru"));

    let weak: WeakCache<String, u32> = handle(users.downgrade());
    let same: AdaptiveCache<String, u32, DefaultHashBuilder> = weak.upgrade().unwrap();
    same.retain(|name: &String, age: &u32| name.len() < *age as usize);
    assert_eq!(same.remove("ada"), Some(36));
    users.clear();
    users.run_pending_tasks();
    users.close();
    Ok(())
}

#[test]
fn every_setting_goes_in_one_chain() -> Result<(), ConfigError> {
    let clock = ManualClock::new();
    let cache: AdaptiveCache<String, u32, RandomState> = AdaptiveCache::builder(100)
        .policies([Policy::lru(), "w-tinylfu:window=0.2".parse()?])
        .migration(Migration::Gradual)
        .epoch(Epoch::Requests(1_000))
        .switch_before_full(true)
        .bandit(|epoch: &EpochResult| epoch.active())
        .segments(2)
        .hasher(RandomState::new())
        .name("users")
        .deterministic(1)
        .weigher(|name: &String, _| name.len())
        .time_to_live(10 * MINUTE)
        .time_to_idle(5 * MINUTE)
        .refresh_after(MINUTE, |_, age: &u32| age.checked_add(1).ok_or("too old"))
        .clock(clock.clone())
        .on_removal(|_: String, _: u32, _: RemovalCause| {})
        .observe_only()
        .build()?;
    cache.insert_with_ttl("ada".to_owned(), 36, 2 * MINUTE);
    clock.advance(MINUTE);
    assert_eq!(cache.get("ada"), Some(36));
    cache.run_pending_tasks();
    assert_eq!((cache.get("ada"), cache.weight()), (Some(37), 3));
    Ok(())
}

#[test]
fn keys_and_errors_need_not_be_clone_nor_loaders_send() {
    #[derive(Hash, PartialEq, Eq)]
    struct Key(u32);
    struct Failure;

    let cache = handle(AdaptiveCache::new(10));
    let local = Rc::new(10_u32);
    assert_eq!(cache.get_or_insert_owned_with(Key(1), || *local), 10);
    let failed = cache.try_get_or_insert_owned_with(Key(2), || Err(Failure));
    assert!(failed.is_err());
    let sum = cache.compute(Key(1), |old: Option<&u32>| old.map(|old| old + *local));
    assert_eq!(sum, Some(20));
    assert!(cache.values().eq([20]));
}

#[tokio::test]
async fn futures_and_iterators_are_send() {
    let cache = AdaptiveCache::<String, u32>::new(10);
    let key = |name: &str| name.to_owned();
    let fine = |value| ready(Ok::<u32, ()>(value));
    let pairs = |keys: Vec<String>| Vec::from_iter(keys.into_iter().zip(1..));

    send(cache.get_or_insert_with_async("a", ready(1))).await;
    send(cache.get_or_insert_owned_with_async(key("b"), ready(1))).await;
    send(cache.get_or_insert_many_with_async([key("c")], |keys| ready(pairs(keys)))).await;
    send(cache.compute_async(key("d"), |_| ready(Some(1)))).await;
    let load_many = |keys| ready(Ok::<_, ()>(pairs(keys)));
    let outcomes = [
        (send(cache.try_get_or_insert_with_async("e", fine(1))).await).is_ok(),
        (send(cache.try_get_or_insert_owned_with_async(key("f"), fine(1))).await).is_ok(),
        (send(cache.try_get_or_insert_many_with_async([key("g")], load_many)).await).is_ok(),
        (send(cache.try_compute_async(key("h"), |_| ready(Ok::<_, ()>(Some(1))))).await).is_ok(),
    ];
    assert_eq!(outcomes, [true; 4]);
    send(CacheWarmer::new(&cache, [key("i")]).run_async(|_| fine(1), tokio::time::sleep)).await;
    assert_eq!(send(cache.iter()).count(), 9);

    let queries = handle(QueryCache::new(|number: &u32| *number));
    queries.insert("odd", [1, 3]);
    assert_eq!(send(queries.iter()).count(), 1);
    assert_eq!(send(Policy::defaults()).next(), Some(cache.active_policy()));
    assert_eq!(send(Policy::built_in()).next(), Some(Policy::lru()));
}
