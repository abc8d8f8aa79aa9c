//! Paired Thompson sampling, the default bandit: it draws how far each arm is ahead, and switches if
//! that pays the arm's price.
//!
//! No shadow can vouch for a switch, since what a policy hits can depend on its history. So each
//! switch is a trial. A lead over the cache itself counts as one over the active shadow does, and what
//! an arm then fails to deliver is added to its price.

use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::bandit::{Bandit, EpochResult};
use super::evidence::{Lead, Standing, standard_normal};

/// Standard deviations taken off each draw. There are many draws, so without it equal policies
/// that often disagree would take turns by luck.
const CONFIDENCE: f64 = 3.0;
/// Turnovers of growth that make a lead steady. One burst of requests can favour a policy for as long
/// as it takes to pass through the cache, which is a turnover; this is two epochs more.
const STEADY: f64 = 1.5;
/// An arm that is behind in the long run leads in phases that are too short to follow. It pays its
/// deficit twice, as the cache would in going there and back.
const DEFICIT_FACTOR: f64 = 2.0;
/// An arm must win back this many times its debt, so that a cache which keeps trying it loses only a
/// small part of what its shadow claims.
pub(super) const DEBT_FACTOR: f64 = 4.0;
/// Standard deviations by which an arm must beat one that is listed before it, and is as a rule simpler.
const TIE: f64 = 0.5;

pub(crate) struct Thompson {
    rng: SmallRng,
}

impl Thompson {
    pub(crate) fn new(seed: u64) -> Self {
        Self {
            rng: SmallRng::seed_from_u64(seed),
        }
    }
}

/// What an arm's lead must exceed, in misses.
fn price(lead: Lead, arm: &Standing, active: &Standing, cacheful: f64) -> f64 {
    // A lead that may end at any time must cover what a switch loses: about half of the entries.
    let risk = if lead.streak < STEADY {
        cacheful / 2.0
    } else {
        0.0
    };
    let delivered = active.lasting - active.lead_on_cache.gain.sum;
    let deficit = (DEFICIT_FACTOR * (delivered - arm.lasting)).clamp(0.0, cacheful);
    risk + deficit + DEBT_FACTOR * arm.debt
}

impl Bandit for Thompson {
    fn select(&mut self, epoch: &EpochResult) -> usize {
        // A switch moves every entry, so keys that crowd the sample must not set its pace.
        if epoch.has_just_switched {
            return epoch.active;
        }
        // One draw serves all, since every lead is on the same requests.
        let luck = standard_normal(&mut self.rng) - CONFIDENCE;
        let active = &epoch.standings[epoch.active];
        // What more than one arm has failed to deliver is the fault of the shadows, and any would fail.
        let debts = epoch.standings.iter().map(|arm| arm.debt);
        let common = debts.clone().sum::<f64>() - debts.fold(0.0, f64::max);
        let (mut choice, mut to_beat) = (epoch.active, 0.0);
        for (arm, standing) in epoch.standings.iter().enumerate() {
            for (lead, doubt) in [(standing.lead, 0.0), (standing.lead_on_cache, common)] {
                let (gain, deviation) = (lead.gain.sum - doubt, lead.gain.deviation());
                let profit =
                    gain + luck * deviation - price(lead, standing, active, epoch.cacheful);
                if arm != epoch.active && profit > to_beat {
                    (choice, to_beat) = (arm, profit + TIE * deviation);
                }
            }
        }
        choice
    }
}
