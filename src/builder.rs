//! Settings for a cache.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;
use std::time::Duration;

use crate::adapt::{self, Bandit, Epoch, Thompson};
use crate::cache::AdaptiveCache;
use crate::error::ConfigError;
use crate::expiry::{Clock, Lifetimes, Timekeeper, ticks};
use crate::hasher::{DefaultHashBuilder, mix};
use crate::loading::{Executor, Reloader};
use crate::policy::Policy;
use crate::segment::{Layout, Migration, NEVER, RemovalCause};
use crate::shared::{Expirer, Listener, Parts, Shared, Weigher};

/// The weight that an entry is assumed to have when a weighted cache picks its segment count.
/// Too few segments only cost concurrency, while too many cost hits.
const ASSUMED_WEIGHT: usize = 4_096;
/// The most segments that a weighted cache gets by default, its entry count being unknown.
const MAX_WEIGHTED_SEGMENTS: usize = 32;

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

struct Settings<K, V> {
    capacity: usize,
    name: Option<String>,
    policies: Vec<Policy>,
    migration: Migration,
    epoch: Epoch,
    bandit: Option<Box<dyn Bandit>>,
    switch_before_full: bool,
    observe_only: bool,
    advise_capacity: bool,
    segments: Option<usize>,
    seed: Option<u64>,
    weigher: Option<Weigher<K, V>>,
    listener: Option<Listener<K, V>>,
    time_to_live: Option<Duration>,
    time_to_idle: Option<Duration>,
    expirer: Option<Expirer<K, V>>,
    refresh: Option<(Duration, Reloader<K, V>)>,
    executor: Option<Arc<dyn Executor>>,
    clock: Option<Box<dyn Clock>>,
}

impl<K, V> Builder<K, V> {
    pub(crate) fn new(capacity: usize) -> Self {
        let settings = Settings {
            capacity,
            name: None,
            policies: Policy::defaults().collect(),
            migration: Migration::default(),
            epoch: Epoch::default(),
            bandit: None,
            switch_before_full: false,
            observe_only: false,
            advise_capacity: false,
            segments: None,
            seed: None,
            weigher: None,
            listener: None,
            time_to_live: None,
            time_to_idle: None,
            expirer: None,
            refresh: None,
            executor: None,
            clock: None,
        };
        Self {
            settings,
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
    /// Names the cache. With the `metrics` feature, a named cache exports its statistics, labelled
    /// with this name, to the recorder that is installed when it is built.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.settings.name = Some(name.into());
        self
    }

    /// The policies to choose among, at most 32; by default [`Policy::defaults`]. The first starts
    /// active. A single one pins the cache, which then runs no shadows and follows it exactly.
    pub fn policies(mut self, policies: impl IntoIterator<Item = Policy>) -> Self {
        self.settings.policies = policies
            .into_iter()
            .take(Layout::MAX_POLICIES + 1)
            .collect();
        self
    }

    /// What a switch does with the cached entries; by default [`Migration::Warm`].
    pub fn migration(mut self, migration: Migration) -> Self {
        self.settings.migration = migration;
        self
    }

    /// How often the policy is reconsidered; by default [`Epoch::Auto`].
    pub fn epoch(mut self, epoch: Epoch) -> Self {
        self.settings.epoch = epoch;
        self
    }

    /// Whether the bandit may switch before the cache has filled; by default it may not.
    pub fn switch_before_full(mut self, allowed: bool) -> Self {
        self.settings.switch_before_full = allowed;
        self
    }

    /// What chooses the policy; by default paired Thompson sampling.
    pub fn bandit(mut self, bandit: impl Bandit) -> Self {
        self.settings.bandit = Some(Box::new(bandit));
        self
    }

    /// Runs the shadows for [`report`](AdaptiveCache::report), but never switches by itself.
    pub fn observe_only(mut self) -> Self {
        self.settings.observe_only = true;
        self
    }

    /// Has [`report`](AdaptiveCache::report) estimate the hit ratio at half, twice and four times
    /// the capacity. That takes three more sets of shadows.
    pub fn advise_capacity(mut self) -> Self {
        self.settings.advise_capacity = true;
        self
    }

    /// The number of independently locked parts, from 1 to 65,536. By default it follows from the
    /// capacity. It stays as it is through [`resize`](AdaptiveCache::resize).
    pub fn segments(mut self, segments: usize) -> Self {
        self.settings.segments = Some(segments);
        self
    }

    /// Hashes keys with `hasher`. The cache mixes its output, so a weak one will do.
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
    pub fn deterministic(mut self, seed: u64) -> Self {
        self.settings.seed = Some(seed);
        self
    }

    /// Bounds the cache by total weight, such as bytes, instead of by entries. A weight of 0 counts
    /// as 1. The weigher runs once per write, under no lock.
    pub fn weigher(mut self, weigher: impl Fn(&K, &V) -> usize + Send + Sync + 'static) -> Self {
        self.settings.weigher = Some(Box::new(weigher));
        self
    }

    /// Entries expire this long after they were written.
    pub fn time_to_live(mut self, duration: Duration) -> Self {
        self.settings.time_to_live = Some(duration);
        self
    }

    /// Entries expire this long after they were last written or hit.
    pub fn time_to_idle(mut self, duration: Duration) -> Self {
        self.settings.time_to_idle = Some(duration);
        self
    }

    /// Works out each value's time to live as it is stored, by any call but
    /// [`insert_with_ttl`](AdaptiveCache::insert_with_ttl). It runs under no lock. A
    /// [`time_to_live`](Self::time_to_live) caps the result, and `Duration::MAX` sets no limit.
    ///
    /// ```
    /// # use std::time::Duration;
    /// // Remembers only briefly that a user does not exist.
    /// let users = adaptive_cache::AdaptiveCache::<u64, Option<String>>::builder(100)
    ///     .expire_after(|_, user| Duration::from_secs(if user.is_some() { 600 } else { 5 }))
    ///     .build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn expire_after(
        mut self,
        lifetime: impl Fn(&K, &V) -> Duration + Send + Sync + 'static,
    ) -> Self {
        self.settings.expirer = Some(Box::new(move |key, value| ticks(lifetime(key, value))));
        self
    }

