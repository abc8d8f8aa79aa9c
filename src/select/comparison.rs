//! Runs the shadows on samples, and keeps their scores.

use super::evidence::{HALF_LIFE, Tally};
use super::sampler::{Event, Sample, Sampling};
use super::scores::{DRIFT, Scores};
use super::settings::{OTHER_SIZES, Settings};
use super::shadows::Shadows;
use super::view::{CacheView, Resident, Scan};
use crate::heap::HeapBytes;

/// A cache of fewer entries is judged as if it had this many, so that it does not switch on noise.
pub(super) const LEAST_CACHEFUL: f64 = 64.0;
/// A turnover is a cacheful of misses, or this many of weight if that is written first. A policy
/// that hoards light entries lets a few times its capacity pass by in the ordinary way. With more, the
/// entries that it holds say nothing of those that come.
const WEIGHT_PER_TURNOVER: f64 = 4.0;
/// Turnovers in an automatic epoch. A shorter one would be won or lost by chance.
const EPOCH: f64 = 0.25;

/// Shadows at one sampling rate. A cache that changes size gets new ones.
pub(super) struct Comparison {
    pub(super) sampling: Sampling,
    /// The part of the cache's capacity that a shadow has.
    share: f64,
    /// The entries that a shadow is expected to hold.
    pub(super) shadow_len: f64,
    shadows: Shadows,
    /// For each of `Settings::other_sizes`.
    other_sizes: Vec<Shadows>,
    /// Sampled inserts since the shadows' room was last measured, and the scan that does so.
    inserts: usize,
    measuring: Option<Scan>,
    has_measured_costs: bool,
    /// That of the last load of a light key.
    last_cost: f64,
    pub(super) scores: Scores,
}

impl Comparison {
    /// The shadows are empty, and are to be primed from [`scan`](Self::scan). `None` if there is no
    /// room for them.
    pub(super) fn new(settings: &Settings, scores: Scores, cache: &dyn CacheView) -> Option<Self> {
        let shadow_len = settings.shadow_len(scores.planned_entries, cache.occupancy().capacity)?;
        let (rate, occupancy) = (shadow_len / scores.planned_entries, cache.occupancy());
        let arms = &settings.policies[..scores.arms()];
        let at_size = |scale: &f64| Shadows::new(arms, occupancy.room(rate * scale), settings);
        Some(Self {
            sampling: Sampling::new(rate, settings.is_weighted.then_some(occupancy.capacity)),
            share: rate,
            shadow_len,
            shadows: at_size(&1.0),
            other_sizes: settings.other_sizes().iter().map(at_size).collect(),
            inserts: 0,
            measuring: None,
            has_measured_costs: settings.has_measured_costs,
            last_cost: f64::MAX,
            scores,
        })
    }

    /// The work of one sample or resident, in sets of shadows.
    pub(super) fn cost(&self) -> usize {
        1 + self.other_sizes.len()
    }

    pub(super) fn scan(&self) -> Scan {
        // Short of that, the shadows would have been replaced.
        let most = (DRIFT + 1.0) * self.shadow_len;
        Scan::new(self.sampling, most.max(LEAST_CACHEFUL) as usize)
    }

    /// Starts the shadows off with an entry of the cache, so that they need not run while it fills.
    pub(super) fn prime(&mut self, mut resident: Resident) {
        (resident.weight, resident.cost) = self.sampling.scale(resident.weight, resident.cost);
        self.shadows.prime(&resident);
        (self.other_sizes.iter_mut()).for_each(|shadows| shadows.prime(&resident));
    }

    /// Once a turnover, moves the shadows' room towards what the sampled keys have in the cache. By
    /// chance that is not quite their rate, and a loop might fit the one and not the other. It
    /// also follows a share of a budget.
    pub(super) fn calibrate(&mut self, cache: &dyn CacheView) {
        if self.inserts as f64 >= self.shadow_len {
            self.inserts = 0;
            self.measuring = self.measuring.take().or_else(|| Some(self.scan()));
        }
        let Some(scan) = self.measuring.take_if(|scan| scan.step(cache)) else {
            return;
        };
        let (occupancy, residents) = (cache.occupancy(), scan.found.iter());
        let weights = residents.map(|resident| self.sampling.scale(resident.weight, 0.0).0 as f64);
        let share = weights.sum::<f64>() / occupancy.weight.max(1) as f64;
        if self.sampling.rate < 1.0 {
            self.share += (share - self.share) / 2.0;
        }
        self.shadows.resize(occupancy.room(self.share));
        for (shadows, scale) in self.other_sizes.iter_mut().zip(OTHER_SIZES) {
            shadows.resize(occupancy.room(self.share * scale));
        }
    }

