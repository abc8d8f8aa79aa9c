//! One file of a trace: where its bytes come from, and the reader that they call for.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::columns::{Choices, Role};
use super::error::{Fault, Place};
use super::formats::{Reader, binary};
use super::input::{Bytes, decompress, is_surely_text, peek};
use super::notes::Notes;
use super::opening::{Opened, Text};
use super::{Column, Format, detect};

/// How much of a file tells whether it is binary, and in which format.
const HEAD_BYTES: u64 = 4096;

/// A file to read as part of a [`Trace`](super::Trace), and how to read it.
///
/// ```
/// use adaptive_cache::sim::trace::{Format, TraceFile};
///
/// let blocks = TraceFile::new("blocks.trace.xz").format(Format::U32Be);
/// let log = TraceFile::new("access.csv").key_column("url").size_column("bytes");
/// assert_eq!(log.name(), "access.csv");
/// ```
pub struct TraceFile {
    name: String,
    origin: Origin,
    format: Option<Format>,
    choices: Choices,
    pub(super) rules: Rules,
}

/// What the user wants done with the requests, in whatever format.
#[derive(Debug, Default)]
pub(super) struct Rules {
    pub(super) lifetime: Option<Duration>,
    pub(super) skip_bad_rows: bool,
    pub(super) skip_zero_sizes: bool,
    pub(super) size_in_key: bool,
}

enum Origin {
    Path(PathBuf),
    /// Empty once it has been opened.
    Stream(Option<Bytes>),
}

impl TraceFile {
    /// The file at `path`.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::TraceFile;
    /// let days = ["monday.csv.gz", "tuesday.csv.gz"].map(TraceFile::new);
    /// ```
    pub fn new(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::with_origin(path.display().to_string(), Origin::Path(path))
    }

