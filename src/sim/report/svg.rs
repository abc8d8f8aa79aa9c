//! Drawing a chart.

use std::error::Error;

use plotters::coord::Shift;
use plotters::coord::ranged1d::Ranged;
use plotters::prelude::*;

use super::chart::{Chart, Emphasis, Series};

const SIZE: (u32, u32) = (960, 440);
const FONT: (&str, u32) = ("sans-serif", 17);

/// The strip's top and bottom edges, in pixels above the plot.
const STRIP_EDGES: (i32, i32) = (26, 8);

/// Lines with more points than this are clearer without a dot on each.
const MOST_DOTS: usize = 24;

/// Gives each name on a page a colour of its own.
#[derive(Default)]
pub(super) struct Colours {
    names: Vec<String>,
}

impl Colours {
    pub(super) fn of_series(&mut self, series: &Series) -> RGBColor {
        match series.emphasis {
            Emphasis::Plain => self.of_name(&series.name),
            Emphasis::Reference => RGBColor(110, 110, 110),
            Emphasis::Subject => BLACK,
        }
    }

    pub(super) fn of_name(&mut self, name: &str) -> RGBColor {
        let known = self.names.iter().position(|known| known == name);
        let index = known.unwrap_or_else(|| {
            self.names.push(name.to_owned());
            self.names.len() - 1
        });
        // Steps of the golden angle keep any number of hues apart; lightness parts the closest.
        let hue = (0.58 + index as f64 * 0.381_966).fract();
        let lightness = [0.45, 0.62, 0.33][index / 5 % 3];
        let (red, green, blue) = HSLColor(hue, 0.7, lightness).rgb();
        RGBColor(red, green, blue)
    }
}

/// The chart as an `svg` element. The names of its series are not in it.
pub(super) fn draw(chart: &Chart, colours: &mut Colours) -> String {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    draw_on(area, chart, colours).expect("drawing into a string cannot fail");
    svg
}

fn draw_on(
    area: DrawingArea<SVGBackend<'_>, Shift>,
    chart: &Chart,
    colours: &mut Colours,
) -> Result<(), Box<dyn Error>> {
    let mut plot = ChartBuilder::on(&area)
        .margin_top(if chart.strip.is_some() {
            STRIP_EDGES.0 + 4
        } else {
            12
        })
        .margin_right(28)
        .x_label_area_size(50)
        .y_label_area_size(62)
        .build_cartesian_2d(chart.x.clone(), chart.y.clone())?;
    plot.configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(RGBColor(232, 232, 232))
        .axis_style(RGBColor(150, 150, 150))
        .label_style(FONT)
        .x_desc(&chart.x.label)
        .y_desc(&chart.y.label)
        .draw()?;

    let mut back_to_front: Vec<&Series> = chart.series.iter().collect();
    back_to_front.sort_by_key(|series| series.emphasis);
    for series in back_to_front {
        let colour = colours.of_series(series);
        let points = series.points.iter().copied();
        match series.emphasis {
            Emphasis::Plain => plot.draw_series(LineSeries::new(points, colour.stroke_width(1)))?,
            Emphasis::Subject => {
                plot.draw_series(LineSeries::new(points, colour.stroke_width(3)))?
            }
            Emphasis::Reference => {
                plot.draw_series(DashedLineSeries::new(points, 7, 5, colour.stroke_width(2)))?
            }
        };
        if series.points.len() <= MOST_DOTS {
            let dot = |&point| Circle::new(point, 4, colour.filled());
            plot.draw_series(series.points.iter().map(dot))?;
        }
    }

    for (span, name) in chart.strip.iter().flat_map(|strip| &strip.spans) {
        let corner = |x, above| {
            let (x, top) = plot.backend_coord(&(x, chart.y.range().end));
            (x, top - above)
        };
        let corners = [
            corner(span.start, STRIP_EDGES.0),
            corner(span.end, STRIP_EDGES.1),
        ];
        area.draw(&Rectangle::new(corners, colours.of_name(name).filled()))?;
    }
    Ok(area.present()?)
}