    #[inline]
    pub(super) fn observe(&mut self, mut sample: Sample, active: usize) {
        (sample.weight, sample.cost) = self.sampling.scale(sample.weight, sample.cost);
        let is_light = sample.at.hash().0 < self.sampling.bound;
        // A miss has no weight, so that of a key sampled for its weight is known by its insert.
        if sample.event == Event::Insert && !is_light {
            self.apply(
                &Sample {
                    event: Event::Miss,
                    ..sample
                },
                false,
                active,
            );
        }
        if sample.event == Event::Insert {
            self.inserts += 1;
            self.scores.tally.add_new_key(sample.weight, sample.cost);
        }
        // An old measurement may be of a stall, and would favour whichever policy still has the key.
        if self.has_measured_costs
            && sample.event == Event::Hit
            && self.shadows.age_of_cost(&sample) > HALF_LIFE
        {
            sample.cost = sample.cost.min(self.last_cost);
        }
        self.apply(&sample, is_light, active);
        if self.has_measured_costs && matches!(sample.event, Event::Insert | Event::Update) {
            self.shadows.note_load(&sample);
            self.last_cost = if is_light {
                sample.cost
            } else {
                self.last_cost
            };
        }
    }

    /// Only the worth of a key that is not `is_light` counts, since such keys are sampled too often.
    #[inline]
    fn apply(&mut self, sample: &Sample, is_light: bool, active: usize) {
        let is_request = matches!(sample.event, Event::Hit | Event::Miss);
        let ((holders, worth), scores) = (self.shadows.apply(sample), &mut self.scores);
        let has_cache_hit = sample.event == Event::Hit;
        // A miss is worth what its load takes now, which is known only once its value comes.
        let miss = if self.has_measured_costs && is_light {
            Event::Insert
        } else {
            Event::Miss
        };
        if has_cache_hit || sample.event == miss {
            let is_known = has_cache_hit || self.has_measured_costs;
            let worth = if is_known { sample.cost } else { worth };
            scores.tally.weigh(holders, active, has_cache_hit, worth);
        }
        if is_request && is_light {
            scores.tally.count(holders, active, has_cache_hit);
        }
        for (shadows, misses) in self.other_sizes.iter_mut().zip(&mut scores.other_sizes) {
            let (holders, _) = shadows.apply(sample);
            for (arm, misses) in misses.iter_mut().enumerate() {
                *misses += u64::from(is_request && is_light && !holders.has(arm));
            }
        }
    }

    /// How long the epoch in progress has lasted.
    #[inline]
    fn turnovers(&self, active: usize) -> f64 {
        let (tally, capacity) = (&self.scores.tally, self.shadows.capacity().max(1) as f64);
        let written = tally.written / capacity * (self.shadow_len / LEAST_CACHEFUL).min(1.0);
        (tally.cache_misses as f64 / self.cacheful(active)).max(written / WEIGHT_PER_TURNOVER)
    }

    /// Whether an automatic epoch is over.
    #[inline]
    pub(super) fn has_turned_enough(&self, active: usize) -> bool {
        self.turnovers(active) >= EPOCH
    }

    /// Adds the epoch's tally to the evidence, and returns it.
    pub(super) fn end_epoch(&mut self, active: usize) -> Tally {
        let turnovers = self.turnovers(active);
        let fresh = Tally::new(self.scores.arms());
        let tally = std::mem::replace(&mut self.scores.tally, fresh);
        self.scores.evidence.absorb(&tally, turnovers);
        tally
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.shadows.heap_bytes()
            + self
                .other_sizes
                .iter()
                .map(Shadows::heap_bytes)
                .sum::<usize>()
    }

    /// The entries that an arm's shadow holds, or would once it is full.
    #[inline]
    pub(super) fn cacheful(&self, arm: usize) -> f64 {
        (self.shadows.room(arm) as f64).max(LEAST_CACHEFUL)
    }
}
