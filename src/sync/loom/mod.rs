//! The primitives under loom. Only `loom-tests` compiles this.

mod atomics;
pub mod checker;
mod locks;
pub(crate) mod thread;

pub(crate) use atomics::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};
pub(crate) use locks::{Condvar, Mutex, MutexGuard, RwLock};
pub(crate) use loom::cell::UnsafeCell;
pub(crate) use loom::hint::spin_loop;
pub(crate) use loom::sync::atomic::fence;

/// Loom gives `SeqCst` its meaning only in fences.
pub(crate) fn store_then_load(cell: &AtomicUsize, value: usize, flag: &AtomicBool) -> bool {
    cell.store(value, super::Release);
    fence(super::SeqCst);
    flag.load(super::Acquire)
}

pub(crate) const fn tuned(_shipped: usize, checked: usize) -> usize {
    checked
}

/// Made afresh in each execution.
macro_rules! global {
    (static $name:ident: $type:ty = $value:expr;) => {
        loom::lazy_static! { static ref $name: $type = $value; }
    };
}
pub(crate) use global;

/// Loom's own macro does not take a `const` block unless it arrives as a parsed expression.
macro_rules! per_thread {
    ($($(#[$attribute:meta])* static $name:ident: $type:ty = $value:expr;)+) => {
        loom::thread_local! { $($(#[$attribute])* static $name: $type = $value;)+ }
    };
}
pub(crate) use per_thread as thread_local;
