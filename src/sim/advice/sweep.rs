//! Looking for the capacity at which more memory stops paying.
//!
//! A doubling pays if it saves [`LEAST_GAIN`] more. So each capacity is charged that for every
//! doubling that it takes, and the best is chosen. Unlike stopping where the curve first flattens,
//! this sees a cliff beyond a plateau.

use std::collections::BTreeMap;

use super::model::{Estimate, Model, Trial};
use crate::{ConfigError, Objective};

/// One point.
pub(crate) const LEAST_GAIN: f64 = 0.01;

/// Enough to show the curve's shape.
const FEWEST_HALVINGS: usize = 6;

/// Each halves the gaps beside the best capacity, which end at about 4 %.
const REFINEMENTS: usize = 4;

pub(super) struct Sweep<'a> {
    model: &'a Model,
    objective: Objective,
    is_selective: bool,
    tried: BTreeMap<usize, Estimate>,
    /// The working set and its halvings, from the largest.
    pub(super) halvings: Vec<usize>,
}

impl<'a> Sweep<'a> {
    /// Returns the best capacity too, whose half and double have also been tried.
    pub(super) fn run(
        model: &'a Model,
        objective: Objective,
        is_selective: bool,
    ) -> Result<(Self, usize), ConfigError> {
        let mut sweep = Self {
            model,
            objective,
            is_selective,
            tried: BTreeMap::new(),
            halvings: Vec::new(),
        };
        sweep.descend()?;
        for _ in 0..REFINEMENTS {
            let best = sweep.best();
            let below = sweep.tried.range(..best).next_back();
            let above = sweep.tried.range(best..).nth(1);
            let between = |(&other, _)| rounded((other as f64 * best as f64).sqrt());
            let between: Vec<usize> = below.into_iter().chain(above).map(between).collect();
            let most = sweep.halvings[0];
            sweep.try_each(between.into_iter().filter(|&capacity| capacity < most))?;
        }
        let best = sweep.best();
        sweep.try_each([best / 2, best.saturating_mul(2)])?;
        Ok((sweep, best))
    }

    fn try_each(&mut self, capacities: impl IntoIterator<Item = usize>) -> Result<(), ConfigError> {
        let is_new = |capacity: &usize| !self.tried.contains_key(capacity);
        let capacities: Vec<usize> = capacities.into_iter().filter(is_new).collect();
        let trials = capacities.iter().map(|&capacity| self.trial(capacity));
        let estimates = self.model.estimate_each(trials)?;
        self.tried.extend(capacities.into_iter().zip(estimates));
        Ok(())
    }

    /// The adaptive cache, with the log's own lifetimes.
    pub(super) fn trial(&self, capacity: usize) -> Trial {
        Trial {
            capacity,
            pinned: None,
            objective: self.objective,
            is_selective: self.is_selective,
            lifetime: None,
        }
    }

    /// It must have been tried.
    pub(super) fn at(&self, capacity: usize) -> Estimate {
        self.tried[&capacity]
    }

    fn descend(&mut self) -> Result<(), ConfigError> {
        let keys = &self.model.keys;
        let most = usize::try_from(keys.least_weight).unwrap_or(usize::MAX);
        let least = keys.lightest as f64;
        let halved = (1..).map(|halvings| most as f64 / f64::from(halvings).exp2());
        let halved = halved.take_while(|&capacity| capacity * 1.5 > least);
        let mut capacities: Vec<usize> = [most].into_iter().chain(halved.map(rounded)).collect();
        capacities.dedup();
        // The first needs no playing, and the others go two at a time.
        let (first, rest) = capacities.split_at(1);
        for step in [first].into_iter().chain(rest.chunks(2)) {
            self.try_each(step.iter().copied())?;
            self.halvings.extend(step);
            let last = step[step.len() - 1];
            let at_most = self.saved(last) - LEAST_GAIN * least.log2();
            let is_hopeless = !self.is_useful(last) || at_most < self.score(self.best());
            if is_hopeless && self.halvings.len() > FEWEST_HALVINGS {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn saved(&self, capacity: usize) -> f64 {
        self.at(capacity).ratios.of(self.objective)
    }

    fn score(&self, capacity: usize) -> f64 {
        score(capacity, self.saved(capacity))
    }

    /// Whether it saves half of what can be saved. A tiny cache that hits nothing has few doublings
    /// to pay for, but is no answer.
    fn is_useful(&self, capacity: usize) -> bool {
        2.0 * self.saved(capacity) >= self.model.ceiling().of(self.objective)
    }

    fn best(&self) -> usize {
        let useful = (self.tried.keys().copied()).filter(|&capacity| self.is_useful(capacity));
        let best = useful.max_by(|&one, &other| self.score(one).total_cmp(&self.score(other)));
        best.unwrap_or(self.halvings[0])
    }
}

/// What a cache saves, less the charge for its doublings.
pub(super) fn score(capacity: usize, saved: f64) -> f64 {
    saved - LEAST_GAIN * (capacity as f64).log2()
}

/// To two digits, and at least 1.
fn rounded(capacity: f64) -> usize {
    let step = 10_usize.pow((capacity.log10() as u32).saturating_sub(1));
    ((capacity / step as f64).round() as usize)
        .saturating_mul(step)
        .max(1)
}
