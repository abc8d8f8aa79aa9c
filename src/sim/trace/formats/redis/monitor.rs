//! The lines of `MONITOR`.

use std::collections::VecDeque;
use std::time::Duration;

use super::commands::{self, Refusal};
use crate::sim::Request;
use crate::sim::excerpt::quoted;
use crate::sim::trace::error::Fault;
use crate::sim::trace::formats::by_line::LineParser;
use crate::sim::trace::formats::escaped::split_quoted;
use crate::sim::trace::formats::unlike;
use crate::sim::trace::input::Line;
use crate::sim::trace::key;
use crate::sim::trace::logged::Logged;
use crate::sim::trace::notes::Notes;
use crate::sim::trace::values::time::SECONDS;

pub(crate) fn matches(line: &Line) -> bool {
    Call::of(&line.text).is_some()
}

/// Whether this is the server's answer to `MONITOR` itself, or the client's warning about `-a`.
pub(crate) fn is_greeting(line: &Line) -> bool {
    let text = line.text.trim_ascii();
    matches!(text, "OK" | "+OK") || text.starts_with("Warning: Using a password")
}

struct Call<'a> {
    time: Duration,
    database: u64,
    /// The command and its arguments. Their escapes stay, since each text has only one spelling.
    words: Vec<&'a str>,
}

impl<'a> Call<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let (time, rest) = text.trim_ascii().split_once(" [")?;
        // An IPv6 address has brackets of its own, but no space after them.
        let (origin, mut rest) = rest.split_once("] ")?;
        let mut words = Vec::new();
        while !rest.is_empty() {
            let (word, after) = split_quoted(rest)?;
            words.push(word);
            rest = after.trim_ascii_start();
        }
        Some(Self {
            time: SECONDS.times(time)?,
            database: origin.split(' ').next()?.parse().ok()?,
            words,
        })
    }
}

pub(crate) struct Monitor;

impl LineParser for Monitor {
    fn parse(
        &mut self,
        line: &Line,
        requests: &mut VecDeque<Logged>,
        notes: &mut Notes,
    ) -> Result<(), Fault> {
        if is_greeting(line) {
            return Ok(());
        }
        let bad = || unlike("time [database client] \"command\" \"argument\"...", line);
        let call = Call::of(&line.text).ok_or_else(bad)?;
        let (command, arguments) = call.words.split_first().ok_or_else(bad)?;
        match commands::steps(command, arguments, call.time) {
            Ok(steps) => requests.extend(steps.into_iter().map(|step| {
                let key = match (call.database, notes.key(step.key)) {
                    (0, key) => key,
                    (database, key) => key::within(database, key),
                };
                Logged::from(Request {
                    lifetime: step.lifetime,
                    arrival: Some(call.time),
                    ..Request::new(key, step.operation)
                })
            })),
            Err(Refusal::NotPlayed) => notes.leave_out_operation(command),
            Err(Refusal::Arguments) => {
                let cause = format!("the arguments of {} are missing or wrong", quoted(command));
                return Err(line.fault(cause));
            }
        }
        Ok(())
    }
}
