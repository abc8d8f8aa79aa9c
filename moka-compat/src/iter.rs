//! Going through the entries.

use std::hash::Hash;
use std::sync::Arc;

use crate::stored::Stored;

/// The keys and clones of the values, in no particular order.
///
/// ```
/// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
/// cache.insert("ada".into(), 36);
/// for (name, age) in &cache {
///     assert_eq!((name.as_str(), age), ("ada", 36));
/// }
/// ```
pub struct Iter<'i, K, V>(pub(crate) adaptive_cache::Iter<'i, Arc<K>, Stored<V>>);

impl<K, V> Iterator for Iter<'_, K, V>
where
    K: Eq + Hash + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    type Item = (Arc<K>, V);

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(key, stored)| (key, stored.value))
    }
}

// Whatever the values are, as moka's is. Nothing in it is ever pinned.
impl<K, V> Unpin for Iter<'_, K, V> {}
