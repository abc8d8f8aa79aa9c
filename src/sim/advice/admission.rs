//! Whether the cache should admit selectively.
//!
//! Without that, a larger cache can hit less: a few huge objects begin to fit, and each pushes out
//! thousands of small ones.

use super::findings::Selective;
use super::model::{Model, Trial};
use super::sweep::{Sweep, score};
use crate::sim::replay::Unit;
use crate::{ConfigError, Objective};

/// Half a point. Less is not worth a setting that lets an insert be refused.
const NOTABLE_GAIN: f64 = 0.005;

/// Only an entry that takes a good part of the capacity is ever refused, so there is nothing to try
/// where this many of the heaviest fit.
const MOST_HEAVIEST: u64 = 100;

/// The sweep of the cache to advise, its best capacity, and what admitting selectively gains if it does.
pub(super) fn sweep(
    model: &Model,
    objective: Objective,
) -> Result<(Sweep<'_>, usize, Option<Selective>), ConfigError> {
    let (plain, best) = Sweep::run(model, objective, false)?;
    if model.unit != Unit::Bytes {
        return Ok((plain, best, None));
    }
    // In a short log, chance alone moves a ratio by more.
    let notable = NOTABLE_GAIN.max(0.5 / (model.totals.reads() as f64).sqrt());
    let gain = |one: &Selective| one.with.of(objective) - one.without.of(objective);
    // Nearly any small cache gains a little, which matters only if it could then be the one to advise.
    let matters = |one: &Selective| {
        let smaller = plain.halvings.iter().filter(|&&less| less < one.capacity);
        let most_with_less = smaller.map(|&less| plain.saved(less)).fold(0.0, f64::max);
        one.capacity >= best
            || most_with_less - one.without.of(objective) >= notable
            || score(one.capacity, one.with.of(objective)) > score(best, plain.saved(best))
    };
    let mut gains = compare(model, &plain, plain.halvings.iter().copied().chain([best]))?;
    gains.retain(|one| gain(one) >= notable && matters(one));
    let Some(most) = gains
        .into_iter()
        .max_by(|one, other| gain(one).total_cmp(&gain(other)))
    else {
        return Ok((plain, best, None));
    };
    let (selective, advised) = Sweep::run(model, objective, true)?;
    Ok(match compare(model, &selective, [advised])?.pop() {
        Some(there) if gain(&there) <= -notable / 2.0 => (plain, best, None),
        Some(there) if gain(&there) >= notable => (selective, advised, Some(there)),
        _ => (selective, advised, Some(most)),
    })
}

/// The cache of `sweep` and the other one, at those of the tried `capacities` where they can differ.
fn compare(
    model: &Model,
    sweep: &Sweep<'_>,
    capacities: impl IntoIterator<Item = usize>,
) -> Result<Vec<Selective>, ConfigError> {
    let may_refuse = |&capacity: &usize| capacity as u64 / MOST_HEAVIEST < model.keys.heaviest;
    let capacities = capacities.into_iter().filter(may_refuse);
    let trials: Vec<Trial> = capacities.map(|capacity| sweep.trial(capacity)).collect();
    let other = |trial: &Trial| Trial {
        is_selective: !trial.is_selective,
        ..trial.clone()
    };
    let others = model.estimate_each(trials.iter().map(other))?;
    let pairs = trials.iter().zip(others).map(|(trial, other)| {
        let (capacity, own, other) = (
            trial.capacity,
            sweep.at(trial.capacity).ratios,
            other.ratios,
        );
        let (with, without) = if trial.is_selective {
            (own, other)
        } else {
            (other, own)
        };
        Selective {
            capacity,
            with,
            without,
        }
    });
    Ok(pairs.collect())
}
