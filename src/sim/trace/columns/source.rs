//! What is known of a file's columns before it is played.

use super::Column;
use crate::sim::trace::error::Fault;

/// The start of a file that has columns or fields.
pub(crate) trait Source {
    /// How the reader will ask for a column that the user named.
    fn locate(&self, column: &Column) -> Result<Column, Fault>;

    /// The columns that have headings, as [`locate`](Self::locate) gives them. A nested field's is
    /// its dotted path.
    fn headings(&self) -> Vec<(Column, &str)>;

    /// How many rows or records there are.
    fn rows(&self) -> usize;

    /// The first values of a located column.
    fn sample(&self, column: &Column) -> Vec<&str>;

    /// Empty if it has none.
    fn heading(&self, column: &Column) -> String {
        match column {
            Column::Name(name) => name.clone(),
            _ => (self.headings().iter().find(|(other, _)| other == column))
                .map_or_else(String::new, |(_, heading)| (*heading).to_owned()),
        }
    }

    /// Whether a located column has values, and over half of them are `usual`.
    fn mostly(&self, column: &Column, usual: impl Fn(&str) -> bool) -> bool {
        let mut values = self.sample(column);
        values.retain(|value| !matches!(*value, "" | "-"));
        values.iter().filter(|value| usual(value)).count() * 2 > values.len()
    }
}
