//! The figures of moka's `unstable-debug-counters` feature.

/// Counts of moka's own structures. This crate makes none of those, so each is 0.
///
/// ```
/// assert_eq!(adaptive_cache_moka::GlobalDebugCounters::current().bucket_creation_count, 0);
/// ```
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct GlobalDebugCounters {
    pub bucket_array_creation_count: u64,
    pub bucket_array_allocation_bytes: u64,
    pub bucket_array_drop_count: u64,
    pub bucket_array_release_bytes: u64,
    pub bucket_creation_count: u64,
    pub bucket_drop_count: u64,
    pub value_entry_creation_count: u64,
    pub value_entry_drop_count: u64,
    pub entry_info_creation_count: u64,
    pub entry_info_drop_count: u64,
    pub deq_node_creation_count: u64,
    pub deq_node_drop_count: u64,
}

impl GlobalDebugCounters {
    /// The counts now.
    ///
    /// ```
    /// println!("{:?}", adaptive_cache_moka::GlobalDebugCounters::current());
    /// ```
    pub fn current() -> Self {
        Self::default()
    }
}

/// What `debug_stats` returns. As in moka, it cannot be named.
#[derive(Clone, Debug)]
pub struct CacheDebugStats {
    /// As the cache's `entry_count`.
    pub entry_count: u64,
    /// As its `weighted_size`.
    pub weighted_size: u64,
    /// Always 0.
    pub freq_sketch_size: u64,
    /// Always 0.
    pub hashmap_capacity: u64,
}
