//! Why a replay stops.

use std::error::Error;

use crate::ConfigError;

/// Why a replay has no results.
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
    MissingSize {
        /// The request's position, counted from 1.
        request: u64,
    },
    /// Belady was given more requests than it can number.
    #[error("belady takes at most {limit} requests; leave it out")]
    TooLongForBelady {
        /// The most it takes.
        limit: u64,
    },
}
