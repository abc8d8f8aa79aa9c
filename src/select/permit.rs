//! The limits on the shadows of all caches in the process together: how many caches have them, and
//! how much processor time they take. Beyond either, the caches take turns.

// Not from `crate::sync`: it is a hint, which its cache's next step acts on.
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::bucket::TokenBucket;
use crate::maintenance::Handle;
use crate::platform::{Instant, process_id};
use crate::sync::{Mutex, MutexGuard, global, instant};

/// Caches that may have shadows at once. That is 15 MB for small ones, and 90 MB for large ones.
const PERMITS: usize = 256;
/// A tenth of a processor, and savings for fifty caches that start together to settle.
const PROCESS_TIME: TokenBucket = TokenBucket::new(0.1, 2.0);

struct Lease {
    is_revoked: AtomicBool,
    /// To have its cache drop the shadows if it is revoked.
    background: Arc<Handle>,
}

struct Holder {
    lease: Weak<Lease>,
    last_active: Instant,
}

struct Limits {
    holders: Vec<Holder>,
    /// When a cache last found every permit in use.
    last_refusal: Option<Instant>,
    time: TokenBucket,
    updated: Instant,
}

struct Process {
    limits: Mutex<Limits>,
    id: u32,
}

global! {
    static PROCESS: Process = Process {
        limits: Mutex::new(Limits {
            holders: Vec::new(),
            last_refusal: None,
            time: PROCESS_TIME,
            updated: instant(),
        }),
        id: process_id(),
    };
}

/// `None` in a forked child, which must not touch a lock that may have been held at the fork. Its
/// caches have only their own allowances.
fn limits() -> Option<MutexGuard<'static, Limits>> {
    let mut limits = (PROCESS.id == process_id()).then(|| PROCESS.limits.lock())?;
    let now = instant();
    let seconds = (now - std::mem::replace(&mut limits.updated, now)).as_secs_f64();
    limits.time.earn(seconds);
    Some(limits)
}

/// Whether the process can pay for another window.
pub(super) fn process_affords(is_urgent: bool) -> bool {
    limits().is_none_or(|limits| limits.time.affords(is_urgent))
}

/// The right to have shadows. Dropping it gives it back.
pub(super) struct Permit {
    lease: Arc<Lease>,
    place: usize,
}

impl Permit {
    /// If all are in use, it takes one from a cache whose shadows have had no work since
    /// `asked_before`, when this cache was last refused: that cache is less busy than this one.
    pub(super) fn acquire(background: &Arc<Handle>, asked_before: Option<Instant>) -> Option<Self> {
        let lease = Arc::new(Lease {
            is_revoked: AtomicBool::new(false),
            background: Arc::clone(background),
        });
        let Some(mut limits) = limits() else {
            return Some(Self { lease, place: 0 });
        };
        let holder = Holder {
            lease: Arc::downgrade(&lease),
            last_active: limits.updated,
        };
        let holders = &mut limits.holders;
        let is_free = |holder: &Holder| holder.lease.strong_count() == 0;
        let free = holders.iter().position(is_free);
        if free.is_none() && holders.len() < PERMITS {
            let place = holders.len();
            holders.push(holder);
            return Some(Self { lease, place });
        }
        let is_idle = |holder: &Holder| Some(holder.last_active) < asked_before;
        let Some(place) = free.or_else(|| holders.iter().position(is_idle)) else {
            limits.last_refusal = Some(limits.updated);
            return None;
        };
        let revoked = std::mem::replace(&mut holders[place], holder);
        drop(limits);
        if let Some(revoked) = revoked.lease.upgrade() {
            revoked.is_revoked.store(true, Relaxed);
            revoked.background.wake();
        }
        Some(Self { lease, place })
    }

    pub(super) fn is_revoked(&self) -> bool {
        self.lease.is_revoked.load(Relaxed)
    }

    /// Pays for work in a window that `began` then.
    pub(super) fn charge(&self, work: Duration, began: Instant) -> Pressure {
        let Some(mut limits) = limits() else {
            return Pressure::None;
        };
        limits.time.charge(work);
        if !self.is_revoked() {
            limits.holders[self.place].last_active = limits.updated;
        }
        if limits.time.is_overdrawn() {
            Pressure::Overspent
        } else if limits.last_refusal > Some(began) {
            Pressure::OthersWait
        } else {
            Pressure::None
        }
    }
}

/// What the rest of the process asks of a window in progress.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Pressure {
    #[default]
    None,
    /// It should be short, and the permit given back after it.
    OthersWait,
    /// It should end now.
    Overspent,
}
