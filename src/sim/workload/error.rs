//! What can be wrong with a workload.

use crate::sim::trace::TraceError;

/// A workload that cannot be parsed or played. It prints as one line.
///
/// ```
/// use adaptive_cache::sim::workload::{Workload, WorkloadError};
///
/// let error = "zipfian:exponent=-1".parse::<Workload>().unwrap_err();
/// assert!(matches!(error, WorkloadError::Invalid(_)));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WorkloadError {
    /// A name, a parameter or a value is wrong, or over a limit. The message says what is valid.
    #[error("{0}")]
    Invalid(String),
    /// A trace file cannot be read.
    #[error(transparent)]
    Trace(#[from] TraceError),
}
