//! A report as one page that needs no other file and runs no script.

mod escaped;
mod plot;

use std::fmt::{self, Display, Formatter};

use self::escaped::Escaped;
use self::plot::Plotter;
use super::Report;
use super::document::{Align, Block, Column, Table};

impl Report {
    /// The report as a self-contained HTML page, plots included.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, replay::Replay, report::Report};
    /// # let results = Replay::new([2]).run([1, 2, 1].map(Request::read))?;
    /// let page = Report::from_replay("Q&A", &results).to_html();
    /// assert!(page.contains("<h1>Q&amp;A</h1>"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn to_html(&self) -> String {
        Page(self).to_string()
    }
}

struct Page<'a>(&'a Report);

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let title = Escaped(&self.0.title);
        writeln!(
            f,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">"
        )?;
        writeln!(
            f,
            r#"<meta name="viewport" content="width=device-width, initial-scale=1">"#
        )?;
        let style = include_str!("style.css");
        write!(f, "<title>{title}</title>\n<style>\n{style}")?;
        let charts = self
            .0
            .blocks
            .iter()
            .filter_map(|block| match block.unfolded() {
                Block::Chart(chart) => Some(chart),
                _ => None,
            });
        plot::write_rules(f, charts)?;
        writeln!(f, "</style>\n</head>\n<body>\n<h1>{title}</h1>")?;

        let mut blocks: Vec<&Block> = self.0.blocks.iter().collect();
        blocks.sort_by_key(|block| match block {
            Block::Verdict(_) | Block::Warning(_) | Block::Code(_) => 0,
            Block::Paragraph(_) | Block::Table(_) | Block::Chart(_) | Block::Bars(_) => 1,
            Block::Folded(_) => 2,
            Block::Note(_) => 3,
        });
        let mut plotter = Plotter::default();
        for block in blocks {
            if let Some(title) = title_of(block) {
                writeln!(f, "<h2>{}</h2>", Escaped(title))?;
            }
            write_block(f, block, &mut plotter)?;
        }
        writeln!(f, "</body>\n</html>")
    }
}

fn title_of(block: &Block) -> Option<&str> {
    match block {
        Block::Table(table) => Some(table.title),
        Block::Chart(chart) | Block::Bars(chart) => Some(&chart.title),
        _ => None,
    }
}

fn write_block(f: &mut Formatter<'_>, block: &Block, plotter: &mut Plotter) -> fmt::Result {
    match block {
        Block::Verdict(text) => writeln!(f, r#"<p class="verdict">{}</p>"#, sentence(text)),
        Block::Warning(text) => writeln!(f, r#"<p class="warning">Warning: {}</p>"#, Escaped(text)),
        Block::Note(text) => writeln!(f, r#"<p class="note">{}</p>"#, Escaped(text)),
        Block::Paragraph(text) => writeln!(f, "<p>{}</p>", sentence(text)),
        Block::Code(code) => {
            let lines: Vec<String> = code.lines().map(|line| Escaped(line).to_string()).collect();
            writeln!(f, "<pre>{}</pre>", lines.join("\n"))
        }
        Block::Table(table) => write_table(f, table),
        Block::Chart(chart) => plotter.lines(f, chart),
        Block::Bars(chart) => plotter.bars(f, chart),
        Block::Folded(inner) => {
            let title = Escaped(title_of(inner).unwrap_or_default());
            writeln!(f, "<details><summary>{title}</summary>")?;
            write_block(f, inner, plotter)?;
            writeln!(f, "</details>")
        }
    }
}

/// Escaped, and with no line break between a number and its percent sign.
fn sentence(text: &str) -> String {
    Escaped(text).to_string().replace(" %", "&nbsp;%")
}

fn write_table(f: &mut Formatter<'_>, table: &Table) -> fmt::Result {
    let class = |column: &Column| match column.align {
        Align::Left => "",
        Align::Right => r#" class="right""#,
    };
    write!(f, r#"<div class="scroll"><table><thead><tr>"#)?;
    for column in &table.columns {
        write!(f, "<th{}>{}</th>", class(column), Escaped(&column.heading))?;
    }
    writeln!(f, "</tr></thead><tbody>")?;
    for row in 0..table.rows() {
        f.write_str(if table.has_gap_above(row) {
            r#"<tr class="gap">"#
        } else {
            "<tr>"
        })?;
        for column in &table.columns {
            write!(
                f,
                "<td{}>{}</td>",
                class(column),
                Escaped(&column.cells[row])
            )?;
        }
        writeln!(f, "</tr>")?;
    }
    writeln!(f, "</tbody></table></div>")
}
