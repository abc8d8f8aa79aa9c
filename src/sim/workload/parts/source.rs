//! The form every generator takes, and the common ways to make one.

use std::time::Duration;

use super::random::Random;
use crate::sim::{Operation, Request};

/// Makes the next request; `None` once a trace file has ended or failed.
///
/// Here `arrival` is the gap since the request before, so sources can be mixed in any order and
/// time still runs forward. The outermost stream adds the gaps up.
pub(crate) type Source = Box<dyn FnMut() -> Option<Request> + Send>;

pub(crate) fn source(next: impl FnMut() -> Option<Request> + Send + 'static) -> Source {
    Box::new(next)
}

pub(crate) fn gap(seconds: f64) -> Option<Duration> {
    Some(Duration::from_nanos((seconds * 1e9 + 0.5) as u64))
}

/// Reads of the keys that `next` gives.
pub(crate) fn keys(mut next: impl FnMut() -> u64 + Send + 'static) -> Source {
    source(move || Some(Request::read(next())))
}

/// Reads of the keys that `draw` gives.
pub(crate) fn drawn(
    mut random: Random,
    mut draw: impl FnMut(&mut Random) -> u64 + Send + 'static,
) -> Source {
    keys(move || draw(&mut random))
}

/// Reads of `0..len` in order, over and over.
pub(crate) fn cycle(len: u64) -> Source {
    let mut next = 0;
    keys(move || {
        let key = next;
        next = if key + 1 < len { key + 1 } else { 0 };
        key
    })
}

/// Follows a request with a write of its key whenever `next` says so.
pub(crate) fn read_then_write(
    mut next: impl FnMut() -> Option<(Request, bool)> + Send + 'static,
) -> Source {
    let mut pending = None;
    source(move || {
        if pending.is_some() {
            return pending.take();
        }
        let (request, then_write) = next()?;
        if then_write {
            pending = Some(Request {
                operation: Operation::Write,
                ..request
            });
        }
        Some(request)
    })
}

/// Batches of `size`, in which a request repeats an earlier one with probability `locality`.
/// The others come from `fresh`, which is told whether it is starting a batch.
pub(crate) fn batches(
    size: u64,
    locality: f64,
    mut random: Random,
    mut fresh: impl FnMut(bool, &mut Random) -> Option<Request> + Send + 'static,
) -> Source {
    let mut batch = Vec::with_capacity(size as usize);
    source(move || {
        if batch.len() as u64 == size {
            batch.clear();
        }
        let request = if !batch.is_empty() && random.chance(locality) {
            batch[random.below(batch.len() as u64) as usize]
        } else {
            fresh(batch.is_empty(), &mut random)?
        };
        batch.push(request);
        Some(request)
    })
}

/// One operation on `len` keys in a row.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub(crate) start: u64,
    pub(crate) len: u64,
    pub(crate) operation: Operation,
}

impl Run {
    pub(crate) fn reads(start: u64, len: u64) -> Self {
        Self {
            start,
            len,
            operation: Operation::Read,
        }
    }
}

/// Plays the runs that `plan` adds, then asks it for more. It must add at least one key.
pub(crate) fn runs(mut plan: impl FnMut(&mut Vec<Run>) + Send + 'static) -> Source {
    let (mut planned, mut index) = (Vec::<Run>::new(), 0);
    source(move || {
        loop {
            match planned.get_mut(index) {
                Some(run) if run.len > 0 => {
                    run.len -= 1;
                    run.start += 1;
                    return Some(Request::new(run.start - 1, run.operation));
                }
                Some(_) => index += 1,
                None => {
                    planned.clear();
                    index = 0;
                    plan(&mut planned);
                }
            }
        }
    })
}
