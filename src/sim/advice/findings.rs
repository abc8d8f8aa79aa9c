//! What an advisor found.

use std::fmt::Display;
use std::time::Duration;

use serde::{Serialize, Serializer};

use super::amounts::Ratios;
use super::census::Lifetimes;
use crate::sim::replay::Unit;
use crate::{Objective, Policy};

/// The capacity that an [`Advisor`](super::Advisor) recommends, and the evidence.
///
/// [`Report::from_advice`](crate::sim::report::Report::from_advice) puts all of it in words, and it
/// serializes as the object of `adaptive-cache advise --json`, without `builder`, `notes` and
/// `warnings`.
///
/// ```
/// use adaptive_cache::sim::Request;
/// use adaptive_cache::sim::advice::{Advice, Advisor};
///
/// let advice: Advice = Advisor::new().run([7, 8, 7, 8].map(Request::read))?;
/// assert_eq!(serde_json::to_value(&advice)?["distinct_keys"], 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Serialize)]
pub struct Advice {
    pub(crate) requests: u64,
    pub(crate) reads: u64,
    pub(crate) writes: u64,
    pub(crate) deletes: u64,
    pub(crate) distinct_keys: u64,
    pub(crate) distinct_keys_exact: bool,
    /// The capacity that holds every key.
    pub(crate) working_set: usize,
    #[serde(serialize_with = "objective_name")]
    pub(crate) objective: Objective,
    pub(crate) ceiling: Ratios,
    pub(crate) recommended: Recommended,
    pub(crate) half: Point,
    pub(crate) twice: Point,
    /// `None` if the advised cache does without.
    pub(crate) admit_selectively: Option<Selective>,
    /// From the smallest capacity.
    pub(crate) curve: Vec<Point>,
    /// Empty if the reads allow only one.
    pub(crate) objectives: Vec<Aim>,
    /// From the longest. Empty without times.
    pub(crate) lifetimes: Vec<Lifetime>,
    /// `None` if every request was played.
    pub(crate) margin: Option<Margin>,
    /// From the best.
    #[serde(skip)]
    pub(crate) fixed: Vec<Fixed>,
    #[serde(skip)]
    pub(crate) doubt: Option<Doubt>,
    /// From the first request to the last, if they have times.
    #[serde(skip)]
    pub(crate) duration: Option<Duration>,
    #[serde(skip)]
    pub(crate) own_lifetimes: Lifetimes,
}

impl Advice {
    /// The capacity beyond which a doubling saves less than one more point. It is never more than
    /// holds every key.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, advice::Advisor};
    /// let advice = Advisor::new().run([7, 8, 7, 8].map(Request::read))?;
    /// assert_eq!(advice.capacity(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn capacity(&self) -> usize {
        self.recommended.point.capacity
    }

    /// What the capacity counts.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, advice::Advisor, replay::Unit};
    /// let mut read = Request::read(7);
    /// read.size = Some(512);
    /// let advice = Advisor::new().run([read, read])?;
    /// assert_eq!((advice.capacity(), advice.unit()), (512, Unit::Bytes));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn unit(&self) -> Unit {
        self.recommended.unit
    }

    /// The share of the reads that a cache of that capacity would hit.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, advice::Advisor};
    /// let advice = Advisor::new().run([7, 8, 7, 8].map(Request::read))?;
    /// assert_eq!(advice.hit_ratio(), 0.5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn hit_ratio(&self) -> f64 {
        self.recommended.point.ratios.hit_ratio
    }
}

/// The adaptive cache and LRU at one capacity.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Point {
    pub(crate) capacity: usize,
    #[serde(flatten)]
    pub(crate) ratios: Ratios,
    pub(crate) lru: Ratios,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Recommended {
    #[serde(flatten)]
    pub(crate) point: Point,
    #[serde(serialize_with = "displayed")]
    pub(super) unit: Unit,
    /// LRU's misses less the adaptive cache's.
    pub(super) misses_saved: i64,
    /// The most that the cache holds.
    #[serde(skip)]
    pub(crate) entries: u64,
}

/// The adaptive cache at one capacity, with and without selective admission.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Selective {
    pub(crate) capacity: usize,
    pub(crate) with: Ratios,
    pub(crate) without: Ratios,
}

/// The recommended capacity under one objective.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Aim {
    #[serde(serialize_with = "objective_name")]
    pub(crate) objective: Objective,
    #[serde(flatten)]
    pub(crate) ratios: Ratios,
}

/// The recommended capacity with one lifetime for every entry, or with none.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Lifetime {
    pub(crate) seconds: Option<u64>,
    #[serde(flatten)]
    pub(crate) ratios: Ratios,
}

/// Two standard errors of sampling.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Margin {
    /// Of the objective's ratio at the recommended capacity.
    pub(crate) ratio: f64,
    /// Of the capacity that gives it, as a share of that.
    pub(crate) capacity: f64,
    /// The widest of that ratio's along the curve.
    pub(crate) curve: f64,
}

/// A fixed policy, at the capacities that it was tried at, from the smallest.
#[derive(Clone, Debug)]
pub(crate) struct Fixed {
    pub(crate) policy: Policy,
    pub(crate) points: Vec<(usize, Ratios)>,
}

/// Why a longer log might give another answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Doubt {
    FewReads,
    /// The cache would have spent much of the log filling.
    FewReadsPerEntry,
    /// The cache has hardly had to evict, and this share of the reads is still for new keys.
    StillGrowing(f64),
}

fn displayed<S: Serializer>(value: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

fn objective_name<S: Serializer>(objective: &Objective, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&format!("{objective:?}").to_ascii_lowercase())
}
