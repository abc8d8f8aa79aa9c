//! The entry API of the blocking caches.

use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use adaptive_cache::Equivalent;

use crate::entry::Entry;
use crate::key::{Borrowed, EntryKey, Key};
use crate::ops::compute::{CompResult, Op};
use crate::store::{NotFound, Store, certain};

/// A key that `entry` has selected.
///
/// ```
/// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
/// assert!(cache.entry("ada".to_owned()).or_insert(36).is_fresh());
/// ```
pub struct OwnedKeyEntrySelector<'a, K, V, S> {
    store: &'a Store<K, V, S>,
    key: EntryKey<K, Arc<K>>,
}

/// A key that `entry_by_ref` has selected.
///
/// ```
/// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
/// assert!(cache.entry_by_ref("ada").or_insert(36).is_fresh());
/// ```
pub struct RefKeyEntrySelector<'a, K, Q: ?Sized, V, S> {
    store: &'a Store<K, V, S>,
    key: EntryKey<K, Borrowed<'a, Q>>,
}

macro_rules! selector_calls {
    ($key:ty, $select:literal) => {
        selector_calls! {
            @ $key, concat!(
                "```\n# use adaptive_cache_moka::ops::compute::Op;\n",
                "# let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);\n",
                "let ada = cache.", $select, ";"
            )
        }
    };
    (@ $key:ty, $example:expr) => {
        pub(super) fn new(store: &'a Store<K, V, S>, key: $key) -> Self {
            let key = EntryKey::new(key);
            Self { store, key }
        }

        /// Shows `f` the entry, which is a use of it, and does as `f` says. Computes of one key take
        /// turns, but an `insert`, an `invalidate` or a load does not wait for them.
        ///
        /// # Panics
        ///
        /// If called from a compute of the same key.
        ///
        /// # Examples
        ///
        #[doc = $example]
        /// ada.and_compute_with(|old| old.map_or(Op::Put(36), |_| Op::Nop));
        /// ```
        pub fn and_compute_with<F>(self, f: F) -> CompResult<K, V>
        where
            F: FnOnce(Option<Entry<K, V>>) -> Op<V>,
        {
            let Ok(result) = self.and_try_compute_with(|old| Ok::<_, Infallible>(f(old)));
            result
        }

        /// [`and_compute_with`](Self::and_compute_with) for an `f` that can fail.
        ///
        /// # Errors
        ///
        /// The error of `f`, which leaves the value as it was.
        ///
        /// # Examples
        ///
        #[doc = $example]
        /// assert!(ada.and_try_compute_with(|_| "old".parse().map(Op::Put)).is_err());
        /// ```
        pub fn and_try_compute_with<F, E>(self, f: F) -> Result<CompResult<K, V>, E>
        where
            F: FnOnce(Option<Entry<K, V>>) -> Result<Op<V>, E>,
            E: Send + Sync + 'static,
        {
            self.store.compute(self.key.to_stored(), f)
        }

        /// [`and_compute_with`](Self::and_compute_with) for an `f` that always gives a value.
        ///
        #[doc = $example]
        /// let visits = ada.and_upsert_with(|old| old.map_or(1, |old| old.value() + 1));
        /// assert_eq!(visits.into_value(), 1);
        /// ```
        pub fn and_upsert_with<F>(self, f: F) -> Entry<K, V>
        where
            F: FnOnce(Option<Entry<K, V>>) -> V,
        {
            self.and_compute_with(|old| Op::Put(f(old))).unwrap()
        }

        /// [`or_insert`](Self::or_insert) with the default value.
        ///
        #[doc = $example]
        /// assert_eq!(ada.or_default().into_value(), 0);
        /// ```
        pub fn or_default(self) -> Entry<K, V>
        where
            V: Default,
        {
            self.store.or_insert(&self.key, V::default)
        }

        /// The entry, which gets `default` if it has no value. Calls that race may each store theirs.
        ///
        #[doc = $example]
        /// assert_eq!(ada.or_insert(36).into_value(), 36);
        /// ```
        pub fn or_insert(self, default: V) -> Entry<K, V> {
            self.store.or_insert(&self.key, || default)
        }

        /// The entry, loaded as by [`get_with`](super::Cache::get_with).
        ///
        #[doc = $example]
        /// assert!(ada.or_insert_with(|| 36).is_fresh());
        /// ```
        pub fn or_insert_with(self, init: impl FnOnce() -> V) -> Entry<K, V> {
            certain(self.or_try_insert_with(|| Ok(init())))
        }

        /// [`or_insert_with`](Self::or_insert_with), which also loads if `replace_if` is true of the
        /// cached value. Other calls get that value meanwhile, and computes of the key wait.
        ///
        #[doc = $example]
        /// cache.insert("ada".into(), 35);
        /// assert_eq!(ada.or_insert_with_if(|| 36, |age| *age < 36).into_value(), 36);
        /// ```
        pub fn or_insert_with_if(
            self,
            init: impl FnOnce() -> V,
            replace_if: impl FnMut(&V) -> bool,
        ) -> Entry<K, V> {
            self.store.load_or_replace(&self.key, init, replace_if)
        }

        /// The entry, loaded as by [`optionally_get_with`](super::Cache::optionally_get_with).
        ///
        #[doc = $example]
        /// assert!(ada.or_optionally_insert_with(|| None).is_none());
        /// ```
        pub fn or_optionally_insert_with(
            self,
            init: impl FnOnce() -> Option<V>,
        ) -> Option<Entry<K, V>> {
            self.or_try_insert_with(|| init().ok_or(NotFound)).ok()
        }

        /// The entry, loaded as by [`try_get_with`](super::Cache::try_get_with).
        ///
        /// # Errors
        ///
        /// As for that.
        ///
        /// # Examples
        ///
        #[doc = $example]
        /// assert!(ada.or_try_insert_with(|| "old".parse()).is_err());
        /// ```
        pub fn or_try_insert_with<F, E>(self, init: F) -> Result<Entry<K, V>, Arc<E>>
        where
            F: FnOnce() -> Result<V, E>,
            E: Send + Sync + 'static,
        {
            self.store.load_entry(&self.key, init)
        }
    };
}

impl<'a, K, V, S> OwnedKeyEntrySelector<'a, K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Clone + Send + Sync + 'static,
{
    selector_calls!(Arc<K>, "entry(\"ada\".to_owned())");
}

impl<'a, K, Q, V, S> RefKeyEntrySelector<'a, K, Q, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Clone + Send + Sync + 'static,
{
    selector_calls!(Borrowed<'a, Q>, "entry_by_ref(\"ada\")");
}
