//! How large a cache should be for a log of requests, and what it would gain.
//!
//! An [`Advisor`] reads its requests once. It counts their keys, and keeps them for the real cache
//! to play at many capacities: all of them up to about a million, and samples beyond that.
//!
//! ```
//! use adaptive_cache::sim::Request;
//! use adaptive_cache::sim::advice::Advisor;
//! use adaptive_cache::sim::report::Report;
//!
//! let advice = Advisor::new().run((0..5_000).map(|turn| Request::read(turn % 50)))?;
//! assert_eq!((advice.capacity(), advice.hit_ratio()), (50, 0.99));
//! println!("{}", Report::from_advice("A loop", &advice));
//! # Ok::<(), adaptive_cache::sim::replay::ReplayError>(())
//! ```

mod admission;
mod advisor;
mod amounts;
mod census;
mod findings;
mod model;
mod samples;
mod sweep;
#[cfg(test)]
mod tests;

pub use advisor::Advisor;
pub use findings::Advice;

pub(super) use amounts::{OBJECTIVES, Ratios};
pub(super) use census::Lifetimes;
pub(super) use findings::{Doubt, Fixed, Point};
pub(super) use sweep::LEAST_GAIN;
