//! Telling from the samples what a cache would do for the whole log.

use std::time::Duration;

use rayon::prelude::*;

use super::amounts::{Amounts, Ratios};
use super::census::{Keys, Totals};

use super::samples::Sample;
use crate::sim::Operation;
use crate::sim::hash::mix;
use crate::sim::replay::{Player, Unit};
use crate::{ConfigError, Objective, Policy};

/// A stretch is at least this many times as long as the cache that plays it has entries.
const STRETCH_PER_ENTRY: usize = 32;

/// One part in this many of each stretch only warms the cache.
const WARMING_PART: usize = 4;

/// Keys are dealt into this many groups, whose spread tells the error of sampling them.
const KEY_GROUPS: usize = 64;

/// A cache that plays a sample also makes other choices than the whole one would. Even near the
/// working set, that moved hit ratios on the public traces by up to this.
const LEAST_MARGIN: f64 = 0.001;

/// The most caches at a time, which bounds the memory on a machine with many cores.
const CACHES_AT_ONCE: usize = 4;

/// A cache to try.
#[derive(Clone)]
pub(super) struct Trial {
    pub(super) capacity: usize,
    /// `None` for the adaptive cache.
    pub(super) pinned: Option<Policy>,
    pub(super) objective: Objective,
    pub(super) is_selective: bool,
    /// What takes the place of every request's lifetime.
    pub(super) lifetime: Option<Option<Duration>>,
}

#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub(super) ratios: Ratios,
    /// Two standard errors of the objective's ratio.
    pub(super) margin: f64,
    /// The same of the capacity that gives it, as a share of that.
    pub(super) capacity_margin: f64,
    /// The most entries that the cache holds.
    pub(super) entries: f64,
}

pub(super) struct Model {
    pub(super) totals: Totals,
    pub(super) keys: Keys,
    pub(super) samples: Vec<Sample>,
    /// From the first request to the last.
    pub(super) duration: Duration,
    pub(super) unit: Unit,
    pub(super) seed: u64,
}

/// The misses of one trial, in groups of keys and in stretches.
struct Misses {
    by_key: [Amounts; KEY_GROUPS],
    /// With the reads that were counted.
    by_stretch: Vec<(Amounts, Amounts)>,
    /// The most entries that the cache held.
    entries: usize,
}

impl Model {
    pub(super) fn ceiling(&self) -> Ratios {
        self.totals.ratios(self.totals.unavoidable)
    }

    pub(super) fn is_sampled(&self) -> bool {
        self.samples.len() > 1
    }

    /// How many keys of the mean weight fit.
    pub(super) fn entries(&self, capacity: usize) -> f64 {
        (capacity as f64 / self.keys.weight as f64).min(1.0) * self.keys.stored as f64
    }

    /// The sample of the fewest keys that leave the trial's cache enough entries, and their share.
    pub(super) fn sample(&self, trial: &Trial) -> (&Sample, f64) {
        let mut entries = self.entries(trial.capacity);
        if let Some(Some(lifetime)) = trial.lifetime {
            let requests = self.totals.requests as f64 * lifetime.div_duration_f64(self.duration);
            entries = entries.min(requests);
        }
        let fewest = (self.samples[0].stretch_length() / STRETCH_PER_ENTRY) as f64;
        let depth = (entries / fewest).log2() as usize;
        let depth = depth.min(self.samples.len() - 1);
        (&self.samples[depth], self.keys.shares[depth])
    }

    pub(super) fn estimate_each(
        &self,
        trials: impl IntoIterator<Item = Trial>,
    ) -> Result<Vec<Estimate>, ConfigError> {
        let trials: Vec<Trial> = trials.into_iter().collect();
        let mut estimates = Vec::new();
        for batch in trials.chunks(CACHES_AT_ONCE) {
            let batch = batch.par_iter().with_max_len(1);
            let batch: Result<Vec<_>, _> = batch.map(|trial| self.estimate(trial)).collect();
            estimates.extend(batch?);
        }
        Ok(estimates)
    }

