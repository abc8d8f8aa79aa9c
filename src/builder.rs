//! Making a cache.

mod freshness;
mod policies;
mod settings;

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use self::settings::Settings;
use crate::budget::Budget;
use crate::cache::AdaptiveCache;
use crate::cost::Objective;
use crate::engine::Engine;
use crate::error::ConfigError;
use crate::expiry::Clock;
use crate::hasher::DefaultHashBuilder;
use crate::loading::Executor;
use crate::policy::Policy;
use crate::segment::{Layout, Migration, RejectionCause, RemovalCause};
use crate::select::{Bandit, Epoch};

/// Settings for an [`AdaptiveCache`]. All are optional.
///
/// ```
/// use std::time::Duration;
/// use adaptive_cache::AdaptiveCache;
///
/// let pages = AdaptiveCache::builder(64 << 20)
///     .name("pages")
///     .weigher(|url: &String, body: &Vec<u8>| url.len() + body.len())
///     .time_to_live(Duration::from_secs(300))
///     .build()?;
/// pages.insert("/".to_owned(), b"hello".to_vec());
/// assert_eq!(pages.weight(), 6);
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[must_use = "a builder does nothing until `build` is called"]
pub struct Builder<K, V, S = DefaultHashBuilder> {
    settings: Settings<K, V>,
    hasher: HasherSource<S>,
}

enum HasherSource<S> {
    /// Made at `build`, from the seed if there is one.
    Seeded(fn(Option<u64>) -> S),
    Given(S),
}

impl<K, V> AdaptiveCache<K, V>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    /// A cache of at most `capacity` entries. Memory is taken as they arrive.
    ///
    /// ```
    /// let cache = adaptive_cache::AdaptiveCache::<u64, u64>::new(1_000);
    /// assert!(cache.is_empty());
    /// ```
    pub fn new(capacity: usize) -> Self {
        Self::builder(capacity).build_valid()
    }

    /// Starts on a cache with settings of its own.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let cache = AdaptiveCache::<u64, u64>::builder(1_000)
    ///     .time_to_live(std::time::Duration::from_secs(60))
    ///     .build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn builder(capacity: usize) -> Builder<K, V> {
        Builder {
            settings: Settings::new(capacity),
            hasher: HasherSource::Seeded(DefaultHashBuilder::from_seed),
        }
    }
}

