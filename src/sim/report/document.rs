//! What a report is made of, whatever it is about and however it is shown.

use super::chart::Chart;

/// A titled report. `Display` gives its text and tables; [`to_html`](Self::to_html) adds its plots.
///
/// ```
/// use adaptive_cache::sim::Request;
/// use adaptive_cache::sim::replay::Replay;
/// use adaptive_cache::sim::report::Report;
///
/// let results = Replay::new([2]).run([1, 2, 1].map(Request::read))?;
/// let report = Report::from_replay("Three reads", &results);
/// assert!(report.to_string().starts_with("Three reads"));
/// assert!(report.to_html().contains("<h1>Three reads</h1>"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Report {
    pub(super) title: String,
    pub(super) blocks: Vec<Block>,
}

impl Report {
    /// Adds `notes` on how the results came about: below the title in text, and at the foot of a page.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, replay::Replay, report::Report};
    /// let results = Replay::new([2]).run([1, 2, 1].map(Request::read))?;
    /// let report = Report::from_replay("Monday", &results).with_notes(["A holiday."]);
    /// assert!(report.to_string().starts_with("Monday\nA holiday.\n"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_notes(mut self, notes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let notes = notes.into_iter().map(|note| Block::Note(note.into()));
        self.blocks.splice(..0, notes);
        self
    }

    /// Adds reasons to doubt the results, beside the verdict.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, replay::Replay, report::Report};
    /// let results = Replay::new([2]).run([1, 2, 1].map(Request::read))?;
    /// let report = Report::from_replay("Monday", &results).with_warnings(["An outage."]);
    /// assert!(report.to_string().contains("\nWarning: An outage.\n"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_warnings(mut self, warnings: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let is_verdict = |block: &Block| matches!(block, Block::Verdict(_));
        let place = (self.blocks.iter().position(is_verdict)).map_or(0, |verdict| verdict + 1);
        let warnings = warnings.into_iter().map(|text| Block::Warning(text.into()));
        self.blocks.splice(place..place, warnings);
        self
    }
}

/// Text has the blocks in their order, since a terminal shows the end. A page starts with the verdict.
#[derive(Clone, Debug)]
pub(super) enum Block {
    Verdict(String),
    Warning(String),
    /// Lines of Rust.
    Code(String),
    Paragraph(String),
    Table(Table),
    Chart(Chart),
    /// A chart whose lines have one point each, in percent.
    Bars(Chart),
    /// A table or a chart that a page shows on request.
    Folded(Box<Block>),
    /// How the results came about.
    Note(String),
}

impl Block {
    pub(super) fn folded(self) -> Self {
        Self::Folded(Box::new(self))
    }

    pub(super) fn unfolded(&self) -> &Self {
        match self {
            Self::Folded(inner) => inner,
            _ => self,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Table {
    pub(super) title: &'static str,
    pub(super) columns: Vec<Column>,
    /// A gap sets off each run of this many rows.
    pub(super) group_rows: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub(super) heading: String,
    pub(super) align: Align,
    pub(super) cells: Vec<String>,
}

impl Column {
    /// A cell for each of `rows`, unless none has a value.
    pub(super) fn of<R>(
        heading: &str,
        align: Align,
        rows: &[R],
        cell: impl Fn(&R) -> Option<String>,
    ) -> Option<Self> {
        let cells: Vec<Option<String>> = rows.iter().map(cell).collect();
        cells.iter().any(Option::is_some).then(|| Self {
            heading: heading.to_owned(),
            align,
            cells: cells.into_iter().map(Option::unwrap_or_default).collect(),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Align {
    Left,
    Right,
}

impl Table {
    pub(super) fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.cells.len())
    }

    pub(super) fn has_gap_above(&self, row: usize) -> bool {
        row > 0 && self.group_rows > 1 && row.is_multiple_of(self.group_rows)
    }
}
