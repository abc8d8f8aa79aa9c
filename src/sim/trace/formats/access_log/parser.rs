//! Making requests of the lines.

use std::collections::VecDeque;
use std::time::Duration;

use super::entry::{Entry, is_server_message, quoted_request};
use super::layouts::{COMMON, Form, Layout, Word};
use super::survey::Survey;
use crate::sim::Request;
use crate::sim::excerpt::quoted;
use crate::sim::trace::error::Fault;
use crate::sim::trace::formats::by_line::LineParser;
use crate::sim::trace::formats::unlike;
use crate::sim::trace::input::Line;
use crate::sim::trace::logged::{Body, Logged};
use crate::sim::trace::notes::Notes;
use crate::sim::trace::values::time::SECONDS;
use crate::sim::trace::values::{http, time};

pub(crate) struct AccessLog {
    layout: &'static Layout,
    /// Whether lines of other kinds are to be expected.
    is_mixed: bool,
    has_times: bool,
    /// The last line's time as written and as read, since most lines repeat it.
    time: (String, Option<Duration>),
}

impl AccessLog {
    /// A log that `is_wrapped` is all that a program printed.
    pub(crate) fn new(
        sample: &[Line],
        is_named: bool,
        is_wrapped: bool,
        notes: &mut Notes,
    ) -> Self {
        let told = Survey::of(sample).filter(|_| !is_named);
        let Survey { layout, entries } = told.unwrap_or_else(|| Survey::of_named(sample));
        let has_times =
            layout.has(Word::Time) || entries.iter().any(|entry| moment(entry.time).is_some());
        let key = match entries.iter().any(|entry| !matches!(entry.host, "" | "-")) {
            true => "host, path and query",
            false
                if entries
                    .iter()
                    .filter(|entry| http::is_absolute(entry.target))
                    .count()
                    * 2
                    > entries.len() =>
            {
                "URL"
            }
            false => "path and query",
        };
        let details = match (layout.has(Word::Size), has_times) {
            (true, true) => ", with size and time",
            (true, false) => ", with size",
            (false, true) => ", with time",
            (false, false) => "",
        };
        notes.uses(format!("GET and HEAD are reads, keyed by {key}{details}"));
        match layout.server {
            Some(server) if layout.server != COMMON.server => {
                notes.uses(format!("as {server} writes them"))
            }
            _ => {}
        }
        if !layout.has(Word::Size) {
            notes.remark("No sizes are read, since the layout does not show for certain which number is one.".to_owned());
        }
        let is_minority = (1..sample.len().div_ceil(2)).contains(&entries.len());
        Self {
            layout,
            is_mixed: is_wrapped || is_minority || !layout.is_alone,
            has_times,
            time: (String::new(), None),
        }
    }

    /// Leaves out a line that does not fit, unless it is a request's that is damaged.
    fn pass(&self, line: &Line, notes: &mut Notes) -> Result<(), Fault> {
        let is_damaged = !self.is_mixed
            || (self.layout.form == Form::InQuotes && quoted_request(&line.text).is_some());
        if !is_damaged || is_server_message(&line.text) {
            notes.leave_out_line(line.number, &line.text);
            return Ok(());
        }
        Err(match self.layout.server {
            Some(server) if self.layout.server != COMMON.server => line.fault(format!(
                "expected a line as {server} writes it, found {}",
                quoted(&line.text)
            )),
            _ => unlike("host ident user [time] \"request\" status size", line),
        })
    }
}

impl LineParser for AccessLog {
    fn parse(
        &mut self,
        line: &Line,
        requests: &mut VecDeque<Logged>,
        notes: &mut Notes,
    ) -> Result<(), Fault> {
        let entry = Entry::of(&line.text, self.layout)
            .filter(|_| self.layout.server.is_some() || !is_server_message(&line.text));
        let Some(entry) = entry else {
            return self.pass(line, notes);
        };
        if matches!(entry.method, "" | "-") {
            notes.count("Rows left out for holding no request");
            return Ok(());
        }
        if !http::is_read(entry.method) {
            notes.leave_out_operation(entry.method);
            return Ok(());
        }
        if self.has_times && self.time.0 != entry.time {
            entry.time.clone_into(&mut self.time.0);
            self.time.1 = moment(entry.time);
        }
        if self.has_times && self.time.1.is_none() {
            notes.ignore_value(line.number, entry.time);
        }
        let request = Request {
            size: entry.size,
            arrival: self.time.1,
            ..Request::read(notes.key(&http::url(entry.host, entry.target, entry.query)))
        };
        requests.push_back(Logged {
            body: match entry.is_object_size {
                true => Body::Whole,
                false => Body::of_answer(entry.method, entry.status),
            },
            ..request.into()
        });
        Ok(())
    }
}

fn moment(text: &str) -> Option<Duration> {
    SECONDS.times(text).or_else(|| time::date(text))
}
