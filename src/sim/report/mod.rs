//! Results for people to read: as text, or as one self-contained page with plots.
//!
//! ```
//! use adaptive_cache::sim::Request;
//! use adaptive_cache::sim::replay::Replay;
//! use adaptive_cache::sim::report::Report;
//!
//! let results = Replay::new([2]).run([1, 2, 1].map(Request::read))?;
//! let report = Report::from_replay("Three reads", &results);
//! assert!(report.to_string().contains("33.33 %"));
//! assert!(report.to_html().contains("<svg"));
//! # Ok::<(), adaptive_cache::sim::replay::ReplayError>(())
//! ```

mod advice;
mod axis;
mod chart;
mod document;
mod measure;
mod numbers;
mod page;
mod replay;
mod scenario;
mod text;

pub use document::Report;
