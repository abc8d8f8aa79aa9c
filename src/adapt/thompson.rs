//! Paired Thompson sampling, the default bandit.
//!
//! Requests on which two policies agree say nothing about which is better, so each challenger is
//! judged against the incumbent only where they differ.

use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::bandit::{Bandit, EpochResult};

/// The gain that pays for a switch, in shadow lengths: the new policy takes about this many misses
/// to get the entries that its shadow has.
const MARGIN: f64 = 0.3;

/// Standard deviations taken off each draw. There are many draws, so without it equal policies
/// that often disagree would take turns by luck.
const CONFIDENCE: f64 = 1.0;

pub(crate) struct Thompson(SmallRng);

impl Thompson {
    pub(crate) fn new(seed: u64) -> Self {
        Self(SmallRng::seed_from_u64(seed))
    }
}

impl Bandit for Thompson {
    fn select(&mut self, epoch: &EpochResult) -> usize {
        let incumbent = epoch.active;
        let mut best = (incumbent, MARGIN * epoch.shadow_len);
        for challenger in 0..epoch.policies.len() {
            let (wins, losses) = epoch.evidence.record(challenger, incumbent);
            // No draw exceeds the number of disagreements.
            if wins + losses > best.1 {
                let drawn = epoch.evidence.draw_gain(challenger, incumbent, &mut self.0);
                let gain = drawn - CONFIDENCE * (wins + losses).sqrt();
                if gain > best.1 {
                    best = (challenger, gain);
                }
            }
        }
        best.0
    }
}
