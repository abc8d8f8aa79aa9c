//! Starting to read a text file: its wrappers, its format, and the reader for that.

use super::columns::Choices;
use super::error::{Fault, Place};
use super::formats::access_log::AccessLog;
use super::formats::arc::ArcReader;
use super::formats::by_line::ByLine;
use super::formats::csv::CsvReader;
use super::formats::fields::pattern::{self, PatternParser};
use super::formats::fields::w3c::W3cParser;
use super::formats::fields::{FieldsParser, json, logfmt};
use super::formats::fixed::FixedReader;
use super::formats::lines::LinesReader;
use super::formats::redis::{self, Monitor};
use super::formats::sized::SizedReader;
use super::formats::ycsb::YcsbReader;
use super::formats::{Reader, msr, twitter};
use super::input::{Bytes, Decoder, Lines};
use super::notes::Notes;
use super::table::DELIMITERS;
use super::{Format, detect};
use crate::sim::excerpt::quoted;

/// A file whose start has been read.
pub(super) struct Opened {
    pub(super) format: Format,
    pub(super) reader: Box<dyn Reader>,
    pub(super) notes: Notes,
    /// In quotes, if the file is text.
    pub(super) first_line: Option<String>,
    /// In quotes, if lines that look like a log's are each taken for a key, since no format fits.
    pub(super) unknown_line: Option<String>,
}

/// What the user said of a text file.
pub(super) struct Text<'a> {
    pub(super) name: &'a str,
    pub(super) named: Option<Format>,
    pub(super) choices: &'a Choices,
}

impl Text<'_> {
    pub(super) fn open(&self, bytes: Bytes, mut notes: Notes) -> Result<Opened, Fault> {
        let mut lines = match self.named {
            None | Some(Format::Redis) => Lines::of(Decoder::new(bytes, redis::drop_values)?),
            Some(_) => Lines::new(bytes)?,
        };
        let sample = lines.sample()?;
        // A spreadsheet saves a blank row as its delimiters.
        let is_padding = |c: char| DELIMITERS.contains(&c) && self.named != Some(Format::Lines);
        if (sample.iter()).all(|line| line.text.trim_ascii().chars().all(is_padding)) {
            let cause = "the file is empty but for blank lines";
            return Err(Fault::malformed(Place::File, cause));
        }
        let wrappers = detect::wrappers(sample, self.named, self.choices);
        for wrapper in &wrappers {
            notes.uses(wrapper.place());
            lines = wrapper.unwrap(lines);
        }
        let sample = lines.sample()?;
        let format = match self.named {
            Some(format) => format,
            None => detect::text_format(self.name, sample, self.choices)?,
        };
        let is_fallback = self.named.is_none() && format == Format::Lines;
        let unknown_line = is_fallback.then(|| detect::unknown_line(sample)).flatten();
        Ok(Opened {
            format,
            first_line: sample.first().map(|line| quoted(&line.text)),
            unknown_line: unknown_line.map(|line| quoted(&line.text)),
            reader: self.reader(format, lines, !wrappers.is_empty(), &mut notes)?,
            notes,
        })
    }

    fn reader(
        &self,
        format: Format,
        mut lines: Lines,
        is_wrapped: bool,
        notes: &mut Notes,
    ) -> Result<Box<dyn Reader>, Fault> {
        let (choices, sample) = (self.choices, lines.sample()?);
        if let Some(pattern) = &choices.pattern {
            let parser = PatternParser::new(pattern::compile(pattern)?, sample, notes)?;
            return Ok(Box::new(ByLine::new(lines, parser)));
        }
        match format {
            Format::Lines if detect::has_columns_of_words(sample) => {
                notes.uses("each whole line is a key")
            }
            Format::Arc => notes.uses(
                "each line is a run of keys, its start in column 1 and its length in column 2",
            ),
            Format::Sized | Format::Lrb => notes.uses("keys from column 2, sizes from column 3"),
            Format::Redis => notes.uses("reads, writes and deletes, with times and lifetimes"),
            _ => {}
        }
        Ok(match format {
            Format::Arc => Box::new(ArcReader::new(lines)),
            Format::Sized => Box::new(SizedReader::sized(lines)),
            Format::Lrb => Box::new(SizedReader::lrb(lines)?),
            Format::Csv => Box::new(CsvReader::new(lines, &DELIMITERS, choices, notes)?),
            Format::Tsv => Box::new(CsvReader::new(lines, &['\t'], choices, notes)?),
            Format::Spaces => Box::new(CsvReader::new(lines, &[' '], choices, notes)?),
            Format::JsonLines => {
                let parser = FieldsParser::new(json::records, sample, is_wrapped, choices, notes)?;
                Box::new(ByLine::new(lines, parser))
            }
            Format::Logfmt => {
                let parser =
                    FieldsParser::new(logfmt::records, sample, is_wrapped, choices, notes)?;
                Box::new(ByLine::new(lines, parser))
            }
            Format::W3c => {
                let parser = W3cParser::new(sample, choices, notes)?;
                Box::new(ByLine::new(lines, parser))
            }
            Format::AccessLog => {
                let parser = AccessLog::new(sample, self.named.is_some(), is_wrapped, notes);
                Box::new(ByLine::new(lines, parser))
            }
            Format::Redis => Box::new(ByLine::new(lines, Monitor)),
            Format::Msr => Box::new(FixedReader::new(lines, msr::parse)?),
            Format::Twitter => Box::new(FixedReader::new(lines, twitter::parse)?),
            Format::Ycsb => Box::new(YcsbReader(lines)),
            Format::Lines => Box::new(LinesReader::new(lines)),
            Format::U32Be | Format::U64Be | Format::OracleGeneral => {
                unreachable!("binary formats are not opened as text")
            }
        })
    }
}
