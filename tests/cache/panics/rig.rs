//! A cache that is all fragile parts, the calls to make of it, and the promises to hold it to.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::future::ready;

use adaptive_cache::{AdaptiveCache, Builder, ManualClock, RefreshTask};

use super::fragile::{Fragile, FragileClock, FragileHasher, assert_none_alive};
use super::fuse::{Ending, Site, burn, expose};
use crate::support::*;

const KEYS: u64 = 14;
const CAPACITY: usize = 9;
const KINDS: u64 = 32;

/// A key and a kind of call, for `Rig::call`. Inserts fill the cache, and then each kind has turns.
pub(super) fn script() -> impl Iterator<Item = (u64, u64)> {
    let kinds = (0..).map(|step| step * 13 % KINDS);
    let filling = (0..CAPACITY as u64).map(|key| (key, 1));
    filling.chain(random(1, KEYS).zip(kinds))
}

thread_local! {
    static VALUES_MADE: Cell<u64> = const { Cell::new(0) };
}

/// Greater than any before it, and leaves the key as its remainder.
fn value_for(key: &Fragile) -> Fragile {
    VALUES_MADE.set(VALUES_MADE.get() + 1);
    Fragile::new(VALUES_MADE.get() * KEYS + key.number() % KEYS)
}

fn load(key: &Fragile) -> Fragile {
    burn(Site::Loader);
    value_for(key)
}

/// The optional parts, since a cache without them takes other paths.
#[derive(Clone, Copy, Debug)]
pub(super) struct Parts {
    pub(super) listener: bool,
    pub(super) weigher: bool,
    pub(super) lifetimes: bool,
    /// The settings for staying fresh, on top of `lifetimes`.
    pub(super) freshness: bool,
    pub(super) executor: bool,
    /// Exports metrics.
    pub(super) name: bool,
}

impl Parts {
    fn weight_of(self, value: &Fragile) -> usize {
        let heavy = self.weigher && (value.number() / KEYS).is_multiple_of(4);
        if heavy { 3 } else { 1 }
    }
}

pub(super) struct Rig {
    cache: AdaptiveCache<Fragile, Fragile, FragileHasher>,
    parts: Parts,
    clock: ManualClock,
    notices: Log<u64>,
    /// Values that have been seen in the cache.
    stored: BTreeSet<u64>,
    /// For each key, a number that its values have been above since a write to it last returned.
    outdated: [u64; KEYS as usize],
}

impl Rig {
    /// `None` if building the cache panicked.
    pub(super) fn new(
        start: &dyn Fn(usize) -> Builder<Fragile, Fragile>,
        parts: Parts,
    ) -> Option<Self> {
        VALUES_MADE.set(0);
        let (clock, notices) = (ManualClock::new(), Log::new());
        let mut builder = start(CAPACITY)
            .segments(2)
            .deterministic(1)
            .clock(FragileClock(clock.clone()))
            .hasher(FragileHasher);
        if parts.listener {
            let notices = notices.clone();
            builder = builder.on_removal(move |_, value, _| {
                notices.push(value.number());
                burn(Site::Listener);
            });
        }
        if parts.weigher {
            builder =
                builder.weigher(move |_, value| (burn(Site::Weigher), parts.weight_of(value)).1);
        }
        if parts.lifetimes {
            builder = builder
                .expire_after(|_, _| (burn(Site::Lifetime), 6 * SECOND).1)
                .refresh_after(SECOND, |key, _| {
                    burn(Site::Reloader);
                    (key.number() != 1).then(|| value_for(key)).ok_or(())
                });
        }
        if parts.freshness {
            let keep = |_: &Fragile, _: &Fragile, left| (burn(Site::Lifetime), left).1;
            builder = builder
                .expire_after(|_, _| (burn(Site::Lifetime), 2 * SECOND).1)
                .expire_after_read(keep)
                .expire_after_update(keep)
                .refresh_age(|_, _| (burn(Site::Lifetime), SECOND).1)
                .reload_timeout(SECOND)
                .stale_if_error(4 * SECOND)
                .jitter(0.5);
        }
        if parts.executor {
            builder = builder.executor(|task: RefreshTask| (burn(Site::Executor), task.run()).1);
        }
        if parts.name {
            builder = builder.name("fragile");
        }

        let (mut builder, mut cache) = (Some(builder), None);
        let mut build = || _ = expose(&mut || cache = builder.take().unwrap().build().ok());
        #[cfg(feature = "metrics")]
        metrics::with_local_recorder(&super::fragile::recorder::FragileRecorder, &mut build);
        #[cfg(not(feature = "metrics"))]
        build();
        Some(Self {
            cache: cache?,
            parts,
            clock,
            notices,
            stored: BTreeSet::new(),
            outdated: [0; KEYS as usize],
        })
    }

    pub(super) fn call(&mut self, (number, kind): (u64, u64)) -> Ending {
        self.clock.advance(SECOND / 5);
        let newest = VALUES_MADE.get() * KEYS + KEYS - 1;
        let ending = expose(&mut || self.dispatch(Fragile::new(number), kind));
        if ending != Ending::Panicked && kind < 11 {
            self.outdated[number as usize] = newest;
        }
        if ending != Ending::Quiet {
            self.look_inside();
        }
        ending
    }

