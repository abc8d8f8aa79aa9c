//! A chart's axis: its range, its scale and its marks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::numbers::short;

/// About how many marks an axis has room for.
const MARKS: f64 = 10.0;

#[derive(Clone, Debug)]
pub(super) struct Axis {
    pub(super) label: String,
    range: Range<f64>,
    logarithmic: bool,
    marks: Vec<f64>,
}

impl Axis {
    /// An even scale from 0 to `end`, marked at round numbers.
    pub(super) fn linear(label: impl Into<String>, end: f64) -> Self {
        let end = if end > 0.0 { end } else { 1.0 };
        let magnitude = 10f64.powf((end / MARKS).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * magnitude)
            .into_iter()
            .find(|step| end / step <= MARKS)
            .unwrap_or(10.0 * magnitude);
        let marks = (0..).map(|index| f64::from(index) * step);
        Self {
            label: label.into(),
            range: 0.0..end,
            logarithmic: false,
            marks: marks.take_while(|&mark| mark <= end).collect(),
        }
    }

    /// A logarithmic scale around the rising `values`, marked at those that there is room for. It
    /// takes 1 more than each value, to have a place for 0.
    pub(super) fn logarithmic(label: impl Into<String>, values: &[f64]) -> Self {
        let first = values.first().map_or(0.0, |value| value.ln_1p());
        let last = values.last().map_or(0.0, |value| value.ln_1p());
        let margin = ((last - first) * 0.03).max(0.01);
        let room = (last - first) / MARKS / 2.0;
        let mut marks = values.to_vec();
        marks.dedup_by(|next, kept| next.ln_1p() - kept.ln_1p() < room);
        Self {
            label: label.into(),
            range: (first - margin).exp_m1()..(last + margin).exp_m1(),
            logarithmic: true,
            marks,
        }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (start, end): (i32, i32)) -> i32 {
        let scaled = |value: f64| {
            if self.logarithmic {
                value.ln_1p()
            } else {
                value
            }
        };
        let origin = scaled(self.range.start);
        let share = (scaled(value) - origin) / (scaled(self.range.end) - origin);
        start + (share * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.marks.clone()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format(&value: &f64) -> String {
        short(value)
    }
}
