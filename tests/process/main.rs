//! Guarantees about the whole process: its allocator and its threads.

mod memory;
mod stalled;
#[cfg(target_os = "linux")]
mod threads;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

type Cache = adaptive_cache::AdaptiveCache<u64, u64>;

/// Only a broken test waits this long.
const TIMEOUT: Duration = Duration::from_secs(30);

/// Keeps other tests' caches, and so their threads, out of the process.
fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Loads each key that is missing.
fn request(cache: &Cache, keys: impl IntoIterator<Item = u64>) {
    for key in keys {
        cache.get_or_insert_with(&key, || key);
    }
}
