//! The cache whose calls are awaited, under any runtime.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! # use adaptive_cache_moka::future::Cache;
//! let ages = Cache::new(10_000);
//! assert_eq!(ages.get_with("ada".to_owned(), async { 36_u32 }).await, 36);
//! # }
//! ```

mod builder;
mod cache;
mod notices;
mod selector;
mod waits;

use std::pin::Pin;

pub use builder::CacheBuilder;
pub use cache::Cache;
pub use selector::{OwnedKeyEntrySelector, RefKeyEntrySelector};

pub use crate::iter::Iter;

/// Tells one call of `invalidate_entries_if` from the cache's others.
///
/// ```
/// # use adaptive_cache_moka::future::{Cache, PredicateId};
/// let cache = Cache::<String, u32>::builder().support_invalidation_closures().build();
/// let id: PredicateId = cache.invalidate_entries_if(|_, _| true).unwrap();
/// ```
pub type PredicateId = String;

/// Boxes the future of an async listener.
///
/// ```
/// # use adaptive_cache_moka::future::{Cache, FutureExt};
/// let cache = Cache::<String, u32>::builder()
///     .async_eviction_listener(|name, _, _| async move { println!("{name} has gone") }.boxed())
///     .build();
/// ```
pub trait FutureExt: Future {
    /// The future, pinned in a box.
    ///
    /// ```
    /// # use adaptive_cache_moka::{future::FutureExt, notification::ListenerFuture};
    /// let notice: ListenerFuture = async {}.boxed();
    /// ```
    fn boxed<'a, T>(self) -> Pin<Box<dyn Future<Output = T> + Send + 'a>>
    where
        Self: Future<Output = T> + Sized + Send + 'a,
    {
        Box::pin(self)
    }
}

impl<T: Future + ?Sized> FutureExt for T {}
