//! The primitives that ship.

pub(crate) use std::sync::OnceLock;
pub(crate) use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize, fence};
pub(crate) use std::{thread, thread_local};

pub(crate) use parking_lot::{Mutex, MutexGuard, RwLock};

use crate::platform::Instant;

#[path = "wait.rs"]
pub(crate) mod wait;

/// `std::cell::UnsafeCell`, in the shape that lets loom check each access.
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> ConstPtr<T> {
        ConstPtr(self.0.get())
    }

    #[inline(always)]
    pub(crate) fn get_mut(&self) -> MutPtr<T> {
        MutPtr(self.0.get())
    }
}

/// To a checker, the access lasts as long as this does.
pub(crate) struct ConstPtr<T>(*const T);
pub(crate) struct MutPtr<T>(*mut T);

impl<T> ConstPtr<T> {
    #[inline(always)]
    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0)
    }
}

impl<T> MutPtr<T> {
    #[inline(always)]
    pub(crate) fn with<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0)
    }
}

/// Tells a checker that a reader is counting itself in the lock of this name.
#[inline(always)]
pub(crate) fn note_counted_read(_lock: u64) {}

/// The time by which background work is paced.
pub(crate) fn instant() -> Instant {
    Instant::now()
}

/// A tuning number, and a smaller one with which a model of a few steps reaches the same paths.
pub(crate) const fn tuned(shipped: usize, _checked: usize) -> usize {
    shipped
}

#[path = "condvar.rs"]
mod condvar;
pub(crate) use condvar::Condvar;

/// A value of which the process has one, made on first use.
macro_rules! global {
    (static $name:ident: $type:ty = $value:expr;) => {
        static $name: std::sync::LazyLock<$type> = std::sync::LazyLock::new(|| $value);
    };
}
pub(crate) use global;
