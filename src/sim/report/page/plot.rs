//! Drawing a chart that fits any width.
//!
//! Only the lines are SVG, stretched over the plot. All text is HTML placed in percent, so it keeps
//! its size on a phone.

use std::fmt::{self, Formatter};

use super::escaped::Escaped;
use crate::sim::report::axis::Axis;
use crate::sim::report::chart::{Chart, Emphasis, Series, Strip};
use crate::sim::report::numbers::short;

/// In pixels, as is a label's line.
const LEAST_HEIGHT: f64 = 300.0;
const LINE_HEIGHT: f64 = 16.0;
const LABEL_GAP: f64 = 5.0;

/// About as many as fit a line of a label on a phone.
const LABEL_CHARACTERS: usize = 10;
const MOST_LABEL_LINES: usize = 3;

/// The least distances between the numbers on an axis, as shares of it: on a wide and a narrow page.
const WIDE_ROOM: f64 = 0.075;
const NARROW_ROOM: f64 = 0.26;

/// Lines with more points than this are clearer without a dot on each.
const MOST_DOTS: usize = 24;

/// The plain lines' colours and dashes in the style sheet. Their counts share no factor, so all pairs
/// come before any comes again.
const COLOURS: usize = 4;
const DASHES: usize = 3;

/// Draws the charts of one page, on which whatever has the same name looks the same.
#[derive(Default)]
pub(super) struct Plotter {
    names: Vec<String>,
}

impl Plotter {
    fn class(&mut self, series: &Series) -> String {
        match series.emphasis {
            Emphasis::Subject => "subject".to_owned(),
            Emphasis::Reference => "reference".to_owned(),
            Emphasis::OnRequest => "extra".to_owned(),
            Emphasis::Plain => {
                let known = self.names.iter().position(|known| *known == series.name);
                let index = known.unwrap_or_else(|| {
                    self.names.push(series.name.clone());
                    self.names.len() - 1
                });
                format!("colour{} dash{}", index % COLOURS, index % DASHES)
            }
        }
    }

