//! Makes a chosen call of the user's code panic, on this thread.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::support::blow_up;

/// A kind of code that the user gives the cache.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Site {
    Hash,
    Eq,
    Clone,
    Drop,
    Hasher,
    Weigher,
    Listener,
    Loader,
    Reloader,
    Executor,
    Compute,
    Read,
    Retain,
    Bandit,
    Policy,
    Clock,
    Lifetime,
    #[cfg(feature = "metrics")]
    Recorder,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Fuse {
    /// `None` for all of them.
    pub(super) site: Option<Site>,
    /// How many calls pass before one panics.
    pub(super) length: u64,
    /// Whether the site goes on panicking until the cache's call is over.
    pub(super) persists: bool,
}

thread_local! {
    static FUSE: Cell<Option<Fuse>> = const { Cell::new(None) };
    static EXPOSED: Cell<bool> = const { Cell::new(false) };
    static PANICS: Cell<usize> = const { Cell::new(0) };
}

impl Fuse {
    pub(super) fn lay(self) {
        FUSE.set(Some(self));
    }

    pub(super) fn lift() {
        FUSE.set(None);
    }
}

/// The panics on this thread since the last call.
pub(super) fn take_panic_count() -> usize {
    PANICS.take()
}

pub(super) fn burn(site: Site) {
    let applies = |fuse: &Fuse| EXPOSED.get() && fuse.site.is_none_or(|own| own == site);
    let Some(mut fuse) = FUSE.get().filter(applies) else {
        return;
    };
    if fuse.length == 0 {
        PANICS.set(PANICS.get() + 1);
        EXPOSED.set(fuse.persists);
        blow_up();
    }
    fuse.length -= 1;
    fuse.lay();
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Quiet,
    /// The fuse blew, and the call returned.
    Contained,
    Panicked,
}

/// Runs `call`, outside which the fuse does not burn.
pub(super) fn expose(call: &mut dyn FnMut()) -> Ending {
    let before = PANICS.get();
    EXPOSED.set(true);
    let result = catch_unwind(AssertUnwindSafe(call));
    EXPOSED.set(false);
    let blown = PANICS.get() > before;
    if blown {
        Fuse::lift();
    }
    match result {
        Ok(()) if blown => Ending::Contained,
        Ok(()) => Ending::Quiet,
        Err(panic) => {
            assert_eq!(panic.downcast_ref(), Some(&"on purpose"));
            Ending::Panicked
        }
    }
}
