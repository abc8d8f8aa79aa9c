//! A reader for each format, and what they share.

pub(super) mod arc;
pub(super) mod binary;
pub(super) mod csv;
pub(super) mod fixed;
pub(super) mod lines;
pub(super) mod msr;
pub(super) mod sized;
pub(super) mod twitter;
pub(super) mod ycsb;

use super::error::{Fault, Place};
use super::input::Line;
use crate::sim::Request;
use crate::sim::excerpt::quoted;

/// Reads one format. Arrival times are counted from whatever origin the file uses.
pub(super) trait Reader: Send {
    /// The next request, or `None` at the end of the file.
    fn read(&mut self) -> Result<Option<Request>, Fault>;
}

/// Reads the field called `name` on line `line` as a whole number.
fn number(field: &str, name: &str, line: u64) -> Result<u64, Fault> {
    field.parse().map_err(|_| {
        let cause = format!(
            "the {name} must be a whole number below 2^64, but is {}",
            quoted(field)
        );
        Fault::malformed(Place::Line(line), cause)
    })
}

/// The words of `text`, if there are exactly `N`.
fn words<const N: usize>(text: &str) -> Option<[&str; N]> {
    let mut rest = text.split_ascii_whitespace();
    let words = std::array::from_fn(|_| rest.next().unwrap_or_default());
    (words.last() != Some(&"") && rest.next().is_none()).then_some(words)
}

/// An error for a line that is not laid out as `layout`.
fn unlike(layout: &str, line: &Line) -> Fault {
    line.fault(format!("expected `{layout}`, found {}", quoted(&line.text)))
}
