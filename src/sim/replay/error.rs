//! Why a replay stops.

use std::error::Error;

use crate::{ConfigError, Objective};

/// Why a replay has no results.
///
/// ```
/// use adaptive_cache::sim::Request;
/// use adaptive_cache::sim::replay::{Replay, ReplayError, Unit};
///
/// let error = Replay::new([500]).unit(Unit::Bytes).run([Request::read(7)]).unwrap_err();
/// assert!(matches!(error, ReplayError::MissingSize { request: 1, .. }));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReplayError {
    /// The source of the requests failed.
    #[error(transparent)]
    Source(Box<dyn Error + Send + Sync>),
    /// A cache could not be built.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// Capacity is in bytes, and a read or a write has no size.
    #[error("capacity is in bytes, but request {request} has no size")]
    #[non_exhaustive]
    MissingSize {
        /// The request's position, counted from 1.
        request: u64,
    },
    /// Belady was given more requests than it can number.
    #[error("belady takes at most {limit} requests; leave it out")]
    #[non_exhaustive]
    TooLongForBelady {
        /// The most it takes.
        limit: u64,
    },
    /// An [`Advisor`](crate::sim::advice::Advisor) was given no read with what its objective counts.
    #[error("there is nothing to save: {}", match objective {
        Objective::Misses => "no request is a read",
        Objective::Weight => "the objective is weight, but no read has a size",
        Objective::Cost => "the objective is cost, but no read has a cost",
    })]
    #[non_exhaustive]
    NothingToSave {
        /// What was to be kept low.
        objective: Objective,
    },
}
