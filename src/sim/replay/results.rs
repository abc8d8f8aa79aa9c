//! What a replay found.

use super::{Contender, Unit};
use crate::Policy;

/// The outcomes of a [`Replay`](super::Replay).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Results {
    /// What the capacities count.
    pub unit: Unit,
    /// Whether any request had a lifetime.
    pub has_lifetimes: bool,
    /// Every contender at the first capacity, then at the second, and so on.
    pub outcomes: Vec<Outcome>,
}

/// How one contender did at one capacity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Who played.
    pub contender: Contender,
    /// The capacity, in the replay's [`Unit`].
    pub capacity: usize,
    /// The totals.
    pub counts: Counts,
    /// Whether no cache that stores every insert can have more hits.
    ///
    /// This holds only for Belady, with capacity in entries and no lifetime of zero. In bytes,
    /// evicting what is needed last is a rule of thumb that other policies can beat.
    pub is_ceiling: bool,
    /// How often the cache changed its policy.
    pub switches: u64,
    /// The run in at most 128 stretches, all but the last of the same number of requests.
    pub timeline: Vec<Window>,
}

impl Outcome {
    /// The policy that the adaptive cache ended in; `None` for other contenders.
    pub fn final_policy(&self) -> Option<&Policy> {
        self.timeline.last()?.active_policy.as_ref()
    }
}

/// Totals over a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Counts {
    /// Reads, writes and deletes together.
    pub requests: u64,
    /// Requests that looked a key up.
    pub reads: u64,
    /// Requests that stored a value.
    pub writes: u64,
    /// Requests that removed a key.
    pub deletes: u64,
    /// Reads that found their key.
    pub hits: u64,
    /// The sizes of the reads, added up.
    pub bytes_read: u128,
    /// The sizes of the hits, added up.
    pub bytes_hit: u128,
    /// The costs of the misses added up, if any read had a cost. A miss without one costs 1.
    pub miss_cost: Option<f64>,
}

impl Counts {
    /// Reads that did not find their key.
    pub fn misses(&self) -> u64 {
        self.reads - self.hits
    }

    /// The share of reads that hit, if there were any reads.
    pub fn hit_ratio(&self) -> Option<f64> {
        ratio(self.hits.into(), self.reads.into())
    }

    /// The share of the bytes read that hit, if reads had sizes.
    pub fn byte_hit_ratio(&self) -> Option<f64> {
        ratio(self.bytes_hit, self.bytes_read)
    }
}

/// A stretch of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Window {
    /// How many requests had been played when it ended.
    pub end: u64,
    /// The reads in it.
    pub reads: u64,
    /// The hits in it.
    pub hits: u64,
    /// The adaptive cache's policy when it ended; `None` for other contenders.
    pub active_policy: Option<Policy>,
}

impl Window {
    /// The share of its reads that hit, if it had any reads.
    pub fn hit_ratio(&self) -> Option<f64> {
        ratio(self.hits.into(), self.reads.into())
    }
}

fn ratio(part: u128, whole: u128) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}
