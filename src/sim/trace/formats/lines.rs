//! `lines`: one key a line.

use super::Reader;
use crate::sim::Request;
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::Lines;
use crate::sim::trace::key;

/// The line with which the LIRS traces separate their phases.
const SEPARATOR: &str = "*";

pub(crate) struct LinesReader(pub(crate) Lines);

impl Reader for LinesReader {
    fn read(&mut self) -> Result<Option<Request>, Fault> {
        while let Some(line) = self.0.next_filled()? {
            let text = line.text.trim_ascii();
            if text != SEPARATOR {
                return Ok(Some(Request::read(key::from_text(text))));
            }
        }
        Ok(None)
    }
}
