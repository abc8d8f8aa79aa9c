//! A report as plain text.

use std::fmt;

use super::Report;
use super::document::{Align, Block, Table};
use crate::sim::printable::printable;

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", printable(&self.title))?;
        for block in &self.blocks {
            match block.unfolded() {
                Block::Verdict(text) => writeln!(f, "\n{}", printable(text))?,
                Block::Warning(text) => writeln!(f, "Warning: {}", printable(text))?,
                Block::Code(code) => writeln!(f, "\n{code}")?,
                Block::Paragraph(text) | Block::Note(text) => writeln!(f, "{}", printable(text))?,
                Block::Table(table) => write_table(f, table)?,
                Block::Chart(_) | Block::Bars(_) | Block::Folded(_) => {}
            }
        }
        Ok(())
    }
}

fn write_table(f: &mut fmt::Formatter<'_>, table: &Table) -> fmt::Result {
    let mut lines = vec![String::new(); table.rows() + 1];
    for column in &table.columns {
        let texts = || {
            let texts = std::iter::once(&column.heading).chain(&column.cells);
            texts.map(|text| printable(text))
        };
        let width = texts().map(|text| text.chars().count()).max().unwrap_or(0);
        for (line, text) in lines.iter_mut().zip(texts()) {
            // A format's own width panics above 65,535.
            let padding = " ".repeat(width - text.chars().count());
            match column.align {
                Align::Left => line.extend([&text, &padding, "  "]),
                Align::Right => line.extend([&padding, &text, "  "]),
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
