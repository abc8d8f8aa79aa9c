//! The settings that both builders take, and the cache inside that follows from them.

use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use adaptive_cache::{AdaptiveCache, Builder, Clock, RejectionCause, WeakCache};

use crate::expiry::{AnyExpiry, Deadlines};
use crate::notification::{Listener, RemovalCause};
use crate::policy::{EvictionPolicy, Policy};
use crate::store::Store;
use crate::stored::Stored;

/// moka refuses a longer time to live or to idle, so a program that had one could not change back.
const LONGEST_LIFETIME: Duration = Duration::from_secs(1_000 * 365 * 24 * 3_600);

type Weigher<K, V> = Box<dyn Fn(&K, &V) -> u32 + Send + Sync>;
type InnerBuilder<K, V, S> = Builder<Arc<K>, Stored<V>, S>;

/// The cache inside, for its own closures, from the time that it is built.
struct Itself<K, V, S>(OnceLock<WeakCache<Arc<K>, Stored<V>, S>>);

impl<K, V, S> Itself<K, V, S> {
    fn get(&self) -> Option<AdaptiveCache<Arc<K>, Stored<V>, S>> {
        self.0.get()?.upgrade()
    }
}

/// The system's time, on a clock that leaves expiry to the cache's callers. A listener written for
/// moka runs only in their calls, and so may use their runtime, or take its time.
struct CallersClock(Instant);

impl Clock for CallersClock {
    fn now(&self) -> Duration {
        self.0.elapsed()
    }

    fn runs_by_itself(&self) -> bool {
        false
    }
}

pub(crate) struct Settings<K, V> {
    pub(crate) name: Option<String>,
    pub(crate) policy: Policy,
    pub(crate) eviction: EvictionPolicy,
    pub(crate) weigher: Option<Weigher<K, V>>,
    pub(crate) expiry: Option<AnyExpiry<K, V>>,
    pub(crate) takes_predicates: bool,
}

impl<K, V> Default for Settings<K, V> {
    fn default() -> Self {
        Self {
            name: None,
            policy: Policy {
                max_capacity: None,
                num_segments: 1,
                time_to_live: None,
                time_to_idle: None,
            },
            eviction: EvictionPolicy::default(),
            weigher: None,
            expiry: None,
            takes_predicates: false,
        }
    }
}

impl<K, V> Settings<K, V>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    pub(crate) fn build<S>(self, listener: Option<Listener<K, V>>, hasher: S) -> Arc<Store<K, V, S>>
    where
        S: BuildHasher + Send + Sync + 'static,
    {
        let (policy, has_expiry) = (self.policy, self.expiry.is_some());
        let capacity = policy.max_capacity.and_then(|most| most.try_into().ok());
        let mut builder = AdaptiveCache::builder(capacity.unwrap_or(usize::MAX)).hasher(hasher);
        let itself = Arc::new(Itself(OnceLock::new()));
        if let Some(name) = self.name {
            builder = builder.name(name);
        }
        if self.eviction.is_lru {
            builder = builder.policies([adaptive_cache::Policy::lru()]);
        }
        if let Some(weigh) = self.weigher {
            builder = builder.weigher(move |key: &Arc<K>, stored: &Stored<V>| {
                weigh(key, &stored.value) as usize
            });
        }
        if let Some(limit) = policy.time_to_live {
            builder = builder.time_to_live(checked("time_to_live", limit));
        }
        if let Some(limit) = policy.time_to_idle {
            builder = builder.time_to_idle(checked("time_to_idle", limit));
        }
        if let Some(expiry) = self.expiry {
            let policy = policy.clone();
            builder = with_deadlines(builder, Deadlines { expiry, policy }, Arc::clone(&itself));
        }
        // A capacity of 0 turns moka off, listener and all.
        if let Some(listener) = listener.filter(|_| capacity != Some(0)) {
            builder = with_listener(builder, listener, Arc::clone(&itself));
        }
        let cache = builder.build().expect("none of moka's settings conflict");
        itself.0.get_or_init(|| cache.downgrade());
        Store::new(cache, policy, has_expiry, self.takes_predicates)
    }
}

fn checked(setting: &str, limit: Duration) -> Duration {
    assert!(
        limit <= LONGEST_LIFETIME,
        "{setting} is longer than 1000 years"
    );
    limit
}

fn with_deadlines<K, V, S>(
    builder: InnerBuilder<K, V, S>,
    deadlines: Deadlines<K, V>,
    itself: Arc<Itself<K, V, S>>,
) -> InnerBuilder<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Send + Sync + 'static,
{
    let creates = Arc::new(deadlines);
    let (reads, updates) = (Arc::clone(&creates), Arc::clone(&creates));
    builder
        .expire_after(move |key, new| creates.after_create(key, new))
        .expire_after_read(move |key, hit, left| reads.after_read(key, hit, left))
        .expire_after_update(move |key, new, left| {
            updates.after_update(key, new, left, || itself.get()?.peek(key)?.times)
        })
}

