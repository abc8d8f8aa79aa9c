//! A condition variable on which a thread may be waiting when its process forks.
//!
//! `parking_lot` links its waiters through their threads' own storage. A forked child keeps the
//! links but gives that storage to its new threads, and can then follow them in a circle for ever.

use std::sync::{self, PoisonError, WaitTimeoutResult};

use parking_lot::MutexGuard;

use crate::platform::Instant;

/// Like `std`'s, it may wake for no reason.
#[derive(Default)]
pub(crate) struct Condvar {
    /// A waiter takes it before it unlocks its own mutex, so that no notice falls in between.
    entry: sync::Mutex<()>,
    inner: sync::Condvar,
}

impl Condvar {
    pub(crate) fn new() -> Self {
        Self::default()
    }

    fn entry(&self) -> sync::MutexGuard<'_, ()> {
        self.entry.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn wait<T>(&self, guard: &mut MutexGuard<'_, T>) {
        let entry = self.entry();
        MutexGuard::unlocked(guard, || drop(self.inner.wait(entry)));
    }

    pub(crate) fn wait_until<T>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        due: Instant,
    ) -> WaitTimeoutResult {
        let (entry, patience) = (self.entry(), due - Instant::now());
        MutexGuard::unlocked(guard, || {
            let woken = self.inner.wait_timeout(entry, patience);
            let (_entry, result) = woken.unwrap_or_else(PoisonError::into_inner);
            result
        })
    }

    pub(crate) fn notify_one(&self) {
        drop(self.entry());
        self.inner.notify_one();
    }

    pub(crate) fn notify_all(&self) {
        drop(self.entry());
        self.inner.notify_all();
    }
}
