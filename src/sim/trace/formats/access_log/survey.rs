//! Telling a file's layout from its first lines.

use super::entry::{Entry, is_server_message};
use super::layouts::{COMMON, LAYOUTS, Layout, TWO_NUMBERS, Word};
use crate::sim::trace::input::Line;
use crate::sim::trace::values::time;

/// A program may write this many lines of its own for each that its router writes.
const LINES_PER_REQUEST: usize = 32;

/// Whether `line` is in the common or the combined format.
pub(crate) fn is_common(line: &Line) -> bool {
    sure_entry(line, &COMMON).is_some()
}

pub(crate) fn has_known_layout(sample: &[Line]) -> bool {
    Survey::of(sample).is_some_and(|survey| {
        survey.layout.server.is_some() && survey.entries.len() * LINES_PER_REQUEST >= sample.len()
    })
}

/// Whether a third of the lines hold requests, and they are not just keys such as `GET /a`.
pub(crate) fn has_requests(sample: &[Line]) -> bool {
    let is_key = |line: &Line| {
        let mut words = line.text.trim_ascii().trim_matches('"').split(' ');
        words.next() == Some("GET") && words.skip(1).all(|word| word.starts_with("HTTP/"))
    };
    Survey::of(sample).is_some_and(|survey| survey.entries.len() * 3 >= sample.len())
        && !sample.iter().all(is_key)
}

pub(super) struct Survey<'a> {
    pub(super) layout: &'static Layout,
    /// Of the lines that fit it.
    pub(super) entries: Vec<Entry<'a>>,
}

impl<'a> Survey<'a> {
    /// The first layout that fits a third as many lines as any.
    pub(super) fn of(sample: &'a [Line]) -> Option<Self> {
        let surveys = LAYOUTS.iter().map(|layout| Self {
            layout,
            entries: sample
                .iter()
                .filter_map(|line| sure_entry(line, layout))
                .collect(),
        });
        let surveys: Vec<Self> = surveys.filter(Self::is_credible).collect();
        let most = surveys.iter().map(|survey| survey.entries.len()).max()?;
        surveys
            .into_iter()
            .find(|survey| survey.entries.len() * 3 >= most)
    }

    /// Of a file that is said to be an access log. Its times need not be understood.
    pub(super) fn of_named(sample: &'a [Line]) -> Self {
        let entries = sample
            .iter()
            .filter_map(|line| Entry::of(&line.text, &COMMON));
        let common = Self {
            layout: &COMMON,
            entries: entries.filter(|entry| !entry.time.is_empty()).collect(),
        };
        let is_common = common.is_credible() && common.entries.len() * 2 > sample.len();
        let told = Self::of(sample).filter(|survey| survey.layout.server.is_some() || !is_common);
        told.unwrap_or(common)
    }

    /// Where the size is never more than 0, it is another field, unless the time shows a web server.
    fn is_credible(&self) -> bool {
        let has_size = |entry: &Entry| {
            entry.size != Some(0) || entry.time.as_bytes().get("01/Jan/2000".len()) == Some(&b':')
        };
        let is_vague = self.layout.after.starts_with(&[Word::Status, Word::Size]);
        self.entries
            .iter()
            .any(|entry| !is_vague || has_size(entry))
    }
}

/// What a line holds, if it has all that tells `layout` from others.
fn sure_entry<'a>(line: &'a Line, layout: &Layout) -> Option<Entry<'a>> {
    // A line that starts with its time is not the common log's with more fields, but a proxy's.
    if *layout == COMMON
        && line.text.starts_with('[')
        && Entry::of(&line.text, &TWO_NUMBERS).is_some()
    {
        return None;
    }
    Entry::of(&line.text, layout).filter(|entry| match layout.server {
        Some(_) => !layout.has(Word::Time) || time::date(entry.time).is_some(),
        None => !is_server_message(&line.text),
    })
}