    /// A bar for the first point of each line, which is in percent, from the longest.
    pub(super) fn bars(&mut self, f: &mut Formatter<'_>, chart: &Chart) -> fmt::Result {
        writeln!(f, r#"<figure class="bars">"#)?;
        let bar = |series: &Series| (self.class(series), series.name.clone(), series.points[0].1);
        let mut bars: Vec<_> = shown(chart).map(bar).collect();
        bars.sort_by(|one, other| other.2.total_cmp(&one.2));
        for (class, name, value) in bars {
            let name = Escaped(&name);
            writeln!(
                f,
                r#"<span>{name}</span><div class="{class}"><i style="width:{value:.2}%"></i></div><span>{value:.1} %</span>"#
            )?;
        }
        writeln!(f, "</figure>")
    }

    pub(super) fn lines(&mut self, f: &mut Formatter<'_>, chart: &Chart) -> fmt::Result {
        // Looks go by the order of the series, and not by where their lines end.
        shown(chart).for_each(|series| _ = self.class(series));
        let (labels, height) = labels(chart);
        writeln!(f, r#"<figure><p class="y">{}</p>"#, Escaped(&chart.y.label))?;
        writeln!(f, r#"<div class="plot" style="height:{height}px">"#)?;
        write_marks(f, chart)?;
        write!(
            f,
            r#"<svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label="{}">"#,
            Escaped(&chart.title)
        )?;
        let mut back_to_front: Vec<&Label<'_>> = labels.iter().collect();
        // The subject is thick, so a line that coincides with it shows on top of it.
        back_to_front.sort_by_key(|label| std::cmp::Reverse(label.series.emphasis));
        for Label { series, bottom } in back_to_front {
            let class = self.class(series);
            let (x, y) = place(chart, series.points[series.points.len() - 1]);
            let leader = format!("M{x:.2},{y:.2}H100L104,{:.2}", 100.0 * bottom / height);
            write!(f, r#"<g class="{class}">"#)?;
            write_line(f, chart, series)?;
            writeln!(f, r#"<path class="leader" d="{leader}"/></g>"#)?;
        }
        for (index, series) in on_request(chart) {
            write!(f, r#"<g class="extra" data-extra="{index}">"#)?;
            write_line(f, chart, series)?;
            writeln!(f, "</g>")?;
        }
        writeln!(f, "</svg>")?;
        for Label { series, bottom } in &labels {
            let (class, name) = (self.class(series), Escaped(&series.name));
            writeln!(
                f,
                r#"<span class="label {class}" style="bottom:{:.0}px" title="{name}">{name}</span>"#,
                height - bottom
            )?;
        }
        for (index, series) in on_request(chart) {
            let (x, y) = place(chart, series.points[series.points.len() / 2]);
            writeln!(
                f,
                r#"<span class="extra" data-extra="{index}" style="right:{:.2}%;top:{y:.2}%">{}</span>"#,
                100.0 - x,
                Escaped(&series.name)
            )?;
        }
        writeln!(f, r#"</div><p class="x">{}</p>"#, Escaped(&chart.x.label))?;
        if let Some(strip) = &chart.strip {
            write_strip(f, strip, &chart.x)?;
        }
        write_choices(f, chart)?;
        writeln!(f, "</figure>")
    }
}

fn shown(chart: &Chart) -> impl Iterator<Item = &Series> {
    (chart.series.iter()).filter(|s| s.emphasis != Emphasis::OnRequest && !s.points.is_empty())
}

fn on_request(chart: &Chart) -> impl Iterator<Item = (usize, &Series)> {
    (chart.series.iter())
        .filter(|series| series.emphasis == Emphasis::OnRequest && !series.points.is_empty())
        .enumerate()
}

/// In percent, from the top left.
fn place(chart: &Chart, (x, y): (f64, f64)) -> (f64, f64) {
    (100.0 * chart.x.place(x), 100.0 - 100.0 * chart.y.place(y))
}

/// A name that stands on the end of its line, or as close to that as the others allow.
struct Label<'a> {
    series: &'a Series,
    /// In pixels below the top of the plot.
    bottom: f64,
}

/// The labels from the top down, and the height of a plot that has room for them.
fn labels(chart: &Chart) -> (Vec<Label<'_>>, f64) {
    let room = |series: &Series| {
        let lines = series.name.chars().count().div_ceil(LABEL_CHARACTERS);
        lines.clamp(1, MOST_LABEL_LINES) as f64 * LINE_HEIGHT + LABEL_GAP
    };
    let height = shown(chart).map(room).sum::<f64>().max(LEAST_HEIGHT);
    // Of lines that end together, the one that was higher before stays above.
    let depths = |series: &Series| -> Vec<f64> {
        let from_the_end = series.points.iter().rev();
        from_the_end.map(|&point| place(chart, point).1).collect()
    };
    let mut sorted: Vec<(Vec<f64>, &Series)> = shown(chart).map(|s| (depths(s), s)).collect();
    sorted.sort_by(|one, other| (one.0.partial_cmp(&other.0)).unwrap_or(std::cmp::Ordering::Equal));

    let (mut labels, mut above) = (Vec::new(), -LINE_HEIGHT);
    for (depths, series) in sorted {
        above = (depths[0] / 100.0 * height).max(above + room(series));
        labels.push(Label {
            series,
            bottom: above,
        });
    }
    let mut below = height;
    for label in labels.iter_mut().rev() {
        label.bottom = label.bottom.min(below);
        below = label.bottom - room(label.series);
    }
    (labels, height)
}

fn write_line(f: &mut Formatter<'_>, chart: &Chart, series: &Series) -> fmt::Result {
    let places = || series.points.iter().map(|&point| place(chart, point));
    write!(f, r#"<polyline points=""#)?;
    places().try_for_each(|(x, y)| write!(f, "{x:.2},{y:.2} "))?;
    write!(f, r#""/>"#)?;
    if series.points.len() <= MOST_DOTS && series.emphasis != Emphasis::Reference {
        // A circle would be stretched, and the round end of a stroke is not.
        write!(f, r#"<path class="dots" d=""#)?;
        places().try_for_each(|(x, y)| write!(f, "M{x:.2},{y:.2}h.001"))?;
        write!(f, r#""/>"#)?;
    }
    Ok(())
}

fn write_marks(f: &mut Formatter<'_>, Chart { x, y, .. }: &Chart) -> fmt::Result {
    for (place, mark) in spaced(y, &y.marks, WIDE_ROOM) {
        let (top, mark) = (100.0 - 100.0 * place, short(mark));
        writeln!(
            f,
            r#"<div class="row" style="top:{top:.2}%"><span>{mark}</span></div>"#
        )?;
    }
    let wide = spaced(x, &x.marks, WIDE_ROOM);
    let marks: Vec<f64> = wide.iter().map(|&(_, mark)| mark).collect();
    let narrow = spaced(x, &marks, NARROW_ROOM);
    for (place, mark) in wide {
        let class = match narrow.contains(&(place, mark)) {
            true => "column",
            false => "column minor",
        };
        let (left, mark) = (100.0 * place, short(mark));
        writeln!(
            f,
            r#"<div class="{class}" style="left:{left:.2}%"><span>{mark}</span></div>"#
        )?;
    }
    if let Some((value, text)) = &x.highlight {
        let (left, text) = (100.0 * x.place(*value), Escaped(text));
        let side = if left > 50.0 { "right" } else { "left" };
        writeln!(
            f,
            r#"<div class="highlight" style="left:{left:.2}%"><span style="{side}:6px">{text}</span></div>"#
        )?;
    }
    Ok(())
}

/// Those `marks` that are at least `room` apart, with their places.
fn spaced(axis: &Axis, marks: &[f64], room: f64) -> Vec<(f64, f64)> {
    let mut spaced: Vec<_> = marks.iter().map(|&mark| (axis.place(mark), mark)).collect();
    spaced.dedup_by(|next, kept| next.0 - kept.0 < room);
    spaced
}

/// A lane for each state, so that none needs a colour.
fn write_strip(f: &mut Formatter<'_>, strip: &Strip, x: &Axis) -> fmt::Result {
    writeln!(f, r#"<p class="lanes">{}:</p>"#, Escaped(strip.title))?;
    for (index, (_, name)) in strip.spans.iter().enumerate() {
        if strip.spans[..index].iter().any(|(_, seen)| seen == name) {
            continue;
        }
        write!(f, r#"<div class="lane subject"><div>"#)?;
        for (span, _) in strip.spans.iter().filter(|(_, other)| other == name) {
            let (left, right) = (100.0 * x.place(span.start), 100.0 * x.place(span.end));
            write!(
                f,
                r#"<i style="left:{left:.2}%;width:{:.2}%"></i>"#,
                right - left
            )?;
        }
        writeln!(f, "</div><span>{}</span></div>", Escaped(name))?;
    }
    Ok(())
}

/// Buttons that each show one more line. The page's style sheet has a rule for each.
fn write_choices(f: &mut Formatter<'_>, chart: &Chart) -> fmt::Result {
    if on_request(chart).next().is_none() {
        return Ok(());
    }
    writeln!(f, "<details><summary>Add another line</summary><form>")?;
    writeln!(
        f,
        r#"<label><input type="radio" name="extra" checked>none</label>"#
    )?;
    for (index, series) in on_request(chart) {
        let name = Escaped(&series.name);
        writeln!(
            f,
            r#"<label><input type="radio" name="extra" value="{index}">{name}</label>"#
        )?;
    }
    writeln!(f, "</form></details>")
}

/// The rules that make the buttons of `charts` work.
pub(super) fn write_rules<'a>(
    f: &mut Formatter<'_>,
    charts: impl Iterator<Item = &'a Chart>,
) -> fmt::Result {
    let most = charts.map(|chart| on_request(chart).count()).max();
    (0..most.unwrap_or(0)).try_for_each(|index| {
        writeln!(
            f,
            r#"figure:has([value="{index}"]:checked) [data-extra="{index}"] {{ display: block; }}"#
        )
    })
}
