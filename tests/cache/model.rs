//! Random calls against a map that knows everything but which entry a policy evicts.

use std::collections::BTreeMap;
use std::mem::replace;
use std::time::Duration;

use adaptive_cache::RemovalCause::{self, Evicted, Expired, Removed, Replaced};
use adaptive_cache::{ManualClock, Stats};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::*;

const NEVER: u64 = u64::MAX;

#[derive(Clone, Debug)]
enum Call {
    Get(u64),
    Insert {
        key: u64,
        weight: u64,
        ttl: Option<u64>,
    },
    Load {
        key: u64,
        weight: u64,
    },
    FailToLoad(u64),
    SetTtl(u64, u64),
    Compute {
        key: u64,
        weight: Option<u64>,
    },
    Remove(u64),
    RemoveMultiplesOf(u64),
    PurgeMultiplesOf(u64),
    Clear,
    ClearInBackground,
    Resize(usize),
    Switch,
    Wait(u64),
    RunPendingTasks,
}

fn calls() -> impl Strategy<Value = Vec<Call>> {
    let key = || prop_oneof![0..12_u64, 0..150_u64];
    let weight = || prop_oneof![20 => 0..4_u64, 1 => 0..200_u64];
    let ttl = prop::option::weighted(0.2, 0..40_u64);
    let call = prop_oneof![
        80 => key().prop_map(Call::Get),
        120 => (key(), weight(), ttl).prop_map(|(key, weight, ttl)| Call::Insert { key, weight, ttl }),
        40 => (key(), weight()).prop_map(|(key, weight)| Call::Load { key, weight }),
        20 => (key(), prop::option::of(weight())).prop_map(|(key, weight)| Call::Compute { key, weight }),
        25 => key().prop_map(Call::FailToLoad),
        15 => (key(), 0..40_u64).prop_map(|(key, ttl)| Call::SetTtl(key, ttl)),
        2 => (2..9_u64).prop_map(Call::PurgeMultiplesOf),
        1 => Just(Call::ClearInBackground),
        15 => key().prop_map(Call::Remove),
        2 => (2..9_u64).prop_map(Call::RemoveMultiplesOf),
        1 => Just(Call::Clear),
        4 => (0..120_usize).prop_map(Call::Resize),
        10 => Just(Call::Switch),
        15 => (0..8_u64).prop_map(Call::Wait),
        3 => Just(Call::RunPendingTasks),
    ];
    prop::collection::vec(call, 0..700)
}

/// Times are in seconds.
#[derive(Clone, Debug)]
struct Settings {
    capacity: usize,
    segments: usize,
    weighted: bool,
    ttl: Option<u64>,
    idle: Option<u64>,
    grace: Option<u64>,
    /// What a hit adds to the time left.
    read_bonus: Option<u64>,
    updates_keep_deadlines: bool,
}

fn settings() -> impl Strategy<Value = Settings> {
    let lifetime = || prop::option::weighted(0.3, 1..80_u64);
    (
        0..120_usize,
        1..5_usize,
        any::<bool>(),
        [lifetime(), lifetime(), lifetime(), lifetime()],
        prop::bool::weighted(0.3),
    )
        .prop_map(
            |(
                capacity,
                segments,
                weighted,
                [ttl, idle, grace, read_bonus],
                updates_keep_deadlines,
            )| Settings {
                capacity,
                segments,
                weighted,
                ttl,
                idle,
                grace,
                read_bonus,
                updates_keep_deadlines,
            },
        )
}

struct Entry {
    value: u64,
    own_ttl: Option<u64>,
    written: u64,
    end: u64,
    idles_at: u64,
    backs_off_until: Duration,
}

impl Entry {
    fn deadline(&self) -> u64 {
        self.end.min(self.idles_at)
    }
}

struct Model {
    settings: Settings,
    /// With those that have expired, until the listener hears of them.
    entries: BTreeMap<u64, Entry>,
    /// The notices of those that have been cleared and not yet freed.
    cleared: Vec<(u64, u64, RemovalCause)>,
    now: u64,
    values_made: u64,
    stats: Stats,
    /// The notices that the present call owes.
    owed: Vec<(u64, u64, RemovalCause)>,
}

impl Model {
    /// A value that no other write has, and that carries its weight.
    fn value(&mut self, weight: u64) -> u64 {
        self.values_made += 1;
        self.values_made * 1_000 + weight
    }

