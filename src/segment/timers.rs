//! Deadlines of entries, and a hierarchical timing wheel that finds the ones that have passed.
//!
//! Varghese and Lauck, "Hashed and Hierarchical Timing Wheels", SOSP 1987. A deadline is filed by
//! the highest digit in which it differs from the wheel's time, and only ever moves to a lower
//! digit, so the work per entry is bounded and the wheel is exact to the nanosecond.

// Not from `crate::sync`: readers agree through a deadline's one word, and the segment's lock
// publishes it to writers.
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::policy::{Links, Slot, fit};

/// Nanoseconds: on the cache's clock, or between two of its readings.
pub(crate) type Tick = u64;
pub(crate) const NEVER: Tick = Tick::MAX;

#[derive(Clone, Copy)]
pub(crate) struct Life {
    /// When the entry expires unless it is used.
    pub(crate) expires: Tick,
    /// When it expires however much it is used.
    pub(crate) limit: Tick,
    /// The time to live that `limit` came from.
    pub(crate) span: Tick,
    /// When a read should start a reload.
    pub(crate) refresh: Tick,
}

impl Life {
    pub(crate) const ENDLESS: Self = Self {
        expires: NEVER,
        limit: NEVER,
        span: NEVER,
        refresh: NEVER,
    };

    /// A life that starts `now`, with a time to live and a time to idle.
    #[inline]
    pub(crate) fn new(now: Tick, span: Tick, idle: Tick) -> Self {
        let limit = now.saturating_add(span);
        Self {
            expires: limit.min(now.saturating_add(idle)),
            limit,
            span,
            refresh: NEVER,
        }
    }
}

/// The deadline of an idle entry that a reader has found expired.
const LAPSED: Tick = 0;

struct Timer {
    expires: AtomicU64,
    limit: Tick,
    span: Tick,
    refresh: Tick,
}

impl From<Life> for Timer {
    fn from(
        Life {
            expires,
            limit,
            span,
            refresh,
        }: Life,
    ) -> Self {
        Self {
            expires: AtomicU64::new(expires),
            limit,
            span,
            refresh,
        }
    }
}

const DIGIT_BITS: u32 = 4;
const DIGITS: usize = 1 << DIGIT_BITS;
const LEVELS: usize = (Tick::BITS / DIGIT_BITS) as usize;
/// The list of entries whose time has come.
const DUE: usize = LEVELS * DIGITS;

/// A slot's tag is the list that it is in.
#[derive(Default)]
pub(crate) struct Timers {
    timers: Vec<Timer>,
    lists: Links<{ DUE + 1 }>,
    /// Per level, a bit for each list that is not empty.
    occupied: [u16; LEVELS],
    time: Tick,
}

impl Timers {
    #[inline]
    pub(crate) fn life(&self, slot: Slot) -> Life {
        self.timers
            .get(slot.index())
            .map_or(Life::ENDLESS, |timer| {
                let Timer {
                    limit,
                    span,
                    refresh,
                    ..
                } = *timer;
                Life {
                    expires: timer.expires.load(Relaxed),
                    limit,
                    span,
                    refresh,
                }
            })
    }

    /// A no is final: a hit that read the clock earlier cannot [`extend`](Self::extend) the entry
    /// and so bring it back.
    #[inline]
    pub(super) fn is_live(&self, slot: Slot, now: Tick) -> bool {
        let Some(timer) = self.timers.get(slot.index()) else {
            return true;
        };
        let lapse = |expires| {
            let could_be_extended = expires != LAPSED && expires < timer.limit;
            (expires <= now && could_be_extended).then_some(LAPSED)
        };
        let (Ok(expires) | Err(expires)) = timer.expires.fetch_update(Relaxed, Relaxed, lapse);
        now < expires
    }

    /// Puts off an idle entry's end, or returns false if it has been found expired. The wheel finds
    /// out when the earlier time comes.
    #[inline]
    pub(crate) fn extend(&self, slot: Slot, until: Tick) -> bool {
        self.timers.get(slot.index()).is_none_or(|timer| {
            let until = until.min(timer.limit);
            let later = |expires| (expires != LAPSED && expires < until).then_some(until);
            timer.expires.fetch_update(Relaxed, Relaxed, later) != Err(LAPSED)
        })
    }

    pub(crate) fn postpone_refresh(&mut self, slot: Slot, until: Tick) {
        if let Some(timer) = self.timers.get_mut(slot.index()) {
            timer.refresh = timer.refresh.max(until);
        }
    }

