//! Composed systems described in a file.
//!
//! A [`Scenario`] names stores, says what stands behind each, and sends a workload through them.
//! Its variants change some fields and get the same requests. `docs/scenarios.md` has the format.
//!
//! ```
//! use adaptive_cache::sim::scenario::Scenario;
//!
//! let scenario: Scenario = r#"
//!     traffic = { store = "cache", workload = "zipfian", requests = 10_000 }
//!     stores.cache = { type = "cached", backing = "db", capacity = 1_000 }
//!     stores.db = { type = "database" }
//! "#
//! .parse()?;
//! let outcome = &scenario.run()?[0];
//! assert_eq!(outcome.hits + outcome.store_reads, 10_000);
//! println!("p99 {:?}", outcome.read_latency.percentile(99.0));
//! # Ok::<(), adaptive_cache::sim::scenario::ScenarioError>(())
//! ```

mod budgets;
mod document;
mod error;
mod fields;
mod file;
mod kinds;
mod meter;
mod outcome;
mod recorder;
mod run;
mod runaway;
mod source;
mod system;
mod traffic;
mod variants;
mod warming;

pub use error::ScenarioError;
pub use file::Scenario;
pub use outcome::{Outcome, PartOutcome, Window};
