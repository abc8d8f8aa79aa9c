//! Telling whether a log's lines are inside another format's records.

use super::format::{has_key, is_table, text_format};
use super::majority::mostly;
use crate::sim::trace::Format;
use crate::sim::trace::columns::{Choices, Column, Source};
use crate::sim::trace::formats::access_log;
use crate::sim::trace::formats::csv;
use crate::sim::trace::formats::fields::{Start, json, pattern};
use crate::sim::trace::input::{Line, Lines};
use crate::sim::trace::table::{DELIMITERS, Row, Shape};
use crate::sim::trace::wrapper::Wrapper;

/// What Docker, CloudWatch, Google Cloud, the journal, Loki and Splunk call the line.
const LINE_FIELDS: [&str; 7] = [
    "log",
    "message",
    "@message",
    "textPayload",
    "line",
    "_raw",
    "msg",
];

/// As in an export of CloudWatch that holds Docker's JSON, behind a prefix.
const MAX_LAYERS: usize = 3;

/// How many of a record's fields are tried.
const MAX_CANDIDATES: usize = 3;

/// What is to be undone, from the outside in, to get at a log in the `named` format or in any.
pub(crate) fn wrappers(sample: &[Line], named: Option<Format>, choices: &Choices) -> Vec<Wrapper> {
    let is_wanted = |sample: &[Line]| match &choices.pattern {
        Some(pattern) => pattern::compile(pattern)
            .is_ok_and(|regex| sample.iter().any(|line| regex.is_match(&line.text))),
        None => text_format("", sample, choices).is_ok_and(|format| {
            named.is_none_or(|named| named == format) && has_key(format, sample, choices)
        }),
    };
    let is_numbered = matches!(choices.key, Some(Column::Number(_)));
    let found = (!is_numbered).then(|| search(sample, choices, &is_wanted, MAX_LAYERS));
    found.flatten().unwrap_or_default()
}

fn search(
    sample: &[Line],
    choices: &Choices,
    is_wanted: &dyn Fn(&[Line]) -> bool,
    layers: usize,
) -> Option<Vec<Wrapper>> {
    let candidates = (layers > 0).then(|| candidates(sample, choices))?;
    candidates
        .into_iter()
        .take(MAX_CANDIDATES)
        .find_map(|wrapper| {
            let mut lines = wrapper.unwrap(Lines::of(Vec::from(sample).into_iter()));
            // The sample may end inside a record, which is an error once, after the lines before it.
            _ = lines.sample();
            let inner = lines.sample().ok().filter(|inner| !inner.is_empty())?;
            let deeper = search(inner, choices, is_wanted, layers - 1);
            let deeper = deeper.or_else(|| is_wanted(inner).then(Vec::new))?;
            Some([wrapper].into_iter().chain(deeper).collect())
        })
}

/// The likeliest first. There are none where the records have keys of their own.
fn candidates(sample: &[Line], choices: &Choices) -> Vec<Wrapper> {
    let has_pattern = choices.pattern.is_some();
    if json::is_spread(sample) {
        let has = |name: &&str| {
            sample
                .iter()
                .any(|line| line.text.trim_ascii().starts_with(&format!("\"{name}\"")))
        };
        return (LINE_FIELDS.into_iter().filter(has))
            .map(|name| Wrapper::SpreadField(name.to_owned()))
            .collect();
    }
    if mostly(sample, |line| json::records(line).is_ok()) {
        if !has_pattern && has_key(Format::JsonLines, sample, choices) {
            return Vec::new();
        }
        let start = Start::of(json::records, sample);
        let fields = (start.headings().into_iter())
            .map(|(column, name)| (name, start.sample(&column), Wrapper::Field(name.to_owned())));
        return likeliest(fields, has_pattern);
    }
    let shape = Shape::of(sample, &DELIMITERS);
    let header = LINE_FIELDS
        .iter()
        .find_map(|name| shape.header_naming(name));
    // Inside a quoted field, the quote that opens a request or a name is doubled.
    let is_quoted = |line: &Line| {
        let mut doubled = line.text.match_indices("\"\"");
        doubled.any(|(at, _)| {
            line.text[..at].ends_with([' ', '{'])
                && line.text[at + 2..].starts_with(char::is_alphabetic)
        })
    };
    if (header.is_some() && is_table(&shape)) || mostly(sample, is_quoted) {
        if !has_pattern && csv::has_key(&shape, choices) {
            return Vec::new();
        }
        let column = |index| {
            let wrapper = Wrapper::Column {
                delimiter: shape.delimiter,
                first_line: header.map_or(1, |header| header.line + 1),
                index,
                width: shape.width,
            };
            let values = shape
                .rows
                .iter()
                .map(|row: &Row| row.field(index))
                .collect();
            (
                header.map_or("", |header| header.field(index)),
                values,
                wrapper,
            )
        };
        return likeliest((0..shape.width).map(column), has_pattern);
    }
    let has_prefix = |line: &&Line| {
        line.text
            .find("{\"")
            .is_some_and(|at| at > 0 && line.text[..at].ends_with([' ', '\t']))
    };
    let is_log = || {
        access_log::has_known_layout(sample)
            || text_format("", sample, choices)
                .is_ok_and(|format| format != Format::AccessLog && has_key(format, sample, choices))
    };
    let is_prefixed =
        !has_pattern && sample.iter().filter(has_prefix).count() * 3 >= sample.len() && !is_log();
    Vec::from_iter(is_prefixed.then_some(Wrapper::Prefix))
}

/// Of fields with their names and values, those with a usual name, and then those with most text.
/// A pattern says little about where to look, so it is tried on the usual ones only.
fn likeliest<'a>(
    fields: impl Iterator<Item = (&'a str, Vec<&'a str>, Wrapper)>,
    only_usual: bool,
) -> Vec<Wrapper> {
    let mut ranked = Vec::new();
    for (name, values, wrapper) in fields {
        let last = name.rsplit('.').next().unwrap_or_default();
        let is_usual = LINE_FIELDS
            .iter()
            .any(|usual| usual.eq_ignore_ascii_case(last));
        let lines = values.iter().filter(|text| text.contains([' ', '\t', '"']));
        let bytes: usize = lines.map(|text| text.len()).sum();
        if bytes > 0 && (is_usual || !only_usual) {
            ranked.push(((is_usual, bytes), wrapper));
        }
    }
    ranked.sort_by_key(|&(rank, _)| std::cmp::Reverse(rank));
    ranked.into_iter().map(|(_, wrapper)| wrapper).collect()
}
