//! The cache with no threads, no operating system and 32-bit words. `.ci/platforms` runs these.

use std::hash::BuildHasher;
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use adaptive_cache::{
    AdaptiveCache, Budget, CacheWarmer, DefaultHashBuilder, Epoch, Objective, Policy, QueryCache,
};

type Cache = AdaptiveCache<u64, u64>;

const MINUTE: Duration = Duration::from_secs(60);

#[link(wasm_import_module = "runner")]
unsafe extern "C" {
    safe fn shift_date(seconds: i32);
    safe fn print(start: *const u8, length: usize);
}

/// Each test has an instance, and so statics, of its own.
macro_rules! tests {
    ($($name:ident),+ $(,)?) => {$(
        const _: () = {
            #[unsafe(export_name = concat!("test_", stringify!($name)))]
            extern "C" fn test() {
                std::panic::set_hook(Box::new(|panic| {
                    let message = panic.to_string();
                    print(message.as_ptr(), message.len());
                }));
                $name();
            }
        };
    )+};
}

tests![
    every_policy_keeps_the_bound,
    the_largest_weights_do_not_overflow,
    a_named_cache_adapts,
    timed_epochs_end,
    lifetimes_follow_the_date_but_never_backwards,
    tasks_share_a_load,
    an_abandoned_spawned_load_is_stored,
    reloads_and_notices_wait_for_pending_tasks,
    members_share_a_budget,
    a_snapshot_counts_the_time_down,
    a_warmer_keeps_its_rate,
    queries_are_cached,
];

#[unsafe(no_mangle)]
extern "C" fn hash_of_zero() -> u64 {
    DefaultHashBuilder::default().hash_one(0)
}

fn request(cache: &Cache, keys: impl IntoIterator<Item = u64>) {
    for key in keys {
        assert_eq!(cache.get_or_insert_with(&key, || key), key);
    }
}

fn poll<F: Future>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

