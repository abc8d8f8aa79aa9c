//! Mixed traffic with forced switches for a long time: memory must stay flat, and all of it must go
//! with the caches.
//!
//! `cargo bench --bench soak -- [SECONDS]`, ten minutes by default.

use std::alloc::System;
use std::pin::pin;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};
use std::task::{Context, Waker};
use std::thread;
use std::time::{Duration, Instant};

use adaptive_cache::{AdaptiveCache, Budget, Migration, Policy};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const DEFAULT_SECONDS: u64 = 600;
const CAPACITY: usize = 4_000;
/// That of the budget, in which about three times as many entries fit.
const MEMORY: usize = 3 << 20;
/// They end with each round, so what the cache keeps per thread is tried too.
const THREADS: u64 = 4;
/// By each thread to each cache in a round: enough to replace all that it holds.
const CALLS: u64 = 20_000;
/// In each half of the run, however short it is or slow the machine, as under valgrind.
const LEAST_ROUNDS: u64 = 4;
/// How far the second half's memory may be above the first's, for the chance of what was cached.
const MOST_GROWTH: f64 = 1.1;
/// What the process may keep for good: `parking_lot` never frees its tables of waiting threads.
const MOST_KEPT: usize = 32 << 10;
const LIFETIME: Duration = Duration::from_millis(200);

static VALUES_ALIVE: AtomicI64 = AtomicI64::new(0);

/// Names its key, and is on the heap so that a memory checker sees any misuse.
struct Payload(u64);

type Value = Arc<Payload>;

fn value_for(key: u64) -> Value {
    VALUES_ALIVE.fetch_add(1, Relaxed);
    Arc::new(Payload(key))
}

impl Drop for Payload {
    fn drop(&mut self) {
        VALUES_ALIVE.fetch_sub(1, Relaxed);
    }
}

fn heap_bytes() -> usize {
    let stats = ALLOCATOR.stats();
    stats.bytes_allocated - stats.bytes_deallocated
}

struct Subject {
    cache: AdaptiveCache<u64, Value>,
    migration: Migration,
    /// A member of the budget may refuse a write.
    budget: Option<Budget>,
    /// Absent from a plain cache, which has no listener, weights or lifetimes.
    notices: Option<Arc<AtomicU64>>,
    lookups: AtomicU64,
}

impl Subject {
    fn new(migration: Migration, plain: bool, budget: Option<&Budget>) -> Self {
        let notices = (!plain).then(Arc::<AtomicU64>::default);
        let mut builder = AdaptiveCache::builder(budget.map_or(CAPACITY, |_| MEMORY))
            .policies(Policy::built_in())
            .migration(migration)
            .segments(8);
        if let Some(notices) = notices.clone() {
            builder = builder
                .name("soak")
                .weigher(|key, _| 1 + *key as usize % 3)
                .time_to_live(2 * LIFETIME)
                .time_to_idle(LIFETIME)
                .refresh_after(LIFETIME / 20, |key, _| {
                    (key % 7 > 0).then(|| value_for(*key)).ok_or(())
                })
                .on_removal(move |_, _, _| _ = notices.fetch_add(1, Relaxed));
        }
        if let Some(budget) = budget {
            builder = (builder.weigh_memory(|key, _| {
                *key as usize % 64 + usize::from(key % 997 == 0) * MEMORY / 4
            }))
            .budget(budget)
            .min_share(MEMORY / 10)
            .admit_selectively()
            .keep_while(|key, _| key % 50 == 0);
        }
        // One cache is left with plain lifetimes, whose hits take a shared lock.
        if !plain && migration != Migration::Gradual {
            builder = builder
                .stale_if_error(LIFETIME)
                .jitter(0.5)
                .refresh_age(|key, _| LIFETIME / (10 + *key as u32 % 20))
                .reload_timeout(Duration::from_micros(50))
                .expire_after_read(|_, _, left| left.saturating_add(LIFETIME / 10))
                .expire_after_update(|_, _, left| left.max(LIFETIME / 10));
        }
        Self {
            cache: builder.build().expect("the settings are valid"),
            migration,
            budget: budget.cloned(),
            notices,
            lookups: AtomicU64::new(0),
        }
    }

    /// Each round has keys of its own, so anything kept per key adds up.
    fn play(&self, round: u64, neighbour: &Self, rng: &mut SmallRng) {
        let (cache, mut lookups) = (&self.cache, 0);
        for step in 0..CALLS {
            let rank = match round % 3 {
                0 => step % (CAPACITY as u64 * 3 / 2),
                _ => (rng.random::<f64>().powi(3) * 8.0 * CAPACITY as f64) as u64,
            };
            let (key, kind) = (round << 32 | rank, rng.random_range(0..10_000));
            let value = || value_for(key);
            lookups += u64::from(kind < 7_000);
            let found = match kind {
                0..4_000 => cache.get(&key),
                4_000..6_800 => Some(cache.get_or_insert_with(&key, value)),
                6_800..7_000 => cache.try_get_or_insert_with(&key, || Err(())).ok(),
                7_000..7_300 => cache.peek(&key),
                7_300..7_700 => cache.remove(&key),
                7_700..8_000 => cache.compute(key, |old| old.is_none().then(value)),
                8_000..8_300 if self.notices.is_some() => {
                    cache.insert_with_ttl(key, value(), LIFETIME / 100);
                    None
                }
                8_300..8_500 if self.notices.is_some() => {
                    cache.set_ttl(&key, LIFETIME / 100);
                    None
                }
                8_500..8_600 if self.budget.is_some() => {
                    lookups += 1;
                    cache.read(&key, |_| neighbour.cache.insert(key, value()));
                    None
                }
                8_000..9_997 => {
                    assert!(cache.insert(key, value()).stored() || self.budget.is_some());
                    None
                }
                _ => {
                    self.disturb(rng);
                    None
                }
            };
            assert!(found.is_none_or(|value| value.0 == key));
            assert!(match &self.budget {
                Some(budget) => step % 64 > 0 || budget.weight() <= MEMORY,
                None => cache.weight() <= CAPACITY,
            });
        }
        self.lookups.fetch_add(lookups, Relaxed);
    }

