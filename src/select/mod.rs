//! Choosing the policy: a sample of requests feeds miniature caches, and a bandit picks among them.
//!
//! The statistics are in `comparison`, `evidence` and `thompson`, and know nothing of time or threads.
//! `pacing` and `permit` decide when the shadows may run, and `selector` joins the two.
//!
//! No lock of this module is held while a segment's exclusive lock is taken, the bandit runs, or
//! a value is dropped, so all of those may call the cache.

mod bandit;
mod bucket;
mod comparison;
mod epoch;
mod evidence;
mod pacing;
mod permit;
mod report;
mod sampler;
mod scores;
mod selector;
mod settings;
mod shadows;
mod size;
mod state;
mod switches;
mod thompson;
mod view;

pub use bandit::{Bandit, EpochResult};
pub use epoch::Epoch;
pub use report::{CapacityEstimate, PolicyEstimate, Report, Switch};
pub(crate) use sampler::{Event, Sample, Sampling};
pub(crate) use selector::Selector;
pub(crate) use settings::Settings;
pub(crate) use thompson::Thompson;
pub(crate) use view::{CacheView, Resident};
