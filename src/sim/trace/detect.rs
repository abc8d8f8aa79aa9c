//! Telling a trace's format from its first bytes or lines.

use super::Format;
use super::error::{Fault, Place, TraceErrorKind};
use super::formats::csv::Columns;
use super::formats::{arc, binary, fixed, msr, sized, twitter, ycsb};
use super::input::{Line, is_text};
use super::table::{Column, DEFAULT_KEY_COLUMN, DELIMITERS, Shape};

/// The binary format of a file that starts with `head`, or `None` if it is text.
pub(super) fn binary_format(head: &[u8]) -> Result<Option<Format>, Fault> {
    if binary::is_oracle_general(head) {
        return Ok(Some(Format::OracleGeneral));
    }
    if is_text(head) {
        return Ok(None);
    }
    let cause =
        "this is binary data, not text; if it holds bare keys, name its format, u32be or u64be";
    Err(Fault::new(
        TraceErrorKind::FormatNeeded,
        Place::Offset(0),
        cause,
    ))
}

/// The format of the text file called `name` that starts with `sample`.
///
/// A format need only fit most lines, so that a damaged line gets an error of its own instead of
/// turning the whole file into a list of keys.
pub(super) fn text_format(name: &str, sample: &[Line], columns: &Columns) -> Format {
    if sample.iter().any(ycsb::matches) {
        return Format::Ycsb;
    }
    let shape = Shape::of(sample, &DELIMITERS);
    let table = match shape.delimiter {
        '\t' if shape.width > 1 => Format::Tsv,
        _ => Format::Csv,
    };
    let names_key = match &columns.key {
        Some(Column::Name(key)) => shape.header_naming(key).is_some(),
        _ => false,
    };
    let is_fixed = |parse: fixed::Parse| {
        mostly(fixed::requests(&fixed::shape(sample, parse)), |row| {
            parse(row).is_ok()
        })
    };
    let has_header = (columns.has_header).unwrap_or_else(|| shape.list_header().is_some());
    if names_key || (columns.key.is_some() && shape.width > 1) {
        table
    } else if is_fixed(msr::parse) {
        Format::Msr
    } else if is_fixed(twitter::parse) {
        Format::Twitter
    } else if is_table(&shape) {
        table
    } else if mostly(sample, arc::matches) {
        Format::Arc
    } else if mostly(sample, sized::matches) {
        Format::Sized
    } else if has_header || is_named_as_table(name) {
        table
    } else {
        Format::Lines
    }
}

fn mostly<T>(items: &[T], matches: impl Fn(&T) -> bool) -> bool {
    let matching = items.iter().filter(|item| matches(item)).count();
    matching * 2 > items.len()
        || (matching * 2 == items.len() && items.first().is_some_and(matches))
}

fn is_table(shape: &Shape) -> bool {
    // Bars join the parts of a key more often than the fields of a table.
    let delimits = shape.delimiter != '|' || shape.header_naming(DEFAULT_KEY_COLUMN).is_some();
    delimits && shape.width > 1 && mostly(shape.below_title(), |row| row.len() == shape.width)
}

/// A table of one column looks like a list of keys; its name says that it may have a header.
fn is_named_as_table(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let mut extensions = name
        .rsplit('.')
        .skip_while(|part| matches!(*part, "gz" | "xz" | "zst"));
    name.contains('.') && matches!(extensions.next(), Some("csv" | "tsv"))
}
