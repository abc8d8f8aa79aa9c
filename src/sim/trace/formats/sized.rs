//! `sized` and `lrb`: lines of `time key size`, as in AdaptSize's traces. Those of LRB (Song, Berger,
//! Li and Lloyd, NSDI 2020) go on with numbers that describe the object, which are not needed.
//!
//! The time has no stated unit and is often a mere counter, so it is not an arrival time.

use super::{Reader, unlike};
use crate::sim::Request;
use crate::sim::excerpt::quoted;
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::{Line, Lines};
use crate::sim::trace::logged::Logged;
use crate::sim::trace::notes::Notes;
use crate::sim::trace::values::number;

pub(crate) fn matches(line: &Line) -> bool {
    split(line, 0).is_some_and(|(_, size)| number::size(size).is_some())
}

pub(crate) struct SizedReader {
    lines: Lines,
    /// How many words follow the size.
    extras: usize,
}

impl SizedReader {
    pub(crate) fn sized(lines: Lines) -> Self {
        Self { lines, extras: 0 }
    }

    pub(crate) fn lrb(mut lines: Lines) -> Result<Self, Fault> {
        let count = |line: &Line| line.text.split_ascii_whitespace().count();
        let mut counts: Vec<usize> = lines.sample()?.iter().map(count).collect();
        counts.sort_unstable();
        let extras = counts
            .get(counts.len() / 2)
            .map_or(0, |count| count.saturating_sub(3));
        Ok(Self { lines, extras })
    }
}

impl Reader for SizedReader {
    fn read(&mut self, notes: &mut Notes) -> Result<Option<Logged>, Fault> {
        let Some(line) = self.lines.next_filled()? else {
            return Ok(None);
        };
        let layout = if self.extras == 0 {
            "time key size"
        } else {
            "time key size extra..."
        };
        let (key, size) = split(line, self.extras).ok_or_else(|| unlike(layout, line))?;
        let bytes = number::size(size).ok_or_else(|| {
            line.fault(format!(
                "the size must be a whole number below 2^64, but is {}",
                quoted(size)
            ))
        })?;
        Ok(Some(Logged::from(Request {
            size: Some(bytes),
            ..Request::read(notes.key(key))
        })))
    }
}

/// The key and the size.
fn split(line: &Line, extras: usize) -> Option<(&str, &str)> {
    let mut words = line.text.split_ascii_whitespace();
    let (time, key, size) = (words.next()?, words.next()?, words.next()?);
    (time.parse().is_ok_and(f64::is_finite) && words.count() == extras).then_some((key, size))
}
