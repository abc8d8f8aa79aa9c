//! Runs the shadows on samples, and keeps their scores.

use super::audit::Audit;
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
    /// The part of all keys that are sampled.
    rate: f64,
    /// The part of the cache's capacity that a shadow has: `rate`, unless an audit has lowered it.
    share: f64,
    /// The entries that the cache was expected to hold.
    planned_entries: f64,
    /// The entries that a shadow is expected to hold: the unit of every tuning constant.
    pub(super) shadow_len: f64,
    shadows: Shadows,
    audit: Audit,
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
            let capacity = occupancy.room(rate * scale);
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
            rate,
            share: rate,
            planned_entries,
            shadow_len,
            shadows: shadows(1.0),
            audit: Audit::new(shadow_len),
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

    /// If the audit asks for it, gives the shadows only the room that the sampled keys have in the
    /// cache. Heavy entries or chance can leave them less than their rate.
    pub(super) fn calibrate(&mut self, host: &dyn Host) {
        if !self.audit.take_look(self.share < self.rate) {
            return;
        }
        let residents = host.residents(&|id| is_sampled(id, self.bound));
        let occupancy = host.occupancy();
        // No shadow holds an entry that outweighs it.
        let weights = residents
            .iter()
            .map(|resident| resident.weight)
            .filter(|&weight| weight <= occupancy.room(self.rate));
        let weight: f64 = weights.map(|weight| weight as f64).sum();
        self.share = self.rate.min(weight / occupancy.weight.max(1) as f64);
        self.shadows.resize(occupancy.room(self.share));
        for (trial, scale) in self.other_sizes.iter_mut().zip(OTHER_SIZES) {
            trial.shadows.resize(occupancy.room(self.share * scale));
        }
    }

    #[inline]
    pub(super) fn observe(&mut self, sample: &Sample, active: usize) {
        let is_request = matches!(sample.event, Event::Hit | Event::Miss);
        let holders = self.shadows.apply(sample);
        self.audit.count(sample.event, active, holders.has(active));
        if is_request {
            // The cache itself speaks for a shadow that cannot be believed.
            let hitters = if self.audit.has_failed() {
                holders.with(active, sample.event == Event::Hit)
            } else {
                holders
            };
            self.tally.count(hitters);
            self.sampled_misses += u64::from(!hitters.has(active));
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
