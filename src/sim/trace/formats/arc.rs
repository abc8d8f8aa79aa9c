//! `arc`: runs of disk blocks, as in Megiddo and Modha's traces.

use super::{Reader, number, unlike};
use crate::sim::Request;
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::{Line, Lines};
use crate::sim::trace::logged::{Logged, MAX_COUNT};
use crate::sim::trace::notes::Notes;

/// The most requests one line may stand for: half a gigabyte of 512-byte blocks in one transfer.
const MAX_RUN: u64 = MAX_COUNT as u64;

pub(crate) fn matches(line: &Line) -> bool {
    words(&line.text).is_some_and(|words| words.concat().bytes().all(|byte| byte.is_ascii_digit()))
}

pub(crate) struct ArcReader {
    lines: Lines,
    next_key: u64,
    keys_left: u64,
}

impl ArcReader {
    pub(crate) fn new(lines: Lines) -> Self {
        Self {
            lines,
            next_key: 0,
            keys_left: 0,
        }
    }
}

impl Reader for ArcReader {
    fn read(&mut self, _: &mut Notes) -> Result<Option<Logged>, Fault> {
        while self.keys_left == 0 {
            let Some(line) = self.lines.next_filled()? else {
                return Ok(None);
            };
            (self.next_key, self.keys_left) = run(line)?;
        }
        let request = Request::read(self.next_key);
        self.next_key = self.next_key.wrapping_add(1);
        self.keys_left -= 1;
        Ok(Some(request.into()))
    }
}

/// The first key and the length of a line's run.
fn run(line: &Line) -> Result<(u64, u64), Fault> {
    let [start, count, _, _] =
        words(&line.text).ok_or_else(|| unlike("start count ignored number", line))?;
    let start = number(start, "start", line.number)?;
    let count = number(count, "count", line.number)?;
    if count > MAX_RUN {
        return Err(line.fault(format!("a count of {count} is over the limit of {MAX_RUN}")));
    }
    if start.checked_add(count.saturating_sub(1)).is_none() {
        return Err(line.fault("the run passes the largest key, 2^64 - 1"));
    }
    Ok((start, count))
}

/// The words of `text`, if there are exactly four.
fn words(text: &str) -> Option<[&str; 4]> {
    let mut rest = text.split_ascii_whitespace();
    let words = [rest.next()?, rest.next()?, rest.next()?, rest.next()?];
    rest.next().is_none().then_some(words)
}
