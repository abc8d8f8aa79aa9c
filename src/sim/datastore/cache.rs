//! The real cache, as every caching entity holds it.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::entry::{Entry, Hit};
use super::loading::{self, Entries, Lookup, Reloads};
use super::store::in_order;
use super::{Record, Store};
use crate::sim::Request;
use crate::sim::doc_setup::doc_setup;
use crate::sim::engine::{Figure, Figures, Handle, SettingError, ensure, settings};
use crate::{AdaptiveCache, Budget, Builder, ConfigError, Migration, Objective, Policy, Stats};

settings! {
    /// The settings of a [`Cache`].
    ///
    /// ```
    /// use adaptive_cache::{Migration, Policy};
    /// use adaptive_cache::sim::datastore::CacheSettings;
    /// use std::time::Duration;
    ///
    /// let settings = CacheSettings::default()
    ///     .policies([Policy::lru(), Policy::arc()])
    ///     .migration(Migration::Gradual)
    ///     .by_size(true)
    ///     .read_latency(Duration::from_micros(20))
    ///     .time_to_live(Duration::from_secs(60))
    ///     .cache_absent(true);
    /// assert_eq!(settings.policies.len(), 2);
    /// ```
    CacheSettings {
        /// The policies to choose among; a single one is pinned. Empty, as by default, means those
        /// of an [`AdaptiveCache`] with no settings.
        policies: Vec<Policy> as into = Vec::new(); such as [Policy::lru()],
        /// How entries cross a switch of policy. By default, as in an [`AdaptiveCache`].
        migration: Option<Migration> as into = None; such as Migration::Gradual,
        /// Whether the capacity is in bytes, by the records' sizes, rather than entries. Default
        /// `false`.
        by_size: bool = false; such as true,
        /// How long a hit takes. A miss takes only the time of whatever answers it. Default 0.1 ms.
        read_latency: Duration = Duration::from_micros(100); such as Duration::from_millis(2),
        /// How long any entry may stay; a record's own lifetime can be shorter. Default no limit.
        time_to_live: Option<Duration> as into = None; such as Duration::from_secs(60),
        /// The most that [`jitter`](crate::Builder::jitter) takes off each lifetime and refresh age,
        /// from 0 to 1. Default 0.
        jitter: f64 = 0.0; such as 0.2,
        /// How long an expired entry [stands in](crate::Builder::stale_if_error) for a failed fetch.
        /// It needs a store whose misses share a fetch. Default zero.
        stale_if_error: Duration = Duration::ZERO; such as Duration::from_secs(600),
        /// Whether it also keeps the answer that a key has no value. Default `false`.
        cache_absent: bool = false; such as true,
        /// What eviction keeps low. Weight needs `by_size`. Cost is the virtual time of each load, so
        /// it needs a store whose misses share a fetch. Default misses.
        objective: Objective = Objective::Misses; such as adaptive_cache::Objective::Cost,
        /// A limit shared with other caches, which must all count the same unit. The capacity is
        /// then this cache's ceiling. Default none.
        budget: Option<Budget> as into = None; such as adaptive_cache::Budget::new(1_000),
        /// The room in the budget that the others never evict it from. Default 0.
        min_share: usize = 0; such as 100,
    }
}

impl CacheSettings {
    fn builder(&self, sim: &Handle, capacity: usize, seed: u64) -> Builder<u64, Arc<Entry>> {
        let (by_size, cache_absent) = (self.by_size, self.cache_absent);
        let mut builder = AdaptiveCache::builder(capacity)
            .deterministic(seed)
            .clock(sim.clock())
            .objective(self.objective)
            .min_share(self.min_share)
            .jitter(self.jitter)
            .stale_if_error(self.stale_if_error)
            .expire_after(move |_, entry: &Arc<Entry>| match entry.record.value {
                // It answers those who wait for it, and is not stored.
                None if !cache_absent => Duration::ZERO,
                _ => entry.record.lifetime.unwrap_or(Duration::MAX),
            });
        if !self.policies.is_empty() {
            builder = builder.policies(self.policies.iter().cloned());
        }
        if self.policies.len() == 1 {
            // One order over all keys makes a pinned policy exactly its textbook self.
            builder = builder.segments(1);
        }
        if let Some(migration) = self.migration {
            builder = builder.migration(migration);
        }
        if let Some(limit) = self.time_to_live {
            builder = builder.time_to_live(limit);
        }
        if let Some(budget) = &self.budget {
            builder = builder.budget(budget);
        }
        if by_size || self.budget.is_some() {
            builder = builder.weigher(move |_, entry| match by_size {
                true => usize::try_from(entry.record.bytes()).unwrap_or(usize::MAX),
                false => 1,
            });
        }
        builder
    }
}

