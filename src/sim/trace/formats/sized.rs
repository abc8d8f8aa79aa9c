//! `sized`: lines of `time key size`, as in AdaptSize's traces.
//!
//! The time has no stated unit and is often a mere counter, so it is not an arrival time.

use super::{Reader, number, unlike, words};
use crate::sim::Request;
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::{Line, Lines};
use crate::sim::trace::key;

pub(crate) fn matches(line: &Line) -> bool {
    parse(line).is_ok()
}

pub(crate) struct SizedReader(pub(crate) Lines);

impl Reader for SizedReader {
    fn read(&mut self) -> Result<Option<Request>, Fault> {
        self.0.next_filled()?.map(parse).transpose()
    }
}

fn parse(line: &Line) -> Result<Request, Fault> {
    let [_, key, size] = words(&line.text)
        .filter(|[time, _, _]| time.parse().is_ok_and(f64::is_finite))
        .ok_or_else(|| unlike("time key size", line))?;
    Ok(Request {
        size: Some(number(size, "size", line.number)?),
        ..Request::read(key::from_text(key))
    })
}
