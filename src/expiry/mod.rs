//! Time: the cache's clock, the lifetimes that it gives to entries, and their timers.

mod clock;
mod jitter;
mod life;
mod lifetimes;
mod timers;

pub(crate) use clock::{ANY_TIME, ClockSource, NEVER, Tick, UNREAD, duration, ticks};
pub use clock::{Clock, ManualClock};
pub(crate) use jitter::Jitter;
pub(crate) use life::{Life, Term};
pub(crate) use lifetimes::{Lifetimes, PerValue, Reviser};
pub(crate) use timers::Timers;
