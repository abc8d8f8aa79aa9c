//! What the builder tells selection.

use std::sync::Arc;

use super::epoch::Epoch;
use crate::expiry::Tick;
use crate::policy::Policy;
use crate::segment::Migration;

/// The capacities that advice is given for, as multiples of the present one.
pub(super) const OTHER_SIZES: [f64; 3] = [0.5, 2.0, 4.0];

pub(crate) struct Settings {
    pub(crate) policies: Arc<[Policy]>,
    /// How many of them have shadows, until the user switches to one of the rest.
    pub(crate) arms: usize,
    pub(crate) is_weighted: bool,
    /// Whether the capacity is memory, which the shadows take from.
    pub(crate) weighs_memory: bool,
    pub(crate) has_measured_costs: bool,
    pub(crate) epoch: Epoch,
    pub(crate) migration: Migration,
    pub(crate) switch_before_full: bool,
    pub(crate) observe_only: bool,
    pub(crate) advise_capacity: bool,
    pub(crate) deterministic: bool,
    /// Whether the background thread can wait for a time on the cache's clock.
    pub(crate) clock_runs_by_itself: bool,
    pub(crate) time_to_idle: Tick,
    pub(crate) seed: u64,
}

impl Settings {
    pub(super) fn is_pinned(&self) -> bool {
        self.policies.len() == 1 && !self.advise_capacity
    }

    /// Whether the shadows run even while nothing is being evicted.
    pub(super) fn is_eager(&self) -> bool {
        self.switch_before_full || self.observe_only || self.advise_capacity
    }

    pub(super) fn other_sizes(&self) -> &'static [f64] {
        if self.advise_capacity {
            &OTHER_SIZES
        } else {
            &[]
        }
    }
}
