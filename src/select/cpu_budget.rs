//! The budget of processor time for one cache's shadows.
//!
//! At ordinary request rates the budget is never reached. Beyond them the shadows watch for a
//! window and then rest, since skipping single requests would distort what they see. Part of the
//! budget is held back for when the miss ratio moves or the policy has just changed.

use std::time::Duration;

use super::view::Lookups;
use crate::platform::Instant;
use crate::sync::instant;

/// The part of one processor that a cache's shadows may use in the long run.
const SHARE: f64 = 0.02;
/// Seconds of work that can be saved up: a dozen windows, enough to settle on a policy.
const MAX_CREDIT: f64 = 0.04;
/// The part of the savings that is kept for when the workload changes.
const RESERVE: f64 = 0.02;
/// What time without lookups earns, against time with them. Otherwise a cache that is used in
/// bursts would pay during each for the quiet before it.
const IDLE_EARNINGS: f64 = 0.1;
/// The factor by which the miss ratio must move to count as such a change.
const SHIFT: f64 = 1.25;

pub(super) struct CpuBudget {
    /// Seconds of work that may be done now. A window is never cut short, so it can be negative.
    credit: f64,
    /// When the credit was last brought up to date, and the cache's counts then.
    updated: Instant,
    counted: Lookups,
    /// Seconds from one lookup to the next, in the last window, if it had any.
    interval: Option<f64>,
    /// The cache's miss ratio when the rest began, and its counts at the last look since.
    resting_at: f64,
    last_look: Lookups,
}

impl CpuBudget {
    pub(super) fn new() -> Self {
        Self {
            credit: MAX_CREDIT,
            updated: instant(),
            counted: Lookups::default(),
            interval: None,
            resting_at: 0.0,
            last_look: Lookups::default(),
        }
    }

    pub(super) fn charge(&mut self, work: Duration) {
        self.credit -= work.as_secs_f64();
    }

    /// The seconds and the requests since the credit was last brought up to date.
    fn unpaid(&self, now: Instant, lookups: Lookups) -> (f64, f64) {
        (
            (now - self.updated).as_secs_f64(),
            lookups.since(self.counted).requests as f64,
        )
    }

    /// Earns for a window, which shows how fast lookups come when the cache is busy.
    pub(super) fn end_window(&mut self, now: Instant, lookups: Lookups) {
        let (seconds, requests) = self.unpaid(now, lookups);
        self.interval = (requests > 0.0).then(|| seconds / requests);
        self.earn(now, lookups);
    }

    /// Brings the credit up to date.
    pub(super) fn earn(&mut self, now: Instant, lookups: Lookups) {
        let (seconds, requests) = self.unpaid(now, lookups);
        (self.updated, self.counted) = (now, lookups);
        let busy = self
            .interval
            .map_or(seconds, |interval| seconds.min(requests * interval));
        let earned = SHARE * (busy + IDLE_EARNINGS * (seconds - busy));
        self.credit = (self.credit + earned).min(MAX_CREDIT);
    }

    /// Whether another window can be paid for.
    pub(super) fn affords(&self, urgent: bool) -> bool {
        self.credit > if urgent { 0.0 } else { RESERVE }
    }

    pub(super) fn rest(&mut self, miss_ratio: f64, lookups: Lookups) {
        (self.resting_at, self.last_look) = (miss_ratio, lookups);
    }

    /// Earns for a rest, and says whether the miss ratio has moved, judged over at least `misses`.
    pub(super) fn has_shifted(&mut self, lookups: Lookups, misses: u64) -> bool {
        self.earn(instant(), lookups);
        let recent = lookups.since(self.last_look);
        if recent.misses < misses {
            return false;
        }
        self.last_look = lookups;
        let (now, before) = (recent.miss_ratio(), self.resting_at);
        now.max(before) > SHIFT * now.min(before)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a second earns after a window of a million lookups a second, if it has `requests`.
    fn earnings(requests: u64) -> f64 {
        let lookups = |requests| Lookups {
            requests,
            ..Lookups::default()
        };
        let mut budget = CpuBudget::new();
        let watched_until = budget.updated + Duration::from_millis(1);
        budget.end_window(watched_until, lookups(1_000));
        budget.credit = 0.0;
        budget.earn(
            watched_until + Duration::from_secs(1),
            lookups(1_000 + requests),
        );
        budget.credit
    }

    #[test]
    fn idle_time_earns_less_than_busy_time() {
        assert_eq!(earnings(2_000_000), SHARE);
        assert_eq!(earnings(0), SHARE * IDLE_EARNINGS);
    }
}
