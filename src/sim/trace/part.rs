//! One file being played: the user's rules for its requests, and what is said about it afterwards.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use super::distinct::DistinctKeys;
use super::error::{Fault, Place};
use super::formats::Reader;
use super::logged::Logged;
use super::notes::Notes;
use super::opening::Opened;
use super::sizes::{KnownSizes, Lookahead};
use super::{Format, TraceError, TraceFile, key};
use crate::sim::{Operation, Request};

/// With fewer requests, any keys may all differ.
const MIN_REQUESTS_TO_WARN: u64 = 20;

/// The share of requests with a key of their own from which the key is probably wrong.
const NEARLY_ALL: f64 = 0.95;

/// A server logs a request when it ends, so its times are a little out of order.
const USUAL_DISORDER: Duration = Duration::from_secs(60);

pub(super) struct Part {
    file: TraceFile,
    pub(super) format: Format,
    /// An ordinary file stays closed until its turn, so that any number of them can be played.
    reader: Option<Box<dyn Reader>>,
    lookahead: Lookahead,
    /// A request that is still to come so many times.
    repeated: Option<Logged>,
    notes: Notes,
    /// Where to look for a key, if the reader shows none.
    first_line: Option<String>,
    unknown_line: Option<String>,
    /// The position of its first appearance among the files.
    pub(super) key_space: u64,
    requests: u64,
    /// Counted while it is read, if its format was guessed.
    distinct: Option<DistinctKeys>,
    has_distinct_keys: bool,
    has_lifetimes: bool,
    /// Its first timestamp, and the arrival time that this stands for.
    time_origin: Option<(Duration, Duration)>,
    latest_timestamp: Duration,
}

impl Part {
    /// Checks the start of `file`. One that `can_reopen` is closed again.
    pub(super) fn open(
        mut file: TraceFile,
        can_reopen: bool,
        key_space: u64,
        bytes_read: &Arc<AtomicU64>,
    ) -> Result<Self, TraceError> {
        let counter = if can_reopen {
            Arc::default()
        } else {
            Arc::clone(bytes_read)
        };
        let Opened {
            format,
            reader,
            notes,
            first_line,
            unknown_line,
        } = file
            .open(counter)
            .map_err(|fault| fault.in_file(file.name()))?;
        Ok(Self {
            distinct: file.is_guessed().then(DistinctKeys::default),
            file,
            format,
            reader: (!can_reopen).then_some(reader),
            lookahead: Lookahead::default(),
            repeated: None,
            notes,
            first_line,
            unknown_line,
            key_space,
            requests: 0,
            has_distinct_keys: false,
            has_lifetimes: false,
            time_origin: None,
            latest_timestamp: Duration::ZERO,
        })
    }

    pub(super) fn name(&self) -> &str {
        self.file.name()
    }

    /// The next request. Its arrival follows on from `latest_arrival`, which it moves.
    pub(super) fn read(
        &mut self,
        bytes_read: &Arc<AtomicU64>,
        sizes: &mut KnownSizes,
        latest_arrival: &mut Duration,
    ) -> Result<Option<Request>, Fault> {
        let logged = match self.repeated.take() {
            None => self.read_kept(bytes_read, sizes)?,
            repeated => repeated,
        };
        let Some(logged) = logged else {
            return self.close().map(|()| None);
        };
        let (mut request, count) = (logged.request, logged.count - 1);
        if count > 0 {
            self.repeated = Some(Logged { count, ..logged });
        }
        let rules = &self.file.rules;
        if let Some(size) = request.size.filter(|_| rules.size_in_key) {
            request.key = key::within(size, request.key);
        }
        request.lifetime = request.lifetime.or(rules.lifetime);
        self.has_lifetimes |= request.lifetime.is_some();
        self.requests += 1;
        if let Some(distinct) = &mut self.distinct {
            distinct.add(request.key);
        }
        if let Some(time) = &mut request.arrival {
            self.latest_timestamp = self.latest_timestamp.max(*time);
            if self.latest_timestamp - *time > USUAL_DISORDER {
                self.notes
                    .count("Requests over a minute out of order, played at the latest time so far");
            }
            let (first, start) = *self.time_origin.get_or_insert((*time, *latest_arrival));
            *time = start
                .saturating_add(time.saturating_sub(first))
                .max(*latest_arrival);
            *latest_arrival = *time;
        }
        Ok(Some(request))
    }

    /// The next request that the user's rules do not skip.
    fn read_kept(
        &mut self,
        bytes_read: &Arc<AtomicU64>,
        sizes: &mut KnownSizes,
    ) -> Result<Option<Logged>, Fault> {
        let reader = match &mut self.reader {
            Some(reader) => reader,
            closed => closed.insert(self.file.open(Arc::clone(bytes_read))?.reader),
        };
        let rules = &self.file.rules;
        let is_empty =
            |request: &Request| request.size == Some(0) && request.operation != Operation::Delete;
        let mut read = |notes: &mut Notes| loop {
            match reader.read(notes) {
                Err(fault) if rules.skip_bad_rows && fault.is_bad_row() => notes.skip_row(&fault),
                other => return other,
            }
        };
        loop {
            match self.lookahead.next(sizes, &mut self.notes, &mut read) {
                Ok(Some(logged)) if rules.skip_zero_sizes && is_empty(&logged.request) => {
                    self.notes.count("Requests left out for a size of 0");
                }
                other => return other,
            }
        }
    }

    /// Frees all but the notes.
    fn close(&mut self) -> Result<(), Fault> {
        self.reader = None;
        self.lookahead = Lookahead::default();
        let distinct = self
            .distinct
            .take()
            .map_or(0.0, |distinct| distinct.estimate());
        self.has_distinct_keys =
            self.requests >= MIN_REQUESTS_TO_WARN && distinct >= NEARLY_ALL * self.requests as f64;
        if self.requests > 0 {
            return Ok(());
        }
        let cause = match &self.notes.omissions()[..] {
            [] => "the file holds no requests".to_owned(),
            omissions => format!("the file holds no requests. {}", omissions.join(" ")),
        };
        Err(Fault::malformed(Place::File, cause))
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let columns = self.notes.columns();
        let columns = columns.map(|columns| format!("Read as {}: {columns}.", self.format));
        let clock = (self.has_lifetimes && self.time_origin.is_none())
            .then(|| "Without times, lifetimes run at 1 ms a request.".to_owned());
        columns
            .into_iter()
            .chain(self.notes.omissions())
            .chain(clock)
            .collect()
    }

    pub(super) fn warning(&self) -> Option<String> {
        if let Some(line) = &self.unknown_line {
            return Some(format!(
                "This looks like a log of an unknown kind, so a whole line is probably not the key. One is {line}."
            ));
        }
        let example = match (self.notes.first_key(), &self.first_line) {
            (Some(key), _) => format!(" The first is {key}."),
            (None, Some(line)) => format!(" The first line is {line}."),
            (None, None) => String::new(),
        };
        self.has_distinct_keys.then(|| {
            format!("Nearly every key is distinct, so the key is probably wrong.{example}")
        })
    }
}
