//! Choosing the policy: a sample of requests feeds miniature caches, and a bandit picks among them.
//!
//! No lock of this module is held while a segment's exclusive lock is taken, the bandit runs, or
//! a value is dropped, so all of those may call the cache.

mod adapter;
mod audit;
mod bandit;
mod epoch;
mod epoch_thread;
mod evidence;
mod gate;
mod host;
mod pace;
mod report;
mod sampler;
mod selector;
mod shadows;
mod thompson;

pub(crate) use adapter::{Adapter, Settings};
pub use bandit::{Bandit, EpochResult};
pub use epoch::Epoch;
pub(crate) use epoch_thread::{Job, Ticket};
pub(crate) use host::{Host, Occupancy, Resident};
pub use report::{CapacityEstimate, PolicyEstimate, Report, Switch};
pub(crate) use sampler::{Event, Sample};
pub(crate) use thompson::Thompson;
