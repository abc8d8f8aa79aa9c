//! Loading a key that nobody has asked for.

use std::hash::{BuildHasher, Hash};

use super::AdaptiveCache;
use crate::loading::{self, Private};

impl<K, V, S> AdaptiveCache<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher,
{
    /// A load with no lookup before it: neither a hit nor a miss, and no request to the shadows.
    /// It returns its loader's error even if an expired value would stand in for that.
    pub(crate) async fn preload<E>(
        &self,
        key: K,
        loader: impl Future<Output = Result<V, E>>,
    ) -> Result<(), E> {
        let mut failure = None;
        let loader = async { loader.await.map_err(|error| failure = Some(error)) };
        _ = loading::load(self.engine(), (self.address(&key), key), Private, loader).await;
        failure.map_or(Ok(()), Err)
    }
}
