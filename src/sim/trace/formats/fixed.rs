//! Tables whose columns the format fixes, and whose rows begin with a timestamp.

use super::Reader;
use crate::sim::Request;
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::{Line, Lines};
use crate::sim::trace::logged::Logged;
use crate::sim::trace::notes::Notes;
use crate::sim::trace::table::{DELIMITERS, Row, Rows, Shape, is_number};

/// Reads one row of a format.
pub(crate) type Parse = fn(&Row) -> Result<Request, Fault>;

/// `sample` split by the delimiter with which most rows parse, since a key may hold the others.
pub(crate) fn shape(sample: &[Line], parse: Parse) -> Shape {
    let parsed = |shape: &Shape| shape.rows.iter().filter(|row| parse(row).is_ok()).count();
    let shapes = DELIMITERS
        .iter()
        .map(|&delimiter| Shape::split(sample, delimiter));
    let best = shapes.max_by_key(|shape| (parsed(shape), shape.width));
    best.expect("there is a delimiter to try")
}

/// The rows below any title or header that someone has added, which hold no number.
pub(crate) fn requests(shape: &Shape) -> &[Row] {
    let start = shape
        .rows
        .iter()
        .position(|row| row.fields().any(is_number));
    &shape.rows[start.unwrap_or(0)..]
}

pub(crate) struct FixedReader {
    rows: Rows,
    parse: Parse,
}

impl FixedReader {
    pub(crate) fn new(mut lines: Lines, parse: Parse) -> Result<Self, Fault> {
        let shape = shape(lines.sample()?, parse);
        let first_line = requests(&shape).first().map_or(1, |row| row.line);
        let rows = Rows::new(lines, shape.delimiter, first_line);
        Ok(Self { rows, parse })
    }
}

impl Reader for FixedReader {
    fn read(&mut self, _: &mut Notes) -> Result<Option<Logged>, Fault> {
        let request = self.rows.next_row()?.map(self.parse).transpose()?;
        Ok(request.map(Logged::from))
    }
}
