//! The bounds on the counts in a workload.

/// The largest count of keys or requests. A product with a [`MAX_FACTOR`] still fits a key.
pub(super) const MAX_COUNT: u64 = 1_000_000_000_000;
/// The largest count that is multiplied by another, or that sizes a table.
pub(super) const MAX_FACTOR: u64 = 1_000_000;
