//! A chart's axis: its range, its scale and its marks.

use std::ops::Range;

/// About how many marks an axis has room for.
const MARKS: f64 = 8.0;

#[derive(Clone, Debug)]
pub(super) struct Axis {
    pub(super) label: String,
    range: Range<f64>,
    logarithmic: bool,
    pub(super) marks: Vec<f64>,
    /// A value that the chart points out, and what it calls it.
    pub(super) highlight: Option<(f64, String)>,
}

impl Axis {
    /// An even scale from 0 to `end`, marked at round numbers.
    pub(super) fn linear(label: impl Into<String>, end: f64) -> Self {
        Self::between(label, 0.0, end)
    }

    /// The same from a round number that is no more than `start`.
    pub(super) fn between(label: impl Into<String>, start: f64, end: f64) -> Self {
        let end = if end > start { end } else { start + 1.0 };
        let length = end - start;
        let magnitude = 10f64.powf((length / MARKS).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * magnitude)
            .into_iter()
            .find(|step| length / step <= MARKS)
            .unwrap_or(10.0 * magnitude);
        let start = (start / step).floor() * step;
        let marks = (0..).map(|index| start + f64::from(index) * step);
        Self {
            label: label.into(),
            range: start..end,
            logarithmic: false,
            marks: marks.take_while(|&mark| mark <= end).collect(),
            highlight: None,
        }
    }

    /// A logarithmic scale around the rising `values`, marked at those. It takes 1 more than each
    /// value, to have a place for 0.
    pub(super) fn logarithmic(label: impl Into<String>, values: &[f64]) -> Self {
        let first = values.first().map_or(0.0, |value| value.ln_1p());
        let last = values.last().map_or(0.0, |value| value.ln_1p());
        let margin = ((last - first) * 0.02).max(0.01);
        Self {
            label: label.into(),
            range: (first - margin).exp_m1()..(last + margin).exp_m1(),
            logarithmic: true,
            marks: values.to_vec(),
            highlight: None,
        }
    }

    /// Where `value` lies, from 0 at the start to 1 at the end.
    pub(super) fn place(&self, value: f64) -> f64 {
        let scaled = |value: f64| match self.logarithmic {
            true => value.ln_1p(),
            false => value,
        };
        let origin = scaled(self.range.start);
        ((scaled(value) - origin) / (scaled(self.range.end) - origin)).clamp(0.0, 1.0)
    }
}
