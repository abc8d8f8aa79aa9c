//! Which segment has the next entry to expire.

use super::raw::StripeId;
use crate::expiry::{NEVER, Tick};
use crate::flags::{Flag, Flags};
use crate::min_tree::MinTree;
use crate::sync::{AtomicU64, Mutex, Relaxed};

/// The place of the entries that have been cleared, which is no segment's.
const CLEARED: usize = 0;

/// Where there may be entries to free.
pub(super) enum Due {
    Segment(StripeId),
    Cleared,
}

/// For each segment, a time before which nothing in it expires. A write changes it only to bring it
/// forward, which is rare; a sweep that finds it too early corrects it.
pub(super) struct Deadlines {
    earliest: AtomicU64,
    by_segment: Mutex<MinTree>,
    /// Whether the cache gives every entry a lifetime. If not, `Flag::Timed` follows `earliest`.
    is_always_timed: bool,
}

impl Deadlines {
    pub(super) fn new(is_always_timed: bool) -> Self {
        Self {
            earliest: AtomicU64::new(NEVER),
            by_segment: Mutex::default(),
            is_always_timed,
        }
    }

    #[inline]
    pub(super) fn earliest(&self) -> Tick {
        self.earliest.load(Relaxed)
    }

    pub(super) fn due(&self, now: Tick) -> Option<Due> {
        let mut times = (self.earliest() <= now).then(|| self.by_segment.lock())?;
        Some(match times.earliest().filter(|_| times.min() <= now)? {
            CLEARED => Due::Cleared,
            first => Due::Segment(StripeId(first as u32)),
        })
    }

    /// Call under the segment's lock. Says whether the earliest time of all has come forward.
    #[cold]
    pub(super) fn set(&self, segment: StripeId, due: Tick, flags: &Flags) -> bool {
        self.set_at(segment.0 as usize, due, flags)
    }

    /// Call under the lock of what has been cleared.
    pub(super) fn set_cleared(&self, due: Tick, flags: &Flags) {
        self.set_at(CLEARED, due, flags);
    }

    fn set_at(&self, index: usize, due: Tick, flags: &Flags) -> bool {
        let mut times = self.by_segment.lock();
        if index >= times.len() {
            times.grow_to((index + 1).next_power_of_two());
        }
        let before = times.min();
        times.set(index, due);
        let after = times.min();
        if after != before {
            self.earliest.store(after, Relaxed);
            if !self.is_always_timed && before == NEVER {
                flags.set(Flag::Timed);
            } else if !self.is_always_timed && after == NEVER {
                flags.clear(Flag::Timed);
            }
        }
        after < before
    }
}
