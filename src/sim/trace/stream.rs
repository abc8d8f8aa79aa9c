//! Playing files back to back as one stream of requests.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::iter::FusedIterator;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::error::{Fault, Place};
use super::formats::Reader;
use super::{Format, TraceError, TraceFile, key};
use crate::sim::Request;

/// The requests of one or more files, read as they are needed.
///
/// It ends after its first error. Arrival times count from the first request and never go back;
/// each file's carry on where the previous file's ended.
///
/// ```
/// use adaptive_cache::sim::Request;
/// use adaptive_cache::sim::trace::{Format, Trace, TraceFile};
///
/// let mut trace = Trace::open([TraceFile::from_reader("log", &b"time,key\n1,7\n"[..])])?;
/// assert_eq!(trace.formats(), [Format::Csv]);
/// assert_eq!(trace.progress(), None);
/// assert_eq!(trace.next().transpose()?, Some(Request::read(7)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Trace {
    parts: VecDeque<Part>,
    formats: Vec<Format>,
    separate_keys: bool,
    bytes_read: Arc<AtomicU64>,
    total_bytes: Option<u64>,
    latest_arrival: Duration,
}

/// A file that has not ended yet.
struct Part {
    file: TraceFile,
    /// An ordinary file stays closed until its turn, so that any number of them can be played.
    reader: Option<Box<dyn Reader>>,
    /// The position of its first appearance among the files.
    key_space: u64,
    has_requests: bool,
    /// Its first timestamp, and the arrival time that this stands for.
    time_origin: Option<(Duration, Duration)>,
}

impl Trace {
    /// Checks the start of every file, and returns their requests in order. The files share keys.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let files = ["monday", "tuesday"].map(|name| TraceFile::from_reader(name, &b"7\n8\n"[..]));
    /// let requests = Trace::open(files)?.collect::<Result<Vec<_>, _>>()?;
    /// assert!(requests.iter().map(|request| request.key).eq([7, 8, 7, 8]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a file cannot be opened, is empty, or does not tell how it is to be read.
    pub fn open(files: impl IntoIterator<Item = TraceFile>) -> Result<Self, TraceError> {
        let mut trace = Self {
            parts: VecDeque::new(),
            formats: Vec::new(),
            separate_keys: false,
            bytes_read: Arc::default(),
            total_bytes: Some(0),
            latest_arrival: Duration::ZERO,
        };
        let mut key_spaces = HashMap::new();
        for (mut file, position) in files.into_iter().zip(0..) {
            let on_disk = file.on_disk();
            let counter = match on_disk {
                Some(_) => Arc::default(),
                None => Arc::clone(&trace.bytes_read),
            };
            let (format, reader) = file
                .open(counter)
                .map_err(|fault| fault.in_file(file.name()))?;
            trace.formats.push(format);
            trace.total_bytes = (trace.total_bytes.zip(on_disk.as_ref()))
                .map(|(total, (_, length))| total + length);
            trace.parts.push_back(Part {
                file,
                reader: on_disk.is_none().then_some(reader),
                key_space: on_disk.map_or(position, |(path, _)| {
                    *key_spaces.entry(path).or_insert(position)
                }),
                has_requests: false,
                time_origin: None,
            });
        }
        Ok(trace)
    }

    /// Gives each distinct file keys of its own. A file that is played twice has the same both times.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let files = ["monday", "tuesday"].map(|name| TraceFile::from_reader(name, &b"7\n"[..]));
    /// let requests = Trace::open(files)?.separate_keys().collect::<Result<Vec<_>, _>>()?;
    /// assert_ne!(requests[0].key, requests[1].key);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn separate_keys(mut self) -> Self {
        self.separate_keys = true;
        self
    }

    /// The format of each file, as named or as told from its content.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Format, Trace, TraceFile};
    /// let trace = Trace::open([TraceFile::from_reader("log", &b"time;key\n1;7\n"[..])])?;
    /// assert_eq!(trace.formats(), [Format::Csv]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn formats(&self) -> &[Format] {
        &self.formats
    }

    /// How much of the files has been read, from 0 to 1. Unknown if one of them is a pipe.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::Trace;
    /// fn status(trace: &Trace) -> String {
    ///     trace.progress().map_or("reading".into(), |part| format!("{:.0} %", 100.0 * part))
    /// }
    /// ```
    pub fn progress(&self) -> Option<f64> {
        let read = self.bytes_read.load(Ordering::Relaxed);
        self.total_bytes
            .map(|total| (read as f64 / total as f64).min(1.0))
    }
}

impl Part {
    fn read(&mut self, bytes_read: &Arc<AtomicU64>) -> Result<Option<Request>, Fault> {
        let reader = match &mut self.reader {
            Some(reader) => reader,
            closed => closed.insert(self.file.open(Arc::clone(bytes_read))?.1),
        };
        let request = reader.read()?;
        if request.is_none() && !self.has_requests {
            return Err(Fault::malformed(Place::File, "the file holds no requests"));
        }
        self.has_requests = true;
        Ok(request)
    }
}

impl Iterator for Trace {
    type Item = Result<Request, TraceError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let part = self.parts.front_mut()?;
            match part.read(&self.bytes_read) {
                Ok(Some(mut request)) => {
                    if self.separate_keys && part.key_space > 0 {
                        request.key = key::within(part.key_space, request.key);
                    }
                    if let Some(time) = &mut request.arrival {
                        let latest = self.latest_arrival;
                        let (first, start) = *part.time_origin.get_or_insert((*time, latest));
                        *time = start.saturating_add(time.saturating_sub(first)).max(latest);
                        self.latest_arrival = *time;
                    }
                    return Some(Ok(request));
                }
                Ok(None) => drop(self.parts.pop_front()),
                Err(fault) => {
                    let error = fault.in_file(part.file.name());
                    self.parts.clear();
                    return Some(Err(error));
                }
            }
        }
    }
}

impl FusedIterator for Trace {}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace")
            .field("formats", &self.formats)
            .field("files_left", &self.parts.len())
            .finish_non_exhaustive()
    }
}
