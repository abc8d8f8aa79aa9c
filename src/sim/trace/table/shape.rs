//! Telling a table's delimiter and width from its first lines.

use std::collections::BTreeMap;

use super::Row;
use crate::sim::trace::input::Line;

/// What may separate fields. Among those that fit equally well the last wins, since a comma is the
/// likeliest to be part of a value.
pub(crate) const DELIMITERS: [char; 4] = ['|', ',', ';', '\t'];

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
        delimiters
            .iter()
            .map(|&delimiter| Self::split(sample, delimiter))
            .max_by_key(|shape| {
                let fitting = shape.rows.iter().filter(|row| row.len() == shape.width);
                (shape.width > 1).then(|| (fitting.count(), shape.width))
            })
            .expect("there is a delimiter to try")
    }

    fn split(sample: &[Line], delimiter: char) -> Self {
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
            .filter(|_| splits_half)
            .map_or(1, |(width, _)| width);
        Self {
            delimiter,
            rows,
            width,
        }
    }

    /// The first row with a field called `name`, in any case, that is not a mere title.
    pub(crate) fn header_naming(&self, name: &str) -> Option<&Row> {
        let name = name.to_lowercase();
        self.rows
            .iter()
            .filter(|row| self.width == 1 || row.filled_len() > 1)
            .find(|row| row.fields().any(|field| field.to_lowercase() == name))
    }

    /// The rows from the first that is as wide as the table and not a padded title.
    pub(super) fn below_title(&self) -> &[Row] {
        let start = self.rows.iter().position(|row| {
            let filled = row.fields().filter(|field| !field.is_empty()).count();
            row.len() == self.width && filled >= self.width.min(2)
        });
        &self.rows[start.unwrap_or(0)..]
    }
}
