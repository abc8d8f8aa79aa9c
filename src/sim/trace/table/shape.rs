//! Telling a table's delimiter and width from its first lines.

use std::collections::BTreeMap;

use super::Row;
use super::field::{has_digit, is_number};
use crate::sim::trace::input::Line;

/// What may separate fields. Among those that fit equally well the last wins, since a comma is the
/// likeliest to be part of a value.
pub(crate) const DELIMITERS: [char; 4] = ['|', ',', ';', '\t'];

/// How many rows may stand above a header, where nothing else tells them from requests.
pub(super) const MAX_TITLE_ROWS: usize = 16;

/// The first rows of a table, split by the delimiter that fits them best.
pub(crate) struct Shape {
    pub(crate) delimiter: char,
    pub(crate) rows: Vec<Row>,
    /// The number of fields that rows mostly have; 1 if no delimiter splits half of them.
    pub(crate) width: usize,
}

impl Shape {
    pub(crate) fn of(sample: &[Line], delimiters: &[char]) -> Self {
        // Excel names the delimiter in a first line of its own.
        let sample = match sample {
            [first, rest @ ..] if first.text.starts_with("sep=") && first.text.len() == 5 => rest,
            _ => sample,
        };
        let best = delimiters
            .iter()
            .map(|&delimiter| Self::split(sample, delimiter))
            .max_by_key(|shape| {
                let fitting = shape.rows.iter().filter(|row| row.len() == shape.width);
                (shape.width > 1).then(|| (fitting.count(), shape.width))
            })
            .expect("there is a delimiter to try");
        // Bars also join the parts of a key, and nothing quotes them in a single column.
        let has_bars = best.delimiter == '|' && best.width > 1;
        let whole_lines = has_bars.then(|| Self::split(sample, '\t'));
        whole_lines.filter(Self::has_list_heading).unwrap_or(best)
    }

    pub(crate) fn split(sample: &[Line], delimiter: char) -> Self {
        let mut row = Row::default();
        let mut rows = Vec::new();
        for line in sample {
            if row.push_line(line, delimiter) {
                rows.push(row.clone());
            }
        }
        let mut rows_by_width = BTreeMap::<usize, usize>::new();
        for row in rows.iter().filter(|row| row.len() > 1) {
            *rows_by_width.entry(row.len()).or_default() += 1;
        }
        let splits_half = rows_by_width.values().sum::<usize>() * 2 >= rows.len();
        let commonest = rows_by_width.into_iter().max_by_key(|&(_, count)| count);
        let width = commonest
            .filter(|_| splits_half || is_short_table_below_title(&rows))
            .map_or(1, |(width, _)| width);
        Self {
            delimiter,
            rows,
            width,
        }
    }

    /// Whether `row` is as wide as the table, and not a padded title.
    pub(super) fn is_full(&self, row: &Row) -> bool {
        let filled = row.fields().filter(|field| !field.is_empty());
        let is_filled = match self.width {
            // A header may leave a column of row numbers unnamed.
            1 | 2 => row.filled_len() == self.width,
            _ => filled.take(2).count() == 2,
        };
        row.len() == self.width && is_filled
    }

    /// The rows from the first that could be a header. That is the first full one, unless it has
    /// numbers: then a padded row above it is no title above a header.
    pub(crate) fn below_title(&self) -> &[Row] {
        let start = match self.rows.iter().position(|row| self.is_full(row)) {
            Some(full) if self.rows[full].fields().any(is_number) => {
                self.rows.iter().position(|row| row.len() == self.width)
            }
            full => full,
        };
        &self.rows[start.unwrap_or(0)..]
    }
}

/// Whether `rows` are a title, then a header and rows just as wide, however few.
fn is_short_table_below_title(rows: &[Row]) -> bool {
    let title = rows.iter().take_while(|row| row.len() == 1).count();
    match &rows[title..] {
        [header, below @ ..] if title <= MAX_TITLE_ROWS && !below.is_empty() => {
            !header.fields().any(has_digit) && below.iter().all(|row| row.len() == header.len())
        }
        _ => false,
    }
}
