//! A cache, as its budget sees it.

use std::sync::Arc;

use super::usage::Calls;
use super::value::{NextVictim, Turnovers};

/// Work that runs the user's code, and so waits until its thread holds no lock and no claim.
pub(crate) type Deferred = Box<dyn FnOnce() + Send>;

/// What a member is asked to give up. It hands over the units that it is not using as well.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    pub(crate) units: usize,
    /// It evicts nothing to go under this, whatever has happened since its units were counted.
    pub(crate) floor: usize,
    pub(crate) overrides_keeping: bool,
}

impl Demand {
    pub(super) const UNUSED: Self = Self {
        units: 0,
        floor: 0,
        overrides_keeping: false,
    };
}

#[derive(Default)]
pub(crate) struct Handover {
    pub(crate) units: usize,
    pub(crate) evicted: usize,
    /// Whether `keep_while` kept all that it was asked for.
    pub(crate) is_blocked: bool,
    /// Disposes of what was evicted.
    pub(crate) notices: Option<Deferred>,
}

/// Some of a cache's weight, and what each unit of that is worth.
#[derive(Clone, Copy)]
pub(crate) struct Holding {
    pub(crate) weight: f64,
    pub(crate) density: f64,
}

/// The first three methods take the cache's locks, and so are called under none of the budget's.
pub(crate) trait MemberCache: Send + Sync {
    /// `None` if it is empty.
    fn margin(&self, now: Turnovers) -> Option<NextVictim>;

    /// Takes one bounded step of evicting for a demand.
    fn give_up(self: Arc<Self>, demand: Demand) -> Handover;

    /// Adds to `holdings` up to `most` entries that stand for all.
    fn sample_holdings(&self, most: usize, holdings: &mut Vec<Holding>);

    fn weight(&self) -> usize;

    fn calls(&self) -> Calls;

    fn name(&self) -> Option<&str>;
}
