//! How a member has been used lately: whether at all, whether its keys come back, and what more room
//! would have saved it.

use super::ghosts::Ghosts;
use super::value::{HALF_LIFE, NextVictim, RoomValue, Turnovers};
use crate::expiry::Tick;
use crate::policy::KeyHash;
use crate::stats::Counter;

/// How far the measured value of more room moves the guess, as a power of their ratio. Not all the way:
/// a member that has just enough would lose much more by shrinking than it gains by growing.
const TRUST: f64 = 0.8;
/// The amounts of room that savings are counted for, each half the one before.
const SCALES: usize = 10;

/// Counts of the calls to a member.
#[derive(Clone, Copy, Default)]
pub(crate) struct Calls {
    hits: f64,
    misses: f64,
    updates: f64,
    additions: f64,
}

impl Calls {
    pub(crate) fn of(total: impl Fn(Counter) -> u64) -> Self {
        Self {
            hits: total(Counter::Hits) as f64,
            misses: total(Counter::Misses) as f64,
            updates: total(Counter::Updates) as f64,
            additions: total(Counter::Additions) as f64,
        }
    }

    pub(super) fn hit_ratio(self) -> f64 {
        self.hits / (self.hits + self.misses).max(1.0)
    }

    fn plus(self, times: f64, other: Self) -> Self {
        Self {
            hits: self.hits + times * other.hits,
            misses: self.misses + times * other.misses,
            updates: self.updates + times * other.updates,
            additions: self.additions + times * other.additions,
        }
    }

    fn total(self) -> f64 {
        self.hits + self.misses + self.updates + self.additions
    }
}

#[derive(Default)]
pub(super) struct Usage {
    pub(super) ghosts: Ghosts,
    /// The member's totals at the last review, and the time of that.
    totals: Calls,
    reviewed_at: Turnovers,
    /// The first review that found those totals.
    silent_since: Turnovers,
    /// Like the rest, it fades.
    recent: Calls,
    /// The evicted keys that more room would have kept until they came back.
    returned: f64,
    /// The weight that had been evicted when the last of them came back.
    evicted_at_return: f64,
    /// The worth of those that each amount of room would have kept.
    savings: [f64; SCALES],
    /// The part of each that evicted keys would have filled, times how long.
    exposures: [f64; SCALES],
}

impl Usage {
    fn review(&mut self, totals: Calls, now: Turnovers, horizon: f64) {
        let (new, elapsed) = (
            totals.plus(-1.0, self.totals),
            (now - self.reviewed_at).max(0.0),
        );
        if new.total() > 0.0 {
            self.silent_since = now;
        }
        let keep = 0.5_f64.powf(elapsed / HALF_LIFE);
        let Calls {
            hits,
            misses,
            updates,
            additions,
        } = &mut self.recent;
        let counts = [hits, misses, updates, additions, &mut self.returned].into_iter();
        for count in counts.chain(&mut self.savings).chain(&mut self.exposures) {
            // Left to shrink for ever, it would become subnormal, and slow.
            *count = if *count < 1e-30 { 0.0 } else { *count * keep };
        }
        for (exposure, room) in self.exposures.iter_mut().zip(scales(horizon)) {
            *exposure += elapsed.min(HALF_LIFE) * room.min(self.ghosts.evicted());
        }
        self.recent = self.recent.plus(1.0, new);
        (self.totals, self.reviewed_at) = (totals, self.reviewed_at + elapsed);
    }

    /// That of the `margin` of a member whose calls have reached `totals`.
    pub(super) fn value(
        &mut self,
        margin: NextVictim,
        totals: Calls,
        now: Turnovers,
        room: Room,
    ) -> RoomValue {
        self.review(totals, now, room.horizon);
        // Keys that seldom come back at all, as in a scan, are worth less than their youth suggests.
        let uses = self.recent.hits + self.recent.updates + self.returned;
        let reuse = ((uses + 1.0) / (self.recent.additions + 1.0)).min(1.0);
        // The guess counts as one sampled key that came back when it said.
        let one_key = self.ghosts.keys_per_sample() * margin.weight as f64;
        let measured = |scale: usize| {
            (self.savings[scale] / margin.density + one_key)
                / (self.exposures[scale] * margin.rate() + one_key)
        };
        let ratio = room
            .telling_scales()
            .map(|(scale, _)| measured(scale))
            .fold(0.0, f64::max);
        let ratio = if margin.density > 0.0 { ratio } else { 1.0 };
        // One that has evicted a whole budget in vain gains nothing by taking from those that are idle.
        let is_sated = self.ghosts.evicted() - self.evicted_at_return > room.horizon;
        let longest_age = if is_sated {
            f64::INFINITY
        } else {
            margin.longest_age
        };
        RoomValue::new(
            NextVictim {
                longest_age,
                ..margin
            },
            reuse * ratio.powf(TRUST),
            now - self.silent_since,
        )
    }

    /// Call when a sampled key that had no value is given one, at the time `now` of its cache's clock.
    pub(super) fn on_new_key(&mut self, hash: KeyHash, worth: f64, now: Tick, horizon: f64) {
        let Some(distance) = self.ghosts.take(hash, now).filter(|&room| room <= horizon) else {
            return;
        };
        let keys = self.ghosts.keys_per_sample();
        self.returned += keys;
        self.evicted_at_return = self.ghosts.evicted();
        for (saving, room) in self.savings.iter_mut().zip(scales(horizon)) {
            *saving += if room >= distance { keys * worth } else { 0.0 };
        }
    }

    /// What a mebibyte more would save for each lookup.
    pub(super) fn saving_per_mib(&self, totals: Calls, room: Room) -> f64 {
        let calls = self.recent.plus(1.0, totals.plus(-1.0, self.totals));
        let rates = room
            .telling_scales()
            .map(|(scale, room)| self.savings[scale] / room);
        let rate = rates.fold(0.0, f64::max);
        // A key that is written again unasked was not missed.
        let missed = (calls.misses / calls.additions.max(1.0)).min(1.0);
        missed * (rate * f64::from(1 << 20)).min(self.savings[0])
            / (calls.hits + calls.misses).max(1.0)
    }
}

/// What a member has, and the most that more could be.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub(super) share: usize,
    pub(super) horizon: f64,
}

impl Room {
    /// The amounts of more room that are worth going by. Savings from much less than the share are mostly
    /// noise, and those from much more may lie beyond a flat stretch, as on a loop.
    fn telling_scales(self) -> impl Iterator<Item = (usize, f64)> {
        let all = scales(self.horizon).take(SCALES).enumerate();
        all.filter(move |&(scale, room)| scale == 0 || room >= self.share as f64 / 4.0)
    }
}

fn scales(horizon: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(horizon), |room| Some(room / 2.0))
}