    fn disturb(&self, rng: &mut SmallRng) {
        let cache = &self.cache;
        match rng.random_range(0..12) {
            0 => assert!(cache.iter().all(|(key, value)| key == value.0)),
            1 => cache.run_pending_tasks(),
            2 => drop((cache.report(), cache.hottest_keys(10))),
            // These rebuild the segments, which would hide a leak in them if all caches had them.
            3..6 if self.migration == Migration::Cold => match rng.random_range(0..5) {
                3 => cache.clear_in_background(),
                4 => {
                    // It is often dropped before its end.
                    let mut purge = pin!(cache.invalidate_if_async(|key, _| key % 4 == 1));
                    let context = &mut Context::from_waker(Waker::noop());
                    (0..rng.random_range(0..50)).any(|_| purge.as_mut().poll(context).is_ready());
                }
                0 => cache.clear(),
                1 => cache.retain(|key, _| key % 4 > 0),
                _ => match &self.budget {
                    Some(budget) => _ = budget.resize(rng.random_range(MEMORY / 2..=MEMORY)),
                    None => _ = cache.resize(rng.random_range(CAPACITY / 2..=CAPACITY)),
                },
            },
            _ => {
                let policy = cache.policies().choose(rng).expect("it has policies");
                cache.switch_to(policy.clone()).expect("it is its own");
            }
        }
    }

    /// Checks the books, and returns the number of switches.
    fn finish(self) -> u64 {
        let cache = &self.cache;
        cache.close();
        cache.clear();
        let stats = cache.stats();
        assert_eq!(stats.hits + stats.misses, self.lookups.load(Relaxed));
        if let Some(notices) = &self.notices {
            let told_of_all = || notices.load(Relaxed) == cache.stats().insertions;
            assert!(comes_true(told_of_all), "not one notice per value");
            assert!(comes_true(|| cache.stats().reloads_in_flight == 0));
        }
        stats.switches
    }
}

/// Waits for the caches' own threads to finish what they are in.
fn comes_true(holds: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !holds() && start.elapsed() < Duration::from_secs(30) {
        thread::sleep(Duration::from_millis(10));
    }
    holds()
}

fn soak(duration: Duration) {
    let (start, before) = (Instant::now(), heap_bytes());
    let migrations = [Migration::Cold, Migration::Warm, Migration::Gradual];
    let subjects =
        migrations.map(|migration| [true, false].map(|plain| Subject::new(migration, plain, None)));
    let budget = Budget::new(MEMORY);
    let members = migrations.map(|migration| Subject::new(migration, false, Some(&budget)));
    let subjects = Vec::from_iter(subjects.into_iter().flatten().chain(members));
    drop(budget);

    // The greatest heap at the end of a round, in each half of the run.
    let (mut peaks, mut rounds) = ([0, 0], [0, 0]);
    for (half, end) in [duration / 2, duration].into_iter().enumerate() {
        while start.elapsed() < end || rounds[half] < LEAST_ROUNDS {
            let round = rounds[0] + rounds[1];
            thread::scope(|scope| {
                for thread in 0..THREADS {
                    let (subjects, mut rng) =
                        (&subjects, SmallRng::seed_from_u64(round * THREADS + thread));
                    scope.spawn(move || {
                        for (place, subject) in subjects.iter().enumerate() {
                            // The members are the last three, and write to each other both ways.
                            let neighbour = subjects.len()
                                - 1
                                - (subjects.len() - place + thread as usize % 2) % 3;
                            subject.play(round, &subjects[neighbour], &mut rng);
                        }
                    });
                }
            });
            peaks[half] = peaks[half].max(heap_bytes() - before);
            rounds[half] += 1;
        }
        println!(
            "half {}: {} rounds, at most {} bytes",
            half + 1,
            rounds[half],
            peaks[half]
        );
    }

    let calls = (rounds[0] + rounds[1]) * THREADS * CALLS * subjects.len() as u64;
    let switches: u64 = subjects.into_iter().map(Subject::finish).sum();
    let left = || {
        (
            VALUES_ALIVE.load(Relaxed),
            heap_bytes().saturating_sub(before),
        )
    };
    let all_freed = comes_true(|| matches!(left(), (0, ..=MOST_KEPT)));
    let (values, bytes) = left();
    println!("{calls} calls, {switches} switches; {values} values and {bytes} bytes are left");
    assert!(all_freed, "memory outlived the caches");
    assert!(
        peaks[1] as f64 <= MOST_GROWTH * peaks[0] as f64,
        "memory grew"
    );
}

fn main() -> ExitCode {
    // Cargo adds `--bench`.
    let argument = std::env::args().skip(1).find(|word| word != "--bench");
    let Ok(seconds) = argument.map_or(Ok(DEFAULT_SECONDS), |text| text.parse()) else {
        eprintln!("soak: the duration must be a whole number of seconds");
        return ExitCode::FAILURE;
    };
    println!("Soaking for {seconds} s");
    soak(Duration::from_secs(seconds));
    ExitCode::SUCCESS
}
