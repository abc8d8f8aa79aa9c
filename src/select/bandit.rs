//! The interface between the shadows and whatever chooses among them.

use std::sync::Arc;

use super::evidence::{Standing, Tally};
use crate::policy::Policy;

/// Chooses the policy at the end of each epoch. The default is paired Thompson sampling.
///
/// It runs under no lock, on the background thread or inside a call to the cache, and may call the cache.
/// If it panics or returns a position that does not exist, the policy stays as it is.
///
/// ```
/// use adaptive_cache::{AdaptiveCache, Bandit, EpochResult};
///
/// /// Follows whichever policy missed least in the last epoch.
/// struct Greedy;
///
/// impl Bandit for Greedy {
///     fn select(&mut self, epoch: &EpochResult) -> usize {
///         let arms = 0..epoch.policies().len();
///         arms.min_by_key(|&arm| (epoch.misses(arm), arm != epoch.active())).unwrap()
///     }
/// }
///
/// let cache = AdaptiveCache::<u64, u64>::builder(1_000).bandit(Greedy).build()?;
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
pub trait Bandit: Send + 'static {
    /// Returns the position, in [`EpochResult::policies`], of the policy for the next epoch.
    fn select(&mut self, epoch: &EpochResult) -> usize;
}

impl<F: FnMut(&EpochResult) -> usize + Send + 'static> Bandit for F {
    fn select(&mut self, epoch: &EpochResult) -> usize {
        self(epoch)
    }
}

/// How each policy's shadow did in one epoch. All of them saw the same sampled requests.
///
/// An *arm* is a position in [`policies`](Self::policies); one that does not exist counts zero.
///
/// ```
/// use adaptive_cache::{AdaptiveCache, EpochResult};
///
/// /// Moves to an arm that beat the active one by a third of what a shadow holds.
/// fn cautious(epoch: &EpochResult) -> usize {
///     let (active, margin) = (epoch.active(), epoch.shadow_len() as u64 / 3);
///     println!("{} hits, {} misses", epoch.hits(active), epoch.misses(active));
///     (0..epoch.policies().len())
///         .find(|&arm| epoch.wins(arm, active) > epoch.losses(arm, active) + margin)
///         .unwrap_or(active)
/// }
///
/// let cache = AdaptiveCache::<u64, u64>::builder(1_000).bandit(cautious).build()?;
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone, Debug)]
pub struct EpochResult {
    /// Those that have no standing are not among the arms.
    pub(super) policies: Arc<[Policy]>,
    pub(super) active: usize,
    pub(super) tally: Tally,
    pub(super) standings: Vec<Standing>,
    /// The sampled misses that it would take to replace the active shadow's entries.
    pub(super) cacheful: f64,
    pub(super) shadow_len: f64,
    /// Whether the cache has had neither a cacheful of lookups nor one of writes since the last switch.
    pub(super) has_just_switched: bool,
}

impl EpochResult {
    /// The cache's policies, in the same order every epoch.
    ///
    /// ```
    /// # use adaptive_cache::{EpochResult, Policy};
    /// fn prefer_arc(epoch: &EpochResult) -> usize {
    ///     let arc = epoch.policies().iter().position(|policy| *policy == Policy::arc());
    ///     arc.unwrap_or(epoch.active())
    /// }
    /// ```
    pub fn policies(&self) -> &[Policy] {
        &self.policies[..self.standings.len()]
    }

    /// The arm that the cache is using.
    ///
    /// ```
    /// let never_switch = |epoch: &adaptive_cache::EpochResult| epoch.active();
    /// ```
    pub fn active(&self) -> usize {
        self.active
    }

    /// Requests that the arm hit.
    ///
    /// ```
    /// # use adaptive_cache::EpochResult;
    /// fn hit_ratio(epoch: &EpochResult, arm: usize) -> f64 {
    ///     epoch.hits(arm) as f64 / (epoch.hits(arm) + epoch.misses(arm)).max(1) as f64
    /// }
    /// ```
    pub fn hits(&self, arm: usize) -> u64 {
        (self.tally.arms.get(arm)).map_or(0, |arm| self.tally.requests - arm.misses)
    }

    /// Requests that the arm missed.
    ///
    /// ```
    /// # use adaptive_cache::EpochResult;
    /// fn missed_least(epoch: &EpochResult) -> Option<usize> {
    ///     (0..epoch.policies().len()).min_by_key(|&arm| epoch.misses(arm))
    /// }
    /// ```
    pub fn misses(&self, arm: usize) -> u64 {
        self.tally.arms.get(arm).map_or(0, |arm| arm.misses)
    }

    /// Requests that `arm` hit and `other` missed.
    ///
    /// ```
    /// # use adaptive_cache::EpochResult;
    /// fn beats_active(epoch: &EpochResult, arm: usize) -> bool {
    ///     epoch.wins(arm, epoch.active()) > epoch.wins(epoch.active(), arm)
    /// }
    /// ```
    pub fn wins(&self, arm: usize, other: usize) -> u64 {
        self.tally.wins(arm, other)
    }

    /// Requests that `arm` missed and `other` hit.
    ///
    /// ```
    /// # use adaptive_cache::EpochResult;
    /// fn never_did_worse(epoch: &EpochResult, arm: usize) -> bool {
    ///     epoch.losses(arm, epoch.active()) == 0
    /// }
    /// ```
    pub fn losses(&self, arm: usize, other: usize) -> u64 {
        self.tally.wins(other, arm)
    }

    /// The worth of the requests that the arm hit: their number, their weight or their cost, by the
    /// cache's [`Objective`](crate::Objective).
    ///
    /// ```
    /// # use adaptive_cache::EpochResult;
    /// fn saved_most(epoch: &EpochResult) -> Option<usize> {
    ///     (0..epoch.policies().len()).max_by(|&a, &b| epoch.worth(a).total_cmp(&epoch.worth(b)))
    /// }
    /// ```
    pub fn worth(&self, arm: usize) -> f64 {
        self.tally.arms.get(arm).map_or(0.0, |arm| arm.saved)
    }

    /// About how many entries a full shadow holds: the scale against which to judge the counts.
    ///
    /// ```
    /// # use adaptive_cache::EpochResult;
    /// /// How many times the active shadow's contents were replaced in the epoch.
    /// fn turnovers(epoch: &EpochResult) -> f64 {
    ///     epoch.misses(epoch.active()) as f64 / epoch.shadow_len() as f64
    /// }
    /// ```
    pub fn shadow_len(&self) -> usize {
        self.shadow_len as usize
    }
}
