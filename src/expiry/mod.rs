//! Time: the cache's clock, and the lifetimes that it gives to entries.

mod clock;
mod lifetimes;

pub use clock::{Clock, ManualClock};
pub(crate) use clock::{Timekeeper, ticks};
pub(crate) use lifetimes::Lifetimes;
