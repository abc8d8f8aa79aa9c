//! Callers' keys, as the cache inside looks them up.
//!
//! It holds each key in an `Arc`, since moka hands out keys that are not `Clone`.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use adaptive_cache::Equivalent;

/// A key that can be looked up, and stored if it is missing.
pub(crate) trait Key<K>: Hash + Equivalent<Arc<K>> {
    fn to_stored(&self) -> Arc<K>;
}

impl<K: Hash + Eq> Key<K> for Arc<K> {
    #[inline]
    fn to_stored(&self) -> Arc<K> {
        Arc::clone(self)
    }
}

#[derive(Hash)]
pub(crate) struct Borrowed<'a, Q: ?Sized>(pub(crate) &'a Q);

impl<K, Q: Equivalent<K> + ?Sized> Equivalent<Arc<K>> for Borrowed<'_, Q> {
    #[inline]
    fn equivalent(&self, held: &Arc<K>) -> bool {
        self.0.equivalent(&**held)
    }
}

impl<K, Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized> Key<K> for Borrowed<'_, Q> {
    #[inline]
    fn to_stored(&self) -> Arc<K> {
        Arc::new(self.0.to_owned())
    }
}

/// Remembers the stored key that a lookup finds, so that the `Entry` of a hit needs no copy.
pub(crate) struct EntryKey<K, G> {
    given: G,
    stored: OnceLock<Arc<K>>,
}

impl<K, G> EntryKey<K, G> {
    pub(crate) fn new(given: G) -> Self {
        let stored = OnceLock::new();
        Self { given, stored }
    }
}

impl<K, G: Hash> Hash for EntryKey<K, G> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.given.hash(hasher);
    }
}

impl<K, G: Key<K>> Equivalent<Arc<K>> for EntryKey<K, G> {
    fn equivalent(&self, held: &Arc<K>) -> bool {
        let is_same = self.given.equivalent(held);
        if is_same {
            self.stored.get_or_init(|| Arc::clone(held));
        }
        is_same
    }
}

impl<K, G: Key<K>> Key<K> for EntryKey<K, G> {
    fn to_stored(&self) -> Arc<K> {
        Arc::clone(self.stored.get_or_init(|| self.given.to_stored()))
    }
}
