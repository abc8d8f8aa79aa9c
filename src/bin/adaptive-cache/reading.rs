//! The options that say how trace files are read, for every command that reads them.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use adaptive_cache::sim::trace::{Column, Format, Trace, TraceError, TraceErrorKind, TraceFile};

use crate::arguments::{STANDARD_INPUT, duration, is_standard_input};
use crate::failure::Failure;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the files")]
pub(crate) struct Reading {
    /// One format for all files, or one for each: lines, csv, tsv, spaces, jsonl, logfmt,
    /// access-log, w3c, redis, arc, sized, lrb, msr, twitter, ycsb, u32be, u64be, oracle-general [default: auto, told from the content]
    #[arg(long, value_name = "NAME[,NAME...]", value_delimiter = ',', value_parser = format_choice)]
    format: Vec<FormatChoice>,
    /// The column or field that holds the keys: its name, its number from 1, or in JSON a dotted
    /// path [default: key, or the URL in a web log]
    #[arg(long, value_name = "COLUMN")]
    key_column: Option<String>,
    /// A regular expression whose group is the key in a line of any text, such as 'user=(\w+)'. Groups
    /// called size, op, time, ttl or cost are read as those columns
    #[arg(
        long,
        value_name = "REGEX",
        allow_hyphen_values = true,
        conflicts_with = "key_column"
    )]
    key_pattern: Option<String>,
    /// The column of sizes in bytes, which capacities are then in
    #[arg(long, value_name = "COLUMN")]
    size_column: Option<String>,
    /// The column of operations, such as get, set and del
    #[arg(long, value_name = "COLUMN")]
    op_column: Option<String>,
    /// The column of times: in ISO 8601, or since the epoch
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<String>,
    /// The column of lifetimes, in seconds unless they or their heading have a unit
    #[arg(long, value_name = "COLUMN")]
    ttl_column: Option<String>,
    /// The column of what a miss costs, such as its latency
    #[arg(long, value_name = "COLUMN")]
    cost_column: Option<String>,
    /// Use no column for its heading alone, such as op, size, time, ttl or latency
    #[arg(long)]
    only_chosen_columns: bool,
    /// The lifetime of whatever has none of its own, such as 500ms, 60s or 2h
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true, value_parser = duration)]
    ttl: Option<Duration>,
    /// Count and skip bad rows, instead of stopping at the first
    #[arg(long)]
    skip_bad_rows: bool,
    /// Leave out reads and writes of size 0, which otherwise weigh 1
    #[arg(long)]
    skip_zero_sizes: bool,
    /// Take a key at another size for another key
    #[arg(long)]
    size_in_key: bool,
    /// Tables have a header, where the content does not tell
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// Tables have no header
    #[arg(long)]
    no_header: bool,
    /// Give each distinct file keys of its own
    #[arg(long)]
    separate_keys: bool,
}

#[derive(Clone, Copy)]
enum FormatChoice {
    Auto,
    Named(Format),
}

fn format_choice(name: &str) -> Result<FormatChoice, Failure> {
    if name.trim().eq_ignore_ascii_case("auto") {
        return Ok(FormatChoice::Auto);
    }
    Ok(FormatChoice::Named(name.parse()?))
}

/// Files whose starts have been read.
pub(crate) struct Input {
    pub(crate) trace: Trace,
    /// Each file's name and format.
    pub(crate) described: String,
    /// Whether capacities are in bytes unless the user says otherwise.
    pub(crate) is_sized: bool,
}

/// How a file is told of a column.
type Choose = fn(TraceFile, Column) -> TraceFile;

impl Reading {
    pub(crate) fn open(&self, paths: &[PathBuf]) -> Result<Input, Failure> {
        let files = self.files(paths)?;
        let names: Vec<String> = files.iter().map(|file| file.name().to_owned()).collect();
        let mut trace = Trace::open(files).map_err(with_advice)?;
        if self.separate_keys {
            trace = trace.separate_keys();
        }
        let formats = trace.formats();
        let described: Vec<String> = (names.iter().zip(formats))
            .map(|(name, format)| format!("{name} ({format})"))
            .collect();
        let described = described.join(", ");
        let has_table_options = self.header || self.columns().next().is_some();
        if has_table_options && !formats.iter().any(|format| format.has_columns()) {
            return Err(format!(
                "{described}: columns and headers are for tables; if this is one, pass --format csv or --format spaces"
            )
            .into());
        }
        let is_sized = formats.iter().all(|format| {
            matches!(format, Format::Sized | Format::Lrb)
                || (self.size_column.is_some() && format.has_columns())
        });
        Ok(Input {
            trace,
            described,
            is_sized,
        })
    }

