//! The entry API of the async cache.

use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};
use std::pin::pin;
use std::sync::Arc;

use adaptive_cache::Equivalent;

use super::waits::{AsyncStore, IfBusy};
use crate::entry::Entry;
use crate::key::{Borrowed, EntryKey, Key};
use crate::ops::compute::{CompResult, Op};
use crate::store::{NotFound, certain};

/// A key that `entry` has selected.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// # let cache = adaptive_cache_moka::future::Cache::<String, u32>::new(10);
/// assert!(cache.entry("ada".to_owned()).or_insert(36).await.is_fresh());
/// # }
/// ```
pub struct OwnedKeyEntrySelector<'a, K, V, S> {
    store: &'a AsyncStore<K, V, S>,
    key: EntryKey<K, Arc<K>>,
}

/// A key that `entry_by_ref` has selected.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// # let cache = adaptive_cache_moka::future::Cache::<String, u32>::new(10);
/// assert!(cache.entry_by_ref("ada").or_insert(36).await.is_fresh());
/// # }
/// ```
pub struct RefKeyEntrySelector<'a, K, Q: ?Sized, V, S> {
    store: &'a AsyncStore<K, V, S>,
    key: EntryKey<K, Borrowed<'a, Q>>,
}

macro_rules! selector_calls {
    ($key:ty, $select:literal) => {
        selector_calls! {
            @ $key, concat!(
                "```\n# #[tokio::main(flavor = \"current_thread\")] async fn main() {\n",
                "# use adaptive_cache_moka::ops::compute::Op;\n",
                "# let cache = adaptive_cache_moka::future::Cache::<String, u32>::new(10);\n",
                "let ada = cache.", $select, ";"
            )
        }
    };
    (@ $key:ty, $example:expr) => {
        pub(super) fn new(store: &'a AsyncStore<K, V, S>, key: $key) -> Self {
            let key = EntryKey::new(key);
            Self { store, key }
        }

        /// Shows `f` the entry, which is a use of it, and does as `f` says. Computes of one key take
        /// turns, but an `insert`, an `invalidate` or a load does not wait for them.
        ///
        /// # Panics
        ///
        /// If awaited in a compute of the same key.
        ///
        /// # Examples
        ///
        #[doc = $example]
        /// ada.and_compute_with(async |old| old.map_or(Op::Put(36), |_| Op::Nop)).await;
        /// # }
        /// ```
        pub async fn and_compute_with<F, Fut>(self, f: F) -> CompResult<K, V>
        where
            F: FnOnce(Option<Entry<K, V>>) -> Fut,
            Fut: Future<Output = Op<V>>,
        {
            let f = |old| async { Ok::<_, Infallible>(f(old).await) };
            let Ok(result) = self
                .store
                .compute(self.key.to_stored(), IfBusy::Wait, f)
                .await;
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
        /// assert!(ada.and_try_compute_with(async |_| "old".parse().map(Op::Put)).await.is_err());
        /// # }
        /// ```
        pub async fn and_try_compute_with<F, Fut, E>(self, f: F) -> Result<CompResult<K, V>, E>
        where
            F: FnOnce(Option<Entry<K, V>>) -> Fut,
            Fut: Future<Output = Result<Op<V>, E>>,
            E: Send + Sync + 'static,
        {
            self.store
                .compute(self.key.to_stored(), IfBusy::Wait, f)
                .await
        }

        /// [`and_try_compute_with`](Self::and_try_compute_with), unless another compute has the
        /// key. Then `f` is not called, and the result is that of [`Op::Nop`].
        ///
        /// # Errors
        ///
        /// The error of `f`, which leaves the value as it was.
        ///
        /// # Examples
        ///
        #[doc = $example]
        /// ada.and_try_compute_if_nobody_else(async |_| "36".parse().map(Op::Put)).await.unwrap();
        /// # }
        /// ```
        pub async fn and_try_compute_if_nobody_else<F, Fut, E>(
            self,
            f: F,
        ) -> Result<CompResult<K, V>, E>
        where
            F: FnOnce(Option<Entry<K, V>>) -> Fut,
            Fut: Future<Output = Result<Op<V>, E>>,
            E: Send + Sync + 'static,
        {
            self.store
                .compute(self.key.to_stored(), IfBusy::GiveUp, f)
                .await
        }

        /// [`and_compute_with`](Self::and_compute_with) for an `f` that always gives a value.
        ///
        #[doc = $example]
        /// let visits = ada.and_upsert_with(async |old| old.map_or(1, |old| old.value() + 1)).await;
        /// assert_eq!(visits.into_value(), 1);
        /// # }
        /// ```
        pub async fn and_upsert_with<F, Fut>(self, f: F) -> Entry<K, V>
        where
            F: FnOnce(Option<Entry<K, V>>) -> Fut,
            Fut: Future<Output = V>,
        {
            self.and_compute_with(|old| async { Op::Put(f(old).await) })
                .await
                .unwrap()
        }

        /// [`or_insert`](Self::or_insert) with the default value.
        ///
        #[doc = $example]
        /// assert_eq!(ada.or_default().await.into_value(), 0);
        /// # }
        /// ```
        pub async fn or_default(self) -> Entry<K, V>
        where
            V: Default,
        {
            let call = pin!(async { self.store.or_insert(&self.key, V::default) });
            self.store.notifying(call).await
        }

        /// The entry, which gets `default` if it has no value. Calls that race may each store theirs.
        ///
        #[doc = $example]
        /// assert_eq!(ada.or_insert(36).await.into_value(), 36);
        /// # }
        /// ```
        pub async fn or_insert(self, default: V) -> Entry<K, V> {
            let call = pin!(async { self.store.or_insert(&self.key, || default) });
            self.store.notifying(call).await
        }

        /// The entry, loaded as by [`get_with`](super::Cache::get_with).
        ///
        #[doc = $example]
        /// assert!(ada.or_insert_with(async { 36 }).await.is_fresh());
        /// # }
        /// ```
        pub async fn or_insert_with(self, init: impl Future<Output = V>) -> Entry<K, V> {
            let init = pin!(init);
            let init = pin!(async { Ok(init.await) });
            certain(self.store.load_entry(&self.key, init).await)
        }

        /// [`or_insert_with`](Self::or_insert_with), which also loads if `replace_if` is true of the
        /// cached value. Other calls get that value meanwhile, and computes of the key wait.
        ///
        #[doc = $example]
        /// cache.insert("ada".into(), 35).await;
        /// assert_eq!(ada.or_insert_with_if(async { 36 }, |age| *age < 36).await.into_value(), 36);
        /// # }
        /// ```
        pub async fn or_insert_with_if(
            self,
            init: impl Future<Output = V>,
            replace_if: impl FnMut(&V) -> bool + Send,
        ) -> Entry<K, V> {
            self.store
                .load_or_replace(&self.key, pin!(init), replace_if)
                .await
        }

        /// The entry, loaded as by [`optionally_get_with`](super::Cache::optionally_get_with).
        ///
        #[doc = $example]
        /// assert!(ada.or_optionally_insert_with(async { None }).await.is_none());
        /// # }
        /// ```
        pub async fn or_optionally_insert_with(
            self,
            init: impl Future<Output = Option<V>>,
        ) -> Option<Entry<K, V>> {
            let init = pin!(init);
            let init = pin!(async { init.await.ok_or(NotFound) });
            self.store.load_entry(&self.key, init).await.ok()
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
        /// assert!(ada.or_try_insert_with(async { "old".parse() }).await.is_err());
        /// # }
        /// ```
        pub async fn or_try_insert_with<F, E>(self, init: F) -> Result<Entry<K, V>, Arc<E>>
        where
            F: Future<Output = Result<V, E>>,
            E: Send + Sync + 'static,
        {
            self.store.load_entry(&self.key, pin!(init)).await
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
