//! One file of a trace: where its bytes come from, and the reader that they call for.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::error::{Fault, Place};
use super::formats::arc::ArcReader;
use super::formats::csv::{Columns, CsvReader};
use super::formats::fixed::FixedReader;
use super::formats::lines::LinesReader;
use super::formats::sized::SizedReader;
use super::formats::ycsb::YcsbReader;
use super::formats::{Reader, binary, msr, twitter};
use super::input::{Bytes, Lines, decompress, is_surely_text, peek};
use super::table::DELIMITERS;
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
    columns: Columns,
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
            columns: Columns::default(),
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

    /// Chooses the column of a table that holds the keys. The default is the one called `key`.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"time,user\n1,42\n"[..]).key_column("user");
    /// assert_eq!(Trace::open([file])?.next().unwrap()?.key, 42);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn key_column(mut self, column: impl Into<Column>) -> Self {
        self.columns.key = Some(column.into());
        self
    }

    /// Chooses a column of a table that holds sizes in bytes. By default none does.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let file = TraceFile::from_reader("log", &b"key,bytes\n7,512\n"[..]).size_column("bytes");
    /// assert_eq!(Trace::open([file])?.next().unwrap()?.size, Some(512));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn size_column(mut self, column: impl Into<Column>) -> Self {
        self.columns.size = Some(column.into());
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
        self.columns.has_header = Some(has_header);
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

    /// The resolved path and the length, if this is an ordinary file, which can be opened again.
    pub(super) fn on_disk(&self) -> Option<(PathBuf, u64)> {
        let Origin::Path(path) = &self.origin else {
            return None;
        };
        let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
        Some((fs::canonicalize(path).ok()?, metadata.len()))
    }

    /// Starts reading, and adds to `bytes_read` as the file's own bytes are taken.
    pub(super) fn open(
        &mut self,
        bytes_read: Arc<AtomicU64>,
    ) -> Result<(Format, Box<dyn Reader>), Fault> {
        let (head, bytes) = self
            .open_source()
            .and_then(|source| decompress(Box::new(Counted { source, bytes_read })))
            .and_then(|bytes| peek(bytes, HEAD_BYTES))
            .map_err(|error| Fault::unreadable(Place::File, error))?;
        if head.is_empty() {
            return Err(Fault::malformed(Place::File, "the file is empty"));
        }
        let format = match self.format {
            None => detect::binary_format(&head)?,
            named => named,
        };
        let (format, reader): (_, Box<dyn Reader>) = match format {
            Some(format @ Format::U32Be) => (format, Box::new(binary::u32be(bytes))),
            Some(format @ Format::U64Be) => (format, Box::new(binary::u64be(bytes))),
            Some(format @ Format::OracleGeneral) => {
                (format, Box::new(binary::oracle_general(bytes)))
            }
            _ => return self.open_text(Lines::new(bytes)?),
        };
        if is_surely_text(&head) {
            let cause = format!("this is text, but {format} is a binary format");
            return Err(Fault::malformed(Place::Offset(0), cause));
        }
        Ok((format, reader))
    }

    fn open_source(&mut self) -> io::Result<Bytes> {
        match &mut self.origin {
            Origin::Path(path) => Ok(Box::new(File::open(path)?)),
            Origin::Stream(stream) => Ok(stream.take().expect("a stream is opened only once")),
        }
    }

    fn open_text(&self, mut lines: Lines) -> Result<(Format, Box<dyn Reader>), Fault> {
        let sample = lines.sample()?;
        // A spreadsheet saves a blank row as its delimiters.
        let is_padding = |c: char| DELIMITERS.contains(&c) && self.format != Some(Format::Lines);
        if (sample.iter()).all(|line| line.text.trim_ascii().chars().all(is_padding)) {
            return Err(Fault::malformed(
                Place::File,
                "the file is empty but for blank lines",
            ));
        }
        let detected = || detect::text_format(&self.name, sample, &self.columns);
        let format = self.format.unwrap_or_else(detected);
        let reader: Box<dyn Reader> = match format {
            Format::Arc => Box::new(ArcReader::new(lines)),
            Format::Sized => Box::new(SizedReader(lines)),
            Format::Csv => Box::new(CsvReader::new(lines, &DELIMITERS, &self.columns)?),
            Format::Tsv => Box::new(CsvReader::new(lines, &['\t'], &self.columns)?),
            Format::Msr => Box::new(FixedReader::new(lines, msr::parse)?),
            Format::Twitter => Box::new(FixedReader::new(lines, twitter::parse)?),
            Format::Ycsb => Box::new(YcsbReader(lines)),
            Format::Lines => Box::new(LinesReader::new(lines)),
            Format::U32Be | Format::U64Be | Format::OracleGeneral => {
                unreachable!("binary formats are not opened as text")
            }
        };
        Ok((format, reader))
    }
}

impl fmt::Debug for TraceFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TraceFile")
            .field("name", &self.name)
            .field("format", &self.format)
            .field("columns", &self.columns)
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
