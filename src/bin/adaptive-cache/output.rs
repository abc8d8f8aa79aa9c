//! Writing to standard output and to a page.

use std::fmt::Display;
use std::fs;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use adaptive_cache::sim::report::Report;
use serde::Serialize;

use crate::failure::{ClosedPipe, Failure, print_line};

/// Where results go.
#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Output {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Also write a self-contained page with plots; - prints it instead of the table
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

impl Output {
    /// Refuses, before a long run, a page that has nowhere to go or would replace something else.
    pub(crate) fn check(&self) -> Result<(), Failure> {
        let Some(page) = &self.html else {
            return Ok(());
        };
        if self.prints_page() {
            return match self.json {
                true => Err("--json and --html - cannot both go to standard output".into()),
                false => Ok(()),
            };
        }
        let folder = page.parent().filter(|folder| *folder != Path::new(""));
        let is_named_as_page = page.extension().is_some_and(|extension| {
            extension.eq_ignore_ascii_case("html") || extension.eq_ignore_ascii_case("htm")
        });
        let cause = if page.is_dir() {
            "it is a folder"
        } else if folder.is_some_and(|folder| !folder.is_dir()) {
            "its folder does not exist"
        } else if !is_named_as_page && holds_other_data(page) {
            "it exists and is not a page"
        } else {
            return Ok(());
        };
        Err(cannot_write(page, cause))
    }

    pub(crate) fn has_page(&self) -> bool {
        self.html.is_some()
    }

    fn prints_page(&self) -> bool {
        self.html.as_deref() == Some(Path::new("-"))
    }

    /// Repeats `warnings` on standard error if what is printed is not for a person to read.
    pub(crate) fn warn(&self, warnings: &[String]) {
        if self.json || self.prints_page() {
            warnings
                .iter()
                .for_each(|text| print_line(&as_warning(text)));
        }
    }

    /// Gives the results both ways, even if one of them fails.
    pub(crate) fn write(&self, report: &Report, json: &impl Serialize) -> Result<(), Failure> {
        if self.prints_page() {
            return print(&report.to_html());
        }
        let written = self.html.as_ref().map_or(Ok(()), |page| {
            fs::write(page, report.to_html()).map_err(|error| cannot_write(page, error))
        });
        let printed = if self.json {
            print_json(json)
        } else {
            print(report)
        };
        written.and(printed)
    }
}

pub(crate) fn as_warning(text: &str) -> String {
    format!("Warning: {text}")
}

/// Whether `path` is a file that is neither empty nor a page, such as a trace given by mistake.
fn holds_other_data(path: &Path) -> bool {
    const PAGE_START: &[u8] = b"<!DOCTYPE html>";
    let mut start = Vec::new();
    let read = |start: &mut Vec<u8>| {
        fs::File::open(path)?
            .take(PAGE_START.len() as u64)
            .read_to_end(start)
    };
    path.is_file() && read(&mut start).is_ok_and(|length| length > 0) && start != PAGE_START
}

fn cannot_write(page: &Path, cause: impl Display) -> Failure {
    format!("cannot write {}: {cause}", page.display()).into()
}

pub(crate) fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    print(&format_args!("{}\n", serde_json::to_string_pretty(value)?))
}

pub(crate) fn print(text: &impl Display) -> Result<(), Failure> {
    let mut stdout = BufWriter::new(io::stdout().lock());
    match write!(stdout, "{text}").and_then(|()| stdout.flush()) {
        Ok(()) => Ok(()),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(ClosedPipe.into()),
        Err(error) => Err(format!("cannot write to standard output: {error}").into()),
    }
}
