//! Playing files back to back as one stream of requests.

use std::collections::HashMap;
use std::fmt;
use std::iter::FusedIterator;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::part::Part;
use super::sizes::KnownSizes;
use super::{Format, TraceError, TraceFile, key};
use crate::sim::Request;
use crate::sim::printable::printable;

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
    parts: Vec<Part>,
    /// How many of them have ended. An error ends them all.
    ended: usize,
    formats: Vec<Format>,
    separate_keys: bool,
    bytes_read: Arc<AtomicU64>,
    total_bytes: Option<u64>,
    latest_arrival: Duration,
    sizes: KnownSizes,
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
            parts: Vec::new(),
            ended: 0,
            formats: Vec::new(),
            separate_keys: false,
            bytes_read: Arc::default(),
            total_bytes: Some(0),
            latest_arrival: Duration::ZERO,
            sizes: KnownSizes::default(),
        };
        let mut key_spaces = HashMap::new();
        for (file, position) in files.into_iter().zip(0..) {
            let (path, length) = file.on_disk().unzip();
            trace.total_bytes = trace
                .total_bytes
                .zip(length)
                .map(|(total, length)| total + length);
            let key_space =
                path.map_or(position, |path| *key_spaces.entry(path).or_insert(position));
            let part = Part::open(file, length.is_some(), key_space, &trace.bytes_read)?;
            trace.formats.push(part.format);
            trace.parts.push(part);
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

    /// Sentences that say how the files have been read so far: their columns, and what was ignored
    /// or left out. Among several files, each starts with its file's name.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let mut trace = Trace::open([TraceFile::from_reader("log", &b"op,key\nget,7\nping,0\n"[..])])?;
    /// assert_eq!(trace.by_ref().count(), 1);
    /// assert_eq!(trace.notes()[1], "Rows left out for their operation: 1 (1 PING).");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn notes(&self) -> Vec<String> {
        self.sentences(Part::notes)
    }

    /// A sentence for each file whose format was told from the content, and whose key is probably
    /// wrong: its lines look like a log's but are each taken for a key, or it has ended and nearly
    /// every key is distinct.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let log: String = (0..100).map(|turn| format!("visit {turn} to /home\n")).collect();
    /// let mut trace = Trace::open([TraceFile::from_reader("log", std::io::Cursor::new(log))])?;
    /// assert_eq!(trace.by_ref().count(), 100);
    /// assert!(trace.warnings()[0].contains("visit 0 to /home"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn warnings(&self) -> Vec<String> {
        self.sentences(Part::warning)
    }

    fn sentences<I: IntoIterator<Item = String>>(&self, of: impl Fn(&Part) -> I) -> Vec<String> {
        let mut sentences = Vec::new();
        for part in &self.parts {
            sentences.extend(of(part).into_iter().map(|sentence| match self.parts.len() {
                1 => sentence,
                _ => format!("{}: {sentence}", printable(part.name())),
            }));
        }
        sentences
    }
}

impl Iterator for Trace {
    type Item = Result<Request, TraceError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let part = self.parts.get_mut(self.ended)?;
            match part.read(&self.bytes_read, &mut self.sizes, &mut self.latest_arrival) {
                Ok(Some(mut request)) => {
                    if self.separate_keys && part.key_space > 0 {
                        request.key = key::within(part.key_space, request.key);
                    }
                    return Some(Ok(request));
                }
                Ok(None) => {
                    self.ended += 1;
                    if self.separate_keys || self.ended == self.parts.len() {
                        self.sizes = KnownSizes::default();
                    }
                }
                Err(fault) => {
                    let error = fault.in_file(part.name());
                    self.ended = self.parts.len();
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
            .field("files_left", &(self.parts.len() - self.ended))
            .finish_non_exhaustive()
    }
}
