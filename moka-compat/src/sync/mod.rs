//! The caches whose calls block.
//!
//! ```
//! # use adaptive_cache_moka::sync::Cache;
//! let ages = Cache::new(10_000);
//! assert_eq!(ages.get_with("ada".to_owned(), || 36_u32), 36);
//! ```

mod builder;
mod cache;
mod selector;
mod waits;

pub use builder::CacheBuilder;
pub use cache::{Cache, SegmentedCache};
pub use selector::{OwnedKeyEntrySelector, RefKeyEntrySelector};

pub use crate::iter::Iter;

/// Tells one call of `invalidate_entries_if` from the cache's others.
///
/// ```
/// # use adaptive_cache_moka::sync::{Cache, PredicateId};
/// let cache = Cache::<String, u32>::builder().support_invalidation_closures().build();
/// let id: PredicateId = cache.invalidate_entries_if(|_, _| true).unwrap();
/// ```
pub type PredicateId = String;

/// A trait that moka exports and none of its caches implements. Call `run_pending_tasks`.
///
/// ```
/// use adaptive_cache_moka::sync::ConcurrentCacheExt;
/// ```
pub trait ConcurrentCacheExt<K, V> {
    /// Does the work that is pending.
    fn sync(&self);
}