    /// Whatever `reader` yields, such as standard input. Errors call it `name`.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::TraceFile;
    /// let piped = TraceFile::from_reader("standard input", std::io::stdin());
    /// assert_eq!(piped.name(), "standard input");
    /// ```
    pub fn from_reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self::with_origin(name.into(), Origin::Stream(Some(Box::new(reader))))
    }

    fn with_origin(name: String, origin: Origin) -> Self {
        Self {
            name,
            origin,
            format: None,
            choices: Choices::default(),
            rules: Rules::default(),
        }
    }

    /// Names the format, which is otherwise told from the content.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Format, Trace, TraceFile};
    /// let file = TraceFile::from_reader("blocks", &[0, 0, 1, 0][..]).format(Format::U32Be);
    /// assert_eq!(Trace::open([file])?.next().unwrap()?.key, 256);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Chooses the column that holds the keys. The default is the one called `key`, or the URL in a
    /// web log.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"time,user\n1,42\n"[..]).key_column("user");
    /// assert_eq!(Trace::open([file])?.next().unwrap()?.key, 42);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn key_column(mut self, column: impl Into<Column>) -> Self {
        self.choices.key = Some(column.into());
        self
    }

    /// Finds the key in each line of any text with a [regular expression], and leaves out the lines
    /// that do not match. The key is the group called `key`, or else all groups together, or else the
    /// whole match. Groups called `size`, `op`, `time`, `ttl` and `cost` are read as those columns.
    ///
    /// [regular expression]: https://docs.rs/regex/1/regex/#syntax
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let log = TraceFile::from_reader("log", &b"started\nloaded user 42 in 3 ms\n"[..]);
    /// assert_eq!(Trace::open([log.key_pattern(r"user (\d+)")])?.next().unwrap()?.key, 42);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn key_pattern(mut self, pattern: impl Into<String>) -> Self {
        self.choices.pattern = Some(pattern.into());
        self
    }

    /// Chooses the column that holds sizes in bytes.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"key,bytes\n7,512\n"[..]).size_column("bytes");
    /// assert_eq!(Trace::open([file])?.next().unwrap()?.size, Some(512));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn size_column(mut self, column: impl Into<Column>) -> Self {
        self.choices.choose(Role::Size, column.into());
        self
    }

    /// Chooses the column that holds operations, such as `get`, `set` and `del`.
    ///
    /// ```
    /// # use adaptive_cache::sim::Operation;
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"key,what\n7,SET\n"[..]);
    /// let requests = Trace::open([file.op_column("what")])?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(requests[0].operation, Operation::Write);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn op_column(mut self, column: impl Into<Column>) -> Self {
        self.choices.choose(Role::Operation, column.into());
        self
    }

    /// Chooses the column that holds times: in ISO 8601, or numbers. Those that neither count from
    /// the epoch nor have a unit in their heading are seconds.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"key,at\n7,10\n7,12\n"[..]);
    /// let requests = Trace::open([file.time_column("at")])?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(requests[1].arrival, Some(Duration::from_secs(2)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn time_column(mut self, column: impl Into<Column>) -> Self {
        self.choices.choose(Role::Time, column.into());
        self
    }

    /// Chooses the column that holds lifetimes, in seconds unless they or their heading have a unit.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"key,keep\n7,2m\n"[..]);
    /// let requests = Trace::open([file.ttl_column("keep")])?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(requests[0].lifetime, Some(Duration::from_secs(120)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn ttl_column(mut self, column: impl Into<Column>) -> Self {
        self.choices.choose(Role::Lifetime, column.into());
        self
    }

    /// Chooses the column that holds what a miss costs, such as its latency.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"key,cents\n7,2.5\n"[..]);
    /// let requests = Trace::open([file.cost_column("cents")])?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(requests[0].cost, Some(2.5));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn cost_column(mut self, column: impl Into<Column>) -> Self {
        self.choices.choose(Role::Cost, column.into());
        self
    }

    /// Uses no column but the key and those chosen. By default one with an obvious heading, such as
    /// `op`, `size`, `time`, `ttl` or `latency`, is used too if its values are understood.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"key,ttl\n7,60\n"[..]);
    /// let requests = Trace::open([file.only_chosen_columns()])?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(requests[0].lifetime, None);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn only_chosen_columns(mut self) -> Self {
        self.choices.only_chosen = true;
        self
    }

    /// Gives this lifetime to every request that has none of its own.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"7\n"[..]);
    /// let requests = Trace::open([file.ttl(Duration::from_secs(60))])?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(requests[0].lifetime, Some(Duration::from_secs(60)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn ttl(mut self, lifetime: Duration) -> Self {
        self.rules.lifetime = Some(lifetime);
        self
    }

    /// Skips each bad row, and counts it in the [notes](super::Trace::notes). By default one is an error.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"key,note\n7,a\n,b\n8,c\n"[..]);
    /// let requests = Trace::open([file.skip_bad_rows()])?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(requests.len(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn skip_bad_rows(mut self) -> Self {
        self.rules.skip_bad_rows = true;
        self
    }

    /// Leaves out the reads and writes of size 0. By default they are played, and weigh 1.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"1 a 0\n2 b 512\n"[..]);
    /// let requests = Trace::open([file.skip_zero_sizes()])?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(requests.len(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn skip_zero_sizes(mut self) -> Self {
        self.rules.skip_zero_sizes = true;
        self
    }

    /// Takes a key at another size for another key. By default it is the same one.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"1 a 512\n2 a 640\n"[..]);
    /// let requests = Trace::open([file.size_in_key()])?.collect::<Result<Vec<_>, _>>()?;
    /// assert_ne!(requests[0].key, requests[1].key);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn size_in_key(mut self) -> Self {
        self.rules.size_in_key = true;
        self
    }

    /// Says whether a table has a header, which is otherwise told from the content.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"ann,home\nbob,shop\n"[..]);
    /// assert_eq!(Trace::open([file.key_column(2).has_header(false)])?.count(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn has_header(mut self, has_header: bool) -> Self {
        self.choices.has_header = Some(has_header);
        self
    }

    /// What errors call this file.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::TraceFile;
    /// assert_eq!(TraceFile::new("logs/access.csv").name(), "logs/access.csv");
    /// ```
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the format is told from the content.
    pub(super) fn is_guessed(&self) -> bool {
        self.format.is_none() && self.choices.pattern.is_none()
    }

    /// The resolved path and the length, if this is an ordinary file, which can be opened again.
    pub(super) fn on_disk(&self) -> Option<(PathBuf, u64)> {
        let Origin::Path(path) = &self.origin else {
            return None;
        };
        let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
        Some((fs::canonicalize(path).ok()?, metadata.len()))
    }

    /// Starts reading, and adds to `bytes_read` as the file's own bytes are taken.
    pub(super) fn open(&mut self, bytes_read: Arc<AtomicU64>) -> Result<Opened, Fault> {
        let (head, bytes) = self
            .open_source()
            .and_then(|source| decompress(Box::new(Counted { source, bytes_read })))
            .and_then(|bytes| peek(bytes, HEAD_BYTES))
            .map_err(|error| Fault::unreadable(Place::File, error))?;
        if head.is_empty() {
            return Err(Fault::malformed(Place::File, "the file is empty"));
        }
        if self.choices.pattern.is_some()
            && (self.format.is_some_and(|format| format != Format::Lines)
                || self.choices.all().next().is_some())
        {
            let cause =
                "a key pattern reads plain lines, so it goes with no other format and no column";
            return Err(Fault::malformed(Place::File, cause));
        }
        let format = match self.format {
            None if self.choices.pattern.is_some() => Some(Format::Lines),
            None => detect::binary_format(&head)?,
            named => named,
        };
        let (format, reader): (_, Box<dyn Reader>) = match format {
            Some(format @ Format::U32Be) => (format, Box::new(binary::u32be(bytes))),
            Some(format @ Format::U64Be) => (format, Box::new(binary::u64be(bytes))),
            Some(format @ Format::OracleGeneral) => {
                (format, Box::new(binary::oracle_general(bytes)))
            }
            _ => {
                let mut notes = Notes::default();
                notes.has_default_lifetime = self.rules.lifetime.is_some();
                let (name, choices) = (&self.name, &self.choices);
                return Text {
                    name,
                    named: format,
                    choices,
                }
                .open(bytes, notes);
            }
        };
        if is_surely_text(&head) {
            let cause = format!("this is text, but {format} is a binary format");
            return Err(Fault::malformed(Place::Offset(0), cause));
        }
        Ok(Opened {
            format,
            reader,
            notes: Notes::default(),
            first_line: None,
            unknown_line: None,
        })
    }

    fn open_source(&mut self) -> io::Result<Bytes> {
        match &mut self.origin {
            Origin::Path(path) => Ok(Box::new(File::open(path)?)),
            Origin::Stream(stream) => Ok(stream.take().expect("a stream is opened only once")),
        }
    }
}

impl fmt::Debug for TraceFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TraceFile")
            .field("name", &self.name)
            .field("format", &self.format)
            .field("choices", &self.choices)
            .field("rules", &self.rules)
            .finish_non_exhaustive()
    }
}

struct Counted {
    source: Bytes,
    bytes_read: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.bytes_read.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