    fn estimate(&self, trial: &Trial) -> Result<Estimate, ConfigError> {
        let (totals, objective) = (&self.totals, trial.objective);
        let (unavoidable, all) = (totals.unavoidable, totals.read[objective]);
        let mut variance = (self.keys.error * unavoidable[objective]).powi(2);
        let (mut missed, mut capacity_error) = (unavoidable, self.keys.error);
        let mut entries = self.keys.stored as f64;

        if trial.lifetime.is_some() || (trial.capacity as u128) < self.keys.weight {
            let (sample, share) = self.sample(trial);
            let misses = self.play(trial, sample, share)?;
            entries = misses.entries as f64 / share;
            let (mut in_sample, mut counted) = (Amounts::default(), Amounts::default());
            for &(missed, read) in &misses.by_stretch {
                in_sample += missed;
                counted += read;
            }
            // Popular keys make most of the hits and few of the misses, so it is the misses that a
            // sample has its share of.
            let scale = Amounts::from_fn(|each| match counted[each] > 0.0 {
                true => sample.read[each] / counted[each] / share,
                false => 0.0,
            });
            missed = Amounts::from_fn(|each| {
                let known = if sample.is_whole() {
                    unavoidable[each]
                } else {
                    0.0
                };
                let missed = known + in_sample[each] * scale[each];
                match trial.lifetime {
                    None => missed.max(unavoidable[each]),
                    Some(_) => missed,
                }
            });
            let spread = (1.0 - share) * misses.variance_of_keys(objective)
                + misses.variance_of_stretches(objective);
            variance += spread * scale[objective].powi(2);
            capacity_error = ((1.0 - share) / (share * self.entries(trial.capacity))).sqrt();
        }
        Ok(Estimate {
            ratios: totals.ratios(missed),
            margin: (2.0 * variance.sqrt() / all).max(LEAST_MARGIN),
            capacity_margin: 2.0 * capacity_error,
            entries,
        })
    }

    /// In a whole sample, the misses that no cache avoids are left out, since the log's own are known.
    fn play(&self, trial: &Trial, sample: &Sample, share: f64) -> Result<Misses, ConfigError> {
        let capacity = match trial.capacity {
            capacity if capacity as u128 >= self.keys.weight => usize::MAX,
            capacity => (capacity as f64 * share).round() as usize,
        };
        let pinned = trial.pinned.clone();
        let mut player = Player::new(
            pinned,
            capacity,
            self.unit,
            trial.objective,
            trial.is_selective,
            self.seed,
        )?;
        let warming = match sample.is_whole() {
            true => 0,
            false => sample.stretch_length() / WARMING_PART,
        };
        let mut misses = Misses {
            by_key: [Amounts::default(); KEY_GROUPS],
            by_stretch: Vec::new(),
            entries: 0,
        };
        let mut now = Duration::ZERO;
        for stretch in sample.stretches().filter(|stretch| stretch.len() > warming) {
            // No time passes between stretches, or all would expire where nothing is counted.
            let skipped = stretch[0].arrival() - now;
            let (mut missed, mut read) = (Amounts::default(), Amounts::default());
            for (place, kept) in stretch.iter().enumerate() {
                let mut request = kept.request();
                now = kept.arrival() - skipped;
                request.arrival = Some(now);
                request.lifetime = trial.lifetime.unwrap_or(request.lifetime);
                let is_miss = !player.serve(&request);
                misses.entries = misses.entries.max(player.entries());
                if request.operation == Operation::Read && place >= warming {
                    let amounts = Amounts::of(&request);
                    let extra = amounts.times(f64::from(is_miss) - f64::from(kept.is_unavoidable));
                    read += amounts;
                    missed += extra;
                    misses.by_key[mix(request.key) as usize % KEY_GROUPS] += extra;
                }
            }
            misses.by_stretch.push((missed, read));
        }
        Ok(misses)
    }
}

impl Misses {
    /// Of their sum, had other keys been drawn.
    fn variance_of_keys(&self, objective: Objective) -> f64 {
        let groups = self.by_key.map(|group| group[objective]);
        let mean = groups.iter().sum::<f64>() / KEY_GROUPS as f64;
        groups.iter().map(|group| (group - mean).powi(2)).sum()
    }

    /// Of their sum, had other stretches been drawn. Those are evenly spaced, so a slow trend is no
    /// error, and only neighbours are compared.
    fn variance_of_stretches(&self, objective: Objective) -> f64 {
        let whole = &self.by_stretch[..self.by_stretch.len().saturating_sub(1)];
        let step = |pair: &[(Amounts, Amounts)]| pair[1].0[objective] - pair[0].0[objective];
        whole.windows(2).map(|pair| step(pair).powi(2) / 2.0).sum()
    }
}
