//! A cache of query results that stores each item once.

mod config;
mod item_policy;
mod reconfigure;
mod stats;

use std::collections::HashSet;
use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

pub use config::QueryConfig;
use equivalent::Equivalent;
use rand::SeedableRng;
use rand::rngs::SmallRng;
pub use stats::QueryStats;

use self::item_policy::Controls;
use crate::cache::AdaptiveCache;
use crate::error::ConfigError;
use crate::platform::random_seed;
use crate::policy::Policy;
use crate::select::Report;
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
    builder.policies([policy]).segments(1).build_valid()
}

impl<Q, I, T> QueryCache<Q, I, T>
where
    Q: Hash + Eq + Send + Sync + 'static,
    I: Hash + Eq + Clone + Send + Sync + 'static,
    T: Clone + Send + Sync + 'static,
{
    /// A cache with the default [`QueryConfig`]. Items for which `id_of` is equal are one item.
    ///
    /// ```
    /// let cache = adaptive_cache::QueryCache::new(|track: &(u32, &str)| track.0);
    /// cache.insert("queen", [(7, "Innuendo")]);
    /// ```
    pub fn new(id_of: impl Fn(&T) -> I + Send + Sync + 'static) -> Self {
        Self::assemble(QueryConfig::default(), Box::new(id_of))
    }

    /// A cache with settings of its own.
    ///
    /// # Errors
    ///
    /// If a setting is out of range; the error names it.
    ///
    /// # Examples
    ///
    /// ```
    /// # use adaptive_cache::{QueryCache, QueryConfig};
    /// let mut config = QueryConfig::default();
    /// config.query_capacity = 500;
    /// let cache = QueryCache::<&str, _, _>::from_config(config, |number: &u32| *number)?;
    /// assert_eq!(cache.config(), config);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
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
            (
                AdaptiveCache::new(config.query_capacity),
                items.build_valid(),
            )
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
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
    /// cache.insert("odd", [1, 3]);
    /// assert_eq!(cache.get(&"odd"), Some(vec![1, 3]));
    /// assert_eq!(cache.get(&"even"), None);
    /// ```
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
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
    /// assert!(cache.insert("small", 0..10));
    /// assert!(!cache.insert("more than the item tier holds", 0..2_000));
    /// ```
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
    /// ```
    pub fn get_item<R: Hash + Equivalent<I> + ?Sized>(&self, id: &R) -> Option<T> {
        self.0.items.get(id)
    }

    /// Any cached item, each equally likely, counting nothing and promoting nothing. It does not
    /// scan the items, unless nearly all that the cache once held have been removed one by one.
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
    /// cache.insert("odd", [1, 3]);
    /// assert!(matches!(cache.random_item(), Some(1 | 3)));
    /// ```
    pub fn random_item(&self) -> Option<T> {
        let items = self.0.items.engine();
        items.random_value(&mut SmallRng::seed_from_u64(random_seed()))
    }

    /// Forgets a query, and says whether it was held. Its items stay.
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
    /// cache.insert("odd", [1, 3]);
    /// assert!(cache.remove(&"odd"));
    /// assert_eq!((cache.get(&"odd"), cache.get_item(&3)), (None, Some(3)));
    /// ```
    pub fn remove<R: Hash + Equivalent<Q> + ?Sized>(&self, query: &R) -> bool {
        self.0.queries.remove(query).is_some()
    }

    /// Removes an item. Every query that lists it misses until the item is stored again.
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
    /// cache.insert("odd", [1, 3]);
    /// assert_eq!(cache.remove_item(&3), Some(3));
    /// assert_eq!(cache.get(&"odd"), None);
    /// ```
    pub fn remove_item<R: Hash + Equivalent<I> + ?Sized>(&self, id: &R) -> Option<T> {
        self.0.items.remove(id)
    }

    /// Empties both tiers.
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
    /// cache.insert("odd", [1, 3]);
    /// cache.clear();
    /// assert_eq!((cache.stats().queries, cache.stats().items), (0, 0));
    /// ```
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
    /// assert_eq!(cache.iter().collect::<Vec<_>>(), [("odd", vec![1, 3])]);
    /// ```
    pub fn iter(&self) -> impl Iterator<Item = (Q, Vec<T>)>
    where
        Q: Clone,
    {
        self.0.queries.iter().filter_map(|(query, ids)| {
            let items = ids.iter().map(|id| self.0.items.peek(id));
            Some((query, items.collect::<Option<_>>()?))
        })
    }

    /// Sizes and counts.
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
    /// cache.insert("odd", [1, 3]);
    /// assert_eq!((cache.stats().queries, cache.stats().items), (1, 2));
    /// ```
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
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::<&str, _, _>::new(|number: &u32| *number);
    /// assert_eq!(cache.query_report().active.to_string(), "lru");
    /// ```
    pub fn query_report(&self) -> Report {
        self.0.queries.report()
    }

    /// The item tier's policy and, if it is adaptive, what its shadows have learned.
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::<&str, _, _>::new(|number: &u32| *number);
    /// assert_eq!(cache.item_report().active.to_string(), "lfu");
    /// ```
    pub fn item_report(&self) -> Report {
        self.0.items.report()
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
