//! Moving the members' targets.

use super::ghosts::{SCALES, Saving};
use crate::cost::Objective;
use crate::sort::{float_key, sort_by_key};
use crate::stats::Stats;

/// Reviews after which evidence counts half. Older evidence is of other shares, and makes targets overshoot.
const HALF_LIFE: f64 = 3.0;
/// Standard deviations by which a taker's gain must clear a giver's, on each side.
const CONFIDENCE: f64 = 1.0;
/// The factor by which it must, since a cache loses more by shrinking than it gains by growing.
const MARGIN: f64 = 1.25;
/// A unit is taken to save at least this part of what the member's mean unit does.
const LEAST_LOSS: f64 = 0.02;
/// Savings from less room than this part of the share are mostly noise, and come and go.
const FINEST: f64 = 0.5;
/// A smaller target than this part of an even one moves as fast as that would.
const LEAST_BASE: f64 = 1.0 / 8.0;
/// The part of its target by which a member's may move in a review. It halves
/// when the direction turns, so that targets settle, and grows while it does not.
const PACE: std::ops::Range<f64> = 1.0 / 256.0..1.0 / 32.0;
const QUICKENING: f64 = 1.25;

/// One member's place in the division.
pub(super) struct Part {
    pub(super) share: usize,
    pub(super) target: usize,
    /// The target stays within these.
    pub(super) floor: usize,
    pub(super) ceiling: usize,
    savings: [Saving; SCALES],
    /// The greatest amount of room that they are for.
    pub(super) horizon: f64,
    /// Its lookups and the worth of its hits, over the same time as the savings.
    lookups: f64,
    saved: f64,
    /// As they were at the last review.
    stats: Stats,
    earlier_share: usize,
    /// Negative while it is giving.
    pace: f64,
}

impl Part {
    pub(super) fn new(target: usize, ceiling: usize) -> Self {
        Self {
            share: 0,
            target,
            floor: 0,
            ceiling,
            savings: Default::default(),
            horizon: 1.0,
            lookups: 0.0,
            saved: 0.0,
            stats: Stats::default(),
            earlier_share: 0,
            pace: PACE.end,
        }
    }

    /// Adds what has happened since the last review.
    pub(super) fn absorb(&mut self, savings: [Saving; SCALES], stats: Stats, objective: Objective) {
        let before = std::mem::replace(&mut self.stats, stats);
        let since = |count: fn(&Stats) -> u64| count(&stats).wrapping_sub(count(&before)) as f64;
        let (keep, misses) = (0.5_f64.powf(1.0 / HALF_LIFE), since(|stats| stats.misses));
        // A key that is written again unasked was not missed.
        let missed = (misses / since(|stats| stats.evictions).max(1.0)).min(1.0);
        self.lookups = keep * self.lookups + misses + since(|stats| stats.hits);
        let saved = match objective {
            Objective::Misses => since(|stats| stats.hits),
            Objective::Weight => since(|stats| stats.weight_hit),
            Objective::Cost => since(|stats| stats.cost_saved),
        };
        self.saved = keep * self.saved + saved;
        for (total, new) in self.savings.iter_mut().zip(savings) {
            total.sum = keep * total.sum + missed * new.sum;
            total.squares = keep * keep * total.squares + missed * missed * new.squares;
        }
    }

    /// What one more unit of room would save, at best, so many deviations from the estimate.
    fn gain(&self, deviations: f64) -> f64 {
        let scales = 1 + (self.horizon / (FINEST * self.share as f64)).log2() as u8 as usize;
        let savings = self.savings.iter().take(scales);
        savings
            .map(|saving| saving.sum + deviations * saving.squares.sqrt())
            .fold(0.0, f64::max)
    }

    /// What one unit less might lose. Ghosts do not show that for a cache that holds all it needs.
    fn loss(&self) -> f64 {
        let mean = self.saved / self.share.max(1) as f64;
        MARGIN * self.gain(CONFIDENCE).max(LEAST_LOSS * mean)
    }

    /// What this much more room would save for each lookup.
    pub(super) fn saving_per_lookup(&self, room: f64) -> f64 {
        let all = self.savings[0].sum * self.horizon;
        (self.gain(0.0) * room).min(all) / self.lookups.max(1.0)
    }

    /// How far its target may move in this review, in the direction of `sign`.
    fn step(&self, sign: f64, even: usize) -> usize {
        (self.next_pace(sign).abs()
            * (self.target.max(self.share) as f64).max(LEAST_BASE * even as f64))
        .ceil() as usize
    }

    fn next_pace(&self, sign: f64) -> f64 {
        let factor = if sign * self.pace > 0.0 {
            QUICKENING
        } else {
            0.5
        };
        sign * (factor * self.pace.abs()).clamp(PACE.start, PACE.end)
    }
}

/// Moves targets from the members that gain least to those that gain most.
pub(super) fn review(parts: &mut [&mut Part], even: usize) {
    // Each is a place in `parts`, and how much it may still take or give.
    let (mut takers, mut givers) = (Vec::new(), Vec::new());
    for (place, part) in parts.iter_mut().enumerate() {
        let earlier_share = std::mem::replace(&mut part.earlier_share, part.share);
        // One that is still growing into its target has no need of more, and no evidence for less.
        let unused = part.target.saturating_sub(part.share);
        let wanted = part.step(1.0, even).saturating_sub(unused);
        takers.push((place, wanted.min(part.ceiling - part.target)));
        if unused == 0 || part.share <= earlier_share || part.gain(0.0) > 0.0 {
            givers.push((place, part.step(-1.0, even).min(part.target - part.floor)));
        }
    }
    let at_least = Vec::from_iter(parts.iter().map(|part| part.gain(-CONFIDENCE)));
    let at_most = Vec::from_iter(parts.iter().map(|part| part.loss()));
    sort_by_key(&mut takers, |taker| float_key(at_least[taker.0]));
    sort_by_key(&mut givers, |giver| !float_key(at_most[giver.0]));
    let before = Vec::from_iter(parts.iter().map(|part| part.target));
    while let (Some((taker, wanted)), Some((giver, offered))) =
        (takers.last_mut(), givers.last_mut())
        && at_least[*taker] > at_most[*giver]
    {
        let moved = *wanted.min(offered);
        (*wanted, *offered) = (*wanted - moved, *offered - moved);
        parts[*taker].target += moved;
        parts[*giver].target -= moved;
        takers.pop_if(|(_, wanted)| *wanted == 0);
        givers.pop_if(|(_, offered)| *offered == 0);
    }
    for (part, before) in parts
        .iter_mut()
        .zip(before)
        .filter(|(part, before)| part.target != *before)
    {
        part.pace = part.next_pace(if part.target > before { 1.0 } else { -1.0 });
    }
}

/// Scales the targets, each within its bounds, so that they add up to `capacity` or just under.
pub(super) fn fit(parts: &mut [&mut Part], capacity: usize) {
    let scaled = |part: &Part, log_scale: f64| {
        ((part.target.max(1) as f64 * log_scale.exp2()) as usize).clamp(part.floor, part.ceiling)
    };
    let (mut fits, mut too_large) = (-65.0, 65.0);
    for _ in 0..48 {
        let middle = (fits + too_large) / 2.0;
        let total: u128 = parts.iter().map(|part| scaled(part, middle) as u128).sum();
        *(if total <= capacity as u128 {
            &mut fits
        } else {
            &mut too_large
        }) = middle;
    }
    parts
        .iter_mut()
        .for_each(|part| part.target = scaled(part, fits));
}
