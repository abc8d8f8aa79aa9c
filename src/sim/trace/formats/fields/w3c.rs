//! `w3c`: the W3C's extended log, whose columns a `#Fields:` line names, as IIS and CloudFront write it.
//!
//! The line comes again whenever a server restarts, and may then name other columns.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::record::{Record, Value};
use super::start::{Start, listed};
use crate::sim::excerpt::quoted;
use crate::sim::trace::columns::{Choices, Column, Details};
use crate::sim::trace::error::{Fault, Place};
use crate::sim::trace::formats::by_line::LineParser;
use crate::sim::trace::formats::words;
use crate::sim::trace::input::Line;
use crate::sim::trace::logged::Logged;
use crate::sim::trace::notes::Notes;
use crate::sim::trace::spelling::suggestion;

/// CloudFront has 33 columns.
type Fields<'a> = SmallVec<[&'a str; 40]>;

/// Names between commas are an ordinary table's.
pub(crate) fn is_header(line: &Line) -> bool {
    names(line).is_some_and(|names| names.len() > 1) && !line.text.contains(',')
}

/// Zeek writes the mark with a tab for its colon.
fn names(line: &Line) -> Option<Fields<'_>> {
    let text = line.text.trim_ascii().trim_start_matches('"');
    let (mark, rest) = text.split_at_checked("#Fields".len())?;
    let names = rest
        .strip_prefix([':', '\t'])
        .filter(|_| mark.eq_ignore_ascii_case("#Fields"))?;
    Some(
        names
            .split([' ', '\t', '"'])
            .filter(|name| !name.is_empty())
            .collect(),
    )
}

fn is_directive(line: &Line) -> bool {
    line.text
        .trim_ascii_start()
        .trim_start_matches('"')
        .starts_with('#')
}

/// Between tabs a value may be empty, or have spaces.
fn values(line: &Line, width: usize) -> Fields<'_> {
    if line.text.contains('\t') {
        let mut values: Fields<'_> = line
            .text
            .split('\t')
            .map(|value| words::unquoted(value.trim_ascii()))
            .collect();
        while values.len() > width && values.last() == Some(&"") {
            values.pop();
        }
        return values;
    }
    // Some servers quote a value that has spaces. Others leave a client's quotes as they came.
    let plain: Fields<'_> = line
        .text
        .split_ascii_whitespace()
        .map(words::unquoted)
        .collect();
    if plain.len() <= width {
        return plain;
    }
    let words = std::iter::successors(words::first(&line.text), |(_, rest)| words::first(rest));
    words.map(|(word, _)| words::unquoted(word)).collect()
}

pub(crate) struct W3cParser {
    key: Column,
    details: Details,
    /// What the latest `#Fields:` line says.
    header: Option<Header>,
}

struct Header {
    width: usize,
    key: usize,
    /// Where the details' values are.
    indices: Vec<Option<usize>>,
}

impl W3cParser {
    pub(crate) fn new(
        sample: &[Line],
        choices: &Choices,
        notes: &mut Notes,
    ) -> Result<Self, Fault> {
        let (mut header, mut records) = (Fields::new(), Vec::new());
        for line in sample {
            header = names(line).unwrap_or(header);
            let values = values(line, header.len());
            if !is_directive(line) && values.len() == header.len() {
                let fields = header.iter().zip(values);
                records.push(Record(
                    fields
                        .map(|(&name, value)| (name.into(), Value::Text(value.into())))
                        .collect(),
                ));
            }
        }
        if records.is_empty() {
            let cause =
                "none of the first lines has the columns that a `#Fields:` line above it names";
            return Err(Fault::malformed(Place::File, cause));
        }
        let start = Start::new(records);
        if let Some(column) = choices.all().find(|column| !start.has(column)) {
            let cause = match column {
                Column::Name(name) => {
                    let (listed, suggestion) =
                        (listed(start.names()), suggestion(name, start.names()));
                    format!("no column is called {}; {listed}{suggestion}", quoted(name))
                }
                Column::Number(number) => format!("there is no column {number}"),
            };
            return Err(Fault::malformed(Place::File, cause));
        }
        let key = start.require_key(choices, sample.iter().find(|line| !is_directive(line)))?;
        Ok(Self {
            details: Details::new(&start, &key, choices, notes)?,
            key: key.column().clone(),
            header: None,
        })
    }

    fn header(&self, names: &[&str]) -> Option<Header> {
        let index = |column: &Column| match column {
            Column::Name(wanted) => names
                .iter()
                .position(|name| name.eq_ignore_ascii_case(wanted)),
            Column::Number(number) => number.checked_sub(1).filter(|&index| index < names.len()),
        };
        Some(Header {
            width: names.len(),
            key: index(&self.key)?,
            indices: self.details.columns().map(index).collect(),
        })
    }
}

impl LineParser for W3cParser {
    fn parse(
        &mut self,
        line: &Line,
        requests: &mut VecDeque<Logged>,
        notes: &mut Notes,
    ) -> Result<(), Fault> {
        if is_directive(line) {
            if let Some(names) = names(line) {
                self.header = self.header(&names);
            }
            return Ok(());
        }
        let no_header = || line.fault("no `#Fields:` line above this one names the key's column");
        let header = self.header.as_ref().ok_or_else(no_header)?;
        let values = values(line, header.width);
        if values.len() != header.width {
            return Err(line.fault(format!(
                "expected {} fields, found {}",
                header.width,
                values.len()
            )));
        }
        let details = header
            .indices
            .iter()
            .map(|index| index.map_or("", |index| values[index]));
        requests.extend(
            self.details
                .request(values[header.key], details, line.number, notes)?,
        );
        Ok(())
    }
}
