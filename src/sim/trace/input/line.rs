//! A line of text, and where lines come from.

use crate::sim::trace::error::Fault;

/// The longest line, and the longest row of a table. Real ones are under a few kilobytes.
pub(crate) const MAX_LINE_BYTES: usize = 1 << 20;

/// One line, without its ending.
#[derive(Clone, Debug, Default)]
pub(crate) struct Line {
    /// Counted from 1.
    pub(crate) number: u64,
    pub(crate) text: String,
}

impl Line {
    /// An error at this line.
    pub(crate) fn fault(&self, cause: impl std::fmt::Display) -> Fault {
        Fault::bad_row(self.number, cause)
    }

    pub(super) fn is_blank(&self) -> bool {
        self.text.trim_ascii_start().is_empty()
    }
}

pub(crate) trait LineSource: Send {
    /// Overwrites `line` with the next, and says whether there was one. After a bad row it goes on.
    fn read(&mut self, line: &mut Line) -> Result<bool, Fault>;

    /// Whether anything so far has been read as Windows-1252.
    fn has_legacy(&self) -> bool {
        false
    }
}
