#![doc = include_str!("../README.md")]
#![cfg(any(feature = "sync", feature = "future"))]

pub mod adaptive;
mod builder;
mod common;
#[cfg(feature = "unstable-debug-counters")]
mod debug_counters;
mod entry;
mod error;
mod expiry;
#[cfg(feature = "future")]
pub mod future;
mod iter;
mod key;
pub mod notification;
pub mod ops;
pub mod policy;
mod store;
mod stored;
#[cfg(feature = "sync")]
pub mod sync;

pub use adaptive_cache::Equivalent;
#[cfg(feature = "unstable-debug-counters")]
pub use debug_counters::GlobalDebugCounters;
pub use entry::Entry;
pub use error::PredicateError;
pub use policy::{Expiry, Policy};
