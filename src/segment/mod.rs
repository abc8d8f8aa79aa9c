//! Where entries live: lock-striped segments that share one capacity.
//!
//! Lock order: the capacity's or the reorganizer's lock, then a segment, then that of what has been
//! cleared, then the deadlines'. Only a split or a merge holds several segments, and takes them parent first.
//!
//! Nothing here drops a key or a value under a lock: what leaves is handed back as [`Removals`].
//! User code that does run under a lock (`Eq`, `Clone`, a predicate) runs before the first change,
//! so a panic in it leaves nothing half done.

mod balance;
mod bulk;
mod capacity;
mod cleared;
mod compaction;
mod deadlines;
mod eviction;
mod header;
mod keeper;
mod margin;
mod order;
mod purge;
#[allow(unsafe_code)]
mod raw;
mod removals;
mod reorganize;
mod retiming;
mod segments;
mod sizing;
#[cfg(feature = "snapshot")]
mod staging;
mod store;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod wrap_tests;
mod write;

pub(crate) use bulk::Freeing;
pub(crate) use compaction::MOST_SPARE;
pub(crate) use keeper::Keep;
pub use order::Migration;
pub(crate) use purge::{Pace, Pass};
pub use removals::{RejectionCause, RemovalCause};
pub(crate) use removals::{Removal, Removals};
pub(crate) use reorganize::Reorganizer;
pub(crate) use retiming::Retiming;
pub(crate) use segments::{Caller, Layout, Locked, Segments};
pub(crate) use sizing::{Occupancy, Sizing};
#[cfg(feature = "snapshot")]
pub(crate) use staging::{Skipped, Staged};
pub(crate) use store::Store;
pub(crate) use write::{Growth, NoPlace, Place, Premise, Write};
