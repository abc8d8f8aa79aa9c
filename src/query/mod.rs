//! A cache of query results that stores each item once.

mod config;
mod item_policy;
mod stats;

use std::collections::HashSet;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

pub use config::QueryConfig;
use equivalent::Equivalent;
use rand::SeedableRng;
use rand::rngs::SmallRng;
pub use stats::QueryStats;

use self::item_policy::Controls;
use crate::adapt::Report;
use crate::cache::AdaptiveCache;
use crate::error::ConfigError;
use crate::hasher::DefaultHashBuilder;
use crate::policy::Policy;
use crate::sync::{AtomicU64, Mutex, Relaxed};

/// A cache of query results in two tiers: each query `Q` maps to a list of ids `I`, and each id to
/// an item `T`, which is stored once however many results it is in.
///
/// By default the query tier is LRU, and the item tier is LFU whose counts decay; see
/// [`QueryConfig`]. A query that has lost any of its items is a miss. Like an [`AdaptiveCache`], it
/// is a cheap handle that threads can share, and lookups clone the items.
///
/// ```
/// use adaptive_cache::QueryCache;
///
/// #[derive(Clone, Debug, PartialEq)]
/// struct Track { id: u32, title: &'static str }
/// let innuendo = Track { id: 7, title: "Innuendo" };
/// let bijou = Track { id: 8, title: "Bijou" };
///
/// let searches = QueryCache::new(|track: &Track| track.id);
/// searches.insert("queen".to_owned(), [innuendo.clone(), bijou.clone()]);
/// searches.insert("bij".to_owned(), [bijou.clone()]);
/// assert_eq!(searches.get("queen"), Some(vec![innuendo, bijou]));
/// assert_eq!(searches.stats().items, 2);
///
/// searches.remove_item(&8);
/// assert_eq!(searches.get("queen"), None);
/// ```
pub struct QueryCache<Q, I, T>(Arc<Tiers<Q, I, T>>);

struct Tiers<Q, I, T> {
    queries: AdaptiveCache<Q, Arc<[I]>>,
    items: AdaptiveCache<I, T>,
    id_of: Box<dyn Fn(&T) -> I + Send + Sync>,
    controls: Arc<Controls>,
    /// Never held across a call to a tier, which may run the user's `Drop`.
    config: Mutex<QueryConfig>,
    /// Hits in the query tier that lacked an item.
    incomplete: AtomicU64,
}

/// One segment makes a fixed policy exact: it sees every entry, and counts every hit.
fn fixed_tier<K, V>(capacity: usize, policy: Policy) -> AdaptiveCache<K, V>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    let builder = AdaptiveCache::builder(capacity);
    builder.policies([policy]).segments(1).assemble()
}

