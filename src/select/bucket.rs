//! A token bucket of processor time for shadows. Each cache has one, and the process another.

use std::time::Duration;

pub(super) struct TokenBucket {
    /// The part of one processor that it pays for in the long run.
    share: f64,
    /// Seconds of work that can be saved up.
    most: f64,
    /// Seconds of work that may be done now. A window is paid for afterwards, so it can be negative.
    credit: f64,
}

impl TokenBucket {
    /// It starts full.
    pub(super) const fn new(share: f64, most: f64) -> Self {
        Self {
            share,
            most,
            credit: most,
        }
    }

    pub(super) fn earn(&mut self, seconds: f64) {
        self.credit = (self.credit + self.share * seconds).min(self.most);
    }

    pub(super) fn charge(&mut self, work: Duration) {
        self.credit -= work.as_secs_f64();
    }

    /// Whether another window can be paid for. Half of the savings are kept for urgent ones.
    pub(super) fn affords(&self, is_urgent: bool) -> bool {
        self.credit > if is_urgent { 0.0 } else { self.most / 2.0 }
    }

    /// Whether it owes so much that windows in progress should end.
    pub(super) fn is_overdrawn(&self) -> bool {
        self.credit < -self.most / 2.0
    }
}