impl<K, V, S> Builder<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher,
{
    /// Names the cache. A named cache exports its statistics, labelled with this name, to the
    /// recorder that is installed when it is built: one for `metrics` 0.25 with the `metrics` feature,
    /// and one for 0.24 with `metrics-024`.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let cache = AdaptiveCache::<u64, u64>::builder(100).name("users").build()?;
    /// assert_eq!(cache.name(), Some("users"));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.settings.name = Some(name.into());
        self
    }

    /// The policies to choose among, at most 32 besides [`Policy::gdsf`] and [`Policy::sieve`]. By
    /// default they are [`Policy::defaults`], after size-aware ones if there is a weigher or a cost.
    /// The first starts active. A single one pins the cache, which then runs no shadows and follows it exactly.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, Policy};
    /// let cache = AdaptiveCache::<u64, u64>::builder(100)
    ///     .policies([Policy::lru(), Policy::arc()])
    ///     .build()?;
    /// assert_eq!(cache.active_policy(), Policy::lru());
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    #[doc(alias = "eviction_policy")]
    pub fn policies(mut self, policies: impl IntoIterator<Item = Policy>) -> Self {
        let policies = policies.into_iter().take(Layout::MAX_POLICIES);
        self.settings.policies = Some(policies.collect());
        self
    }

    /// What a switch does with the cached entries; by default [`Migration::Warm`].
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, Migration, Policy};
    /// let cache = AdaptiveCache::builder(100).migration(Migration::Gradual).build()?;
    /// cache.insert(1, "one");
    /// cache.switch_to(Policy::lru())?;
    /// assert_eq!(cache.get(&1), Some("one"));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn migration(mut self, migration: Migration) -> Self {
        self.settings.migration = migration;
        self
    }

    /// How often the policy is reconsidered; by default [`Epoch::Auto`].
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, Epoch};
    /// let each_minute = Epoch::Every(Duration::from_secs(60));
    /// let cache = AdaptiveCache::<u64, u64>::builder(100).epoch(each_minute).build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn epoch(mut self, epoch: Epoch) -> Self {
        self.settings.epoch = epoch;
        self
    }

    /// Whether the bandit may switch before the cache has filled; by default it may not.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let cache = AdaptiveCache::<u64, u64>::builder(100).switch_before_full(true).build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn switch_before_full(mut self, allowed: bool) -> Self {
        self.settings.switch_before_full = allowed;
        self
    }

    /// What chooses the policy; by default paired Thompson sampling.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, EpochResult};
    /// let take_turns = |epoch: &EpochResult| (epoch.active() + 1) % epoch.policies().len();
    /// let cache = AdaptiveCache::<u64, u64>::builder(100).bandit(take_turns).build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn bandit(mut self, bandit: impl Bandit) -> Self {
        self.settings.bandit = Some(Box::new(bandit));
        self
    }

    /// Runs the shadows for [`report`](AdaptiveCache::report), but never switches by itself.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let cache = AdaptiveCache::<u64, u64>::builder(100).observe_only().build()?;
    /// for key in (0..150).cycle().take(3_000) {
    ///     cache.get_or_insert_with(&key, || key);
    /// }
    /// println!("{} would do best", cache.report().recommended);
    /// assert_eq!(cache.stats().switches, 0);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn observe_only(mut self) -> Self {
        self.settings.observe_only = true;
        self
    }

    /// Has [`report`](AdaptiveCache::report) estimate the hit ratio at half, twice and four times
    /// the capacity. That takes three more sets of shadows.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let cache = AdaptiveCache::<u64, u64>::builder(100).advise_capacity().build()?;
    /// for key in (0..150).cycle().take(3_000) {
    ///     cache.get_or_insert_with(&key, || key);
    /// }
    /// let sizes = cache.report().capacities;
    /// assert!(sizes.iter().map(|size| size.capacity).eq([50, 200, 400]));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn advise_capacity(mut self) -> Self {
        self.settings.advise_capacity = true;
        self
    }

    /// The number of independently locked parts, from 1 to 65,536, which is rounded up to a power
    /// of two. By default it follows the number of entries that the cache holds. A number given here
    /// stays, so with few segments for many entries, a write that grows one's table takes longer.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, Policy};
    /// // One segment keeps one order over all the entries, so this is exact LRU.
    /// let cache = AdaptiveCache::<u64, u64>::builder(10_000)
    ///     .policies([Policy::lru()])
    ///     .segments(1)
    ///     .build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn segments(mut self, segments: usize) -> Self {
        self.settings.segments = Some(segments);
        self
    }

    /// Hashes keys with `hasher`. The cache mixes its output, so a weak one will do.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// use std::hash::RandomState;
    ///
    /// let cache: AdaptiveCache<u64, u64, RandomState> =
    ///     AdaptiveCache::builder(100).hasher(RandomState::new()).build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    #[doc(alias = "build_with_hasher")]
    pub fn hasher<H: BuildHasher>(self, hasher: H) -> Builder<K, V, H> {
        Builder {
            settings: self.settings,
            hasher: HasherSource::Given(hasher),
        }
    }

    /// Makes the same calls give the same results in the same build, for tests and simulations.
    ///
    /// Hashing and random draws follow from `seed`, there is no background thread, and the shadows
    /// see every sampled request. Reloads wait for
    /// [`run_pending_tasks`](AdaptiveCache::run_pending_tasks) unless there is an
    /// [`executor`](Self::executor). Give it a [`clock`](Self::clock) if anything depends on time.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let run = || {
    ///     let cache = AdaptiveCache::<u64, u64>::builder(100).deterministic(7).build()?;
    ///     for key in (0..150).cycle().take(3_000) {
    ///         cache.get_or_insert_with(&key, || key);
    ///     }
    ///     Ok(cache.stats())
    /// };
    /// assert_eq!(run()?, run()?);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn deterministic(mut self, seed: u64) -> Self {
        self.settings.seed = Some(seed);
        self
    }

    /// Bounds the cache by total weight instead of by entries. A weight of 0 counts as 1. The weigher
    /// runs once per write, under no lock. To bound memory, use [`weigh_memory`](Self::weigh_memory).
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let cache = AdaptiveCache::builder(8).weigher(|_, text: &&str| text.len()).build()?;
    /// cache.insert(1, "one");
    /// assert_eq!(cache.weight(), 3);
    /// assert!(!cache.insert(17, "seventeen").stored());
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn weigher(mut self, weigher: impl Fn(&K, &V) -> usize + Send + Sync + 'static) -> Self {
        self.settings.weigher = Some(Box::new(weigher));
        self.settings.weighs_memory = false;
        self
    }

    /// Bounds the cache by the memory that it takes: the capacity is then bytes of the process's heap.
    /// It stands in place of [`weigher`](Self::weigher).
    ///
    /// `owned` gives the heap bytes that the key and the value own. The cache adds their inline sizes,
    /// its tables with their spare room, ghosts, deadlines, shadows and the allocator's rounding.
    /// [`weight`](crate::AdaptiveCache::weight) counts all of that.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let pages = AdaptiveCache::builder(64 << 20)
    ///     .weigh_memory(|url: &String, body: &Vec<u8>| url.capacity() + body.capacity())
    ///     .build()?;
    /// pages.insert("/".to_owned(), vec![0; 1_000]);
    /// assert!((1_100..1_300).contains(&pages.weight()));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn weigh_memory(mut self, owned: impl Fn(&K, &V) -> usize + Send + Sync + 'static) -> Self {
        self.settings.weigher = Some(Box::new(owned));
        self.settings.weighs_memory = true;
        self
    }

    /// What eviction keeps low; by default [`Objective::Misses`].
    ///
    /// Under [`Objective::Cost`] with no [`cost`](Self::cost), an entry costs the time that its loader
    /// or reloader took on the cache's [`clock`](Self::clock). A bulk load's time is divided among its
    /// keys. A value written without a loader keeps its key's cost, or gets a typical one.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, ManualClock, Objective};
    /// let clock = ManualClock::new();
    /// let cache = AdaptiveCache::builder(10).objective(Objective::Cost).clock(clock.clone()).build()?;
    /// let load = |key, millis| cache.get_or_insert_with(&key, || clock.advance(Duration::from_millis(millis)));
    /// load(0, 2_000);
    /// (1..100).for_each(|key| load(key, 2));
    /// assert!(cache.contains_key(&0));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn objective(mut self, objective: Objective) -> Self {
        self.settings.objective = Some(objective);
        self
    }

    /// What missing each entry costs, in any unit. It implies [`Objective::Cost`], and runs once per
    /// write, under no lock.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let answers = AdaptiveCache::builder(10).cost(|_, &(_, cents): &(&str, u64)| cents).build()?;
    /// answers.insert(0, ("an essay", 500));
    /// (1..100).for_each(|key| _ = answers.insert(key, ("a word", 1)));
    /// assert!(answers.get(&0).is_some());
    /// assert_eq!(answers.stats().cost_saved, 500);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn cost(mut self, cost: impl Fn(&K, &V) -> u64 + Send + Sync + 'static) -> Self {
        self.settings.pricer = Some(Box::new(cost));
        self
    }

    /// Makes the cache a member of `budget`. Its own capacity is then its ceiling. It needs a
    /// [`weigher`](Self::weigher), and the same [`objective`](Self::objective) as the other members.
    /// Beside members that measure their loads, a [`cost`](Self::cost) must be in nanoseconds.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, Budget};
    /// let memory = Budget::new(1_000);
    /// let cache = AdaptiveCache::builder(usize::MAX).weigher(|_, _| 100).budget(&memory).build()?;
    /// (0..50).for_each(|key| _ = cache.insert(key, ()));
    /// assert_eq!(cache.len(), 10);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn budget(mut self, budget: &Budget) -> Self {
        self.settings.budget = Some(budget.clone());
        self
    }

    /// The room that other members of the [`budget`](Self::budget) never evict this cache from. They
    /// may borrow what it does not use.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, Budget};
    /// let memory = Budget::new(1_000);
    /// let member = || AdaptiveCache::<u64, u64>::builder(usize::MAX).weigher(|_, _| 16).budget(&memory);
    /// let first = member().min_share(600).build()?;
    /// assert_eq!(member().min_share(600).build().unwrap_err().setting(), "min_share");
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn min_share(mut self, weight: usize) -> Self {
        self.settings.min_share = weight;
        self
    }

    /// Lets the cache refuse a new key that takes over 2 % of the capacity, and would push out more
    /// than it is worth. A key gains worth each time that it is offered. Without this, any entry that
    /// fits is stored.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let cache = AdaptiveCache::builder(1_000).weigher(|_, &weight| weight).admit_selectively().build()?;
    /// (0..1_000).for_each(|key| _ = cache.insert(key, 1));
    /// assert!(!cache.insert(1_000, 950).stored());
    /// assert_eq!(cache.len(), 1_000);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn admit_selectively(mut self) -> Self {
        self.settings.admits_selectively = true;
        self
    }

    /// Where reloads, spawned loads and async notices run. By default that is on threads of the
    /// cache's own, which exist only while there is work and have no async runtime: up to four for
    /// reloads, with up to 1,024 waiting, and up to four for the rest.
    ///
    /// With the `tokio` feature, async tasks on those threads can use the runtime that the cache is
    /// called from, or else one that it was built or written in. A runtime's `Handle` is then an
    /// executor too, which runs any number of reloads at once.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, ManualClock, RefreshTask};
    /// let (queue, tasks) = std::sync::mpsc::channel();
    /// let (clock, minute) = (ManualClock::new(), Duration::from_secs(60));
    /// let cache = AdaptiveCache::<u64, u64>::builder(100)
    ///     .refresh_after(minute, |_, old| old.checked_add(1).ok_or("overflow"))
    ///     .executor(move |task: RefreshTask| drop(queue.send(task)))
    ///     .clock(clock.clone())
    ///     .build()?;
    /// cache.insert(1, 10);
    /// clock.advance(minute);
    /// assert_eq!(cache.get(&1), Some(10));
    /// tasks.try_iter().for_each(RefreshTask::run);
    /// assert_eq!(cache.get(&1), Some(11));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn executor(mut self, executor: impl Executor) -> Self {
        self.settings.executor = Some(Arc::new(executor));
        self
    }

    /// Where time comes from; by default a system clock that never goes back, and that runs while
    /// the machine is suspended.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, ManualClock};
    /// let clock = ManualClock::new();
    /// let cache = AdaptiveCache::<u64, u64>::builder(100).clock(clock.clone()).build()?;
    /// clock.advance(Duration::from_secs(3_600));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn clock(mut self, clock: impl Clock) -> Self {
        self.settings.clock = Some(Box::new(clock));
        self
    }

    /// Gives `listener` every stored value, once, as it leaves; but not those that are left when
    /// the last handle is dropped.
    ///
    /// It runs under no lock, on the thread that removed the entry, and may call the cache through
    /// a [`WeakCache`](crate::WeakCache). For expiry that thread is often the shared background
    /// thread, so it must be quick. Notices that its own calls cause come after it has returned.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, RemovalCause};
    /// let (sender, removals) = std::sync::mpsc::channel();
    /// let cache = AdaptiveCache::builder(1)
    ///     .on_removal(move |key, value, cause| _ = sender.send((key, value, cause)))
    ///     .build()?;
    /// cache.insert(1, "one");
    /// cache.insert(2, "two");
    /// assert_eq!(removals.try_recv(), Ok((1, "one", RemovalCause::Evicted)));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    #[doc(alias = "eviction_listener")]
    pub fn on_removal(
        mut self,
        listener: impl Fn(K, V, RemovalCause) + Send + Sync + 'static,
    ) -> Self {
        self.settings.has_async_listener = false;
        self.settings.on_removal = Some(Box::new(|_| Box::new(listener)));
        self
    }

    /// In place of [`on_removal`](Self::on_removal), a listener that runs on the
    /// [`executor`](Self::executor). Notices come in any order. The default executor drops none, and
    /// so queues without limit.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let (sender, mut evicted) = tokio::sync::mpsc::channel(1);
    /// let cache = AdaptiveCache::builder(1)
    ///     .on_removal_async(move |key, _, _| {
    ///         let sender = sender.clone();
    ///         async move { _ = sender.send(key).await }
    ///     })
    ///     .build()
    ///     .unwrap();
    /// cache.insert(1, "one");
    /// cache.insert(2, "two");
    /// assert_eq!(evicted.recv().await, Some(1));
    /// # }
    /// ```
    #[doc(alias = "async_eviction_listener")]
    pub fn on_removal_async<F: Future<Output = ()> + Send + 'static>(
        mut self,
        listener: impl Fn(K, V, RemovalCause) -> F + Send + Sync + 'static,
    ) -> Self {
        self.settings.has_async_listener = true;
        self.settings.on_removal = Some(Box::new(|executors| {
            let (executors, listener) = (Arc::clone(executors), Arc::new(listener));
            Box::new(move |key, value, cause| {
                let listener = Arc::clone(&listener);
                executors.start_notice(async move { listener(key, value, cause).await });
            })
        }));
        self
    }

    /// Gives `listener` each value that the cache was given and did not store. It runs as that of
    /// [`on_removal`](Self::on_removal) does, and between them they get every value once.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, RejectionCause};
    /// let (sender, rejections) = std::sync::mpsc::channel();
    /// let cache = AdaptiveCache::builder(10)
    ///     .on_rejection(move |_, file, cause| _ = sender.send((file, cause)))
    ///     .build()?;
    /// cache.get_or_insert_with(&1, || {
    ///     cache.remove(&1);
    ///     "1.tmp"
    /// });
    /// assert_eq!(rejections.try_recv(), Ok(("1.tmp", RejectionCause::Outdated)));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn on_rejection(
        mut self,
        listener: impl Fn(K, V, RejectionCause) + Send + Sync + 'static,
    ) -> Self {
        self.settings.on_rejection = Some(Box::new(listener));
        self
    }

    /// Spares an entry that comes up for eviction if `keep` is true of it. It still counts towards
    /// the capacity, expires and can be removed. Shrinking and a cold migration override this.
    ///
    /// A write is refused once `keep` has said yes to it 4,096 times, or of every entry. The next
    /// goes on from there. `keep` runs under a lock: it must be quick, and must not call the cache.
    ///
    /// ```
    /// # use std::sync::Arc;
    /// # use adaptive_cache::AdaptiveCache;
    /// let pages = AdaptiveCache::builder(2).keep_while(|_, page| Arc::strong_count(page) > 1).build()?;
    /// let in_use = pages.get_or_insert_with(&0, || Arc::new([0_u8; 4_096]));
    /// (1..100).for_each(|number| _ = pages.insert(number, Arc::new([0; 4_096])));
    /// assert!(pages.contains_key(&0));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn keep_while(mut self, keep: impl Fn(&K, &V) -> bool + Send + Sync + 'static) -> Self {
        self.settings.keep = Some(Box::new(keep));
        self
    }

    /// A tag that is saved in each snapshot, and must match at a restore. Change it when old keys or
    /// values would mean something else.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let prices = AdaptiveCache::<u64, u64>::builder(100).snapshot_schema("cents-2").build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    #[cfg(feature = "snapshot")]
    pub fn snapshot_schema(mut self, tag: &str) -> Self {
        tag.clone_into(&mut self.settings.schema);
        self
    }

    /// Builds the cache.
    ///
    /// # Errors
    ///
    /// If a setting is out of range or contradicts another; the error names it.
    ///
    /// # Examples
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let error = AdaptiveCache::<u64, u64>::builder(100).policies([]).build().unwrap_err();
    /// assert_eq!(error.to_string(), "invalid policies: there must be from 1 to 32");
    /// ```
    pub fn build(self) -> Result<AdaptiveCache<K, V, S>, ConfigError> {
        let hasher = match self.hasher {
            HasherSource::Seeded(make) => make(self.settings.seed),
            HasherSource::Given(hasher) => hasher,
        };
        let config = self.settings.into_config()?;
        let seed = config.layout.seed;
        Ok(AdaptiveCache::from_parts(Engine::new(config), hasher, seed))
    }

    /// For settings that the crate has chosen itself.
    pub(crate) fn build_valid(self) -> AdaptiveCache<K, V, S> {
        self.build().expect("no setting is the user's")
    }
}

impl<K, V, S> fmt::Debug for Builder<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("name", &self.settings.name)
            .field("capacity", &self.settings.capacity)
            .field("policies", &self.settings.policies)
            .finish_non_exhaustive()
    }
}
