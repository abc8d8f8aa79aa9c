//! A cache with settings drawn at random, and the verdict on what its callers saw.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use adaptive_cache::{
    AdaptiveCache, Epoch, EpochResult, Migration, Policy, RejectionCause, RemovalCause,
};
use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::journal::{Journal, lifetime};

const HEAVIEST: usize = 3;

/// Gives keys only this many different hashes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Modulo(u64);

pub(super) struct Remainder(Modulo, u64);

impl BuildHasher for Modulo {
    type Hasher = Remainder;

    fn build_hasher(&self) -> Remainder {
        Remainder(*self, 0)
    }
}

impl Hasher for Remainder {
    fn write(&mut self, bytes: &[u8]) {
        self.1 = u64::from_ne_bytes(bytes.try_into().unwrap());
    }

    fn finish(&self) -> u64 {
        self.1 % self.0.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Expiry {
    Never,
    /// Only from `insert_with_ttl`, so the cache takes to reading its clock in mid-race.
    PerInsert,
    PerValue,
    PerValueWithRefresh,
}

#[derive(Debug)]
pub(super) struct Settings {
    seed: u64,
    pub(super) keys: u64,
    /// Whether the keys can outgrow the capacity. If not, only a Cold switch may evict.
    tight: bool,
    pub(super) capacities: Range<usize>,
    pub(super) expiry: Expiry,
    /// In seconds.
    time_to_idle: Option<u64>,
    pub(super) grace: u64,
    /// Whether closures are asked for the deadline at hits and updates. They leave it as it would be.
    revises: bool,
    policies: Vec<Policy>,
    migration: Migration,
    /// `None` lets the count follow the capacity, and the weights.
    segments: Option<usize>,
    hasher: Modulo,
    weighs: bool,
    listens: bool,
    /// Whether key 0 is kept from eviction.
    keeps: bool,
    /// Whether a bandit switches every few lookups.
    restless: bool,
    deterministic: bool,
}

impl Settings {
    fn draw(seed: u64, keys: u64) -> Self {
        use {Expiry::*, Migration::*};
        let rng = &mut SmallRng::seed_from_u64(seed);
        let mut policies: Vec<_> = Policy::built_in().collect();
        policies.shuffle(rng);
        policies.truncate(*[1, 2, 2, 3, 3].choose(rng).unwrap());
        // A cache with no extras has shorter paths, which chance alone would seldom reach.
        let extras = rng.random_ratio(2, 3);
        let (tight, weighs) = (rng.random(), extras && rng.random());
        let (least, count) = (if weighs { HEAVIEST } else { 1 }, keys as usize);
        let expiries = [Never, PerInsert, PerValue, PerValueWithRefresh];
        Self {
            seed,
            keys,
            tight,
            capacities: if tight {
                least..least + count
            } else {
                100 * count..1_000 * count
            },
            expiry: *expiries.choose(rng).filter(|_| extras).unwrap_or(&Never),
            time_to_idle: (extras && rng.random()).then(|| rng.random_range(1..=3)),
            policies,
            migration: *[Cold, Warm, Gradual].choose(rng).unwrap(),
            segments: rng.random_bool(0.5).then(|| rng.random_range(1..=3)),
            hasher: Modulo(*[keys / 2, keys, keys].choose(rng).unwrap()),
            weighs,
            listens: extras && rng.random(),
            keeps: extras && rng.random_ratio(1, 3),
            restless: extras && rng.random(),
            deterministic: rng.random(),
            grace: *[0, 0, 1, 4].choose(rng).filter(|_| extras).unwrap_or(&0),
            revises: extras && rng.random(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Trial {
    pub(super) cache: AdaptiveCache<u64, u64, Modulo>,
    pub(super) settings: Arc<Settings>,
    pub(super) journal: Arc<Journal>,
}

impl Trial {
    /// `keys` is at least 2.
    pub(crate) fn new(seed: u64, keys: u64) -> Self {
        let settings = Settings::draw(seed, keys);
        let journal = Arc::new(Journal::new(
            settings.time_to_idle.unwrap_or(u64::MAX),
            settings.grace,
        ));
        let mut builder = AdaptiveCache::builder(settings.capacities.end - 1)
            .policies(settings.policies.clone())
            .migration(settings.migration)
            .stale_if_error(Duration::from_secs(settings.grace))
            .clock(journal.clock.clone());
        if let Some(segments) = settings.segments {
            builder = builder.segments(segments);
        }
        if let Some(seconds) = settings.time_to_idle {
            builder = builder.time_to_idle(Duration::from_secs(seconds));
        }
        if settings.weighs {
            builder = builder.weigher(|_, value| 1 + (*value as usize / 7) % HEAVIEST);
        }
        if settings.listens {
            let [removals, rejections] = [&journal; 2].map(Arc::clone);
            builder = builder.on_removal(move |_, value, cause| removals.hear(value, cause));
            // To a later read, a value that found no room is one that was evicted at once.
            builder = builder.on_rejection(move |_, value, cause| match cause {
                RejectionCause::NoRoom => rejections.hear(value, RemovalCause::Evicted),
                _ => rejections.hear(value, RemovalCause::Removed),
            });
        }
        if settings.keeps {
            builder = builder.keep_while(|&key, _| key == 0);
        }
        if settings.restless {
            let count = settings.policies.len();
            builder = builder
                .epoch(Epoch::Requests(keys))
                .switch_before_full(true)
                .bandit(move |epoch: &EpochResult| (epoch.active() + 1) % count);
        }
        if settings.deterministic {
            builder = builder.deterministic(seed);
        }
        if matches!(
            settings.expiry,
            Expiry::PerValue | Expiry::PerValueWithRefresh
        ) {
            builder = builder.expire_after(|_, value| lifetime(*value));
            if settings.revises {
                builder = builder
                    .expire_after_read(|_, _, left| left)
                    .expire_after_update(|_, value, _| lifetime(*value));
            }
        }
        if settings.expiry == Expiry::PerValueWithRefresh {
            let journal = Arc::clone(&journal);
            let reloader = move |key: &u64, old: &u64| journal.reload(*key, *old).ok_or(());
            builder = builder.refresh_after(Duration::from_secs(1), reloader);
        }
        Self {
            cache: builder.hasher(settings.hasher).build().unwrap(),
            settings: Arc::new(settings),
            journal,
        }
    }

    /// Makes `count` calls at random. Each `thread` makes different ones.
    pub(crate) fn play(&self, thread: u64, count: usize) {
        let mut rng = SmallRng::seed_from_u64(self.settings.seed ^ (thread + 1) << 32);
        (0..count).for_each(|_| self.call(&mut rng));
    }

    /// Call once the players have finished. `settle` waits for the cache's own threads, which have
    /// done once the function that it is given returns true.
    pub(crate) fn judge(self, settle: impl FnOnce(&dyn Fn() -> bool)) {
        self.iterate();
        let Self {
            cache,
            settings,
            journal,
        } = self;
        drop(cache);
        settle(&|| Arc::strong_count(&journal) == 1);

        let notices = journal.notices.lock().unwrap();
        let evicts = settings.tight || settings.migration == Migration::Cold;
        let told = |value| notices.get(&value) == Some(&RemovalCause::Evicted);
        if let Some(fault) = journal.fault(&|value| evicts && (!settings.listens || told(value))) {
            panic!("{fault}\nunder {settings:?}");
        }
    }
}
