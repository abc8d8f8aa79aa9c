//! What the entry API returns.

use std::sync::Arc;

/// A key, a clone of its value, and how the call came by it.
///
/// ```
/// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
/// let entry = cache.entry_by_ref("ada").or_insert(36);
/// assert_eq!((entry.key().as_str(), *entry.value()), ("ada", 36));
/// ```
#[derive(Debug)]
pub struct Entry<K, V> {
    key: Arc<K>,
    value: V,
    is_fresh: bool,
    is_old_value_replaced: bool,
}

impl<K, V> Entry<K, V> {
    pub(crate) fn new(key: Arc<K>, value: V, is_fresh: bool) -> Self {
        Self {
            key,
            value,
            is_fresh,
            is_old_value_replaced: false,
        }
    }

    pub(crate) fn replacing(key: Arc<K>, value: V) -> Self {
        Self {
            is_old_value_replaced: true,
            ..Self::new(key, value, true)
        }
    }

    /// The key.
    ///
    /// ```
    /// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
    /// assert_eq!(cache.entry_by_ref("ada").or_insert(36).key(), "ada");
    /// ```
    pub fn key(&self) -> &K {
        &self.key
    }

    /// The value.
    ///
    /// ```
    /// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
    /// assert_eq!(cache.entry_by_ref("ada").or_insert(36).value(), &36);
    /// ```
    pub fn value(&self) -> &V {
        &self.value
    }

    /// The value, without another clone.
    ///
    /// ```
    /// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
    /// assert_eq!(cache.entry_by_ref("ada").or_insert(36).into_value(), 36);
    /// ```
    pub fn into_value(self) -> V {
        self.value
    }

    /// Whether this call made the value.
    ///
    /// ```
    /// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
    /// assert!(cache.entry_by_ref("ada").or_insert(36).is_fresh());
    /// assert!(!cache.entry_by_ref("ada").or_insert(37).is_fresh());
    /// ```
    pub fn is_fresh(&self) -> bool {
        self.is_fresh
    }

    /// Whether `and_upsert_with` or one of its kin wrote the value over another.
    ///
    /// ```
    /// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
    /// cache.insert("ada".into(), 36);
    /// assert!(cache.entry_by_ref("ada").and_upsert_with(|_| 37).is_old_value_replaced());
    /// ```
    pub fn is_old_value_replaced(&self) -> bool {
        self.is_old_value_replaced
    }
}
