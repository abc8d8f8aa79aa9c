//! `lines`: one key a line.

use super::Reader;
use crate::sim::Request;
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::Lines;
use crate::sim::trace::logged::Logged;
use crate::sim::trace::notes::Notes;

/// The line with which the LIRS traces separate their phases.
const SEPARATOR: &str = "*";

pub(crate) struct LinesReader {
    lines: Lines,
    /// Whether every key so far was in quotes; `None` before the first.
    all_quoted: Option<bool>,
    any_quoted: bool,
    /// What to say if the file ends here. Among keys that are not all in quotes, one may have a
    /// quote of its own, so only the last is taken to be cut off.
    cut_off: Option<Fault>,
}

impl LinesReader {
    pub(crate) fn new(lines: Lines) -> Self {
        Self {
            lines,
            all_quoted: None,
            any_quoted: false,
            cut_off: None,
        }
    }
}

impl Reader for LinesReader {
    fn read(&mut self, notes: &mut Notes) -> Result<Option<Logged>, Fault> {
        while let Some(line) = self.lines.next_filled()? {
            let text = line.text.trim_ascii();
            let unquoted = unquoted(text);
            let is_open = text.starts_with('"') && text.matches('"').count() % 2 == 1;
            self.cut_off = (is_open && self.any_quoted)
                .then(|| line.fault("a quote is never closed; is the file cut off?"));
            if is_open && self.all_quoted == Some(true) {
                break;
            }
            self.any_quoted |= unquoted.is_some();
            self.all_quoted = Some(unquoted.is_some() && self.all_quoted != Some(false));
            let text = unquoted.as_deref().map_or(text, str::trim_ascii);
            if !matches!(text, SEPARATOR | "") {
                return Ok(Some(Request::read(notes.key(text)).into()));
            }
        }
        self.cut_off.take().map_or(Ok(None), Err)
    }
}

/// What is inside `text` if it is one quoted field, as a spreadsheet saves a column.
fn unquoted(text: &str) -> Option<String> {
    let inside = text.strip_prefix('"')?.strip_suffix('"')?;
    let is_one_field = inside.split("\"\"").all(|piece| !piece.contains('"'));
    is_one_field.then(|| inside.replace("\"\"", "\""))
}