    fn weigh(&self, value: u64) -> usize {
        if self.settings.weighted {
            (value as usize % 1_000).max(1)
        } else {
            1
        }
    }

    fn weight(&self) -> usize {
        let values = self.entries.values().map(|entry| entry.value);
        let cleared = self.cleared.iter().map(|notice| notice.1);
        values.chain(cleared).map(|value| self.weigh(value)).sum()
    }

    fn live(&self, key: u64) -> Option<&Entry> {
        (self.entries.get(&key)).filter(|entry| self.now < entry.deadline())
    }

    /// Whether the key's entry is live or in its grace.
    fn is_servable(&self, key: u64) -> bool {
        let grace = self.settings.grace.unwrap_or(0);
        (self.entries.get(&key))
            .is_some_and(|entry| self.now < entry.deadline().saturating_add(grace))
    }

    /// For an entry that is used now.
    fn idles_at(&self) -> u64 {
        self.now.saturating_add(self.settings.idle.unwrap_or(NEVER))
    }

    fn get(&mut self, key: u64) -> Option<u64> {
        let found = self.live(key).map(|entry| entry.value);
        if let Some(value) = found {
            self.stats.hits += 1;
            self.stats.weight_hit += self.weigh(value) as u64;
            let cap = self.entries[&key]
                .written
                .saturating_add(self.settings.ttl.unwrap_or(NEVER));
            let idles_at = self.idles_at();
            let entry = self.entries.get_mut(&key).unwrap();
            let wanted = entry
                .end
                .saturating_add(self.settings.read_bonus.unwrap_or(0));
            (entry.end, entry.idles_at) = (wanted.min(cap.max(entry.end)), idles_at);
        } else {
            self.stats.misses += 1;
            self.stats.weight_missed += u64::from(!self.settings.weighted);
        }
        found
    }

    /// The expired value that a failing load gets, and whether its loader runs.
    fn fail_to_load(&mut self, key: u64) -> (Option<u64>, bool) {
        let (now, idle) = (
            Duration::from_secs(self.now),
            self.settings.idle.unwrap_or(NEVER),
        );
        let is_servable = self.is_servable(key);
        let Some(entry) = self.entries.get_mut(&key).filter(|_| is_servable) else {
            return (None, true);
        };
        self.stats.stale_on_error += 1;
        let tries = now >= entry.backs_off_until;
        if tries {
            let lifetime = entry.own_ttl.unwrap_or(entry.end - entry.written).min(idle);
            entry.backs_off_until =
                now + (Duration::from_secs(lifetime) / 2).clamp(SECOND / 10, 30 * SECOND);
        }
        (Some(entry.value), tries)
    }

    fn set_ttl(&mut self, key: u64, ttl: u64) -> bool {
        let (is_live, idles_at) = (self.live(key).is_some(), self.idles_at());
        if let Some(entry) = self.entries.get_mut(&key).filter(|_| is_live) {
            if entry.end <= entry.idles_at {
                entry.idles_at = idles_at;
            }
            (entry.end, entry.own_ttl) = (self.now + ttl, Some(ttl));
        }
        is_live
    }

    /// Returns the value, if it was live.
    fn take(&mut self, key: u64, cause: RemovalCause) -> Option<u64> {
        let live = self.live(key).is_some();
        let value = self.entries.remove(&key)?.value;
        self.owed
            .push((key, value, if live { cause } else { Expired }));
        live.then_some(value)
    }

    fn take_all(&mut self, cause: RemovalCause, doomed: impl Fn(&Self, u64) -> bool) {
        let keys = Vec::from_iter(
            self.entries
                .keys()
                .copied()
                .filter(|&key| doomed(self, key)),
        );
        keys.into_iter().for_each(|key| _ = self.take(key, cause));
    }

    /// Returns whether a value was replaced, and whether this one was stored.
    fn write(&mut self, key: u64, value: u64, own_ttl: Option<u64>) -> (bool, bool) {
        let usual = self.now.saturating_add(self.settings.ttl.unwrap_or(NEVER));
        let kept = self
            .live(key)
            .filter(|_| self.settings.updates_keep_deadlines);
        let end = own_ttl.map_or(kept.map_or(usual, |old| old.end.min(usual)), |ttl| {
            self.now + ttl
        });
        let replaced = self.take(key, Replaced).is_some();
        if self.settings.weighted && !replaced {
            self.stats.weight_missed += self.weigh(value) as u64;
        }
        let stored = end > self.now && self.weigh(value) <= self.settings.capacity;
        self.stats.rejections += u64::from(!stored);
        if stored {
            self.stats.insertions += 1;
            self.entries.insert(
                key,
                Entry {
                    value,
                    own_ttl,
                    written: self.now,
                    end,
                    idles_at: self.idles_at(),
                    backs_off_until: Duration::ZERO,
                },
            );
        }
        (replaced, stored)
    }

