//! The primitives that ship.

pub(crate) use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, fence};
pub(crate) use std::{hint::spin_loop, thread, thread_local};

pub(crate) use parking_lot::{Condvar, Mutex, MutexGuard, RwLock};

use super::SeqCst;

/// `std::cell::UnsafeCell`, in the shape that lets loom check each access.
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    #[inline(always)]
    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    #[inline(always)]
    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// Stores `value` and then reads `flag`, both in the one order that all `SeqCst` operations share.
#[inline(always)]
pub(crate) fn store_then_load(cell: &AtomicUsize, value: usize, flag: &AtomicBool) -> bool {
    cell.store(value, SeqCst);
    flag.load(SeqCst)
}

/// A tuning number, and a smaller one with which a model of a few steps reaches the same paths.
pub(crate) const fn tuned(shipped: usize, _checked: usize) -> usize {
    shipped
}

/// A value of which the process has one, made on first use.
macro_rules! global {
    (static $name:ident: $type:ty = $value:expr;) => {
        static $name: std::sync::LazyLock<$type> = std::sync::LazyLock::new(|| $value);
    };
}
pub(crate) use global;
