//! The caches and loads that the benchmarks share.

pub(crate) mod loads;
pub(crate) mod subjects;