/// Pending at its first poll.
async fn after_a_turn<T>(value: T) -> T {
    let mut is_ready = false;
    let turn = std::future::poll_fn(|context| {
        context.waker().wake_by_ref();
        if std::mem::replace(&mut is_ready, true) {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    });
    turn.await;
    value
}

fn every_policy_keeps_the_bound() {
    for policy in Policy::built_in() {
        let cache = Cache::builder(1_000).policies([policy]).build().unwrap();
        request(&cache, (0..10_000).map(|step| step * step % 4_001));
        assert_eq!((cache.len(), cache.iter().count()), (1_000, 1_000));
        cache.resize(10);
        assert_eq!(cache.len(), 10);
    }
}

fn the_largest_weights_do_not_overflow() {
    const HEAVY: usize = usize::MAX / 100;
    for objective in [Objective::Weight, Objective::Cost] {
        let builder = Cache::builder(usize::MAX).objective(objective);
        let cache = builder.weigher(|_, _| HEAVY).build().unwrap();
        request(&cache, (0..20_000).map(|step| step * step % 401));
        assert_eq!((cache.len(), cache.weight()), (100, 100 * HEAVY));
        assert!(!cache.report().to_string().is_empty());
    }
}

fn a_named_cache_adapts() {
    let builder = Cache::builder(500).name("loop");
    let cache = (builder.policies([Policy::lru(), Policy::w_tinylfu()]))
        .build()
        .unwrap();
    request(&cache, (0..200_000).map(|step| step % 700));
    cache.run_pending_tasks();
    assert_eq!(cache.active_policy(), Policy::w_tinylfu());
    cache.close();
}

fn timed_epochs_end() {
    static EPOCHS: AtomicUsize = AtomicUsize::new(0);
    let bandit = |_: &adaptive_cache::EpochResult| EPOCHS.fetch_add(1, Relaxed) % 2;
    let builder = Cache::builder(100).epoch(Epoch::Every(MINUTE));
    let cache = builder.bandit(bandit).build().unwrap();
    for _ in 0..5 {
        request(&cache, 0..1_000);
        shift_date(61);
    }
    assert!(EPOCHS.load(Relaxed) >= 3);
}

fn lifetimes_follow_the_date_but_never_backwards() {
    static NOTICES: AtomicUsize = AtomicUsize::new(0);
    let builder = Cache::builder(10).on_removal(|_, _, _| _ = NOTICES.fetch_add(1, Relaxed));
    let cache = builder.time_to_live(MINUTE).build().unwrap();
    cache.insert(1, 1);
    for seconds in [30, -3_600] {
        shift_date(seconds);
        assert_eq!(cache.get(&1), Some(1));
    }
    shift_date(30);
    assert_eq!(cache.get(&1), None);
    assert_eq!((cache.len(), NOTICES.load(Relaxed)), (0, 1));
}

fn tasks_share_a_load() {
    let cache = Cache::new(10);
    let mut first = pin!(cache.get_or_insert_with_async(&1, after_a_turn(1)));
    let mut second = pin!(cache.get_or_insert_with_async(&1, after_a_turn(2)));
    assert!(poll(first.as_mut()).is_pending() && poll(second.as_mut()).is_pending());
    assert_eq!([poll(first), poll(second)], [Poll::Ready(1); 2]);
}

fn an_abandoned_spawned_load_is_stored() {
    let cache = Cache::new(10);
    let load = cache.try_get_or_spawn(1, after_a_turn(Ok::<_, ()>(1)));
    assert!(poll(pin!(load)).is_pending());
    cache.run_pending_tasks();
    assert_eq!(cache.get(&1), Some(1));
}

fn reloads_and_notices_wait_for_pending_tasks() {
    static NOTICES: AtomicUsize = AtomicUsize::new(0);
    let cache = Cache::builder(10)
        .refresh_after_async(MINUTE, |_, old| after_a_turn(Ok::<_, ()>(old + 1)))
        .on_removal_async(|_, _, _| async { _ = NOTICES.fetch_add(1, Relaxed) })
        .build()
        .unwrap();
    cache.insert(1, 1);
    shift_date(60);
    assert_eq!(cache.get(&1), Some(1));
    cache.run_pending_tasks();
    assert_eq!((cache.get(&1), NOTICES.load(Relaxed)), (Some(2), 1));
}

fn members_share_a_budget() {
    assert!(Budget::of_memory(0.5).is_err());
    let budget = Budget::new(1_000);
    let member = || {
        let builder = Cache::builder(1_000).weigher(|_, _| 1);
        builder.budget(&budget).build().unwrap()
    };
    let members = [member(), member()];
    for step in 0..20_000 {
        (members.iter()).for_each(|cache| request(cache, [step * step % 4_001]));
    }
    assert!(members.iter().all(|cache| !cache.is_empty()));
    assert!((900..=1_000).contains(&budget.weight()));
    assert!(!budget.report().to_string().is_empty());
}

fn a_snapshot_counts_the_time_down() {
    let (old, new, mut snapshot) = (Cache::new(10), Cache::new(10), Vec::new());
    old.insert_with_ttl(1, 1, MINUTE);
    old.insert_with_ttl(2, 2, 10 * MINUTE);
    old.save(&mut snapshot).unwrap();
    shift_date(61);
    assert_eq!(new.restore(&snapshot[..]).unwrap().expired, 1);
    assert_eq!(new.get(&2), Some(2));
    assert!(new.save_to("/snapshot").is_err() && new.restore_from("/snapshot").is_err());
}

fn a_warmer_keeps_its_rate() {
    let cache = Cache::new(10);
    let warmer = CacheWarmer::new(&cache, 0..5).rate(100.0).unwrap();
    let stats = warmer.run(|&key| Ok::<_, ()>(key));
    assert_eq!(stats.loaded, 5);
    assert!(stats.elapsed >= Duration::from_millis(40));
}

fn queries_are_cached() {
    let cache = QueryCache::<u8, u64, u64>::new(|&item| item);
    cache.insert(0, [7]);
    assert_eq!(cache.get(&0), Some(vec![7]));
    assert_eq!(cache.random_item(), Some(7));
}
