//! Each cache's mean hit ratio as a bar, with a panel for each set of cells.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const PANEL: (u32, u32) = (440, 250);
const OURS: RGBColor = RGBColor(31, 105, 190);
const OTHERS: RGBColor = RGBColor(165, 172, 180);
/// In pixels: where the bars start, the length of one percent, and the height of a row.
const LEFT: i32 = 130;
const PERCENT: f64 = 3.0;
const ROW: i32 = 36;

pub(crate) struct Panel {
    pub(crate) title: String,
    /// Names and hit ratios in percent, ours first.
    pub(crate) bars: Vec<(&'static str, f64)>,
}

pub(crate) fn draw(path: &Path, panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    let page = SVGBackend::new(path, (PANEL.0 * panels.len() as u32, PANEL.1)).into_drawing_area();
    page.fill(&WHITE)?;
    let font =
        |size: u32, side| TextStyle::from(("sans-serif", size)).pos(Pos::new(side, VPos::Center));
    for (panel, area) in panels.iter().zip(page.split_evenly((1, panels.len()))) {
        area.draw_text(&panel.title, &font(20, HPos::Left), (14, 26))?;
        for (row, &(name, percent)) in (0..).zip(&panel.bars) {
            let (end, y) = (LEFT + (percent * PERCENT).round() as i32, 72 + row * ROW);
            let colour = if row == 0 { OURS } else { OTHERS };
            area.draw(&Rectangle::new(
                [(LEFT, y - 12), (end, y + 12)],
                colour.filled(),
            ))?;
            area.draw_text(name, &font(17, HPos::Right), (LEFT - 8, y))?;
            area.draw_text(
                &format!("{percent:.1} %"),
                &font(17, HPos::Left),
                (end + 8, y),
            )?;
        }
    }
    Ok(page.present()?)
}
