//! A report as one page that needs no other file and runs no script.

use std::fmt::{self, Display, Formatter, Write};

use plotters::style::RGBColor;

use super::Report;
use super::chart::{Chart, Emphasis};
use super::document::{Align, Block, Column, Table};
use super::svg::{self, Colours};
use crate::sim::printable::printable;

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
        writeln!(
            f,
            "<title>{title}</title>\n<style>\n{}</style>",
            include_str!("page.css")
        )?;
        writeln!(f, "</head>\n<body>\n<h1>{title}</h1>")?;
        let mut colours = Colours::default();
        for block in &self.0.blocks {
            match block {
                Block::Paragraph(text) => writeln!(f, "<p>{}</p>", Escaped(text))?,
                Block::Table(table) => write_table(f, table)?,
                Block::Chart(chart) => write_chart(f, chart, &mut colours)?,
            }
        }
        writeln!(f, "</body>\n</html>")
    }
}

fn write_table(f: &mut Formatter<'_>, table: &Table) -> fmt::Result {
    let class = |column: &Column| match column.align {
        Align::Left => "",
        Align::Right => r#" class="right""#,
    };
    writeln!(f, "<h2>{}</h2>", Escaped(table.title))?;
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

fn write_chart(f: &mut Formatter<'_>, chart: &Chart, colours: &mut Colours) -> fmt::Result {
    writeln!(f, "<h2>{}</h2>\n<figure>", Escaped(&chart.title))?;
    if let Some(strip) = &chart.strip {
        write!(f, "<ul><li>{}:</li>", Escaped(strip.title))?;
        let mut listed = Vec::new();
        for (_, name) in &strip.spans {
            if !listed.contains(&name) {
                listed.push(name);
                let colour = Hex(colours.of_name(name));
                write!(f, "<li>{}{}</li>", Swatch("span", colour), Escaped(name))?;
            }
        }
        writeln!(f, "</ul>")?;
    }
    writeln!(f, "{}<ul>", svg::draw(chart, colours))?;
    let mut highlights = String::new();
    for series in &chart.series {
        let colour = Hex(colours.of_series(series));
        let class = if series.emphasis == Emphasis::Reference {
            "reference"
        } else {
            "line"
        };
        let (swatch, name) = (Swatch(class, colour), Escaped(&series.name));
        writeln!(
            f,
            r#"<li tabindex="0" data-colour="{colour}">{swatch}{name}</li>"#
        )?;
        // Pointing at a name in the legend fades the other lines.
        writeln!(
            highlights,
            r#"figure:has([data-colour="{colour}"]:is(:hover, :focus)) :is(polyline, circle):not([stroke="{colour}"], [fill="{colour}"]) {{ opacity: 0.12; }}"#
        )?;
    }
    writeln!(f, "</ul>\n<style>\n{highlights}</style>\n</figure>")
}

/// A colour spelled as the plots spell it.
#[derive(Clone, Copy)]
struct Hex(RGBColor);

impl Display for Hex {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let RGBColor(red, green, blue) = self.0;
        write!(f, "#{red:02X}{green:02X}{blue:02X}")
    }
}

struct Swatch(&'static str, Hex);

impl Display for Swatch {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, r#"<i class="{}" style="color: {}"></i>"#, self.0, self.1)
    }
}

/// Text that stays text in a page.
struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        printable(self.0)
            .chars()
            .try_for_each(|character| match character {
                '&' => f.write_str("&amp;"),
                '<' => f.write_str("&lt;"),
                '>' => f.write_str("&gt;"),
                '"' => f.write_str("&quot;"),
                '\'' => f.write_str("&#39;"),
                other => f.write_char(other),
            })
    }
}
