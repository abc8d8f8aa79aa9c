//! The simulation harness: what the cache would do for a trace, a workload or a whole system.
//!
//! It needs the `sim` feature and uses only the cache's public API.

pub mod datastore;
pub mod engine;
mod excerpt;
mod hash;
pub mod network;
mod printable;
pub mod replay;
pub mod report;
mod request;
pub mod scenario;
pub mod trace;
pub mod workload;

pub use request::{Operation, Request};
