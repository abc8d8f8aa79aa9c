//! Synthetic workloads: seeded streams of requests, named and nested in text.
//!
//! ```
//! use adaptive_cache::sim::workload::Workload;
//!
//! let workload: Workload = "mixture:components=0.8*(zipfian:exponent=0.8)+0.2*scan".parse()?;
//! let (capacity, seed, length) = (3_000, 42, 10_000);
//! for request in workload.requests(capacity, seed, length)? {
//!     assert!(request?.key < 100_000);
//! }
//! # Ok::<(), adaptive_cache::sim::workload::WorkloadError>(())
//! ```
//!
//! [`catalogue`] lists the workloads, and `docs/workloads.md` has the syntax and the limits.
//!
//! - A count given as `2x` or `50%` is held within its parameter's range.
//! - `log-normal`, `weibull`, `gamma` and `gaussian` wrap a draw outside the universe back into it.
//! - Distributions of sizes, costs and distances are scaled to their mean. Pareto has shape 1.5 unless
//!   a parameter sets it, and log-normal has σ = 1.
//! - A key keeps its size for the whole run, unless mixed workloads size it by different settings.
//! - A fault in a trace file is its stream's last item.
//! - The lifetimes in `dns` and the shares of updates in `redis` are assumptions, not measurements.
//! - Only stacks of keys, batches, traversals and open files count as tables. A universe is free.

mod definition;
mod error;
mod generators;
mod limits;
mod parameter;
mod parse;
mod parts;
mod requests;
mod setup;
mod spec;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub use definition::Definition;
pub use error::WorkloadError;
pub use generators::catalogue;
pub use parameter::Parameter;
pub use requests::Requests;

use setup::Plan;
use spec::Spec;

/// A workload with its parameters, parsed from text such as `zipfian:exponent=0.8`.
///
/// It displays as it was written, and is cheap to clone.
///
/// ```
/// use adaptive_cache::sim::workload::Workload;
///
/// let workload: Workload = "zipfian:exponent=0.8".parse()?;
/// assert_eq!(workload.name(), "zipfian");
/// assert!(!workload.has_sizes() && !workload.is_file() && !workload.needs_belady());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Workload {
    text: Arc<str>,
    spec: Arc<Spec>,
}

impl Workload {
    /// Starts a stream of `length` requests for a cache of `capacity`.
    ///
    /// The same arguments give the same stream. It is shorter only if a trace file ends first.
    /// The capacity is in bytes if the workload [has sizes](Self::has_sizes), else in entries.
    ///
    /// ```
    /// # use adaptive_cache::sim::workload::Workload;
    /// let (capacity, seed, length) = (3, 0, 5);
    /// let requests = "loop:working-set-size=1x".parse::<Workload>()?.requests(capacity, seed, length)?;
    /// assert!(requests.map(|request| request.unwrap().key).eq([0, 1, 2, 0, 1]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a trace file cannot be opened, or the workload would exceed its memory limits.
    pub fn requests(
        &self,
        capacity: usize,
        seed: u64,
        length: u64,
    ) -> Result<Requests, WorkloadError> {
        let mut plan = Plan::new(generators::build, capacity as u64, seed, length);
        let source = plan.start(&self.spec)?;
        Ok(Requests::new(&self.spec, source, length, plan.failure))
    }

    /// The name of the outermost workload, without parameters.
    ///
    /// ```
    /// # use adaptive_cache::sim::workload::Workload;
    /// assert_eq!("mixture:components=0.8*zipfian+0.2*scan".parse::<Workload>()?.name(), "mixture");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn name(&self) -> &'static str {
        self.spec.name
    }

    /// Whether its requests carry sizes, so that a capacity is in bytes.
    ///
    /// ```
    /// # use adaptive_cache::sim::workload::Workload;
    /// assert!("variable-size".parse::<Workload>()?.has_sizes());
    /// assert!(!"zipfian".parse::<Workload>()?.has_sizes());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn has_sizes(&self) -> bool {
        generators::has_sizes(&self.spec)
    }

    /// Whether some of its requests carry costs.
    ///
    /// ```
    /// # use adaptive_cache::sim::workload::Workload;
    /// assert!("bursty:base=cost-benefit".parse::<Workload>()?.has_costs());
    /// assert!(!"bursty".parse::<Workload>()?.has_costs());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn has_costs(&self) -> bool {
        generators::has_costs(&self.spec)
    }

    /// Whether it is a trace file as it stands, and so has a length of its own.
    ///
    /// ```
    /// # use adaptive_cache::sim::workload::Workload;
    /// assert!("file-trace:path=keys.txt".parse::<Workload>()?.is_file());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn is_file(&self) -> bool {
        generators::is_file(&self.spec)
    }

    /// Whether it is `belady`, whose requests are also to be played against Belady's optimum.
    ///
    /// ```
    /// # use adaptive_cache::sim::workload::Workload;
    /// assert!("belady:trace=zipfian".parse::<Workload>()?.needs_belady());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn needs_belady(&self) -> bool {
        generators::needs_belady(&self.spec)
    }
}

impl FromStr for Workload {
    type Err = WorkloadError;

    fn from_str(text: &str) -> Result<Self, WorkloadError> {
        Ok(Self {
            spec: Arc::new(parse::parse(text)?),
            text: text.trim().into(),
        })
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

impl fmt::Debug for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Workload").field(&self.text).finish()
    }
}
