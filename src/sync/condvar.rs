//! A condition variable on which a thread may be waiting when its process forks.
//!
//! `parking_lot` links its waiters through their threads' own storage. A forked child keeps the
//! links but gives that storage to its new threads, and can then follow them in a circle for ever.

use std::sync::{self, PoisonError, WaitTimeoutResult};
use std::time::Instant;

use parking_lot::MutexGuard;

/// Like `std`'s, it may wake for no reason.
#[derive(Default)]
pub(crate) struct Condvar {
    /// A waiter takes it before it unlocks its own mutex, so that no notice falls in between.
    gate: sync::Mutex<()>,
    bell: sync::Condvar,
}

impl Condvar {
    pub(crate) fn new() -> Self {
        Self::default()
    }

    fn gate(&self) -> sync::MutexGuard<'_, ()> {
        self.gate.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn wait<T>(&self, guard: &mut MutexGuard<'_, T>) {
        let gate = self.gate();
        MutexGuard::unlocked(guard, || drop(self.bell.wait(gate)));
    }

    pub(crate) fn wait_until<T>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        due: Instant,
    ) -> WaitTimeoutResult {
        let (gate, patience) = (self.gate(), due.saturating_duration_since(Instant::now()));
        MutexGuard::unlocked(guard, || {
            let woken = self.bell.wait_timeout(gate, patience);
            let (_gate, result) = woken.unwrap_or_else(PoisonError::into_inner);
            result
        })
    }

    pub(crate) fn notify_one(&self) {
        drop(self.gate());
        self.bell.notify_one();
    }

    pub(crate) fn notify_all(&self) {
        drop(self.gate());
        self.bell.notify_all();
    }
}
