//! The calls that work out one value when the cache lacks it.
//!
//! An `async fn` has room for each future that it holds twice or more, and loaders nest. So each
//! call here boxes its loader on a miss, before its first wait, and none passes it to another.

use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use equivalent::Equivalent;

use super::AdaptiveCache;
use crate::address::Address;
use crate::loading::{self, Errors, Private, Shared};

pub(super) async fn map<F: Future, R>(future: F, map: impl FnOnce(F::Output) -> R) -> R {
    map(future.await)
}

pub(super) fn certain<T>(result: Result<T, Infallible>) -> T {
    let Ok(value) = result;
    value
}

/// # Loading
///
/// However many threads and tasks miss a key together, one loader runs and the rest wait for its
/// value. If it errs, panics or is cancelled, a waiter runs its own; errors are not cached. A write
/// to the key during the load wins: those who asked before it still get the value, but it is not
/// stored.
///
/// With [`stale_if_error`](crate::Builder::stale_if_error), a key's expired value can stand in for
/// an error, and for a while afterwards for any loader.
///
/// Loaders run under no lock and may use the cache. Loading the same key from inside its own
/// loader panics. Loaders on different threads that wait for each other's keys deadlock, and so
/// can a blocking call on an executor's thread, if it waits for a task of that thread.
///
/// The async calls work under any runtime, and are `Send` if the loader is.
impl<K, V, S> AdaptiveCache<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher,
{
    #[inline(always)]
    pub(super) fn hit_or_address<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
    ) -> Result<V, Address> {
        let at = self.address(key);
        self.engine()
            .get(at, |held| key.equivalent(held), |value, _| value.clone())
            .ok_or(at)
    }

    pub(super) fn located(&self, key: K) -> (Address, K) {
        (self.address(&key), key)
    }

    #[inline(never)]
    fn load<E>(
        &self,
        key: (Address, K),
        errors: impl Errors<E>,
        loader: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        loading::load_blocking(self.engine(), key, errors, loader)
    }

    /// The key's value, from `loader` if it is not cached. The key is copied only on a miss.
    ///
    /// # Panics
    ///
    /// If called from the same key's loader.
    ///
    /// # Examples
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::<String, u32>::new(10);
    /// assert_eq!(cache.get_or_insert_with("ada", || 36), 36);
    /// assert_eq!(cache.get_or_insert_with("ada", || unreachable!()), 36);
    /// ```
    #[inline]
    #[doc(alias = "get_with_by_ref")]
    pub fn get_or_insert_with<Q>(&self, key: &Q, loader: impl FnOnce() -> V) -> V
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        certain(self.try_get_or_insert_with(key, || Ok(loader())))
    }

    /// [`get_or_insert_with`](Self::get_or_insert_with) for a loader that can fail.
    ///
    /// # Errors
    ///
    /// The error of this call's own loader.
    ///
    /// # Examples
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::<String, u32>::new(10);
    /// assert!(cache.try_get_or_insert_with("port", || "eighty".parse()).is_err());
    /// assert_eq!(cache.try_get_or_insert_with("port", || "80".parse()), Ok(80));
    /// ```
    #[inline]
    pub fn try_get_or_insert_with<Q, E>(
        &self,
        key: &Q,
        loader: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        self.hit_or_address(key)
            .or_else(|at| self.load((at, key.to_owned()), Private, loader))
    }

    /// [`get_or_insert_with`](Self::get_or_insert_with) for a future, which is polled only if this
    /// call is the one to load.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # let cache = adaptive_cache::AdaptiveCache::<String, u32>::new(10);
    /// assert_eq!(cache.get_or_insert_with_async("ada", async { 36 }).await, 36);
    /// # }
    /// ```
    pub async fn get_or_insert_with_async<Q>(&self, key: &Q, loader: impl Future<Output = V>) -> V
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let at = match self.hit_or_address(key) {
            Ok(value) => return value,
            Err(at) => at,
        };
        let loader = map(Box::pin(loader), Ok);
        certain(loading::load(self.engine(), (at, key.to_owned()), Private, loader).await)
    }

    /// [`get_or_insert_with_async`](Self::get_or_insert_with_async) for a future that can fail.
    ///
    /// # Errors
    ///
    /// The error of this call's own loader.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # let cache = adaptive_cache::AdaptiveCache::<String, u32>::new(10);
    /// assert_eq!(cache.try_get_or_insert_with_async("port", async { "80".parse() }).await, Ok(80));
    /// # }
    /// ```
    pub async fn try_get_or_insert_with_async<Q, E>(
        &self,
        key: &Q,
        loader: impl Future<Output = Result<V, E>>,
    ) -> Result<V, E>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let at = match self.hit_or_address(key) {
            Ok(value) => return Ok(value),
            Err(at) => at,
        };
        loading::load(
            self.engine(),
            (at, key.to_owned()),
            Private,
            Box::pin(loader),
        )
        .await
    }

    /// [`get_or_insert_with`](Self::get_or_insert_with) for an owned key, which need not be `Clone`.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// assert_eq!(cache.get_or_insert_owned_with(format!("user/{}", 7), || 36), 36);
    /// ```
    #[doc(alias("get_with", "or_insert_with"))]
    pub fn get_or_insert_owned_with(&self, key: K, loader: impl FnOnce() -> V) -> V {
        certain(self.try_get_or_insert_owned_with(key, || Ok(loader())))
    }

    /// [`try_get_or_insert_with`](Self::try_get_or_insert_with) for an owned key.
    ///
    /// # Errors
    ///
    /// The error of this call's own loader.
    ///
    /// # Examples
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::<String, u32>::new(10);
    /// assert_eq!(cache.try_get_or_insert_owned_with("port".to_owned(), || "80".parse()), Ok(80));
    /// ```
    pub fn try_get_or_insert_owned_with<E>(
        &self,
        key: K,
        loader: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        self.hit_or_address(&key)
            .or_else(|at| self.load((at, key), Private, loader))
    }

    /// [`get_or_insert_with_async`](Self::get_or_insert_with_async) for an owned key.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # let cache = adaptive_cache::AdaptiveCache::<String, u32>::new(10);
    /// assert_eq!(cache.get_or_insert_owned_with_async("ada".to_owned(), async { 36 }).await, 36);
    /// # }
    /// ```
    pub async fn get_or_insert_owned_with_async(
        &self,
        key: K,
        loader: impl Future<Output = V>,
    ) -> V {
        let at = match self.hit_or_address(&key) {
            Ok(value) => return value,
            Err(at) => at,
        };
        let loader = map(Box::pin(loader), Ok);
        certain(loading::load(self.engine(), (at, key), Private, loader).await)
    }

    /// [`try_get_or_insert_with_async`](Self::try_get_or_insert_with_async) for an owned key.
    ///
    /// # Errors
    ///
    /// The error of this call's own loader.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # let cache = adaptive_cache::AdaptiveCache::<String, u32>::new(10);
    /// let port = cache.try_get_or_insert_owned_with_async("port".to_owned(), async { "80".parse() });
    /// assert_eq!(port.await, Ok(80));
    /// # }
    /// ```
    pub async fn try_get_or_insert_owned_with_async<E>(
        &self,
        key: K,
        loader: impl Future<Output = Result<V, E>>,
    ) -> Result<V, E> {
        let at = match self.hit_or_address(&key) {
            Ok(value) => return Ok(value),
            Err(at) => at,
        };
        loading::load(self.engine(), (at, key), Private, Box::pin(loader)).await
    }

    /// [`try_get_or_insert_with`](Self::try_get_or_insert_with) for any key that [`get`](Self::get)
    /// takes. On a miss, `make_key` makes the key to store, which must be equivalent to it.
    ///
    /// # Errors
    ///
    /// The error of this call's own loader.
    ///
    /// # Examples
    ///
    /// ```
    /// # use std::sync::Arc;
    /// let ports = adaptive_cache::AdaptiveCache::<Arc<str>, u32>::new(10);
    /// assert_eq!(ports.try_get_or_insert_by("http", |name| name.into(), || "80".parse()), Ok(80));
    /// ```
    pub fn try_get_or_insert_by<Q: Hash + Equivalent<K> + ?Sized, E>(
        &self,
        key: &Q,
        make_key: impl FnOnce(&Q) -> K,
        loader: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        self.hit_or_address(key)
            .or_else(|_| self.load(self.located(make_key(key)), Private, loader))
    }

    /// [`try_get_or_insert_by`](Self::try_get_or_insert_by) for a future.
    ///
    /// # Errors
    ///
    /// The error of this call's own loader.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # let ports = adaptive_cache::AdaptiveCache::<std::sync::Arc<str>, u32>::new(10);
    /// let port = ports.try_get_or_insert_by_async("http", |name| name.into(), async { "80".parse() });
    /// assert_eq!(port.await, Ok(80));
    /// # }
    /// ```
    pub async fn try_get_or_insert_by_async<Q: Hash + Equivalent<K> + ?Sized, E>(
        &self,
        key: &Q,
        make_key: impl FnOnce(&Q) -> K,
        loader: impl Future<Output = Result<V, E>>,
    ) -> Result<V, E> {
        if let Ok(value) = self.hit_or_address(key) {
            return Ok(value);
        }
        loading::load(
            self.engine(),
            self.located(make_key(key)),
            Private,
            Box::pin(loader),
        )
        .await
    }

    /// [`try_get_or_insert_with`](Self::try_get_or_insert_with), where one failure answers all who
    /// were waiting for it with the same `E`. Other waiters load for themselves. It is not cached.
    ///
    /// # Errors
    ///
    /// The error of this call's loader, or of the one that it waited for.
    ///
    /// # Examples
    ///
    /// ```
    /// # let users = adaptive_cache::AdaptiveCache::<String, u32>::new(10);
    /// let age = users.try_get_or_insert_shared_with("ada", || Err("not found"));
    /// assert_eq!(*age.unwrap_err(), "not found");
    /// ```
    #[doc(alias(
        "try_get_with",
        "try_get_with_by_ref",
        "optionally_get_with",
        "optionally_get_with_by_ref",
        "or_try_insert_with",
        "or_optionally_insert_with"
    ))]
    pub fn try_get_or_insert_shared_with<Q, E: Send + Sync + 'static>(
        &self,
        key: &Q,
        loader: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, Arc<E>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let loader = || loader().map_err(Arc::new);
        self.hit_or_address(key)
            .or_else(|at| self.load((at, key.to_owned()), Shared, loader))
    }

    /// [`try_get_or_insert_shared_with`](Self::try_get_or_insert_shared_with) for a future.
    ///
    /// # Errors
    ///
    /// The error of this call's loader, or of the one that it waited for.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # let users = adaptive_cache::AdaptiveCache::<String, u32>::new(10);
    /// let age = users.try_get_or_insert_shared_with_async("ada", async { Err("not found") });
    /// assert_eq!(*age.await.unwrap_err(), "not found");
    /// # }
    /// ```
    pub async fn try_get_or_insert_shared_with_async<Q, E: Send + Sync + 'static>(
        &self,
        key: &Q,
        loader: impl Future<Output = Result<V, E>>,
    ) -> Result<V, Arc<E>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned = K> + ?Sized,
    {
        let at = match self.hit_or_address(key) {
            Ok(value) => return Ok(value),
            Err(at) => at,
        };
        let loader = map(Box::pin(loader), |result| result.map_err(Arc::new));
        loading::load(self.engine(), (at, key.to_owned()), Shared, loader).await
    }

    /// [`try_get_or_insert_shared_with`](Self::try_get_or_insert_shared_with) for any key that
    /// [`get`](Self::get) takes. On a miss, `make_key` makes the key to store, which must be
    /// equivalent to it.
    ///
    /// # Errors
    ///
    /// The error of this call's loader, or of the one that it waited for.
    ///
    /// # Examples
    ///
    /// ```
    /// # let users = adaptive_cache::AdaptiveCache::<std::sync::Arc<str>, u32>::new(10);
    /// let age = users.try_get_or_insert_shared_by("ada", |name| name.into(), || Err("not found"));
    /// assert_eq!(*age.unwrap_err(), "not found");
    /// ```
    pub fn try_get_or_insert_shared_by<
        Q: Hash + Equivalent<K> + ?Sized,
        E: Send + Sync + 'static,
    >(
        &self,
        key: &Q,
        make_key: impl FnOnce(&Q) -> K,
        loader: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, Arc<E>> {
        let loader = || loader().map_err(Arc::new);
        self.hit_or_address(key)
            .or_else(|_| self.load(self.located(make_key(key)), Shared, loader))
    }

    /// [`try_get_or_insert_shared_by`](Self::try_get_or_insert_shared_by) for a future.
    ///
    /// # Errors
    ///
    /// The error of this call's loader, or of the one that it waited for.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # let users = adaptive_cache::AdaptiveCache::<std::sync::Arc<str>, u32>::new(10);
    /// let find = async { Err("not found") };
    /// let age = users.try_get_or_insert_shared_by_async("ada", |name| name.into(), find);
    /// assert_eq!(*age.await.unwrap_err(), "not found");
    /// # }
    /// ```
    pub async fn try_get_or_insert_shared_by_async<Q, E: Send + Sync + 'static>(
        &self,
        key: &Q,
        make_key: impl FnOnce(&Q) -> K,
        loader: impl Future<Output = Result<V, E>>,
    ) -> Result<V, Arc<E>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        if let Ok(value) = self.hit_or_address(key) {
            return Ok(value);
        }
        let loader = map(Box::pin(loader), |result| result.map_err(Arc::new));
        loading::load(self.engine(), self.located(make_key(key)), Shared, loader).await
    }

    /// The key's value, from a load that runs on the cache's [`executor`](crate::Builder::executor).
    /// The load finishes and is stored even if every caller gives up, and its error is
    /// [shared](Self::try_get_or_insert_shared_with). If the executor drops it or has no threads, a
    /// waiting caller drives it.
    ///
    /// # Errors
    ///
    /// The error of this call's loader, or of the one that it waited for.
    ///
    /// # Panics
    ///
    /// If this call's loader does. Other waiters then load for themselves.
    ///
    /// # Examples
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, RefreshTask};
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let runtime = tokio::runtime::Handle::current();
    /// let prices = AdaptiveCache::builder(10)
    ///     .executor(move |task: RefreshTask| drop(runtime.spawn(task)))
    ///     .build()
    ///     .unwrap();
    /// let slow = |price: u32| async move {
    ///     tokio::time::sleep(Duration::from_millis(20)).await;
    ///     Ok::<_, std::io::Error>(price)
    /// };
    /// let hasty = tokio::time::timeout(Duration::ZERO, prices.try_get_or_spawn("tea", slow(250)));
    /// drop(hasty.await);
    /// assert_eq!(prices.try_get_or_spawn("tea", slow(999)).await.unwrap(), 250);
    /// # }
    /// ```
    pub async fn try_get_or_spawn<E: Send + Sync + 'static>(
        &self,
        key: K,
        loader: impl Future<Output = Result<V, E>> + Send + 'static,
    ) -> Result<V, Arc<E>> {
        let at = match self.hit_or_address(&key) {
            Ok(value) => return Ok(value),
            Err(at) => at,
        };
        let engine = &self.0.engine;
        loading::spawn((engine, &engine.executors), (at, key), Box::pin(loader)).await
    }
}
