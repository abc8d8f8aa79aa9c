//! Why a predicate was refused.

use std::fmt;

/// The error of `invalidate_entries_if`.
///
/// ```
/// # use adaptive_cache_moka::{PredicateError, sync::Cache};
/// let refused = Cache::<String, u32>::new(10).invalidate_entries_if(|_, _| true);
/// assert!(matches!(refused, Err(PredicateError::InvalidationClosuresDisabled)));
/// ```
#[derive(Debug)]
pub enum PredicateError {
    /// The cache was built without `support_invalidation_closures`.
    InvalidationClosuresDisabled,
}

impl fmt::Display for PredicateError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the cache was built without `support_invalidation_closures`")
    }
}

impl std::error::Error for PredicateError {}
