//! Runs the shadows on samples, and keeps their scores.

use super::evidence::{Evidence, Tally};
use super::host::{Host, Lookups};
use super::sampler::{Event, Sample, bound_for, is_sampled};
use super::shadows::Shadows;
use crate::policy::Policy;
use crate::segment::Tick;

/// The capacities that advice is given for, as multiples of the present one.
pub(super) const OTHER_SIZES: [f64; 3] = [0.5, 2.0, 4.0];

const ENTRIES_PER_SHADOW_ENTRY: f64 = 64.0;
/// Smaller shadows are too noisy to rank policies that are close.
const MIN_SHADOW_LEN: f64 = 256.0;
/// Larger ones rank them no better, and cost more for each request.
const MAX_SHADOW_LEN: f64 = 512.0;
/// Advice on capacity needs their hit ratios themselves, and not only the differences.
const MAX_ADVISING_SHADOW_LEN: f64 = 2_048.0;
/// Sampled misses in an automatic epoch, in shadow lengths.
const EPOCH_MISSES: f64 = 0.25;
/// Sampled misses after which evidence counts half, in shadow lengths.
const HALF_LIFE: f64 = 4.0;
/// The same for lasting evidence, in which a gain of a hundredth of the misses can show.
const LONG_HALF_LIFE: f64 = 32.0;

/// What the shadows of one cache are built from.
pub(super) struct Blueprint {
    pub(super) policies: Box<[Policy]>,
    pub(super) advise_capacity: bool,
    pub(super) time_to_idle: Tick,
    pub(super) seed: u64,
}

/// Shadows, and each one's misses since they started.
pub(super) struct Trial {
    shadows: Shadows,
    pub(super) misses: Vec<u64>,
}

/// Shadows at one sampling rate. A cache that changes size gets a new selector.
pub(super) struct Selector {
    /// Keys whose hash is under this are sampled.
    pub(super) bound: u32,
    /// The entries that the cache was expected to hold.
    planned_entries: f64,
    /// The entries that a shadow is expected to hold: the unit of every tuning constant.
    pub(super) shadow_len: f64,
    shadows: Shadows,
    /// One for each of `OTHER_SIZES`, if advice on capacity was asked for.
    pub(super) other_sizes: Vec<Trial>,
    pub(super) tally: Tally,
    pub(super) recent: Evidence,
    pub(super) lasting: Evidence,
    /// Every finished epoch, at full weight.
    pub(super) overall: Evidence,
    /// Misses of whichever shadow stood for the active policy at the time.
    pub(super) sampled_misses: u64,
    /// The cache's counts when the shadows started.
    pub(super) started_at: Lookups,
}

impl Selector {
    /// Starts the shadows off with what the cache holds, so that they need not run while it fills.
    pub(super) fn new(blueprint: &Blueprint, host: &dyn Host) -> Self {
        let Blueprint {
            policies,
            advise_capacity,
            time_to_idle,
            seed,
        } = blueprint;
        let occupancy = host.occupancy();
        let planned_entries = occupancy.entries_when_full().max(1.0);
        let longest = if *advise_capacity {
            MAX_ADVISING_SHADOW_LEN
        } else {
            MAX_SHADOW_LEN
        };
        let shadow_len = (planned_entries / ENTRIES_PER_SHADOW_ENTRY)
            .clamp(MIN_SHADOW_LEN, longest)
            .min(planned_entries);
        let rate = shadow_len / planned_entries;
        let bound = bound_for(rate);

        let residents = host.residents(&|id| is_sampled(id, bound));
        let shadows = |scale: f64| {
            let capacity = (occupancy.capacity as f64 * rate * scale).round() as usize;
            let mut shadows = Shadows::new(policies, capacity, *time_to_idle, *seed);
            residents
                .iter()
                .for_each(|resident| shadows.prime(resident));
            shadows
        };
        let trial = |&scale| Trial {
            shadows: shadows(scale),
            misses: vec![0; policies.len()],
        };
        Self {
            bound,
            planned_entries,
            shadow_len,
            shadows: shadows(1.0),
            other_sizes: OTHER_SIZES
                .iter()
                .filter(|_| *advise_capacity)
                .map(trial)
                .collect(),
            tally: Tally::new(policies.len()),
            recent: Evidence::new(policies.len()),
            lasting: Evidence::new(policies.len()),
            overall: Evidence::new(policies.len()),
            sampled_misses: 0,
            started_at: host.lookups(),
        }
    }

    /// Whether the entries' weights have changed so much that the sampling rate is wrong.
    pub(super) fn is_outgrown(&self, host: &dyn Host) -> bool {
        let occupancy = host.occupancy();
        let drift = occupancy.entries_when_full().max(1.0) / self.planned_entries;
        occupancy.len > 0 && !(1.0 / 3.0..=3.0).contains(&drift)
    }

    #[inline]
    pub(super) fn observe(&mut self, sample: &Sample, active: usize) {
        let is_request = matches!(sample.event, Event::Hit | Event::Miss);
        let holders = self.shadows.apply(sample);
        if is_request {
            self.tally.count(holders);
            self.sampled_misses += u64::from(!holders.has(active));
        }
        for trial in &mut self.other_sizes {
            let holders = trial.shadows.apply(sample);
            for (arm, misses) in trial.misses.iter_mut().enumerate() {
                *misses += u64::from(is_request && !holders.has(arm));
            }
        }
    }

    /// Whether an epoch that is counted in misses is over.
    #[inline]
    pub(super) fn has_missed_enough(&self, active: usize) -> bool {
        self.tally.misses[active] as f64 >= (EPOCH_MISSES * self.shadow_len).max(8.0)
    }

    /// Adds the epoch's tally to the evidence, and swaps it for the cleared `spare`.
    pub(super) fn end_epoch(&mut self, active: usize, spare: &mut Tally) {
        let lengths = self.tally.misses[active] as f64 / self.shadow_len.max(32.0);
        let kept = |half_life: f64| 0.5_f64.powf(lengths / half_life);
        self.recent.absorb(&self.tally, kept(HALF_LIFE));
        self.lasting.absorb(&self.tally, kept(LONG_HALF_LIFE));
        self.overall.absorb(&self.tally, 1.0);
        spare.clear();
        std::mem::swap(&mut self.tally, spare);
    }
}
