//! Giving an answer without a body, to a `HEAD` or with a 304, the size of its object.

use std::collections::{HashMap, VecDeque};

use super::error::Fault;
use super::logged::{Body, Logged};
use super::notes::Notes;

/// As many objects as fill a table of 4.5 MB. Two such tables are kept.
const OBJECTS: usize = 7 << 15;

/// How many requests, in 6 MB, may wait for the size of the first.
const MAX_WAITING: usize = 1 << 16;

/// Sizes enter the table this many at a time, so that the processor's waits for memory overlap.
const BATCH: usize = 64;

/// The sizes of the objects that were sent or asked about most lately.
#[derive(Default)]
pub(super) struct KnownSizes {
    /// Not yet in `recent`.
    latest: Vec<(u64, u64)>,
    recent: HashMap<u64, u64, foldhash::fast::RandomState>,
    older: HashMap<u64, u64, foldhash::fast::RandomState>,
}

impl KnownSizes {
    /// Learns a size from `logged`, or gives it one. Says whether it still lacks one.
    fn exchange(&mut self, logged: &mut Logged) -> bool {
        let key = logged.request.key;
        match (logged.body, logged.request.size) {
            (Body::Whole, Some(size @ 1..)) => self.keep(key, size),
            (Body::Omitted, Some(_)) => {
                self.flush();
                let Some(&size) = self.recent.get(&key).or_else(|| self.older.get(&key)) else {
                    return true;
                };
                self.keep(key, size);
                logged.request.size = Some(size);
            }
            _ => {}
        }
        logged.body = Body::Other;
        false
    }

    fn keep(&mut self, key: u64, size: u64) {
        self.latest.push((key, size));
        if self.latest.len() == BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if self.recent.len() + self.latest.len() > OBJECTS {
            std::mem::swap(&mut self.recent, &mut self.older);
            self.recent.clear();
        }
        for (key, size) in self.latest.drain(..) {
            self.recent.insert(key, size);
        }
    }
}

/// Holds requests back while the first lacks a size. Clients come with copies of their own, so a log
/// often has a 304 for an object before it has the object.
#[derive(Default)]
pub(super) struct Lookahead {
    waiting: VecDeque<Logged>,
    /// What follows `waiting`, if it is not more requests.
    end: Option<Result<(), Fault>>,
}

impl Lookahead {
    /// The next of what `read` gives.
    pub(super) fn next(
        &mut self,
        sizes: &mut KnownSizes,
        notes: &mut Notes,
        mut read: impl FnMut(&mut Notes) -> Result<Option<Logged>, Fault>,
    ) -> Result<Option<Logged>, Fault> {
        loop {
            let can_wait = self.end.is_none() && self.waiting.len() < MAX_WAITING;
            match self.waiting.front_mut().map(|first| sizes.exchange(first)) {
                Some(false) => return Ok(self.waiting.pop_front()),
                Some(true) if can_wait => {}
                Some(true) => {
                    notes.count("Answers without a body for objects of no known size");
                    return Ok(self.waiting.pop_front());
                }
                None if can_wait => {}
                None => return self.end.take().transpose().map(|_| None),
            }
            match read(notes) {
                Ok(Some(mut logged)) => {
                    if !sizes.exchange(&mut logged) && self.waiting.is_empty() {
                        return Ok(Some(logged));
                    }
                    self.waiting.push_back(logged);
                }
                end => self.end = Some(end.map(drop)),
            }
        }
    }
}
