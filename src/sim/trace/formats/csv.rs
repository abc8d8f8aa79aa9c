//! `csv`, `tsv` and `spaces`: a table in which every row is a request.

use super::Reader;
use crate::sim::trace::columns::{Choices, Column, Details, Key, Source};
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::Lines;
use crate::sim::trace::logged::Logged;
use crate::sim::trace::notes::Notes;
use crate::sim::trace::table::{Layout, Row, Rows, Shape};
use crate::sim::trace::values::number;

/// What starts a row of totals.
const TOTALS_LABELS: [&str; 4] = ["total", "totals", "grand total", "sum"];

pub(crate) struct CsvReader {
    rows: Rows,
    layout: Layout,
    key: usize,
    details: Details,
    /// Where the details' values are.
    indices: Vec<usize>,
    /// Whether a row above the last looked like totals, which shows that its label is a key.
    label_is_key: bool,
}

impl CsvReader {
    pub(crate) fn new(
        mut lines: Lines,
        delimiters: &[char],
        choices: &Choices,
        notes: &mut Notes,
    ) -> Result<Self, Fault> {
        let shape = Shape::of(lines.sample()?, delimiters);
        let layout = Layout::of(&shape, choices)?;
        let start = Start {
            shape: &shape,
            layout: &layout,
        };
        let key = start.key(choices)?;
        let details = Details::new(&start, &key, choices, notes)?;
        let indices = details.columns().map(|column| layout.index(column));
        Ok(Self {
            rows: Rows::new(lines, shape.delimiter, layout.first_line),
            indices: indices.collect::<Result<_, _>>()?,
            key: layout.index(key.column())?,
            layout,
            details,
            label_is_key: false,
        })
    }
}

impl Reader for CsvReader {
    fn read(&mut self, notes: &mut Notes) -> Result<Option<Logged>, Fault> {
        while let Some(row) = self.rows.next_row()? {
            if self.layout.is_header(row) {
                continue;
            }
            if !self.label_is_key && looks_like_totals(row) {
                if self.rows.is_at_end()? {
                    return Err(self
                        .rows
                        .current()
                        .fault("this is a row of totals, not a request"));
                }
                self.label_is_key = true;
            }
            let row = self.rows.current();
            row.expect_width(self.layout.width)?;
            let key = row.field(self.key);
            if key.is_empty() && !self.details.has_targets() {
                return Err(row.fault(format!("the key in column {} is empty", self.key + 1)));
            }
            let values = self.indices.iter().map(|&index| row.field(index));
            if let Some(request) = self.details.request(key, values, row.line, notes)? {
                return Ok(Some(request));
            }
        }
        Ok(None)
    }
}

/// Whether `shape` is a table of several columns, and it is clear which of them holds the keys.
pub(crate) fn has_key(shape: &Shape, choices: &Choices) -> bool {
    let has_key = |layout: Layout| {
        Start {
            shape,
            layout: &layout,
        }
        .key(choices)
        .is_ok()
    };
    shape.width > 1 && Layout::of(shape, choices).is_ok_and(has_key)
}

/// Whether `row` is a label such as `Total`, and then only numbers.
fn looks_like_totals(row: &Row) -> bool {
    let mut filled = row.fields().filter(|field| !field.is_empty()).peekable();
    let label = filled.next().unwrap_or_default().trim_end_matches(':');
    TOTALS_LABELS
        .iter()
        .any(|known| known.eq_ignore_ascii_case(label))
        && filled.peek().is_some()
        && filled.all(|field| number::amount(&number::plain(field, false)).is_some())
}

/// The first rows.
struct Start<'a> {
    shape: &'a Shape,
    layout: &'a Layout,
}

impl Start<'_> {
    fn key(&self, choices: &Choices) -> Result<Key, Fault> {
        match self.layout.key_index(choices.key.as_ref()) {
            Ok(index) => Ok(Key::Named(Column::Number(index + 1))),
            Err(fault) if choices.key.is_some() => Err(fault),
            Err(fault) => Key::guess(self).ok_or(fault),
        }
    }
}

impl Source for Start<'_> {
    fn locate(&self, column: &Column) -> Result<Column, Fault> {
        Ok(Column::Number(self.layout.index(column)? + 1))
    }

    fn headings(&self) -> Vec<(Column, &str)> {
        (1..)
            .map(Column::Number)
            .zip(self.layout.headings())
            .collect()
    }

    fn rows(&self) -> usize {
        self.shape.rows.len()
    }

    fn sample(&self, column: &Column) -> Vec<&str> {
        let Ok(index) = self.layout.index(column) else {
            return Vec::new();
        };
        let is_request =
            |row: &&Row| row.line >= self.layout.first_line && !self.layout.is_header(row);
        let requests = self.shape.rows.iter().filter(is_request);
        requests.map(|row| row.field(index)).collect()
    }
}
