//! Numbered lines, of which the next can be looked at before they are read.

use std::collections::VecDeque;

use super::Bytes;
use super::decoder::Decoder;
use super::line::{Line, LineSource, MAX_LINE_BYTES};
use crate::sim::trace::error::Fault;

/// How many lines a sample holds: enough to get past a title or YCSB's list of properties.
const SAMPLE_LINES: usize = 256;

pub(crate) struct Lines {
    source: Box<dyn LineSource>,
    lines_read: u64,
    /// The number of the last line that came out of `sampled`.
    lines_given: u64,
    sampled: VecDeque<Line>,
    /// The bad rows among the sampled lines, each with the number of the line before it.
    bad_rows: VecDeque<(u64, Fault)>,
    current: Line,
}

impl Lines {
    /// The lines of text in `bytes`, each of them whole.
    pub(crate) fn new(bytes: Bytes) -> Result<Self, Fault> {
        Ok(Self::of(Decoder::new(bytes, |_| {})?))
    }

    pub(crate) fn of(source: impl LineSource + 'static) -> Self {
        Self {
            source: Box::new(source),
            lines_read: 0,
            lines_given: 0,
            sampled: VecDeque::new(),
            bad_rows: VecDeque::new(),
            current: Line::default(),
        }
    }

    /// Whether anything so far has been read as Windows-1252.
    pub(crate) fn has_legacy(&self) -> bool {
        self.source.has_legacy()
    }

    /// The next line, blank or not.
    pub(crate) fn next_line(&mut self) -> Result<Option<&Line>, Fault> {
        let next = self.sampled.front().map(|line| line.number);
        if let Some(&(before, _)) = self.bad_rows.front()
            && next.is_none_or(|next| before < next)
            && let Some((_, fault)) = self.bad_rows.pop_front()
        {
            return Err(fault);
        }
        let Some(next) = next else {
            return Ok(self.read_line()?.then_some(&self.current));
        };
        // The sample keeps no blank lines, but inside a quoted field they are part of the key.
        self.lines_given = next.min(self.lines_given + 1);
        let is_due = next == self.lines_given;
        let line = is_due.then(|| self.sampled.pop_front()).flatten();
        self.current = line.unwrap_or(Line {
            number: self.lines_given,
            text: String::new(),
        });
        Ok(Some(&self.current))
    }

    /// The next line that is not blank.
    pub(crate) fn next_filled(&mut self) -> Result<Option<&Line>, Fault> {
        while let Some(line) = self.next_line()? {
            if !line.is_blank() {
                return Ok(Some(&self.current));
            }
        }
        Ok(None)
    }

    /// The next lines that are not blank, which are all still to come.
    pub(crate) fn sample(&mut self) -> Result<&[Line], Fault> {
        if self.sampled.is_empty() {
            self.lines_given = self.lines_read;
        }
        let mut bytes: usize = self.sampled.iter().map(|line| line.text.len()).sum();
        while self.sampled.len().max(self.bad_rows.len()) < SAMPLE_LINES && bytes < MAX_LINE_BYTES {
            match self.read_line() {
                Ok(false) => break,
                Ok(true) if self.current.is_blank() => {}
                Ok(true) => {
                    bytes += self.current.text.len();
                    self.sampled.push_back(self.current.clone());
                }
                Err(fault) if fault.is_bad_row() => {
                    self.bad_rows.push_back((self.lines_read, fault));
                }
                Err(fault) => return Err(fault),
            }
        }
        Ok(self.sampled.make_contiguous())
    }

    /// Reads a line into `current`, and says whether there was one.
    fn read_line(&mut self) -> Result<bool, Fault> {
        let is_read = self.source.read(&mut self.current)?;
        self.lines_read = self.lines_read.max(self.current.number);
        Ok(is_read)
    }
}

/// A sample can be read like the file that it is from.
impl LineSource for std::vec::IntoIter<Line> {
    fn read(&mut self, line: &mut Line) -> Result<bool, Fault> {
        Ok(self.next().map(|next| *line = next).is_some())
    }
}