fn refused(error: ConfigError) -> SettingError {
    let message = error.to_string();
    let own = ["objective", "min_share", "jitter"]
        .into_iter()
        .find_map(|setting| {
            Some((
                setting,
                message.strip_prefix(&format!("invalid {setting}: "))?,
            ))
        });
    let (setting, reason) = own.unwrap_or(("policy", &message));
    SettingError::new(setting, format!("is refused: {reason}"))
}

/// An [`AdaptiveCache`] in deterministic mode on a simulation's clock.
///
/// ```
#[doc = doc_setup!(disk)]
/// use adaptive_cache::sim::datastore::{Cache, CacheSettings, CachedStore, Store};
/// use std::time::Duration;
///
/// let cache = Cache::new(&sim, 100, CacheSettings::default())?;
/// assert!(cache.is_empty() && !cache.settings().by_size);
///
/// let store = CachedStore::new("store", disk, cache, Default::default())?;
/// sim.block_on(store.get(7))??;
/// let cache = store.cache();
/// assert_eq!((cache.len(), cache.capacity(), cache.keys()), (1, 100, vec![7]));
/// assert!(cache.contains_key(7));
/// assert_eq!(cache.age(7), Some(Duration::ZERO));
/// assert_eq!(cache.stats().misses, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Cache {
    pub(super) sim: Handle,
    settings: CacheSettings,
    seed: u64,
    entries: Entries,
}

impl Cache {
    /// An empty cache. For one with no limit, give it `usize::MAX`.
    ///
    /// ```
    #[doc = doc_setup!()]
    /// let megabyte = Cache::new(&sim, 1 << 20, CacheSettings::default().by_size(true))?;
    /// assert!(Cache::new(&sim, 0, CacheSettings::default()).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the capacity or the time to live is zero, if the objective is weight without sizes, or if
    /// [`AdaptiveCache`] refuses the policies, the jitter or the terms of the budget.
    pub fn new(
        sim: &Handle,
        capacity: usize,
        settings: CacheSettings,
    ) -> Result<Self, SettingError> {
        ensure(capacity > 0, "capacity", "must be at least 1")?;
        let lasts = settings.time_to_live != Some(Duration::ZERO);
        ensure(lasts, "time_to_live", "must be above zero")?;
        let has_weights = settings.by_size || settings.objective != Objective::Weight;
        ensure(
            has_weights,
            "objective",
            "can be weight only with a capacity in bytes",
        )?;
        let seed = sim.next_seed();
        let entries = settings.builder(sim, capacity, seed).build();
        Ok(Self {
            sim: sim.clone(),
            entries: entries.map_err(refused)?,
            seed,
            settings,
        })
    }

    /// The same cache, which must be unused, with entries that `reloads` renews from the age `soft`
    /// and that last until `hard` at most.
    pub(super) fn with_reloads(
        mut self,
        reloads: &Arc<Reloads>,
        soft: Duration,
        hard: Duration,
    ) -> Result<Self, SettingError> {
        let hard = self.settings.time_to_live.map_or(hard, |own| own.min(hard));
        self.settings.time_to_live = Some(hard);
        let policy = self.active_policy();
        let builder = self.settings.builder(&self.sim, self.capacity(), self.seed);
        // It leaves its budget before the new one joins.
        drop(self.entries);
        let entries = reloads.attach(builder, soft.min(hard)).build();
        self.entries = entries.map_err(refused)?;
        if policy != self.active_policy() {
            self.switch_to(policy).map_err(refused)?;
        }
        Ok(self)
    }