impl<Q, I, T> QueryCache<Q, I, T>
where
    Q: Hash + Eq + Send + Sync + 'static,
    I: Hash + Eq + Clone + Send + Sync + 'static,
    T: Clone + Send + Sync + 'static,
{
    /// A cache with the default [`QueryConfig`]. Items for which `id_of` is equal are one item.
    pub fn new(id_of: impl Fn(&T) -> I + Send + Sync + 'static) -> Self {
        Self::assemble(QueryConfig::default(), Box::new(id_of))
    }

    /// A cache with settings of its own; see [`QueryConfig`] for an example.
    ///
    /// # Errors
    ///
    /// If a setting is out of range; the error names it.
    pub fn from_config(
        config: QueryConfig,
        id_of: impl Fn(&T) -> I + Send + Sync + 'static,
    ) -> Result<Self, ConfigError> {
        config.check()?;
        Ok(Self::assemble(config, Box::new(id_of)))
    }

    fn assemble(config: QueryConfig, id_of: Box<dyn Fn(&T) -> I + Send + Sync>) -> Self {
        let controls = Arc::new(Controls::default());
        controls.set_decay(&config);
        let (queries, items) = if config.adaptive {
            let others = Policy::defaults().filter(|arm| !arm.to_string().starts_with("lfu"));
            let items = AdaptiveCache::builder(config.item_capacity)
                .policies(others.chain([controls.policy()]));
            (AdaptiveCache::new(config.query_capacity), items.assemble())
        } else {
            (
                fixed_tier(config.query_capacity, Policy::lru()),
                fixed_tier(config.item_capacity, controls.policy()),
            )
        };
        Self(Arc::new(Tiers {
            queries,
            items,
            id_of,
            controls,
            config: Mutex::new(config),
            incomplete: AtomicU64::new(0),
        }))
    }

    /// The query's items, in order and each in its latest version, or `None` if the query or any of
    /// them is not cached. It counts as a use of the query and of each item.
    pub fn get<R: Hash + Equivalent<Q> + ?Sized>(&self, query: &R) -> Option<Vec<T>> {
        let ids = self.0.queries.get(query)?;
        // A gap does not end the lookups, since the items after it were wanted too.
        let mut items = Vec::with_capacity(ids.len());
        items.extend(ids.iter().filter_map(|id| self.0.items.get(id)));
        if items.len() < ids.len() {
            self.0.incomplete.fetch_add(1, Relaxed);
            return None;
        }
        Some(items)
    }

    /// Stores a query's result, which may be empty. An item that is already cached is replaced for
    /// every query, and that counts as a use of it.
    ///
    /// Returns false for a result that cannot fit: one with more distinct items than the item tier
    /// holds. It evicts nothing, and the query's old result is removed.
    ///
    /// With fixed tiers, and no other thread storing at the same moment, a result's items do not
    /// evict each other. An adaptive tier's policy may drop some of a result on first sight.
    pub fn insert(&self, query: Q, items: impl IntoIterator<Item = T>) -> bool {
        let tiers = &*self.0;
        let items: Vec<T> = items.into_iter().collect();
        let ids: Arc<[I]> = items.iter().map(&tiers.id_of).collect();
        let room = tiers.items.capacity();
        let fits = tiers.queries.capacity() > 0
            && (ids.len() <= room || ids.iter().collect::<HashSet<_>>().len() <= room);
        self.begin_batch();
        for (id, item) in ids.iter().zip(items) {
            if fits || tiers.items.contains_key(id) {
                tiers.items.insert(id.clone(), item);
            }
        }
        // After its items, so that a reader who finds the query finds them.
        if fits {
            tiers.queries.insert(query, ids);
        } else {
            tiers.queries.remove(&query);
        }
        fits
    }

    fn begin_batch(&self) {
        if self.0.items.policies().len() == 1 {
            self.0.controls.begin_batch();
        }
    }

    /// One item, by its id. It counts as a use of the item.
    ///
    /// ```
    /// let cache = adaptive_cache::QueryCache::new(|track: &(u32, &str)| track.0);
    /// cache.insert("queen", [(7, "Innuendo")]);
    /// assert_eq!(cache.get_item(&7), Some((7, "Innuendo")));
    /// assert_eq!(cache.random_item(), Some((7, "Innuendo")));
    /// ```
    pub fn get_item<R: Hash + Equivalent<I> + ?Sized>(&self, id: &R) -> Option<T> {
        self.0.items.get(id)
    }

    /// Any cached item, each equally likely, counting nothing and promoting nothing. It does not
    /// scan the items, unless nearly all that the cache once held have been removed one by one.
    pub fn random_item(&self) -> Option<T> {
        let seed = DefaultHashBuilder::default().hash_one(0_u8);
        let items = self.0.items.shared();
        items.random_value(&mut SmallRng::seed_from_u64(seed))
    }

    /// Forgets a query, and says whether it was held. Its items stay.
    pub fn remove<R: Hash + Equivalent<Q> + ?Sized>(&self, query: &R) -> bool {
        self.0.queries.remove(query).is_some()
    }

    /// Removes an item. Every query that lists it misses until the item is stored again.
    pub fn remove_item<R: Hash + Equivalent<I> + ?Sized>(&self, id: &R) -> Option<T> {
        self.0.items.remove(id)
    }

    /// Empties both tiers.
    pub fn clear(&self) {
        self.0.queries.clear();
        self.0.items.clear();
    }

    /// Each query that would hit, with its items, in no particular order. It counts nothing,
    /// promotes nothing, and holds no lock between entries.
    ///
    /// ```
    /// let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
    /// cache.insert("odd", [1, 3]);
    /// assert_eq!(cache.entries().collect::<Vec<_>>(), [("odd", vec![1, 3])]);
    /// ```
    pub fn entries(&self) -> impl Iterator<Item = (Q, Vec<T>)>
    where
        Q: Clone,
    {
        self.0.queries.iter().filter_map(|(query, ids)| {
            let items = ids.iter().map(|id| self.0.items.peek(id));
            Some((query, items.collect::<Option<_>>()?))
        })
    }

    /// Sizes and counts; see [`QueryStats`] for an example.
    pub fn stats(&self) -> QueryStats {
        let incomplete = self.0.incomplete.load(Relaxed);
        let queries = self.0.queries.stats();
        QueryStats {
            queries: self.0.queries.len(),
            items: self.0.items.len(),
            hits: queries.hits.saturating_sub(incomplete),
            misses: queries.misses + incomplete,
            incomplete,
            query_evictions: queries.evictions,
            item_evictions: self.0.items.stats().evictions,
        }
    }

    /// The query tier's policy and, if it is adaptive, what its shadows have learned.
    pub fn query_report(&self) -> Report {
        self.0.queries.report()
    }

    /// The same for the item tier.
    pub fn item_report(&self) -> Report {
        self.0.items.report()
    }

    /// The settings in force.
    pub fn config(&self) -> QueryConfig {
        *self.0.config.lock()
    }

    /// Changes the capacities. What still fits stays, with its order and its use counts.
    ///
    /// ```
    /// let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
    /// cache.insert("odd", [1, 3]);
    /// cache.resize(500, 5_000);
    /// cache.set_decay(0.3, 500)?;
    /// assert_eq!(cache.get(&"odd"), Some(vec![1, 3]));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn resize(&self, query_capacity: usize, item_capacity: usize) {
        let mut config = self.0.config.lock();
        (config.query_capacity, config.item_capacity) = (query_capacity, item_capacity);
        drop(config);
        self.apply_config();
    }

    /// Changes the decay from now on. The use counts stay as they are.
    ///
    /// # Errors
    ///
    /// If `factor` is not from 0 to 1, or `threshold` is 0. Nothing changes then.
    pub fn set_decay(&self, factor: f64, threshold: usize) -> Result<(), ConfigError> {
        self.change_config(|config| QueryConfig {
            decay_factor: factor,
            decay_threshold: threshold,
            ..config
        })
    }

    /// [`resize`](Self::resize) and [`set_decay`](Self::set_decay) in one, from a config.
    ///
    /// # Errors
    ///
    /// If a setting is out of range, or `adaptive` is not what the cache was made with. Nothing
    /// changes then.
    pub fn reconfigure(&self, config: QueryConfig) -> Result<(), ConfigError> {
        self.change_config(|_| config)
    }

    fn change_config(
        &self,
        change: impl FnOnce(QueryConfig) -> QueryConfig,
    ) -> Result<(), ConfigError> {
        let mut config = self.0.config.lock();
        let changed = change(*config);
        changed.check()?;
        if changed.adaptive != config.adaptive {
            let reason = "it cannot change once the cache is made";
            return Err(ConfigError::new("adaptive", reason));
        }
        *config = changed;
        drop(config);
        self.apply_config();
        Ok(())
    }

    /// Repeats if another change came meanwhile, so that racing changes end in the last one.
    fn apply_config(&self) {
        loop {
            let config = self.config();
            self.0.controls.set_decay(&config);
            // The result stored last has no claim to be spared by a shrink.
            self.begin_batch();
            self.0.queries.resize(config.query_capacity);
            self.0.items.resize(config.item_capacity);
            if config == self.config() {
                return;
            }
        }
    }
}

impl<Q, I, T> Clone for QueryCache<Q, I, T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<Q, I, T> fmt::Debug for QueryCache<Q, I, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QueryCache")
            .field("queries", &self.0.queries)
            .field("items", &self.0.items)
            .finish_non_exhaustive()
    }
}
