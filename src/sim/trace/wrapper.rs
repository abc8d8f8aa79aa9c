//! Lines that a container's runtime or a collector of logs has put inside records of its own.

use std::collections::VecDeque;

use super::columns::Column;
use super::error::Fault;
use super::formats::fields::json;
use super::input::{Line, LineSource, Lines, without_colours};
use super::table::Rows;
use crate::sim::excerpt::quoted;

#[derive(Clone)]
pub(super) enum Wrapper {
    /// A field of JSON lines, by its dotted path.
    Field(String),
    /// A field of JSON that is spread over lines, with one field on each.
    SpreadField(String),
    /// A column of a table.
    Column {
        delimiter: char,
        first_line: u64,
        index: usize,
        width: usize,
    },
    /// Words before a JSON object, as Kubernetes and `docker compose logs` add.
    Prefix,
}

impl Wrapper {
    /// What is inside `lines`. Each line keeps the number of the one that it came in.
    pub(super) fn unwrap(&self, lines: Lines) -> Lines {
        match *self {
            Self::Column {
                delimiter,
                first_line,
                index,
                width,
            } => {
                let mut rows = Rows::new(lines, delimiter, first_line);
                of_records(move |found| {
                    let Some(row) = rows.next_row()? else {
                        return Ok(false);
                    };
                    row.expect_width(width)?;
                    add(found, row.line, row.field(index));
                    Ok(true)
                })
            }
            Self::Field(ref path) => {
                let field = Column::Name(path.clone());
                of_lines(lines, move |line, found| add_field(found, line, &field))
            }
            Self::SpreadField(ref name) => {
                let (start, field) = (format!("\"{name}\""), Column::Name(name.clone()));
                of_lines(lines, move |line, found| {
                    let member = line.text.trim_ascii().trim_end_matches(',');
                    if !member.starts_with(&start) {
                        return Ok(());
                    }
                    let (number, text) = (line.number, format!("{{{member}}}"));
                    add_field(found, &Line { number, text }, &field)
                })
            }
            Self::Prefix => of_lines(lines, |line, found| {
                add(
                    found,
                    line.number,
                    &line.text[line.text.find("{\"").unwrap_or(0)..],
                );
                Ok(())
            }),
        }
    }

    /// Where the lines are, for the notes.
    pub(super) fn place(&self) -> String {
        match self {
            Self::Field(name) | Self::SpreadField(name) => format!("lines from {}", quoted(name)),
            Self::Column { index, .. } => format!("lines from column {}", index + 1),
            Self::Prefix => "records from after each line's prefix".to_owned(),
        }
    }
}

fn add_field(found: &mut VecDeque<Line>, line: &Line, field: &Column) -> Result<(), Fault> {
    for record in json::records(line)? {
        for text in record.texts(field) {
            add(found, line.number, text);
        }
    }
    Ok(())
}

fn add(found: &mut VecDeque<Line>, number: u64, text: &str) {
    let line = |text| Line {
        number,
        text: without_colours(text).into_owned(),
    };
    found.extend(text.lines().map(line));
}

struct Unwrapped<F> {
    /// Adds the lines of the next record, and says whether there was one.
    read_record: F,
    found: VecDeque<Line>,
}

impl<F: FnMut(&mut VecDeque<Line>) -> Result<bool, Fault> + Send> LineSource for Unwrapped<F> {
    fn read(&mut self, line: &mut Line) -> Result<bool, Fault> {
        while self.found.is_empty() && (self.read_record)(&mut self.found)? {}
        Ok(self.found.pop_front().map(|next| *line = next).is_some())
    }
}

fn of_records(
    read_record: impl FnMut(&mut VecDeque<Line>) -> Result<bool, Fault> + Send + 'static,
) -> Lines {
    Lines::of(Unwrapped {
        read_record,
        found: VecDeque::new(),
    })
}

fn of_lines(
    mut lines: Lines,
    unwrap: impl Fn(&Line, &mut VecDeque<Line>) -> Result<(), Fault> + Send + 'static,
) -> Lines {
    of_records(move |found| {
        let line = lines.next_filled()?;
        line.map_or(Ok(false), |line| unwrap(line, found).map(|()| true))
    })
}
