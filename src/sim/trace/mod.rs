//! Reading requests from trace files.
//!
//! A [`Trace`] streams one or more files in memory that does not grow with their length. It tells
//! the compression, the text encoding and, wherever that is possible, the [`Format`] from the
//! content.
//!
//! ```
//! use adaptive_cache::sim::trace::{Format, Trace, TraceFile};
//!
//! let trace = Trace::open([TraceFile::from_reader("example", &b"7\n8\n7\n"[..])])?;
//! assert_eq!(trace.formats(), [Format::Lines]);
//! let keys: Vec<u64> = trace.map(|request| Ok(request?.key)).collect::<Result<_, TraceError>>()?;
//! assert_eq!(keys, [7, 8, 7]);
//! # use adaptive_cache::sim::trace::TraceError;
//! # Ok::<(), TraceError>(())
//! ```

mod columns;
mod detect;
mod distinct;
mod error;
mod file;
mod format;
mod formats;
pub(crate) mod input;
mod key;
mod logged;
mod notes;
mod opening;
mod part;
mod sizes;
mod spelling;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod values;
mod wrapper;

pub use columns::Column;
pub use error::{TraceError, TraceErrorKind};
pub use file::TraceFile;
pub use format::{Format, ParseFormatError};
pub use stream::Trace;
