//! The deadlines of one segment's or shadow's entries, exact to the nanosecond.

use std::sync::atomic::Ordering::Relaxed;

use super::clock::{NEVER, Tick};
use super::life::Life;
use crate::heap::heap_bytes;
use crate::min_tree::MinTree;
use crate::policy::{Slot, fit};

/// The deadline of an idle entry that a reader has found expired.
const LAPSED: Tick = 0;

/// A time for each slot, which takes no memory for as long as all are the same.
#[derive(Default)]
struct Column {
    first: Option<Tick>,
    times: Vec<Tick>,
}

impl Column {
    #[inline]
    fn get(&self, slot: Slot) -> Option<Tick> {
        self.times.get(slot.index()).copied().or(self.first)
    }

    #[inline]
    fn set(&mut self, slot: Slot, time: Tick, slots: usize) {
        let first = *self.first.get_or_insert(time);
        if time != first && slot.index() >= self.times.len() {
            fit(&mut self.times, slots, || first);
        }
        if let Some(stored) = self.times.get_mut(slot.index()) {
            *stored = time;
        }
    }
}

/// A bit for each slot, which takes no memory until one is set.
#[derive(Default)]
struct Bits(Vec<u8>);

impl Bits {
    #[inline]
    fn get(&self, slot: Slot) -> bool {
        let byte = self.0.get(slot.index() / 8);
        byte.is_some_and(|byte| byte >> (slot.0 % 8) & 1 == 1)
    }

    #[inline]
    fn set(&mut self, slot: Slot, bit: bool, slots: usize) {
        if bit && slot.index() / 8 >= self.0.len() {
            fit(&mut self.0, slots.div_ceil(8), || 0);
        }
        if let Some(byte) = self.0.get_mut(slot.index() / 8) {
            *byte = *byte & !(1 << (slot.0 % 8)) | u8::from(bit) << (slot.0 % 8);
        }
    }
}

/// The times that only some settings use.
struct Extras {
    caps: Column,
    back_offs: Column,
}

/// With one time to live for all, only `deadlines` takes memory: nine bytes a slot.
#[derive(Default)]
pub(crate) struct Timers {
    deadlines: MinTree,
    limits: Column,
    spans: Column,
    refreshes: Column,
    are_own: Bits,
    /// Absent until an entry has any.
    extras: Option<Box<Extras>>,
    /// How long after its deadline an entry is due to be freed.
    grace: Tick,
}

impl Timers {
    /// With a grace, whoever [`extend`](Self::extend)s an entry must hold the exclusive lock, and
    /// read the clock under it.
    pub(crate) fn with_grace(grace: Tick) -> Self {
        Self {
            grace,
            ..Self::default()
        }
    }

    #[inline]
    pub(crate) fn life(&self, slot: Slot) -> Life {
        let expires = self.deadlines.get(slot.index());
        let span = self.spans.get(slot).filter(|_| expires != NEVER);
        let extras = self.extras.as_deref();
        let cap = extras.and_then(|extras| extras.caps.get(slot));
        let back_off = extras.and_then(|extras| extras.back_offs.get(slot));
        Life {
            expires,
            limit: self.limit(slot),
            span: span.unwrap_or(NEVER),
            is_own: self.are_own.get(slot),
            refresh: self.refresh(slot),
            cap: cap.unwrap_or(Life::ENDLESS.cap),
            backs_off_until: back_off.filter(|_| expires != NEVER).unwrap_or(0),
        }
    }

    #[inline]
    fn limit(&self, slot: Slot) -> Tick {
        self.limits.get(slot).unwrap_or(Life::ENDLESS.limit)
    }

    #[inline]
    pub(crate) fn refresh(&self, slot: Slot) -> Tick {
        self.refreshes.get(slot).unwrap_or(NEVER)
    }

    /// A no is final: a hit that read the clock earlier cannot [`extend`](Self::extend) the entry
    /// and so bring it back.
    #[inline]
    pub(crate) fn is_live(&self, slot: Slot, now: Tick) -> bool {
        let Some(deadline) = self.deadlines.cell(slot.index()) else {
            return true;
        };
        let lapse = |expires| {
            let may_move = || expires != LAPSED && expires < self.limit(slot) && self.grace == 0;
            (expires <= now && may_move()).then_some(LAPSED)
        };
        let (Ok(expires) | Err(expires)) = deadline.fetch_update(Relaxed, Relaxed, lapse);
        now < expires
    }

    /// Whether the entry has expired, and is not yet due to be freed.
    pub(crate) fn is_in_grace(&self, slot: Slot, now: Tick) -> bool {
        let expires = self.deadlines.get(slot.index());
        (expires..expires.saturating_add(self.grace)).contains(&now)
    }