    /// Every notice must be owed, or be of an expiry or of an eviction that was needed.
    /// Returns the number of evictions.
    fn hear(&mut self, notices: Vec<(u64, u64, RemovalCause)>) -> usize {
        let (mut evicted, mut heaviest) = (0, 0);
        for notice @ (key, value, cause) in notices {
            self.stats.evictions += u64::from(cause == Evicted);
            self.stats.expirations += u64::from(cause == Expired);
            self.stats.removals += u64::from(cause == Removed);
            if let Some(place) = self.owed.iter().position(|&owed| owed == notice) {
                self.owed.swap_remove(place);
                continue;
            }
            if let Some(place) = self.cleared.iter().position(|&owed| owed == notice) {
                self.cleared.swap_remove(place);
                continue;
            }
            // One in its grace leaves only as a live one would.
            if self.is_servable(key) {
                heaviest = heaviest.max(self.weigh(value));
            }
            assert_eq!(
                cause,
                if self.live(key).is_some() {
                    Evicted
                } else {
                    Expired
                }
            );
            assert_eq!(
                self.entries.remove(&key).map(|entry| entry.value),
                Some(value)
            );
            evicted += usize::from(cause == Evicted);
        }
        assert_eq!(self.owed, []);
        if heaviest > 0 {
            assert!(
                self.weight() + heaviest > self.settings.capacity,
                "a needless eviction"
            );
            assert!(
                self.cleared.is_empty() && self.entries.keys().all(|&key| self.is_servable(key)),
                "expired go first"
            );
        }
        evicted
    }

    fn check(&mut self, cache: &Cache) {
        let live = self
            .entries
            .keys()
            .filter_map(|&key| Some((key, self.live(key)?.value)));
        assert_eq!(sorted(cache), Vec::from_iter(live));
        for (key, entry) in self
            .entries
            .iter()
            .filter(|(key, _)| self.live(**key).is_some())
        {
            let deadline = Some(entry.deadline()).filter(|&deadline| deadline != NEVER);
            let left = deadline.map(|deadline| Duration::from_secs(deadline - self.now));
            assert_eq!(cache.peek_entry(key).unwrap().expires_in, left);
        }
        assert_eq!(
            (cache.len(), cache.weight()),
            (self.entries.len() + self.cleared.len(), self.weight())
        );
        assert!(cache.weight() <= self.settings.capacity);
        self.stats.switches = cache.stats().switches;
        assert_eq!(cache.stats(), self.stats);
    }
}

