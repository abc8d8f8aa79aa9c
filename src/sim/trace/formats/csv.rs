//! `csv` and `tsv`: a table in which every row is a read of the key in one column.

use super::{Reader, number};
use crate::sim::Request;
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::Lines;
use crate::sim::trace::key;
use crate::sim::trace::table::{Column, Layout, Rows, Shape};

/// What the user said about a table.
#[derive(Clone, Debug, Default)]
pub(crate) struct Columns {
    pub(crate) key: Option<Column>,
    pub(crate) size: Option<Column>,
    pub(crate) has_header: Option<bool>,
}

pub(crate) struct CsvReader {
    rows: Rows,
    layout: Layout,
    key: usize,
    size: Option<usize>,
}

impl CsvReader {
    pub(crate) fn new(
        mut lines: Lines,
        delimiters: &[char],
        chosen: &Columns,
    ) -> Result<Self, Fault> {
        let shape = Shape::of(lines.sample()?, delimiters);
        let (key, size) = (chosen.key.as_ref(), chosen.size.as_ref());
        let layout = Layout::of(&shape, [key, size], chosen.has_header)?;
        Ok(Self {
            rows: Rows::new(lines, shape.delimiter, layout.first_line),
            key: layout.key_index(key)?,
            size: size.map(|column| layout.index(column)).transpose()?,
            layout,
        })
    }
}

impl Reader for CsvReader {
    fn read(&mut self) -> Result<Option<Request>, Fault> {
        while let Some(row) = self.rows.next_row()? {
            if self.layout.is_header(row) {
                continue;
            }
            row.expect_width(self.layout.width)?;
            let key = row.field(self.key);
            if key.is_empty() {
                return Err(row.fault(format!("the key in column {} is empty", self.key + 1)));
            }
            let bytes = self.size.map(|index| size(row.field(index), row.line));
            return Ok(Some(Request {
                size: bytes.transpose()?,
                ..Request::read(key::from_text(key))
            }));
        }
        Ok(None)
    }
}

/// A size, also as programs write a whole number that they hold as a float: `691.0` or `6.91E+02`.
/// `2.000` is refused, since its point may separate thousands.
fn size(field: &str, line: u64) -> Result<u64, Fault> {
    /// Up to here a float holds every whole number.
    const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    let is_float = field.ends_with(".0") || field.ends_with(".00") || field.contains(['e', 'E']);
    match is_float.then(|| field.parse::<f64>()) {
        Some(Ok(size)) if (0.0..EXACT).contains(&size) && size.fract() == 0.0 => Ok(size as u64),
        _ => number(field, "size", line),
    }
}
