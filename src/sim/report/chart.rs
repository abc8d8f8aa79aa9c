//! What a line chart shows.

use std::ops::Range;

use super::axis::Axis;

#[derive(Clone, Debug)]
pub(super) struct Chart {
    pub(super) title: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) series: Vec<Series>,
    pub(super) strip: Option<Strip>,
}

/// A line. Whatever has the same name looks the same throughout a page.
#[derive(Clone, Debug)]
pub(super) struct Series {
    pub(super) name: String,
    pub(super) emphasis: Emphasis,
    pub(super) points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Emphasis {
    /// Hidden until the reader asks for it.
    OnRequest,
    Plain,
    /// What the others are measured against: dashed and grey.
    Reference,
    /// What the chart is about: thick and blue.
    Subject,
}

/// Lanes below the plot that show which state held along the x axis.
#[derive(Clone, Debug)]
pub(super) struct Strip {
    pub(super) title: &'static str,
    pub(super) spans: Vec<(Range<f64>, String)>,
}
