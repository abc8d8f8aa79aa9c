//! What the export of metrics reads from a cache.

use std::time::Duration;

use crate::stats::Stats;

/// How often metrics are exported while they are changing.
pub(super) const INTERVAL: Duration = Duration::from_secs(1);

#[cfg_attr(
    not(any(feature = "metrics", feature = "metrics-024")),
    expect(dead_code)
)]
pub(super) struct Readings {
    pub(super) stats: Stats,
    /// Entries, weight and capacity.
    pub(super) sizes: [usize; 3],
    /// The share of a budget, and what more of it would save.
    pub(super) budget: Option<(usize, f64)>,
    pub(super) active: usize,
    /// Each policy's, on recent traffic.
    pub(super) hit_ratios: Vec<f64>,
}
