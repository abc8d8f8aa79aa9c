//! The simulation harness: what the cache would do for a trace, a workload or a whole system.
//!
//! It needs the `sim` feature and uses only the cache's public API.
//!
//! ```
//! use adaptive_cache::sim::replay::{Contender, Replay};
//! use adaptive_cache::sim::workload::Workload;
//!
//! let requests = "zipfian".parse::<Workload>()?.requests(100, 0, 1_000)?;
//! let results = Replay::new([100]).contenders([Contender::Adaptive]).try_run(requests)?;
//! println!("{:.1} % hit", 100.0 * results.outcomes[0].counts.hit_ratio());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod advice;
pub mod datastore;
mod doc_setup;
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
