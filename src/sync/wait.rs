//! Waiting for an atomic to change, by looking at it less and less often.
//!
//! A lock whose waiters slept until they were woken would need an atomic operation to release it,
//! and not a plain store. Segment locks are held for well under a microsecond as a rule, so the
//! sleeps here are reached only behind a holder that is off its core or doing bulk work.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

/// Looks between short spins: a few microseconds in all.
const SPINS: u32 = 24;
const YIELDS: u32 = 16;
const FIRST_SLEEP: Duration = Duration::from_micros(20);
const LONGEST_SLEEP: Duration = Duration::from_millis(1);

/// Returns on seeing a value that is `wanted`. Its loads are `SeqCst`.
#[inline]
pub(crate) fn until(cell: &AtomicU64, wanted: impl Fn(u64) -> bool) {
    let mut round = 0_u32;
    while !wanted(cell.load(SeqCst)) {
        pause(round);
        round = round.saturating_add(1);
    }
}

#[cold]
fn pause(round: u32) {
    if round < SPINS {
        (0..4).for_each(|_| std::hint::spin_loop());
    } else if round < SPINS + YIELDS {
        std::thread::yield_now();
    } else {
        // Yielding is not enough for a holder of lower priority.
        std::thread::sleep((FIRST_SLEEP * (round - (SPINS + YIELDS - 1))).min(LONGEST_SLEEP));
    }
}

/// Call after a change that may be waited for. Only a checker's waiters need to be told.
#[inline(always)]
pub(crate) fn changed(_cell: &AtomicU64) {}
