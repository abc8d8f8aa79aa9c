//! What moka does not have: a view of the caches inside, to see what a trial has gained.
//!
//! ```
//! # use adaptive_cache_moka as moka;
//! for cache in moka::adaptive::caches() {
//!     println!("{}: {:?}\n{}", cache.value_type, cache.stats, cache.report);
//! }
//! ```

use std::any::type_name;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use adaptive_cache::{AdaptiveCache, Report, Stats};

pub use crate::stored::Stored;

/// One cache's figures, from [`caches`].
///
/// ```
/// # use adaptive_cache_moka::{adaptive, sync::Cache};
/// let users = Cache::<String, u32>::builder().name("users").build();
/// assert_eq!(adaptive::caches()[0].name.as_deref(), Some("users"));
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The name that it was built with.
    pub name: Option<String>,
    /// The type of its keys, by which to tell caches that have no name.
    pub key_type: &'static str,
    /// The type of its values.
    pub value_type: &'static str,
    /// Its counts since it was built.
    pub stats: Stats,
    /// Which policy suits its traffic.
    pub report: Report,
}

impl Summary {
    pub(crate) fn of<K, V, S>(cache: &AdaptiveCache<Arc<K>, Stored<V>, S>) -> Self {
        Self {
            name: cache.name().map(str::to_owned),
            key_type: type_name::<K>(),
            value_type: type_name::<V>(),
            stats: cache.stats(),
            report: cache.report(),
        }
    }
}

/// The figures of every cache in the process, oldest first. That includes the caches that
/// dependencies keep to themselves.
///
/// ```
/// # use adaptive_cache_moka::{adaptive, sync::Cache};
/// let users = Cache::<String, u32>::new(10);
/// users.get("ada");
/// assert_eq!(adaptive::caches()[0].stats.misses, 1);
/// ```
pub fn caches() -> Vec<Summary> {
    // A cache may end here and run its values' `Drop`, so none is upgraded under the lock.
    let listed = listed().clone();
    let living = listed.iter().filter_map(Weak::upgrade);
    living.map(|cache| cache.summary()).collect()
}

pub(crate) trait Listed: Send + Sync {
    fn summary(&self) -> Summary;
}

fn listed() -> MutexGuard<'static, Vec<Weak<dyn Listed>>> {
    static LISTED: Mutex<Vec<Weak<dyn Listed>>> = Mutex::new(Vec::new());
    LISTED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn list(cache: Weak<dyn Listed>) {
    let mut listed = listed();
    if listed.len() == listed.capacity() {
        listed.retain(|cache| cache.strong_count() > 0);
        // So that as many caches again are built before the next pass.
        let living = listed.len();
        listed.reserve(living);
    }
    listed.push(cache);
}
