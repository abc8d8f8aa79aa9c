//! Traffic that suits some policies far better than others.

/// The key of each request, for a cache of 1,000 entries.
pub(crate) type Workload = fn(u64) -> u64;

pub(crate) const LOOP: Workload = |step| step % 1_500;
/// Each key comes twice, a little less than a cacheful apart, and never again.
pub(crate) const TWICE: Workload = |step| (1 << 40) + step / 2 - step % 2 * 450;
/// A working set that is used a few times over, and then replaced.
pub(crate) const SHIFTING: Workload = |step| (2 << 40) + step / 2_700 * 900 + step % 900;
