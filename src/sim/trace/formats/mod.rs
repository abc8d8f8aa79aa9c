//! A reader for each format, and what they share.

pub(super) mod access_log;
pub(super) mod arc;
pub(super) mod binary;
pub(super) mod by_line;
pub(super) mod csv;
mod escaped;
pub(super) mod fields;
pub(super) mod fixed;
pub(super) mod lines;
pub(super) mod msr;
pub(super) mod redis;
pub(super) mod sized;
pub(super) mod twitter;
mod words;
pub(super) mod ycsb;

use super::error::Fault;
use super::input::Line;
use super::logged::Logged;
use super::notes::Notes;
use crate::sim::excerpt::quoted;

/// Reads one format. Arrival times are counted from whatever origin the file uses.
pub(super) trait Reader: Send {
    /// The next request, or `None` at the end of the file. After a bad row it goes on with the next.
    fn read(&mut self, notes: &mut Notes) -> Result<Option<Logged>, Fault>;
}

/// Reads the field called `name` on line `line` as a whole number.
fn number(field: &str, name: &str, line: u64) -> Result<u64, Fault> {
    field.parse().map_err(|_| {
        let cause = format!(
            "the {name} must be a whole number below 2^64, but is {}",
            quoted(field)
        );
        Fault::bad_row(line, cause)
    })
}

/// An error for a line that is not laid out as `layout`.
fn unlike(layout: &str, line: &Line) -> Fault {
    line.fault(format!("expected `{layout}`, found {}", quoted(&line.text)))
}
