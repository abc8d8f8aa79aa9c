//! A bar for each cache, in panels side by side.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const PANEL: (u32, u32) = (440, 200);
const COLUMNS: usize = 2;
const OURS: RGBColor = RGBColor(31, 105, 190);
const OTHERS: RGBColor = RGBColor(165, 172, 180);
/// In pixels: where the bars start, the length of a panel's longest, and the height of a row.
const LEFT: i32 = 130;
const LONGEST: f64 = 240.0;
const ROW: i32 = 28;

pub(crate) struct Panel {
    pub(crate) title: String,
    /// Names and figures, ours first.
    pub(crate) bars: Vec<(&'static str, f64)>,
}

pub(crate) fn draw(path: &str, panels: &[Panel]) -> Result<(), String> {
    paint(Path::new(path), panels).map_err(|error| format!("{path}: {error}"))
}

fn paint(path: &Path, panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    let rows = panels.len().div_ceil(COLUMNS);
    let size = (PANEL.0 * COLUMNS as u32, PANEL.1 * rows as u32);
    let page = SVGBackend::new(path, size).into_drawing_area();
    page.fill(&WHITE)?;
    let font =
        |size: u32, side| TextStyle::from(("sans-serif", size)).pos(Pos::new(side, VPos::Center));
    for (panel, area) in panels.iter().zip(page.split_evenly((rows, COLUMNS))) {
        area.draw_text(&panel.title, &font(19, HPos::Left), (14, 24))?;
        let greatest = panel.bars.iter().map(|bar| bar.1).fold(0.0, f64::max);
        for (row, &(name, figure)) in (0..).zip(&panel.bars) {
            let (end, y) = (LEFT + (figure / greatest * LONGEST) as i32, 60 + row * ROW);
            let colour = if row == 0 { OURS } else { OTHERS };
            area.draw(&Rectangle::new(
                [(LEFT, y - 10), (end, y + 10)],
                colour.filled(),
            ))?;
            area.draw_text(name, &font(17, HPos::Right), (LEFT - 8, y))?;
            area.draw_text(&format!("{figure:.1}"), &font(17, HPos::Left), (end + 8, y))?;
        }
    }
    Ok(page.present()?)
}