    /// Puts off an idle entry's end, or returns false if it has been found expired.
    #[inline]
    pub(crate) fn extend(&self, slot: Slot, until: Tick) -> bool {
        let Some(deadline) = self.deadlines.cell(slot.index()) else {
            return true;
        };
        let until = until.min(self.limit(slot));
        let later = |expires| (expires != LAPSED && expires < until).then_some(until);
        match deadline.fetch_update(Relaxed, Relaxed, later) {
            Ok(before) => {
                self.deadlines.moved_later(slot.index(), before);
                true
            }
            Err(expires) => expires != LAPSED,
        }
    }

    pub(crate) fn postpone_refresh(&mut self, slot: Slot, until: Tick, slots: usize) {
        let later = self.refresh(slot).max(until);
        self.refreshes.set(slot, later, slots);
    }

    #[inline]
    pub(crate) fn set(&mut self, slot: Slot, life: &Life, slots: usize) {
        if slot.index() >= self.deadlines.len() {
            self.deadlines.grow_to(slots);
        }
        self.deadlines.set(slot.index(), life.expires);
        self.limits.set(slot, life.limit, slots);
        self.refreshes.set(slot, life.refresh, slots);
        if life.expires != NEVER {
            self.spans.set(slot, life.span, slots);
        }
        self.are_own.set(slot, life.is_own, slots);
        if self.extras.is_some() || life.cap != NEVER || life.backs_off_until != 0 {
            self.set_extras(slot, life, slots);
        }
    }

    #[inline(never)]
    fn set_extras(&mut self, slot: Slot, life: &Life, slots: usize) {
        let column = |usual| Column {
            first: Some(usual),
            times: Vec::new(),
        };
        let extras = self.extras.get_or_insert_with(|| {
            Box::new(Extras {
                caps: column(Life::ENDLESS.cap),
                back_offs: column(Life::ENDLESS.backs_off_until),
            })
        });
        extras.caps.set(slot, life.cap, slots);
        extras.back_offs.set(slot, life.backs_off_until, slots);
    }

    #[inline]
    pub(crate) fn cancel(&mut self, slot: Slot) {
        if slot.index() < self.deadlines.len() {
            self.deadlines.set(slot.index(), NEVER);
            self.are_own.set(slot, false, 0);
        }
    }

    /// Nothing expires before this. It is after `UNREAD`.
    #[inline]
    pub(crate) fn next_deadline(&self) -> Tick {
        self.deadlines.min().max(1)
    }

    /// Nothing is to be freed before this.
    #[inline]
    pub(crate) fn next_due(&self) -> Tick {
        self.next_deadline().saturating_add(self.grace)
    }

    /// The entry that is due at [`next_due`](Self::next_due), until it is cancelled. `None` if that
    /// time was too early, which racing hits can leave it; ask again.
    #[inline]
    pub(crate) fn first_due(&mut self) -> Option<Slot> {
        self.deadlines.earliest().map(|index| Slot(index as u32))
    }
}

heap_bytes!(for Column: times);

heap_bytes!(for Bits: 0);

heap_bytes!(for Extras: caps, back_offs);

heap_bytes!(for Timers: deadlines, limits, spans, refreshes, are_own, extras);

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Durations of every magnitude.
    fn ticks() -> impl Strategy<Value = Tick> {
        (any::<Tick>(), 0..Tick::BITS).prop_map(|(bits, shift)| bits >> shift)
    }

    proptest! {
        #[test]
        fn exactly_the_passed_deadlines_are_found(
            steps in prop::collection::vec((0..32_u32, ticks(), ticks(), 0..3_u8), 1..200),
        ) {
            let (mut timers, mut model, mut now) = (Timers::default(), [NEVER; 32], 1 as Tick);
            for (slot, span, wait, action) in steps {
                let (place, until) = (slot as usize, now.saturating_add(span));
                if action == 0 && model[place] != NEVER {
                    timers.extend(Slot(slot), until);
                    model[place] = model[place].max(until);
                } else {
                    timers.set(Slot(slot), &Life::new(now, NEVER, span), 32);
                    model[place] = until;
                }
                prop_assert_eq!(timers.next_due(), *model.iter().min().unwrap());
                now = now.saturating_add(wait >> 8).min(NEVER - 1);
                while timers.next_due() <= now {
                    let slot = timers.first_due().unwrap();
                    prop_assert!(std::mem::replace(&mut model[slot.index()], NEVER) <= now);
                    timers.cancel(slot);
                }
                prop_assert!(model.iter().all(|&deadline| deadline > now));
            }
        }
    }
}