/// moka stores every value before it judges it, so its listener also gets those that we refuse.
fn with_listener<K, V, S>(
    builder: InnerBuilder<K, V, S>,
    listener: Listener<K, V>,
    itself: Arc<Itself<K, V, S>>,
) -> InnerBuilder<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Send + Sync + 'static,
{
    let of_refusals = Arc::clone(&listener);
    builder
        .clock(CallersClock(Instant::now()))
        .on_removal(move |key, stored, cause| {
            let cause = match cause {
                adaptive_cache::RemovalCause::Expired => RemovalCause::Expired,
                adaptive_cache::RemovalCause::Removed => RemovalCause::Explicit,
                adaptive_cache::RemovalCause::Replaced => RemovalCause::Replaced,
                _ => RemovalCause::Size,
            };
            listener(key, stored.value, cause);
        })
        .on_rejection(move |key, stored, cause| {
            let has_successor = || itself.get().is_some_and(|cache| cache.contains_key(&key));
            let cause = match cause {
                RejectionCause::ZeroLifetime => RemovalCause::Expired,
                RejectionCause::Outdated if has_successor() => RemovalCause::Replaced,
                RejectionCause::Outdated => RemovalCause::Explicit,
                _ => RemovalCause::Size,
            };
            of_refusals(key, stored.value, cause);
        })
}

/// The methods that both `CacheBuilder`s have. Their examples use the one of `$module`.
macro_rules! builder_methods {
    ($module:literal) => {
        builder_methods! {
            @ concat!(
                "```\n# use std::time::Duration;\n",
                "# let builder = adaptive_cache_moka::", $module, "::Cache::<String, u32>::builder();"
            )
        }
    };
    (@ $example:expr) => {
        /// Names the cache. It then exports its statistics, if `adaptive-cache` has a metrics feature on.
        ///
        #[doc = $example]
        /// assert_eq!(builder.name("users").build().name(), Some("users"));
        /// ```
        pub fn name(mut self, name: &str) -> Self {
            self.settings.name = Some(name.to_owned());
            self
        }

        /// Bounds the entries, or their total weight if there is a weigher.
        ///
        #[doc = $example]
        /// let cache = builder.max_capacity(10_000).build();
        /// ```
        pub fn max_capacity(mut self, max_capacity: u64) -> Self {
            self.settings.policy.max_capacity = Some(max_capacity);
            self
        }

        /// Does nothing: memory is taken as entries arrive.
        ///
        #[doc = $example]
        /// let cache = builder.initial_capacity(100).build();
        /// ```
        pub fn initial_capacity(self, _number_of_entries: usize) -> Self {
            self
        }

        /// How victims are chosen.
        ///
        #[doc = $example]
        /// # use adaptive_cache_moka::policy::EvictionPolicy;
        /// let cache = builder.eviction_policy(EvictionPolicy::lru()).build();
        /// ```
        pub fn eviction_policy(mut self, policy: $crate::policy::EvictionPolicy) -> Self {
            self.settings.eviction = policy;
            self
        }

        /// Gives each entry a weight. A weight of 0 counts as 1.
        ///
        #[doc = $example]
        /// let cache = builder.max_capacity(1 << 20).weigher(|name, _| name.len() as u32).build();
        /// ```
        pub fn weigher(mut self, weigher: impl Fn(&K, &V) -> u32 + Send + Sync + 'static) -> Self {
            self.settings.weigher = Some(Box::new(weigher));
            self
        }

        /// Ends each entry this long after its last write. Over 1,000 years, `build` panics.
        ///
        #[doc = $example]
        /// let cache = builder.time_to_live(Duration::from_secs(60)).build();
        /// ```
        pub fn time_to_live(mut self, duration: std::time::Duration) -> Self {
            self.settings.policy.time_to_live = Some(duration);
            self
        }

        /// Ends each entry this long after its last write or hit. Over 1,000 years, `build` panics.
        ///
        #[doc = $example]
        /// let cache = builder.time_to_idle(Duration::from_secs(60)).build();
        /// ```
        pub fn time_to_idle(mut self, duration: std::time::Duration) -> Self {
            self.settings.policy.time_to_idle = Some(duration);
            self
        }

        /// Has `expiry` give each entry a deadline of its own.
        ///
        #[doc = $example]
        /// struct Never;
        /// impl adaptive_cache_moka::Expiry<String, u32> for Never {}
        /// let cache = builder.expire_after(Never).build();
        /// ```
        pub fn expire_after(
            mut self,
            expiry: impl $crate::policy::Expiry<K, V> + Send + Sync + 'static,
        ) -> Self {
            self.settings.expiry = Some(Box::new(expiry));
            self
        }

        /// Allows `invalidate_entries_if`.
        ///
        #[doc = $example]
        /// let cache = builder.support_invalidation_closures().build();
        /// assert!(cache.invalidate_entries_if(|_, age| *age > 40).is_ok());
        /// ```
        pub fn support_invalidation_closures(mut self) -> Self {
            self.settings.takes_predicates = true;
            self
        }
    };
}
pub(crate) use builder_methods;
