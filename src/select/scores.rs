//! How each policy has done, and the estimates that follow from it.

use rand::SeedableRng;
use rand::rngs::SmallRng;

use super::evidence::{Evidence, Tally, standard_normal};
use super::settings::Settings;
use super::thompson::DEBT_FACTOR;
use super::view::{CacheView, Lookups};

/// The factor by which the entries that fit may change before the sampling rate is wrong.
pub(super) const DRIFT: f64 = 3.0;

/// All that the shadows have shown. It outlasts them if they must give way to another cache's.
#[derive(Clone)]
pub(super) struct Scores {
    /// The entries that the cache was expected to hold when the count began.
    pub(super) planned_entries: f64,
    /// The factor by which they may grow, and the shadows with them.
    most_growth: f64,
    /// The epoch in progress.
    pub(super) tally: Tally,
    /// The finished ones.
    pub(super) evidence: Evidence,
    /// Each policy's misses at each of the other sizes, if advice on capacity was asked for.
    pub(super) other_sizes: Vec<Vec<u64>>,
    /// The cache's counts when the count began.
    started_at: Lookups,
}

impl Scores {
    pub(super) fn new(arms: usize, settings: &Settings, cache: &dyn CacheView) -> Self {
        Self {
            planned_entries: cache.occupancy().entries_when_full().max(1.0),
            tally: Tally::new(arms),
            evidence: Evidence::new(arms),
            other_sizes: vec![vec![0; arms]; settings.other_sizes().len()],
            most_growth: if settings.weighs_memory {
                DRIFT / 2.0
            } else {
                DRIFT
            },
            started_at: cache.lookups(),
        }
    }

    pub(super) fn arms(&self) -> usize {
        self.evidence.arms.len()
    }

    pub(super) fn has_requests(&self) -> bool {
        self.tally.requests > 0 || self.evidence.requests > 0
    }

    /// Whether the entries' weights have changed so much that the sampling rate is wrong.
    pub(super) fn is_outgrown(&self, cache: &dyn CacheView) -> bool {
        let occupancy = cache.occupancy();
        let drift = occupancy.entries_when_full().max(1.0) / self.planned_entries;
        occupancy.len > 0 && !(1.0 / DRIFT..=self.most_growth).contains(&drift)
    }
}

/// Posterior draws behind each probability: within two points of exact.
const DRAWS: usize = 2_000;

/// What `Scores` say of the cache itself, with the epoch in progress counted.
pub(super) struct Estimates {
    pub(super) evidence: Evidence,
    /// The fewest misses of any policy, at each of the other sizes.
    pub(super) other_sizes: Vec<u64>,
    /// Turns a shadow's odds of a miss into the cache's. A sample has too many or too few of the very
    /// popular keys; comparing the cache's misses on all keys with those on the sample cancels that.
    correction: f64,
}

impl Estimates {
    pub(super) fn new(scores: &Scores, cache: &dyn CacheView) -> Self {
        let mut evidence = scores.evidence.clone();
        evidence.absorb(&scores.tally, 0.0);
        let everywhere = cache.lookups().since(scores.started_at).miss_ratio();
        let odds = |miss_ratio: f64| miss_ratio / (1.0 - miss_ratio);
        let correction =
            odds(everywhere) / odds(evidence.active_misses() / evidence.requests as f64);
        let fewest = scores
            .other_sizes
            .iter()
            .filter_map(|misses| misses.iter().min());
        Self {
            evidence,
            other_sizes: fewest.copied().collect(),
            // All hits or all misses, on either side, give nothing to compare.
            correction: if correction.is_normal() {
                correction
            } else {
                1.0
            },
        }
    }

    fn corrected(&self, misses: f64, requests: f64) -> f64 {
        let hits = (requests - misses).max(0.0);
        hits / (hits + self.correction * misses)
    }

    /// That of a shadow which has missed so often.
    pub(super) fn hit_ratio(&self, misses: f64) -> f64 {
        self.corrected(misses, self.evidence.requests as f64)
    }

    /// Each policy's hit ratio on recent traffic.
    pub(super) fn recent_hit_ratios(&self) -> impl Iterator<Item = f64> {
        let requests = self.evidence.recent_requests;
        let seen = self.evidence.arms.iter().filter(move |_| requests > 0.0);
        seen.map(move |arm| self.corrected(arm.recent_misses.total(), requests))
    }

    /// Policies that tie in a draw share it. What one has promised and not delivered counts against it.
    pub(super) fn probabilities_best(&self, active: usize) -> Vec<f64> {
        let (mut rng, arms) = (SmallRng::seed_from_u64(0), &self.evidence.arms);
        let (mut shares, mut gains) = (vec![0.0; arms.len()], vec![0.0; arms.len()]);
        let mut means = Vec::from_iter(
            arms.iter()
                .map(|arm| arm.recent.sum - DEBT_FACTOR * arm.debt),
        );
        if let Some(mean) = means.get_mut(active) {
            *mean = arms[active].recent.sum - arms[active].recent_misses.excess();
        }
        for _ in 0..DRAWS {
            for ((gain, mean), arm) in gains.iter_mut().zip(&means).zip(arms) {
                *gain = mean + arm.recent.deviation() * standard_normal(&mut rng);
            }
            let best = gains.iter().copied().fold(f64::MIN, f64::max);
            let winners = || (0..arms.len()).filter(|&arm| gains[arm] == best);
            let share = 1.0 / (winners().count() * DRAWS) as f64;
            winners().for_each(|arm| shares[arm] += share);
        }
        shares
    }
}
