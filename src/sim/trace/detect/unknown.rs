//! Telling the lines of a log that no format fits from keys that have spaces in them.

use std::sync::LazyLock;

use regex::Regex;

use super::majority::mostly;
use crate::sim::Operation;
use crate::sim::trace::input::Line;
use crate::sim::trace::values::{operation, time};

/// What a logger adds to a line, and a key seldom has among other words.
static LOGGER_MARK: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?x-u)
          \d:\d\d:\d\d                                          # a time of day
        | (^|[\s\[(]) [12]\d{9} (\d{3}|\d{6}|\d{9})? ([\s.\])]) # one since the epoch
        | \b (TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR) \b    # a level
        | (?i: ^\[? (trace|debug|info|warn|warning|error) [\]:] )
        | \w\[\d+\]:                                            # a process
        | (^|\s) \d{1,3}(\.\d{1,3}){3} (:\d+)? \s [\ -~]* \s    # a client
        | \s \d+(\.\d+)? ms \b                                  # how long it took
        | ^ \[? \d[\w./:-]{4,} \]? \s+ [!-~]+ \s               # a date or a counter first
        | ^ [<>]\d+ \s                                          # a connection
        | \s (?i:hit|miss) \b                                   # what a cache did
    ";
    Regex::new(pattern).expect("the pattern is valid")
});

/// A line that shows `sample` to be a log's, whose lines say more than a key.
pub(crate) fn unknown_line(sample: &[Line]) -> Option<&Line> {
    let is_logged = |line: &Line| {
        let text = line.text.trim_ascii();
        (text.contains([' ', '\t']) || text.matches('|').count() > 1)
            && LOGGER_MARK.is_match(text)
            && time::date(text).is_none()
    };
    let operation = |line: &Line| operation::played(line.text.trim_ascii().split_once(' ')?.0);
    let has = |wanted: Operation| sample.iter().any(|line| operation(line) == Some(wanted));
    let is_commands = mostly(sample, |line| operation(line).is_some())
        && has(Operation::Read)
        && has(Operation::Write);
    // A stack trace or a query may take more lines than the message above it.
    let is_log = sample.iter().filter(|line| is_logged(line)).count() * 10 > sample.len();
    (sample.iter())
        .find(|line| (is_log && is_logged(line)) || (is_commands && operation(line).is_some()))
}
