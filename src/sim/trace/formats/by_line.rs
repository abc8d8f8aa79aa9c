//! Formats in which each line stands for any number of requests.

use std::collections::VecDeque;

use super::Reader;
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::{Line, Lines};
use crate::sim::trace::logged::Logged;
use crate::sim::trace::notes::Notes;

pub(crate) trait LineParser: Send {
    /// Adds the requests of `line`. After an error none of them is played.
    fn parse(
        &mut self,
        line: &Line,
        requests: &mut VecDeque<Logged>,
        notes: &mut Notes,
    ) -> Result<(), Fault>;

    /// Refuses what only the end of the file shows to be wrong.
    fn finish(&self) -> Result<(), Fault> {
        Ok(())
    }
}

pub(crate) struct ByLine<P> {
    lines: Lines,
    parser: P,
    requests: VecDeque<Logged>,
}

impl<P> ByLine<P> {
    pub(crate) fn new(lines: Lines, parser: P) -> Self {
        Self {
            lines,
            parser,
            requests: VecDeque::new(),
        }
    }
}

impl<P: LineParser> Reader for ByLine<P> {
    fn read(&mut self, notes: &mut Notes) -> Result<Option<Logged>, Fault> {
        while self.requests.is_empty() {
            let Some(line) = self.lines.next_filled()? else {
                return self.parser.finish().map(|()| None);
            };
            let parsed = self.parser.parse(line, &mut self.requests, notes);
            parsed.inspect_err(|_| self.requests.clear())?;
        }
        Ok(self.requests.pop_front())
    }
}