    /// The first hit on an entry this old starts one reload in the background, and hits go on
    /// getting the old value until it finishes or the entry expires.
    ///
    /// `reloader` takes the key and the old value. After a failure the old value stays, and the
    /// next attempt waits for half of `age`, but for no less than 0.1 s and no more than 30 s.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let config = adaptive_cache::AdaptiveCache::<String, String>::builder(100)
    ///     .time_to_live(Duration::from_secs(600))
    ///     .refresh_after(Duration::from_secs(60), |path, _old| std::fs::read_to_string(path))
    ///     .build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn refresh_after<E>(
        self,
        age: Duration,
        reloader: impl Fn(&K, &V) -> Result<V, E> + Send + Sync + 'static,
    ) -> Self
    where
        K: Clone,
    {
        self.refresh_after_async(age, move |key, old| {
            std::future::ready(reloader(&key, &old).map_err(drop))
        })
    }

    /// [`refresh_after`](Self::refresh_after) with an async reloader. One that needs a runtime
    /// needs an [`executor`](Self::executor) that spawns on it.
    pub fn refresh_after_async<E, F>(
        mut self,
        age: Duration,
        reloader: impl Fn(K, V) -> F + Send + Sync + 'static,
    ) -> Self
    where
        K: Clone,
        F: Future<Output = Result<V, E>> + Send + 'static,
    {
        let reloader = Reloader {
            reload: Box::new(move |key, old| {
                let reload = reloader(key, old);
                Box::pin(async move { reload.await.ok() })
            }),
            clone_key: K::clone,
        };
        self.settings.refresh = Some((age, reloader));
        self
    }

    /// Where reloads run. By default that is on up to four threads of the cache's own, which exist
    /// only while there is work, with up to 1,024 reloads waiting.
    pub fn executor(mut self, executor: impl Executor) -> Self {
        self.settings.executor = Some(Arc::new(executor));
        self
    }

    /// Where time comes from; by default the system's monotonic clock.
    pub fn clock(mut self, clock: impl Clock) -> Self {
        self.settings.clock = Some(Box::new(clock));
        self
    }

    /// Gives `listener` every stored value, once, as it leaves; but not those that are left when
    /// the last handle is dropped.
    ///
    /// It runs under no lock, on the thread that removed the entry, and may call the cache through
    /// a [`WeakCache`](crate::WeakCache). For expiry that thread is often the shared background
    /// thread, so it must be quick. See [`RemovalCause`] for an example.
    pub fn on_removal(
        mut self,
        listener: impl Fn(K, V, RemovalCause) + Send + Sync + 'static,
    ) -> Self {
        self.settings.listener = Some(Box::new(listener));
        self
    }

    /// Builds the cache.
    ///
    /// # Errors
    ///
    /// If a setting is out of range or contradicts another; the error names it.
    pub fn build(self) -> Result<AdaptiveCache<K, V, S>, ConfigError> {
        self.settings.check()?;
        Ok(self.assemble())
    }

    pub(crate) fn assemble(self) -> AdaptiveCache<K, V, S> {
        let hasher = match self.hasher {
            HasherSource::Seeded(make) => make(self.settings.seed),
            HasherSource::Given(hasher) => hasher,
        };
        AdaptiveCache::from_parts(Shared::new(self.settings.into_parts()), hasher)
    }
}

