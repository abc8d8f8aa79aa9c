//! The pauses between attempts to reach a server.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

/// Short enough that a restart is hardly noticed.
const FIRST: Duration = Duration::from_millis(50);
/// Bounds the time from a server's return to its use.
pub(super) const LONGEST: Duration = Duration::from_secs(2);

/// Nothing at first, and then a pause that doubles.
#[derive(Default)]
pub(super) struct Backoff(Duration);

impl Backoff {
    /// From half the current step to all of it, so that replicas do not all return at once.
    pub(super) fn pause(&mut self) -> Duration {
        let step = self.0;
        self.0 = (step * 2).clamp(FIRST, LONGEST);
        let chance = RandomState::new().hash_one(()) as f64 / u64::MAX as f64;
        step.mul_f64(0.5 + chance / 2.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_up_to_the_longest() {
        let mut backoff = Backoff::default();
        for step in [0, 50, 100, 200, 400, 800, 1_600, 2_000, 2_000].map(Duration::from_millis) {
            assert!((step / 2..=step).contains(&backoff.pause()), "{step:?}");
        }
    }
}
