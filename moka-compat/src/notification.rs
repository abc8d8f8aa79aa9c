//! What an eviction listener is told.
//!
//! ```
//! # use adaptive_cache_moka::{notification::RemovalCause, sync::Cache};
//! let (sender, causes) = std::sync::mpsc::channel();
//! let cache = Cache::<String, u32>::builder()
//!     .eviction_listener(move |_, _, cause| _ = sender.send(cause))
//!     .build();
//! cache.insert("ada".into(), 36);
//! cache.invalidate("ada");
//! assert_eq!(causes.try_recv(), Ok(RemovalCause::Explicit));
//! ```

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// What an async listener returns.
///
/// ```
/// let notice: adaptive_cache_moka::notification::ListenerFuture = Box::pin(async {});
/// ```
pub type ListenerFuture = Pin<Box<dyn Future<Output = ()> + Send>>;

pub(crate) type Listener<K, V> = Arc<dyn Fn(Arc<K>, V, RemovalCause) + Send + Sync>;

/// Why a value left the cache.
///
/// ```
/// # use adaptive_cache_moka::notification::RemovalCause;
/// let key_is_gone = |cause| cause != RemovalCause::Replaced;
/// assert!(key_is_gone(RemovalCause::Size));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RemovalCause {
    /// Its lifetime ended.
    Expired,
    /// A call removed it.
    Explicit,
    /// Its key got another value.
    Replaced,
    /// There was no room for it.
    Size,
}

impl RemovalCause {
    /// Whether the cache removed the value of its own accord.
    ///
    /// ```
    /// # use adaptive_cache_moka::notification::RemovalCause;
    /// assert!(RemovalCause::Expired.was_evicted() && !RemovalCause::Explicit.was_evicted());
    /// ```
    pub fn was_evicted(&self) -> bool {
        matches!(self, Self::Expired | Self::Size)
    }
}

/// Keeps a listener's panic from the cache's callers, and retires the listener, as moka does.
pub(crate) struct Fuse {
    is_blown: AtomicBool,
    #[cfg_attr(not(feature = "logging"), expect(dead_code))]
    cache_name: Option<String>,
}

impl Fuse {
    pub(crate) fn new(cache_name: Option<String>) -> Self {
        Self {
            is_blown: AtomicBool::new(false),
            cache_name,
        }
    }

    /// `None` if the listener panics, or has before.
    pub(crate) fn run<R>(&self, listener: impl FnOnce() -> R) -> Option<R> {
        if self.is_blown.load(Relaxed) {
            return None;
        }
        let result = catch_unwind(AssertUnwindSafe(listener)).ok();
        if result.is_none() {
            self.is_blown.store(true, Relaxed);
            #[cfg(feature = "logging")]
            log::error!(
                "the eviction listener of {} panicked, and will not be called again",
                self.cache_name.as_deref().unwrap_or("a cache")
            );
        }
        result
    }
}
