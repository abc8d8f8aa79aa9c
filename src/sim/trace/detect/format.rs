//! The order in which formats are tried.

use super::majority::mostly;
use super::{fields, words};
use crate::sim::trace::Format;
use crate::sim::trace::columns::{Choices, Column, Key};
use crate::sim::trace::error::{Fault, Place, TraceErrorKind};
use crate::sim::trace::formats::fields::{Start, json, logfmt, w3c};
use crate::sim::trace::formats::{access_log, binary, csv, fixed, msr, redis, twitter, ycsb};
use crate::sim::trace::input::{Line, is_text};
use crate::sim::trace::table::{DEFAULT_KEY_COLUMN, DELIMITERS, Shape};

/// The binary format of a file that starts with `head`, or `None` if it is text.
pub(crate) fn binary_format(head: &[u8]) -> Result<Option<Format>, Fault> {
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
pub(crate) fn text_format(name: &str, sample: &[Line], choices: &Choices) -> Result<Format, Fault> {
    let key = choices.key.as_ref();
    if sample.iter().any(ycsb::matches) {
        return Ok(Format::Ycsb);
    }
    if sample.iter().any(w3c::is_header) {
        return Ok(Format::W3c);
    }
    if json::is_spread(sample) {
        let cause = "this JSON is spread over lines; write one object a line, as `jq -c '.[]'` does for an array";
        return Err(Fault::malformed(Place::File, cause));
    }
    if fields::is_json(sample, key) {
        return Ok(Format::JsonLines);
    }
    let shape = Shape::of(sample, &DELIMITERS);
    let table = match shape.delimiter {
        '\t' if shape.width > 1 => Format::Tsv,
        _ => Format::Csv,
    };
    let names_key = match key {
        Some(Column::Name(key)) => shape.header_naming(key).is_some(),
        _ => false,
    };
    // A table that names its keys may hold the lines of a log in another column.
    let is_keyed_table = is_table(&shape) && shape.header_naming(DEFAULT_KEY_COLUMN).is_some();
    let is_fixed = |parse: fixed::Parse| {
        mostly(fixed::requests(&fixed::shape(sample, parse)), |row| {
            parse(row).is_ok()
        })
    };
    let has_header = (choices.has_header).unwrap_or_else(|| shape.list_header().is_some());
    let is_list = has_header || is_named_as_table(name);
    let log = if is_keyed_table {
        None
    } else {
        log_format(sample, choices, &shape, table)
    };
    Ok(if names_key {
        table
    } else if let Some(log) = log {
        log
    } else if key.is_some() && shape.width > 1 {
        table
    } else if is_fixed(msr::parse) {
        Format::Msr
    } else if is_fixed(twitter::parse) {
        Format::Twitter
    } else if is_table(&shape) {
        table
    } else if words::is_table(sample, key) && !(is_list && key == Some(&Column::Number(1))) {
        Format::Spaces
    } else if let Some(format) = words::fixed_format(sample)? {
        format
    } else if is_list {
        table
    } else {
        Format::Lines
    })
}

/// The formats that services write, whose lines may hold any delimiter. `sample` has that `shape`
/// as a `table`.
fn log_format(sample: &[Line], choices: &Choices, shape: &Shape, table: Format) -> Option<Format> {
    let key = choices.key.as_ref();
    let is_redis = |line: &Line| redis::matches(line) || redis::is_greeting(line);
    let is_logfmt = fields::is_logfmt(sample, key);
    let has_named_key = || {
        words::is_table(sample, None)
            || (is_logfmt && Start::of(logfmt::records, sample).has(&DEFAULT_KEY_COLUMN.into()))
    };
    let format = if sample.iter().any(redis::matches) && mostly(sample, is_redis) {
        Format::Redis
    } else if key.is_none() && is_table(shape) && csv::has_key(shape, choices) {
        table
    } else if mostly(sample, access_log::is_common) {
        Format::AccessLog
    } else if key.is_some() || has_named_key() {
        return is_logfmt.then_some(Format::Logfmt);
    } else {
        return web_format(sample, choices).or(is_logfmt.then_some(Format::Logfmt));
    };
    match key {
        Some(Column::Number(_)) => Some(Format::Spaces),
        _ => Some(format),
    }
}

/// The format of the HTTP requests among the lines, which may have many other messages between them.
fn web_format(sample: &[Line], choices: &Choices) -> Option<Format> {
    let has_targets =
        |syntax| matches!(Start::of(syntax, sample).key(choices), Some(Key::Target(_)));
    if has_targets(json::records) {
        Some(Format::JsonLines)
    } else if access_log::has_known_layout(sample) {
        Some(Format::AccessLog)
    } else if has_targets(logfmt::records) {
        Some(Format::Logfmt)
    } else if words::has_targets(sample, choices) {
        Some(Format::Spaces)
    } else {
        access_log::has_requests(sample).then_some(Format::AccessLog)
    }
}

/// Whether `sample`, in `format`, shows where its keys are. Any text is a list of keys.
pub(super) fn has_key(format: Format, sample: &[Line], choices: &Choices) -> bool {
    let has_field = |syntax| {
        let start = Start::of(syntax, sample);
        start
            .key(choices)
            .is_some_and(|key| start.has(key.column()))
    };
    match format {
        Format::AccessLog | Format::Redis | Format::W3c | Format::Ycsb => choices.key.is_none(),
        Format::JsonLines => has_field(json::records),
        Format::Logfmt => has_field(logfmt::records),
        Format::Csv | Format::Tsv => csv::has_key(&Shape::of(sample, &DELIMITERS), choices),
        Format::Spaces => csv::has_key(&Shape::split(sample, ' '), choices),
        _ => false,
    }
}

pub(super) fn is_table(shape: &Shape) -> bool {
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
