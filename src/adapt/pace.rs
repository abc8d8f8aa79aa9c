//! The shadows' budget of processor time.
//!
//! At ordinary request rates the budget is never reached. Beyond them the shadows watch for a
//! stretch and then rest, since skipping single requests would distort what they see. Part of the
//! budget is held back for when the miss ratio moves or the policy has just changed.

use std::time::{Duration, Instant};

use super::host::Lookups;

/// The part of one processor that a cache's shadows may use in the long run.
const SHARE: f64 = 0.02;
/// Seconds of work that can be saved up: a dozen stretches, enough to settle on a policy.
const MAX_CREDIT: f64 = 0.04;
/// The part of the savings that is kept for when the workload changes.
const RESERVE: f64 = 0.02;
/// The factor by which the miss ratio must move to count as such a change.
const SHIFT: f64 = 1.25;

pub(super) struct Pace {
    /// Seconds of work that may be done now. A stretch is never cut short, so it can be negative.
    credit: f64,
    updated: Instant,
    /// The cache's miss ratio when the rest began, and its counts at the last look since.
    resting_at: f64,
    last_look: Lookups,
}

impl Pace {
    pub(super) fn new() -> Self {
        let (updated, last_look) = (Instant::now(), Lookups::default());
        Self {
            credit: MAX_CREDIT,
            updated,
            resting_at: 0.0,
            last_look,
        }
    }

    pub(super) fn charge(&mut self, work: Duration) {
        self.credit -= work.as_secs_f64();
    }

    /// Whether another stretch can be paid for.
    pub(super) fn affords(&mut self, urgent: bool) -> bool {
        let now = Instant::now();
        let earned = now.duration_since(self.updated).as_secs_f64() * SHARE;
        (self.credit, self.updated) = ((self.credit + earned).min(MAX_CREDIT), now);
        self.credit > if urgent { 0.0 } else { RESERVE }
    }

    pub(super) fn rest(&mut self, miss_ratio: f64, lookups: Lookups) {
        (self.resting_at, self.last_look) = (miss_ratio, lookups);
    }

    /// Whether a rest should end, judging the miss ratio over at least `misses` misses.
    pub(super) fn resumes(&mut self, lookups: Lookups, misses: u64) -> bool {
        let recent = lookups.since(self.last_look);
        if recent.misses < misses {
            return self.affords(false);
        }
        self.last_look = lookups;
        let (now, before) = (recent.miss_ratio(), self.resting_at);
        self.affords(now.max(before) > SHIFT * now.min(before))
    }
}