    /// The settings it was built with.
    ///
    /// ```
    #[doc = doc_setup!(disk)]
    /// let twin = Cache::new(&sim, cache.capacity(), cache.settings().clone())?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn settings(&self) -> &CacheSettings {
        &self.settings
    }

    /// The hits, misses, evictions and switches of the [`AdaptiveCache`].
    ///
    /// ```
    #[doc = doc_setup!(cached)]
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.cache().stats().misses, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stats(&self) -> Stats {
        self.entries.stats()
    }

    /// The most entries, or bytes, it holds.
    ///
    /// ```
    #[doc = doc_setup!()]
    /// assert_eq!(Cache::new(&sim, 100, CacheSettings::default())?.capacity(), 100);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn capacity(&self) -> usize {
        self.entries.capacity()
    }

    /// How many entries it holds.
    ///
    /// ```
    #[doc = doc_setup!(cached)]
    /// sim.block_on(store.put(7, 36))??;
    /// assert_eq!(store.cache().len(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn len(&self) -> usize {
        self.entries.run_pending_tasks();
        self.entries.len()
    }

    /// Whether it holds none.
    ///
    /// ```
    #[doc = doc_setup!()]
    /// assert!(Cache::new(&sim, 100, CacheSettings::default())?.is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether it holds `key`. Counts nothing.
    ///
    /// ```
    #[doc = doc_setup!(cached)]
    /// sim.block_on(store.get(7))??;
    /// assert!(store.cache().contains_key(7) && !store.cache().contains_key(8));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn contains_key(&self, key: u64) -> bool {
        self.entries.contains_key(&key)
    }

    /// How long ago `key` was cached, if it is. Counts nothing.
    ///
    /// ```
    #[doc = doc_setup!(cached)]
    /// sim.block_on(store.get(7))??;
    /// sim.block_on(sim.sleep(Duration::from_secs(3)))?;
    /// assert_eq!(store.cache().age(7), Some(Duration::from_secs(3)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn age(&self, key: u64) -> Option<Duration> {
        Some(self.sim.now() - self.entries.peek(&key)?.cached_at)
    }

    /// The keys it holds, in order.
    ///
    /// ```
    #[doc = doc_setup!(cached)]
    /// sim.block_on(store.get(8))??;
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.cache().keys(), [7, 8]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn keys(&self) -> Vec<u64> {
        in_order(self.entries.keys())
    }

    /// The policy now in charge.
    ///
    /// ```
    #[doc = doc_setup!()]
    /// # use adaptive_cache::Policy;
    /// let pinned = CacheSettings::default().policies([Policy::lru()]);
    /// assert_eq!(Cache::new(&sim, 100, pinned)?.active_policy(), Policy::lru());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn active_policy(&self) -> Policy {
        self.entries.active_policy()
    }

    /// Switches to another of its policies now.
    ///
    /// ```
    #[doc = doc_setup!()]
    /// # use adaptive_cache::Policy;
    /// let settings = CacheSettings::default().policies([Policy::lru(), Policy::arc()]);
    /// let cache = Cache::new(&sim, 100, settings)?;
    /// cache.switch_to(Policy::arc())?;
    /// assert_eq!(cache.active_policy(), Policy::arc());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `policy` is not one of them.
    pub fn switch_to(&self, policy: Policy) -> Result<(), ConfigError> {
        self.entries.switch_to(policy)
    }

    pub(crate) fn figures(&self) -> Figures {
        let stats = self.stats();
        let mut figures = vec![
            ("policy", Figure::Text(self.active_policy().to_string())),
            ("switches", Figure::Count(stats.switches)),
            ("entries", Figure::Count(self.len() as u64)),
            ("evictions", Figure::Count(stats.evictions)),
        ];
        if self.settings.by_size {
            figures.push(("weight", Figure::Count(self.entries.weight() as u64)));
        }
        figures
    }

    pub(super) fn get(&self, key: u64) -> Option<Hit> {
        Some(self.entries.get(&key)?.hit(self.sim.now()))
    }

    pub(super) fn get_or_load(&self, store: &Rc<dyn Store>, request: Request) -> Lookup {
        loading::get_or_load(&self.entries, store, request)
    }

    pub(super) fn is_reloading(&self, key: u64) -> bool {
        let entry = self.entries.peek(&key);
        entry.is_some_and(|entry| entry.is_reloading.load(Relaxed))
    }

    /// For an entity that fills it by inserts, which have no time to measure and no error to hide.
    pub(super) fn check_without_loads(&self, remedy: &str) -> Result<(), SettingError> {
        let reason = format!("works only where the cache runs its own loads: {remedy}");
        ensure(
            self.settings.stale_if_error.is_zero(),
            "stale_if_error",
            &reason,
        )?;
        let reason = format!("can be cost only where the cache times its own loads: {remedy}");
        ensure(
            self.settings.objective != Objective::Cost,
            "objective",
            &reason,
        )
    }

    /// Takes the time of a hit.
    pub(super) async fn serve(&self, mut record: Record) -> Record {
        self.sim.sleep(self.settings.read_latency).await;
        record.cached = true;
        record
    }

    pub(super) fn version(&self, key: u64) -> Option<u64> {
        Some(self.entries.peek(&key)?.record.version)
    }

    pub(super) fn has_value(&self, key: u64) -> bool {
        let entry = self.entries.peek(&key);
        entry.is_some_and(|entry| entry.record.value.is_some())
    }

    /// Keeps `record` unless it holds a newer one. An absence that is not kept removes the entry.
    pub(super) fn put(&self, key: u64, record: &Record) {
        if self.version(key) <= Some(record.version) {
            let entry = Entry::new(record.clone(), self.sim.now());
            self.entries.insert(key, entry);
        }
    }

    /// Also outdates a load of `key` under way, since its version is not known yet.
    pub(super) fn remove_older(&self, key: u64, version: u64) {
        if self.version(key) < Some(version) {
            self.entries.remove(&key);
        }
    }

    pub(super) fn clear(&self) {
        self.entries.clear();
    }
}
