//! The trace formats and their names.

use std::fmt;
use std::str::FromStr;

use super::spelling::suggestion;

/// How a trace file lays out its requests.
///
/// ```
/// use adaptive_cache::sim::trace::Format;
///
/// assert_eq!("oracle-general".parse(), Ok(Format::OracleGeneral));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `lines`: one key a line. Blank lines and lines holding only `*` are not requests.
    Lines,
    /// `arc`: lines of `start count ignored number`, each `count` reads of consecutive keys.
    Arc,
    /// `sized`: lines of `time key size`.
    Sized,
    /// `csv`: a table whose fields are separated by commas, semicolons, tabs or bars.
    Csv,
    /// `tsv`: a table whose fields are separated by tabs.
    Tsv,
    /// `msr`: MSR Cambridge block traces.
    Msr,
    /// `twitter`: Twitter's cache traces.
    Twitter,
    /// `ycsb`: what YCSB's `basic` database prints.
    Ycsb,
    /// `u32be`: bare big-endian keys of four bytes.
    U32Be,
    /// `u64be`: bare big-endian keys of eight bytes.
    U64Be,
    /// `oracle-general`: libCacheSim's little-endian records of 24 bytes.
    OracleGeneral,
    /// `access-log`: lines that each hold an HTTP request, as web servers and proxies write them.
    AccessLog,
    /// `redis`: what Redis's `MONITOR` prints.
    Redis,
    /// `jsonl`: a JSON object on each line.
    JsonLines,
    /// `logfmt`: lines of `name=value` pairs.
    Logfmt,
    /// `spaces`: a table whose fields are separated by runs of spaces.
    Spaces,
    /// `lrb`: lines of `time key size`, and then numbers that are not used.
    Lrb,
    /// `w3c`: a log whose columns a `#Fields:` line names, as IIS and CloudFront write it.
    W3c,
}

impl Format {
    const ALL: [Self; 18] = [
        Self::Lines,
        Self::Arc,
        Self::Sized,
        Self::Csv,
        Self::Tsv,
        Self::Msr,
        Self::Twitter,
        Self::Ycsb,
        Self::U32Be,
        Self::U64Be,
        Self::OracleGeneral,
        Self::AccessLog,
        Self::Redis,
        Self::JsonLines,
        Self::Logfmt,
        Self::Spaces,
        Self::Lrb,
        Self::W3c,
    ];

    /// Whether the format has [columns](super::Column) to choose from. The others fix their own.
    ///
    /// ```
    /// # use adaptive_cache::sim::trace::Format;
    /// assert!(Format::JsonLines.has_columns() && !Format::AccessLog.has_columns());
    /// ```
    pub fn has_columns(self) -> bool {
        matches!(
            self,
            Self::Csv | Self::Tsv | Self::Spaces | Self::JsonLines | Self::Logfmt | Self::W3c
        )
    }

    fn name(self) -> &'static str {
        match self {
            Self::Lines => "lines",
            Self::Arc => "arc",
            Self::Sized => "sized",
            Self::Csv => "csv",
            Self::Tsv => "tsv",
            Self::Msr => "msr",
            Self::Twitter => "twitter",
            Self::Ycsb => "ycsb",
            Self::U32Be => "u32be",
            Self::U64Be => "u64be",
            Self::OracleGeneral => "oracle-general",
            Self::AccessLog => "access-log",
            Self::Redis => "redis",
            Self::JsonLines => "jsonl",
            Self::Logfmt => "logfmt",
            Self::Spaces => "spaces",
            Self::Lrb => "lrb",
            Self::W3c => "w3c",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = ParseFormatError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::ALL
            .into_iter()
            .find(|format| format.name().eq_ignore_ascii_case(name.trim()))
            .ok_or_else(|| ParseFormatError(name.to_owned()))
    }
}

/// A name that is not a [`Format`]'s. Its message lists the valid ones.
///
/// ```
/// use adaptive_cache::sim::trace::{Format, ParseFormatError};
///
/// let error: ParseFormatError = "json".parse::<Format>().unwrap_err();
/// assert!(error.to_string().contains("lines, arc"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown format {:?}; the formats are {}{}", .0, Format::ALL.map(Format::name).join(", "), suggestion(.0, Format::ALL.map(Format::name)))]
pub struct ParseFormatError(String);
