//! Where entries live: lock-striped segments that draw on one budget.
//!
//! Lock order: the budget's ledger, then one segment. No thread holds two segment locks.
//! Nothing here drops a key or a value under a lock: what leaves is handed back as
//! [`Departures`]. User code that does run under a lock (`Eq`, `Clone`, a predicate) runs before
//! the first change, so a panic in it leaves nothing half done.

mod budget;
mod claims;
mod counters;
mod departures;
mod exchange;
mod lookup;
mod migration;
#[allow(unsafe_code)]
mod raw;
mod room;
mod segments;
mod signal;
mod store;
#[cfg(test)]
mod tests;
mod timers;
mod upkeep;
#[cfg(test)]
mod wrap_tests;
mod write;

pub(crate) use claims::{ClaimName, Purpose};
pub(crate) use counters::Counter;
pub use departures::RemovalCause;
pub(crate) use departures::{Departure, Departures};
pub(crate) use exchange::Exchange;
pub use migration::Migration;
pub(crate) use segments::{Address, Layout, Segments, Visit};
pub(crate) use signal::Waiter;
pub(crate) use store::Store;
pub(crate) use timers::{Life, NEVER, Tick, Timers};
pub use write::Insertion;
pub(crate) use write::{Incoming, Key};