    /// Refuses a trace whose key was guessed, and looks wrong by what has been read.
    pub(crate) fn check_key(&self, trace: &Trace) -> Result<(), Failure> {
        match warnings(trace).into_iter().next() {
            Some(reason) if self.key_column.is_none() => Err(reason.into()),
            _ => Ok(()),
        }
    }

    /// The columns that the user chose.
    fn columns(&self) -> impl Iterator<Item = (Choose, Column)> {
        let options: [(Choose, &Option<String>); 6] = [
            (TraceFile::key_column, &self.key_column),
            (TraceFile::size_column, &self.size_column),
            (TraceFile::op_column, &self.op_column),
            (TraceFile::time_column, &self.time_column),
            (TraceFile::ttl_column, &self.ttl_column),
            (TraceFile::cost_column, &self.cost_column),
        ];
        (options.into_iter())
            .filter_map(|(choose, column)| Some((choose, column.as_deref()?.into())))
    }

    fn files(&self, paths: &[PathBuf]) -> Result<Vec<TraceFile>, Failure> {
        if paths.iter().filter(|path| is_standard_input(path)).count() > 1 {
            return Err("standard input (-) can be read only once".into());
        }
        let formats = match self.format[..] {
            [] => vec![FormatChoice::Auto; paths.len()],
            [format] => vec![format; paths.len()],
            _ if self.format.len() == paths.len() => self.format.clone(),
            _ => {
                let (given, needed) = (self.format.len(), paths.len());
                let cause = format!(
                    "--format takes one name, or one for each file ({needed}), not {given}"
                );
                return Err(cause.into());
            }
        };
        Ok(paths
            .iter()
            .zip(formats)
            .map(|(path, format)| self.file(path, format))
            .collect())
    }

    fn file(&self, path: &Path, format: FormatChoice) -> TraceFile {
        let mut file = if is_standard_input(path) {
            TraceFile::from_reader(STANDARD_INPUT, io::stdin())
        } else {
            TraceFile::new(path)
        };
        if let FormatChoice::Named(format) = format {
            file = file.format(format);
        }
        for (choose, column) in self.columns() {
            file = choose(file, column);
        }
        if let Some(pattern) = &self.key_pattern {
            file = file.key_pattern(pattern);
        }
        if self.only_chosen_columns {
            file = file.only_chosen_columns();
        }
        if let Some(lifetime) = self.ttl {
            file = file.ttl(lifetime);
        }
        if self.skip_bad_rows {
            file = file.skip_bad_rows();
        }
        if self.skip_zero_sizes {
            file = file.skip_zero_sizes();
        }
        if self.size_in_key {
            file = file.size_in_key();
        }
        if self.header || self.no_header {
            file = file.has_header(self.header);
        }
        file
    }
}

/// Adds the option that mends an error.
pub(crate) fn with_advice(error: TraceError) -> String {
    let advice = match error.kind() {
        TraceErrorKind::FormatNeeded => ", with --format",
        TraceErrorKind::KeyColumnNeeded => {
            "; pass --key-column or --key-pattern, or name the format: --format lines if each whole line is a key"
        }
        TraceErrorKind::HeaderNeeded => "; pass --header or --no-header",
        _ if error.is_bad_row() => "; --skip-bad-rows skips such rows",
        _ => "",
    };
    format!("{error}{advice}")
}

/// The warnings about a trace that has been read, with the options that may mend them.
pub(crate) fn warnings(trace: &Trace) -> Vec<String> {
    const ADVICE: &str = r"Choose the key with --key-column, or with a --key-pattern such as 'user=(\w+)'; if it is right,";
    let advice = match trace.formats() {
        [format] => format!("{ADVICE} pass --format {format}."),
        _ => format!("{ADVICE} pass --format."),
    };
    let advised = |warning| format!("{warning} {advice}");
    trace.warnings().into_iter().map(advised).collect()
}
