//! The one place that picks real primitives or a model checker's.
//!
//! Every backend offers the names below, in the shape that `std` and `parking_lot` give them.
//! Another checker is one more backend and one more `path` line.

#[cfg_attr(not(adaptive_cache_loom), path = "sync/real.rs")]
#[cfg_attr(adaptive_cache_loom, path = "sync/loom/mod.rs")]
mod backend;

pub(crate) use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

#[cfg(adaptive_cache_loom)]
pub use backend::checker;
pub(crate) use backend::{
    AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Condvar, Mutex, MutexGuard, RwLock, UnsafeCell,
    fence, global, spin_loop, store_then_load, thread, thread_local, tuned,
};