fn run(setup: &Setup, settings: Settings, calls: Vec<Call>) {
    let (clock, notices) = (ManualClock::new(), Notices::new());
    let mut builder = setup.builder(settings.capacity).segments(settings.segments);
    if settings.weighted {
        builder = builder.weigher(|_, value: &u64| *value as usize % 1_000);
    }
    if let Some(ttl) = settings.ttl {
        builder = builder.time_to_live(Duration::from_secs(ttl));
    }
    if let Some(idle) = settings.idle {
        builder = builder.time_to_idle(Duration::from_secs(idle));
    }
    if let Some(grace) = settings.grace {
        builder = builder.stale_if_error(Duration::from_secs(grace));
    }
    if let Some(bonus) = settings.read_bonus.map(Duration::from_secs) {
        builder = builder.expire_after_read(move |_, _, left| left.saturating_add(bonus));
    }
    if settings.updates_keep_deadlines {
        builder = builder.expire_after_update(|_, _, left| left);
    }
    let builder = builder.clock(clock.clone()).on_removal(notices.listener());
    let cache = builder.deterministic(1).build().unwrap();
    let mut model = Model {
        settings,
        entries: BTreeMap::new(),
        cleared: Vec::new(),
        now: 0,
        values_made: 0,
        stats: Stats::default(),
        owed: Vec::new(),
    };
    for call in calls {
        let mut evicted = None;
        match call {
            Call::Get(key) => assert_eq!(cache.get(&key), model.get(key)),
            Call::Insert { key, weight, ttl } => {
                let value = model.value(weight);
                let insertion = match ttl {
                    Some(ttl) => cache.insert_with_ttl(key, value, Duration::from_secs(ttl)),
                    None => cache.insert(key, value),
                };
                assert_eq!(
                    (insertion.replaced(), insertion.stored()),
                    model.write(key, value, ttl)
                );
                assert_eq!(cache.peek(&key), insertion.stored().then_some(value));
                evicted = Some(insertion.evicted());
            }
            Call::Load { key, weight } => {
                let (value, mut cached) = (model.value(weight), model.get(key));
                let now = Duration::from_secs(model.now);
                if model.is_servable(key) && now < model.entries[&key].backs_off_until {
                    cached = model.fail_to_load(key).0;
                }
                assert_eq!(
                    cache.get_or_insert_with(&key, || value),
                    cached.unwrap_or(value)
                );
                if cached.is_none() {
                    model.stats.loads += 1;
                    model.write(key, value, None);
                }
            }
            Call::FailToLoad(key) => {
                let expected = match model.get(key) {
                    None => model.fail_to_load(key),
                    hit => (hit, false),
                };
                let mut has_run = false;
                let found = cache.try_get_or_insert_with(&key, || Err(replace(&mut has_run, true)));
                assert_eq!((found.ok(), has_run), expected);
                model.stats.load_failures += u64::from(has_run);
            }
            Call::SetTtl(key, ttl) => assert_eq!(
                cache.set_ttl(&key, Duration::from_secs(ttl)),
                model.set_ttl(key, ttl)
            ),
            Call::Compute { key, weight } => {
                let old = model.live(key).map(|entry| entry.value);
                let renewed = model
                    .live(key)
                    .filter(|_| !model.settings.updates_keep_deadlines);
                let ttl = renewed.and_then(|entry| entry.own_ttl);
                let new = weight.map(|weight| model.value(weight));
                cache.compute(key, |seen| (assert_eq!(seen.copied(), old), new).1);
                match new {
                    Some(value) => _ = model.write(key, value, ttl),
                    None => _ = model.take(key, Removed),
                }
            }
            Call::Remove(key) => assert_eq!(cache.remove(&key), model.take(key, Removed)),
            Call::RemoveMultiplesOf(factor) => {
                cache.retain(|key, _| key % factor != 0);
                model.take_all(Removed, |model, key| {
                    key % factor == 0 && model.is_servable(key)
                });
            }
            Call::PurgeMultiplesOf(factor) => {
                let purge = cache.invalidate_if_async(move |key, _| key % factor == 0);
                let (count, _) = Task::run_in_turns(purge);
                model.take_all(Removed, |model, key| {
                    key % factor == 0 && model.is_servable(key)
                });
                assert_eq!(
                    count,
                    model.owed.iter().filter(|owed| owed.2 == Removed).count()
                );
            }
            Call::ClearInBackground => {
                cache.clear_in_background();
                model.take_all(Removed, |_, _| true);
                model.cleared.append(&mut model.owed);
            }
            Call::Clear => {
                cache.clear();
                model.owed.append(&mut model.cleared);
                model.take_all(Removed, |_, _| true);
            }
            Call::Resize(capacity) => {
                evicted = Some(cache.resize(capacity));
                model.settings.capacity = capacity;
            }
            Call::Switch => {
                setup.switch(&cache);
                model.take_all(Evicted, |_, _| setup.is_cold());
            }
            Call::Wait(seconds) => {
                clock.advance(Duration::from_secs(seconds));
                model.now += seconds;
            }
            Call::RunPendingTasks => {
                cache.run_pending_tasks();
                model.owed.append(&mut model.cleared);
                model.take_all(Expired, |model, key| !model.is_servable(key));
            }
        }
        let heard = model.hear(notices.take());
        assert_eq!(evicted.unwrap_or(heard), heard);
        model.check(&cache);
    }
}

#[test]
fn the_cache_agrees_with_a_simple_model_after_every_call() {
    let seed = std::cell::Cell::new(0);
    each_setup(|setup| {
        let config = Config {
            cases: 16,
            rng_seed: RngSeed::Fixed(seed.replace(seed.get() + 1)),
            failure_persistence: None,
            ..Config::default()
        };
        let outcome = TestRunner::new(config).run(&(settings(), calls()), |(settings, calls)| {
            run(setup, settings, calls);
            Ok(())
        });
        outcome.unwrap();
    });
}
