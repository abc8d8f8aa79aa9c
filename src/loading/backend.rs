//! The cache, as loading sees it.

use std::sync::Arc;

use crate::segment::{Address, Counter, Segments, Tick};

pub(crate) trait Backend<K, V>: Send + Sync {
    fn segments(&self) -> &Segments<K, V>;

    /// The time, in a cache where anything can expire.
    fn expiry_time(&self) -> Tick;

    /// Stores the value, or removes the key, if the claim on `key` stands; and ends the claim.
    fn commit(&self, at: Address, key: Arc<K>, value: Option<&V>, own_span: Option<Tick>);

    /// Call under no lock.
    fn count(&self, counter: Counter);
}