    pub(crate) fn set(&mut self, slot: Slot, life: Life, slots: usize) {
        if slot.index() >= self.timers.len() {
            fit(&mut self.timers, slots, || Life::ENDLESS.into());
            self.lists.reserve(slots);
        }
        self.cancel(slot);
        self.timers[slot.index()] = life.into();
        self.file(slot, life.expires);
    }

    #[inline]
    pub(crate) fn cancel(&mut self, slot: Slot) {
        if self.lists.holds(slot) {
            let list = self.lists.unlink(slot) as usize;
            if list != DUE && self.lists.front(list).is_none() {
                self.occupied[list / DIGITS] &= !(1 << (list % DIGITS));
            }
        }
    }

    fn file(&mut self, slot: Slot, expires: Tick) {
        let list = match expires {
            NEVER => return,
            _ if expires <= self.time => DUE,
            _ => {
                let level = (expires ^ self.time).ilog2() / DIGIT_BITS;
                let digit = (expires >> (level * DIGIT_BITS)) as usize % DIGITS;
                self.occupied[level as usize] |= 1 << digit;
                level as usize * DIGITS + digit
            }
        };
        self.lists.push_back(list, slot, list as u32);
    }

    /// The list with the earliest deadlines, and the time at which its range starts.
    #[inline]
    fn earliest(&self) -> Option<(usize, Tick)> {
        let level = self.occupied.iter().position(|&lists| lists != 0)?;
        let digit = self.occupied[level].trailing_zeros();
        let shift = level as u32 * DIGIT_BITS;
        let above = self.time >> shift & !(DIGITS as Tick - 1);
        Some((
            level * DIGITS + digit as usize,
            (above | Tick::from(digit)) << shift,
        ))
    }

    /// Nothing expires before this.
    #[inline]
    pub(crate) fn next_due(&self) -> Tick {
        match self.lists.front(DUE) {
            Some(_) => self.time,
            None => self.earliest().map_or(NEVER, |(_, start)| start),
        }
    }

    /// Whether entries that have expired are waiting to be taken out.
    #[inline]
    pub(super) fn has_backlog(&self) -> bool {
        self.lists.front(DUE).is_some()
    }

    /// An entry that has expired by `now`. It keeps being returned until it is cancelled.
    pub(crate) fn expired(&mut self, now: Tick) -> Option<Slot> {
        loop {
            if let Some(slot) = self.lists.front(DUE) {
                let expires = self.life(slot).expires;
                if expires <= self.time {
                    return Some(slot);
                }
                self.cancel(slot);
                self.file(slot, expires);
                continue;
            }
            let (list, start) = self.earliest().filter(|&(_, start)| start <= now)?;
            // No other list starts within this one's range, so time may run to the range's end.
            let width: Tick = 1 << ((list / DIGITS) as u32 * DIGIT_BITS);
            self.time = now.min(start + (width - 1));
            while let Some(slot) = self.lists.front(list) {
                self.cancel(slot);
                self.file(slot, self.life(slot).expires);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Durations of every magnitude, so that every level is used.
    fn ticks() -> impl Strategy<Value = Tick> {
        (any::<Tick>(), 0..Tick::BITS).prop_map(|(bits, shift)| bits >> shift)
    }

    proptest! {
        #[test]
        fn exactly_the_passed_deadlines_are_found(
            steps in prop::collection::vec((0..32_u32, ticks(), ticks(), 0..3_u8), 1..200),
        ) {
            let (mut timers, mut model, mut now) = (Timers::default(), [NEVER; 32], 0 as Tick);
            for (slot, span, wait, action) in steps {
                let (place, until) = (slot as usize, now.saturating_add(span));
                if action == 0 && model[place] != NEVER {
                    timers.extend(Slot(slot), until);
                    model[place] = model[place].max(until);
                } else {
                    timers.set(Slot(slot), Life { expires: until, ..Life::ENDLESS }, 32);
                    model[place] = until;
                }
                prop_assert!(model.iter().all(|&deadline| timers.next_due() <= deadline));
                now = now.saturating_add(wait >> 8).min(NEVER - 1);
                while let Some(slot) = timers.expired(now) {
                    prop_assert!(std::mem::replace(&mut model[slot.index()], NEVER) <= now);
                    timers.cancel(slot);
                }
                prop_assert!(model.iter().all(|&deadline| deadline > now));
                prop_assert!(timers.next_due() > now);
            }
        }
    }
}
