//! Which caches' locks a thread holds while it runs closures of the user's.
//!
//! In debug builds, a call to one of those caches is turned into a panic. In all builds, a write to a
//! member of a budget keeps away from them.

use std::cell::{Cell, RefCell};

use smallvec::SmallVec;

use crate::budget::Deferred;
use crate::sync::thread_local;
use crate::unwind::contain;

/// Addresses of caches, innermost first, and then zeros. Of fixed length, since a hit must not allocate.
type Caches = [usize; 4];

thread_local! {
    static LOCKED: Cell<Caches> = const { Cell::new([0; 4]) };
}

thread_local! {
    /// What is to be done once the thread holds none of those locks.
    static DEFERRED: RefCell<Vec<Deferred>> = const { RefCell::new(Vec::new()) };
}

struct Unlock(Caches);

impl Drop for Unlock {
    fn drop(&mut self) {
        let _ = LOCKED.try_with(|locked| locked.set(self.0));
    }
}

/// Runs `locked`, during which this thread must not call `cache`.
#[inline(always)]
pub(crate) fn forbid<C, R>(cache: &C, is_member: bool, locked: impl FnOnce() -> R) -> R {
    let enter = |current: &Cell<Caches>| {
        let [a, b, c, _] = current.get();
        Unlock(current.replace([std::ptr::from_ref(cache).addr(), a, b, c]))
    };
    let _unlock = (cfg!(debug_assertions) || is_member).then(|| LOCKED.try_with(enter));
    locked()
}

#[inline]
pub(super) fn locked() -> SmallVec<Caches> {
    let all = LOCKED.try_with(Cell::get).unwrap_or_default();
    SmallVec::from_buf_and_len(all, all.iter().take_while(|&&address| address != 0).count())
}

#[inline(always)]
pub(crate) fn check<C>(cache: &C) {
    debug_assert!(
        !locked().contains(&std::ptr::from_ref(cache).addr()),
        "adaptive-cache: the closure of `read`, `retain` or the like called the cache whose lock it runs \
         under, which can deadlock"
    );
}

/// Leaves `work` until the end of the outermost call that has a [`LockingCall`].
pub(super) fn defer(work: Deferred) {
    let _ = DEFERRED.try_with(|deferred| deferred.borrow_mut().push(work));
}

/// A call that runs a closure under a lock. Drop it after the lock.
pub(crate) struct LockingCall {
    pub(super) is_member: bool,
}

impl Drop for LockingCall {
    #[inline]
    fn drop(&mut self) {
        if (cfg!(debug_assertions) || self.is_member) && locked().is_empty() {
            for work in DEFERRED.try_with(RefCell::take).unwrap_or_default() {
                contain(work);
            }
        }
    }
}