impl<K, V> Settings<K, V> {
    fn check(&self) -> Result<(), ConfigError> {
        let fail = |setting, reason: String| Err(ConfigError::new(setting, reason));
        let policies = &self.policies;
        if !(1..=Layout::MAX_POLICIES).contains(&policies.len()) {
            return fail(
                "policies",
                format!("there must be from 1 to {}", Layout::MAX_POLICIES),
            );
        }
        if let Some(place) = (0..policies.len()).find(|&at| policies[..at].contains(&policies[at]))
        {
            return fail("policies", format!("{} is listed twice", policies[place]));
        }
        if matches!(
            self.epoch,
            Epoch::Requests(0) | Epoch::Every(Duration::ZERO)
        ) {
            return fail("epoch", "its length must be more than zero".to_owned());
        }
        if let Some(count) = self
            .segments
            .filter(|count| !(1..=Layout::MAX_SEGMENTS).contains(count))
        {
            return fail(
                "segments",
                format!("must be from 1 to {}, not {count}", Layout::MAX_SEGMENTS),
            );
        }
        if let (Some((age, _)), Some(limit)) = (&self.refresh, self.time_to_live)
            && *age > limit
        {
            return fail(
                "refresh_after",
                format!("{age:?} is longer than time_to_live, {limit:?}"),
            );
        }
        Ok(())
    }

    fn into_parts(self) -> Parts<K, V> {
        let seed = self
            .seed
            .map_or_else(|| DefaultHashBuilder::default().hash_one(0_u8), mix);
        let segments = self.segments.unwrap_or_else(|| match self.weigher {
            Some(_) => {
                Layout::segments_for(self.capacity / ASSUMED_WEIGHT).min(MAX_WEIGHTED_SEGMENTS)
            }
            None => Layout::segments_for(self.capacity),
        });
        let (age, reloader) = self.refresh.unzip();
        let [to_live, to_idle, to_refresh] =
            [self.time_to_live, self.time_to_idle, age].map(|span| span.map_or(NEVER, ticks));
        let policies: Box<[Policy]> = self.policies.into();
        Parts {
            name: self.name,
            adaptation: adapt::Settings {
                policies: policies.clone(),
                bandit: self.bandit.unwrap_or_else(|| Box::new(Thompson::new(seed))),
                epoch: self.epoch,
                migration: self.migration,
                switch_before_full: self.switch_before_full,
                observe_only: self.observe_only,
                advise_capacity: self.advise_capacity,
                deterministic: self.seed.is_some(),
                time_to_idle: to_idle,
                seed,
            },
            layout: Layout {
                capacity: self.capacity,
                segments,
                policies,
                migration: self.migration,
                seed,
            },
            lifetimes: Lifetimes {
                to_live,
                to_idle,
                to_refresh,
            },
            clock: Timekeeper::new(self.clock),
            weigher: self.weigher,
            listener: self.listener,
            expirer: self.expirer,
            reloader,
            executor: self.executor,
        }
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
