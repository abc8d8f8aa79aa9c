//! The primitives under a model checker. Only `loom-tests` and `shuttle-tests` compile this.

pub mod checker;
#[cfg_attr(adaptive_cache_checker = "loom", path = "loom.rs")]
#[cfg_attr(adaptive_cache_checker = "shuttle", path = "shuttle.rs")]
pub(crate) mod engine;
mod locks;
pub(crate) mod thread;
pub(crate) mod wait;

use std::sync::LazyLock;

use crate::platform::Instant;

pub(crate) use checker::note_counted_read;
pub(crate) use engine::sync::atomic::{AtomicPtr, fence};
pub(crate) use engine::{
    AtomicBool, AtomicU64, AtomicUsize, ConstPtr, MutPtr, OnceLock, UnsafeCell,
};
pub(crate) use locks::{Condvar, Mutex, MutexGuard, RwLock};

/// It stands still, since a schedule must repeat exactly.
pub(crate) fn instant() -> Instant {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    *START
}

pub(crate) const fn tuned(_shipped: usize, checked: usize) -> usize {
    checked
}

/// Made afresh in each execution.
macro_rules! global {
    (static $name:ident: $type:ty = $value:expr;) => {
        $crate::sync::engine::lazy_static! { static ref $name: $type = $value; }
    };
}
pub(crate) use global;

/// Loom's own macro does not take a `const` block unless it arrives as a parsed expression.
macro_rules! per_thread {
    ($($(#[$attribute:meta])* static $name:ident: $type:ty = $value:expr;)+) => {
        $crate::sync::engine::thread_local! { $($(#[$attribute])* static $name: $type = $value;)+ }
    };
}
pub(crate) use per_thread as thread_local;
