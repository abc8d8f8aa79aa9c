//! A report as plain text.

use std::fmt::{self, Write};

use super::Report;
use super::document::{Align, Block, Table};

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.title)?;
        for block in &self.blocks {
            match block {
                Block::Paragraph(text) => writeln!(f, "{text}")?,
                Block::Table(table) => write_table(f, table)?,
                Block::Chart(_) => {}
            }
        }
        Ok(())
    }
}

fn write_table(f: &mut fmt::Formatter<'_>, table: &Table) -> fmt::Result {
    let mut lines = vec![String::new(); table.rows() + 1];
    for column in &table.columns {
        let texts = || std::iter::once(&column.heading).chain(&column.cells);
        let width = texts().map(|text| text.chars().count()).max().unwrap_or(0);
        for (line, text) in lines.iter_mut().zip(texts()) {
            match column.align {
                Align::Left => write!(line, "{text:<width$}  ")?,
                Align::Right => write!(line, "{text:>width$}  ")?,
            }
        }
    }
    for (index, line) in lines.iter().enumerate() {
        if index
            .checked_sub(1)
            .is_none_or(|row| table.has_gap_above(row))
        {
            writeln!(f)?;
        }
        writeln!(f, "{}", line.trim_end())?;
    }
    Ok(())
}
