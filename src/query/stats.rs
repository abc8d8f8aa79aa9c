//! The counts of a query cache.

/// Sizes now, and counts since the [`QueryCache`](crate::QueryCache) was made.
///
/// ```
/// let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
/// cache.insert("odd", [1, 3]);
/// cache.insert("prime", [2, 3]);
/// cache.get(&"odd");
/// let stats = cache.stats();
/// assert_eq!((stats.queries, stats.items, stats.hit_ratio()), (2, 3, 1.0));
/// assert_eq!((stats.hits, stats.misses, stats.incomplete), (1, 0, 0));
/// assert_eq!((stats.query_evictions, stats.item_evictions), (0, 0));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueryStats {
    /// Queries held, including any that have lost an item.
    pub queries: usize,
    /// Items held.
    pub items: usize,
    /// Lookups of a query that returned its items.
    pub hits: u64,
    /// Lookups of a query that returned nothing.
    pub misses: u64,
    /// Misses where the query was held but an item had gone. If there are many, the item tier is
    /// too small for the query tier.
    pub incomplete: u64,
    /// Queries dropped for lack of room.
    pub query_evictions: u64,
    /// Items dropped for lack of room.
    pub item_evictions: u64,
}

impl QueryStats {
    /// Hits over lookups, or 0 before any lookup.
    ///
    /// ```
    /// let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
    /// cache.insert("odd", [1, 3]);
    /// cache.get(&"odd");
    /// cache.get(&"even");
    /// assert_eq!(cache.stats().hit_ratio(), 0.5);
    /// ```
    pub fn hit_ratio(&self) -> f64 {
        let lookups = crate::Stats {
            hits: self.hits,
            misses: self.misses,
            ..Default::default()
        };
        lookups.hit_ratio()
    }
}
