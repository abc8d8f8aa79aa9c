//! What a run measured.

use std::time::Duration;

use crate::sim::datastore::StalenessStats;
use crate::sim::doc_setup::doc_setup;
use crate::sim::engine::{Figure, Histogram, ratio};

/// What happened in one variant of a scenario.
///
/// "The backing store" is all the `kv` and `database` stores together, and its load includes
/// warming, refreshes, retries and the last flush.
///
/// ```
#[doc = doc_setup!(scenario)]
/// use adaptive_cache::sim::scenario::Outcome;
///
/// let uncached: &Outcome = &scenario.run()?[0];
/// assert_eq!((uncached.requests(), uncached.hit_ratio()), (100, 0.0));
/// assert_eq!(uncached.read_latency.max().as_millis(), 15);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The variant's name.
    pub variant: String,
    /// Whether its requests have sizes, so that capacities are in bytes unless a cache says otherwise.
    pub has_sizes: bool,
    /// Reads that ended, in an answer or a failure.
    pub reads: u64,
    /// Reads whose answer came from a cache.
    pub hits: u64,
    /// Writes and deletes that ended.
    pub writes: u64,
    /// Reads and writes that failed.
    pub failed: u64,
    /// Requests turned away unserved, because the system had too much work waiting.
    pub rejected: u64,
    /// How long reads took, failed ones included.
    pub read_latency: Histogram,
    /// How long writes and deletes took, failed ones included.
    pub write_latency: Histogram,
    /// Reads that reached the backing store.
    pub store_reads: u64,
    /// Writes and deletes that reached it.
    pub store_writes: u64,
    /// Its operations a second in its busiest tenth of a second.
    pub peak_store_rate: u64,
    /// How often reads were stale, and by how much.
    pub staleness: StalenessStats,
    /// The virtual time the run took.
    pub duration: Duration,
    /// The events the engine processed.
    pub events: u64,
    /// The run in at most 200 steps of equal length, but for the last.
    pub timeline: Vec<Window>,
    /// Every store, tier and node, outermost first, and then any budgets and warmer.
    pub parts: Vec<PartOutcome>,
}

impl Outcome {
    /// How many requests arrived.
    ///
    /// ```
    #[doc = doc_setup!(scenario)]
    /// let outcome = &scenario.run()?[0];
    /// assert_eq!(outcome.requests(), outcome.reads + outcome.writes + outcome.rejected);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn requests(&self) -> u64 {
        self.reads + self.writes + self.rejected
    }

    /// The share of reads whose answer came from a cache, or 0 without reads.
    ///
    /// ```
    #[doc = doc_setup!(scenario)]
    /// let without_a_cache = &scenario.run()?[0];
    /// assert_eq!(without_a_cache.hit_ratio(), 0.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn hit_ratio(&self) -> f64 {
        ratio(self.hits, self.reads)
    }
}

/// One stretch of a run.
///
/// ```
#[doc = doc_setup!(scenario)]
/// use adaptive_cache::sim::scenario::Window;
///
/// let timeline: &[Window] = &scenario.run()?[0].timeline;
/// assert_eq!(timeline.iter().map(|window| window.reads).sum::<u64>(), 100);
/// assert_eq!(timeline[0].hit_ratio(), 0.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Window {
    /// When it begins.
    pub start: Duration,
    /// How long it is.
    pub duration: Duration,
    /// Reads that arrived in it.
    pub reads: u64,
    /// Those of them whose answer came from a cache.
    pub hits: u64,
    /// How long they took, with percentiles within 1 %.
    pub read_latency: Histogram,
    /// Operations that reached the backing store in it.
    pub store_operations: u64,
}

impl Window {
    /// The share of its reads whose answer came from a cache, or 0 without reads.
    ///
    /// ```
    #[doc = doc_setup!(scenario)]
    /// for window in &scenario.run()?[0].timeline {
    ///     println!("{:?}: {:.2}", window.start, window.hit_ratio());
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn hit_ratio(&self) -> f64 {
        ratio(self.hits, self.reads)
    }
}

/// The statistics of one entity at the end of a run.
///
/// ```
#[doc = doc_setup!(scenario)]
/// use adaptive_cache::sim::scenario::PartOutcome;
///
/// let part: &PartOutcome = &scenario.run()?[0].parts[0];
/// assert_eq!((part.name.as_str(), part.kind), ("db", "database"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PartOutcome {
    /// Its name, with a number if its table was built more than once.
    pub name: String,
    /// Its `type`, or `tier`, `node`, `budget` or `warmer`.
    pub kind: &'static str,
    /// Its statistics, under the names of the fields in its `stats()`.
    pub figures: Vec<(&'static str, Figure)>,
}
