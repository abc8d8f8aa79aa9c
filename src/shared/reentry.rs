//! In debug builds, turns a call to the cache from under its own lock into a panic.

use std::cell::Cell;

use crate::sync::thread_local;

thread_local! {
    /// The address of the cache under whose lock this thread is running a closure of the user's.
    static LOCKED: Cell<usize> = const { Cell::new(0) };
}

struct Restore(usize);

impl Drop for Restore {
    fn drop(&mut self) {
        let _ = LOCKED.try_with(|locked| locked.set(self.0));
    }
}

/// Runs `locked`, during which this thread must not call `cache`.
#[inline(always)]
pub(crate) fn forbid<C, R>(cache: &C, locked: impl FnOnce() -> R) -> R {
    let enter = |current: &Cell<usize>| Restore(current.replace(std::ptr::from_ref(cache).addr()));
    let _restore = cfg!(debug_assertions).then(|| LOCKED.try_with(enter));
    locked()
}

#[inline(always)]
pub(crate) fn check<C>(cache: &C) {
    debug_assert!(
        LOCKED.try_with(Cell::get).ok() != Some(std::ptr::from_ref(cache).addr()),
        "adaptive-cache: the closure of `retain` or `read` called the cache whose lock it runs \
         under, which can deadlock"
    );
}
