//! Playing requests against caches, to compare their hits.
//!
//! A [`Replay`] reads its requests once and plays them against every [`Contender`] at every
//! capacity, on all cores. The same requests and seed give the same [`Results`].
//!
//! ```
//! use adaptive_cache::Policy;
//! use adaptive_cache::sim::Request;
//! use adaptive_cache::sim::replay::{Contender, Replay};
//!
//! let results = Replay::new([2])
//!     .contenders([Contender::Pinned(Policy::lru()), Contender::Belady])
//!     .run([1, 2, 3, 1, 2, 3].map(Request::read))?;
//! assert_eq!(results.outcomes[0].counts.hits, 0);
//! assert_eq!(results.outcomes[1].counts.hits, 2);
//! # Ok::<(), adaptive_cache::sim::replay::ReplayError>(())
//! ```
//!
//! | A request's | What it does |
//! |---|---|
//! | read | Gets the key, and inserts it on a miss. Only reads hit or miss |
//! | write | Inserts the key |
//! | delete | Removes the key |
//! | size | Is the entry's weight when capacity is in [bytes](Unit::Bytes), until the key is inserted again |
//! | cost | Is added up over hits and over misses, and is the entry's cost under [`Objective::Cost`](crate::Objective::Cost) |
//! | lifetime | Is the time to live of what the request inserts |
//! | arrival | Sets the cache's clock. A request without one comes a millisecond after the one before |

mod batches;
mod belady;
mod contender;
mod error;
mod miss_rate;
mod player;
mod results;
mod run;
mod tally;
#[cfg(test)]
mod tests;
mod unit;

pub use contender::Contender;
pub use error::ReplayError;
pub use miss_rate::MissRate;
pub use results::{Counts, Outcome, Results, Window};
pub use run::Replay;
pub use unit::Unit;

pub(super) use batches::in_batches;
pub(super) use player::Player;
