//! What calls on one entry take and return.
//!
//! ```
//! # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
//! # use adaptive_cache_moka::ops;
//! cache.entry_by_ref("ada").and_compute_with(|_| ops::compute::Op::Put(36));
//! ```

/// For `and_compute_with` and its kin.
///
/// ```
/// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
/// # use adaptive_cache_moka::ops::compute::{CompResult, Op};
/// let result = cache.entry_by_ref("ada").and_compute_with(|_| Op::Put(36));
/// assert!(matches!(result, CompResult::Inserted(_)));
/// ```
pub mod compute {
    use std::sync::Arc;

    use crate::entry::Entry;

    /// What is to become of the entry.
    ///
    /// ```
    /// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
    /// # use adaptive_cache_moka::ops::compute::Op;
    /// cache.entry_by_ref("ada").and_compute_with(|old| old.map_or(Op::Put(36), |_| Op::Nop));
    /// ```
    #[derive(Clone, Debug, PartialEq, Eq)]
    pub enum Op<V> {
        /// It stays as it is.
        Nop,
        /// It gets this value.
        Put(V),
        /// It goes.
        Remove,
    }

    /// What became of the entry.
    ///
    /// ```
    /// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
    /// # use adaptive_cache_moka::ops::compute::{CompResult, Op};
    /// let result = cache.entry_by_ref("ada").and_compute_with(|_| Op::Remove);
    /// assert!(matches!(result, CompResult::StillNone(_)));
    /// ```
    #[derive(Debug)]
    pub enum CompResult<K, V> {
        /// The key had no value, and has none.
        StillNone(Arc<K>),
        /// It keeps this value.
        Unchanged(Entry<K, V>),
        /// It had no value, and has this one.
        Inserted(Entry<K, V>),
        /// It has this value in place of another.
        ReplacedWith(Entry<K, V>),
        /// It had this value, and has none.
        Removed(Entry<K, V>),
    }

    impl<K, V> CompResult<K, V> {
        /// The entry of any result but `StillNone`.
        ///
        /// ```
        /// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
        /// # use adaptive_cache_moka::ops::compute::Op;
        /// assert!(cache.entry_by_ref("ada").and_compute_with(|_| Op::Nop).into_entry().is_none());
        /// ```
        pub fn into_entry(self) -> Option<Entry<K, V>> {
            match self {
                Self::StillNone(_) => None,
                Self::Unchanged(entry)
                | Self::Inserted(entry)
                | Self::ReplacedWith(entry)
                | Self::Removed(entry) => Some(entry),
            }
        }

        /// The entry.
        ///
        /// # Panics
        ///
        /// If the result is `StillNone`.
        ///
        /// # Examples
        ///
        /// ```
        /// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
        /// # use adaptive_cache_moka::ops::compute::Op;
        /// let result = cache.entry_by_ref("ada").and_compute_with(|_| Op::Put(36));
        /// assert_eq!(result.unwrap().into_value(), 36);
        /// ```
        #[track_caller]
        pub fn unwrap(self) -> Entry<K, V> {
            self.into_entry().expect("`StillNone` has no entry")
        }
    }
}
