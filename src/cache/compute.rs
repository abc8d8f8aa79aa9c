//! The calls that change a value atomically.

use std::future::ready;
use std::hash::{BuildHasher, Hash};

use super::AdaptiveCache;
use super::loading::{certain, map};
use crate::loading::{self, Change, block_on};

fn insert_or_remove<V>(value: Option<V>) -> Change<V> {
    value.map_or(Change::Remove, Change::Insert)
}

impl<K, V, S> AdaptiveCache<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher,
{
    /// Replaces a key's value with what `change` makes of it, atomically, and returns that. `None`
    /// removes the key.
    ///
    /// Other computes of the key wait their turn. An `insert` or `remove` that races with it does
    /// not wait, and counts as having come just after it: the computed value is never stored, and
    /// that `remove` returns the one from before. To take a value without losing an update, use a
    /// `compute` that returns `None`. `change` runs under no lock.
    ///
    /// # Panics
    ///
    /// If called from a `compute` of the same key.
    ///
    /// # Examples
    ///
    /// ```
    /// # let visits = adaptive_cache::AdaptiveCache::new(10);
    /// let count = |before: Option<&u32>| Some(before.map_or(1, |count| count + 1));
    /// visits.compute("/", count);
    /// assert_eq!(visits.compute("/", count), Some(2));
    /// ```
    #[doc(alias = "and_upsert_with")]
    pub fn compute(&self, key: K, change: impl FnOnce(Option<&V>) -> Option<V>) -> Option<V> {
        certain(self.try_compute(key, |present| Ok(change(present))))
    }

    /// [`compute`](Self::compute) for a change that can fail or decline.
    ///
    /// # Errors
    ///
    /// The error of `change`, which leaves the entry and its lifetime as they were.
    ///
    /// # Examples
    ///
    /// ```
    /// # let stock = adaptive_cache::AdaptiveCache::new(10);
    /// stock.insert("tea", 1_u32);
    /// let sell = |left: Option<&u32>| left.and_then(|left| left.checked_sub(1)).map(Some).ok_or("sold out");
    /// assert_eq!(stock.try_compute("tea", sell), Ok(Some(0)));
    /// assert_eq!(stock.try_compute("tea", sell), Err("sold out"));
    /// assert_eq!(stock.get(&"tea"), Some(0));
    /// ```
    #[doc(alias = "and_try_compute_with")]
    pub fn try_compute<E>(
        &self,
        key: K,
        change: impl FnOnce(Option<&V>) -> Result<Option<V>, E>,
    ) -> Result<Option<V>, E> {
        let change = |present: Option<V>| ready(change(present.as_ref()).map(insert_or_remove));
        block_on(loading::update(self.engine(), self.located(key), change))
    }

    /// [`compute`](Self::compute) for an async change, which gets a clone of the value. Dropping
    /// the future leaves the entry as it was.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # let visits = adaptive_cache::AdaptiveCache::new(10);
    /// let count = visits.compute_async("/", async |before| Some(before.unwrap_or(0) + 1)).await;
    /// assert_eq!(count, Some(1));
    /// # }
    /// ```
    pub async fn compute_async<F: Future<Output = Option<V>>>(
        &self,
        key: K,
        change: impl FnOnce(Option<V>) -> F,
    ) -> Option<V> {
        let change = Box::new(change);
        let change = |present| {
            map(Box::pin(change(present)), |value| {
                Ok(insert_or_remove(value))
            })
        };
        certain(loading::update(self.engine(), self.located(key), change).await)
    }

    /// [`compute_async`](Self::compute_async) for a change that can fail or decline.
    ///
    /// # Errors
    ///
    /// The error of `change`, which leaves the entry and its lifetime as they were.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # let stock = adaptive_cache::AdaptiveCache::<&str, u32>::new(10);
    /// let restock = async |left: Option<u32>| left.map(|left| Some(left + 10)).ok_or("not sold here");
    /// assert_eq!(stock.try_compute_async("tea", restock).await, Err("not sold here"));
    /// # }
    /// ```
    pub async fn try_compute_async<E, F: Future<Output = Result<Option<V>, E>>>(
        &self,
        key: K,
        change: impl FnOnce(Option<V>) -> F,
    ) -> Result<Option<V>, E> {
        let change = Box::new(change);
        let change = |present| {
            map(Box::pin(change(present)), |value| {
                value.map(insert_or_remove)
            })
        };
        loading::update(self.engine(), self.located(key), change).await
    }

    /// [`compute`](Self::compute) with a choice of [`Change`]. It returns the value afterwards. Like
    /// `compute`, it outdates a load of the key in progress, whatever it chooses.
    ///
    /// # Panics
    ///
    /// If called from an `update` or a `compute` of the same key.
    ///
    /// # Examples
    ///
    /// ```
    /// # use std::time::Duration;
    /// use adaptive_cache::{AdaptiveCache, Change};
    ///
    /// // Each client's count ends a minute after its first request.
    /// let requests = AdaptiveCache::builder(1_000).time_to_live(Duration::from_secs(60)).build()?;
    /// let count = |before: Option<&u32>| Change::Modify(before.map_or(1, |count| count + 1));
    /// requests.update("10.0.0.7", count);
    /// assert_eq!(requests.update("10.0.0.7", count), Some(2));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    #[doc(alias("entry", "entry_by_ref", "and_compute_with"))]
    pub fn update(&self, key: K, change: impl FnOnce(Option<&V>) -> Change<V>) -> Option<V> {
        let mut kept = None;
        let change = |present: Option<V>| {
            let change = change(present.as_ref());
            kept = present.filter(|_| matches!(change, Change::Keep));
            ready(Ok(change))
        };
        certain(block_on(loading::update(
            self.engine(),
            self.located(key),
            change,
        )))
        .or(kept)
    }

    /// [`update`](Self::update) for an async change, which gets a clone of the value. Dropping the
    /// future leaves the entry as it was.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, Change};
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # let visits = AdaptiveCache::new(10);
    /// let count = visits.update_async("/", async |before| Change::Modify(before.unwrap_or(0) + 1));
    /// assert_eq!(count.await, Some(1));
    /// # }
    /// ```
    pub async fn update_async<F: Future<Output = Change<V>>>(
        &self,
        key: K,
        change: impl FnOnce(Option<V>) -> F,
    ) -> Option<V> {
        let (change, mut kept) = (Box::new(change), None);
        let change = async |present: Option<V>| {
            let change = Box::pin(change(present.clone())).await;
            kept = present.filter(|_| matches!(change, Change::Keep));
            Ok(change)
        };
        certain(loading::update(self.engine(), self.located(key), change).await).or(kept)
    }
}