    /// The kinds under 11 write to the key. Loads are async, to fail and not hang on a lost claim.
    fn dispatch(&self, key: Fragile, kind: u64) {
        let (cache, number) = (&self.cache, key.number());
        match kind {
            0 if self.parts.lifetimes => {
                _ = cache.insert_with_ttl(key.clone(), value_for(&key), SECOND)
            }
            0..8 => _ = cache.insert(key.clone(), value_for(&key)),
            8 => _ = cache.remove(&key),
            9..11 => {
                let change = |_| {
                    burn(Site::Compute);
                    ready((kind == 9).then(|| value_for(&key)))
                };
                Task::run(cache.compute_async(key.clone(), change));
            }
            11 if self.parts.freshness => _ = cache.set_ttl(&key, SECOND),
            12 | 18 if self.parts.freshness => {
                let failure = async { (burn(Site::Loader), Err(())).1 };
                _ = Task::run(cache.try_get_or_insert_with_async(&key, failure));
            }
            26 if self.parts.freshness => {
                let matches = move |held: &Fragile, _: &_| {
                    (burn(Site::Retain), held.number() % 4 == number % 4).1
                };
                Task::run_in_turns(cache.invalidate_if_async(matches));
            }
            29 if self.parts.freshness => cache.clear_in_background(),
            11..16 => _ = cache.get(&key),
            16..18 => _ = cache.read(&key, |_| burn(Site::Read)),
            18..22 => _ = Task::run(cache.get_or_insert_with_async(&key, async { load(&key) })),
            22..24 => {
                let pair = |key: Fragile| (key.clone(), load(&key));
                let load_all = |keys: Vec<_>| ready(keys.into_iter().map(pair));
                Task::run(cache.get_or_insert_many_with_async([key, Fragile::new(0)], load_all));
            }
            24..26 => cache.run_pending_tasks(),
            26 => cache.retain(|held, _| (burn(Site::Retain), held.number() % 4 != number % 4).1),
            27 => _ = (cache.iter().count(), cache.hottest_keys(3), cache.report()),
            28 => _ = cache.resize(CAPACITY - number as usize % 5),
            29 if number < 5 => cache.clear(),
            _ => {
                let mut from_active = cache.policies().iter().cycle();
                from_active.find(|&policy| *policy == cache.active_policy());
                cache
                    .switch_to(from_active.next().unwrap().clone())
                    .unwrap();
            }
        }
    }

    fn look_inside(&mut self) {
        assert!(
            self.cache.weight() <= self.cache.capacity(),
            "over capacity"
        );
        for (key, value) in &self.cache {
            let (key, value) = (key.number(), value.number());
            assert_eq!(value % KEYS, key, "another key's value");
            assert!(value > self.outdated[key as usize], "an old value");
            self.stored.insert(value);
        }
    }

    /// Checks that all still works. It leaves the cache full.
    pub(super) fn audit(&mut self) {
        self.look_inside();
        let (cache, keys) = (&self.cache, || (0..KEYS).map(Fragile::new));
        cache.run_pending_tasks();
        let weights = cache.values().map(|value| self.parts.weight_of(&value));
        let mut weights = Vec::from_iter(weights);
        if self.parts.freshness {
            // Only a purge is shown the entries in their grace.
            let (seen, parts) = (Log::new(), self.parts);
            let log = seen.clone();
            cache.invalidate_if(move |_, value| (log.push(parts.weight_of(value)), false).1);
            weights = seen.take();
        }
        assert_eq!(
            (cache.len(), cache.weight()),
            (weights.len(), weights.iter().sum())
        );

        if self.parts.lifetimes {
            self.clock.advance(10 * SECOND);
            cache.get(&Fragile::new(KEYS));
            assert!(cache.is_empty(), "calls no longer free what has expired");
        }
        // A key that was still claimed would make its load wait.
        for key in keys() {
            _ = Task::run(cache.try_get_or_insert_with_async(&key, async { Err(()) }));
        }
        cache.clear();
        if self.parts.listener {
            let notices = self.notices.take();
            let distinct = BTreeSet::from_iter(notices.iter().copied());
            assert_eq!(distinct.len(), notices.len(), "a value had two notices");
            assert!(self.stored.is_subset(&distinct), "a value had no notice");
        }
        assert_none_alive();

        cache.resize(CAPACITY);
        let mut evictions = keys().map(|key| cache.insert(key, Fragile::new(KEYS)).evicted());
        assert_eq!(evictions.position(|count| count > 0), Some(CAPACITY));
    }

    /// Lookups enough for several epochs, of any kind.
    pub(super) fn pass_epochs(&self) {
        for key in (0..2 * KEYS).map(Fragile::new) {
            self.clock.advance(SECOND / 5);
            self.cache.get(&key);
        }
    }

    pub(super) fn end(self) {
        expose(&mut || self.cache.close());
        let mut cache = Some(self.cache);
        expose(&mut || drop(cache.take()));
        assert_none_alive();
    }
}
