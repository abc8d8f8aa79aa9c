//! Telling apart the formats whose lines are a few words between spaces.

use super::majority::mostly;
use crate::sim::trace::Format;
use crate::sim::trace::columns::{Choices, Column, Role};
use crate::sim::trace::error::{Fault, Place, TraceErrorKind};
use crate::sim::trace::formats::{arc, csv, sized};
use crate::sim::trace::input::Line;
use crate::sim::trace::table::{DEFAULT_KEY_COLUMN, Row, Shape};

/// LRB takes up to four numbers after the time, the key and the size.
const LRB_WIDTHS: std::ops::RangeInclusive<usize> = 5..=7;

/// Whether most lines have the same number of words, and more than one.
pub(crate) fn has_columns_of_words(sample: &[Line]) -> bool {
    let shape = Shape::split(sample, ' ');
    shape.width > 1 && mostly(&shape.rows, |row| row.len() == shape.width)
}

/// Whether the chosen `key`, or else a header, asks for the lines to be split at spaces.
pub(super) fn is_table(sample: &[Line], key: Option<&Column>) -> bool {
    let shape = Shape::split(sample, ' ');
    let has_roles = |row: &Row| row.len() == shape.width && row.fields().any(Role::is_heading);
    shape.width > 1
        && match key {
            Some(Column::Name(name)) => shape.header_naming(name).is_some(),
            // The column may be meant for another of the files.
            Some(_) => !is_surely_arc(sample),
            None => shape
                .header_naming(DEFAULT_KEY_COLUMN)
                .is_some_and(has_roles),
        }
}

/// Whether the lines are a table between spaces, with the headings of a web log.
pub(super) fn has_targets(sample: &[Line], choices: &Choices) -> bool {
    let shape = Shape::split(sample, ' ');
    let is_header = |row: &Row| !row.fields().any(|field| field.contains('/'));
    let has_default_key = shape.header_naming(DEFAULT_KEY_COLUMN).is_some();
    shape.below_title().first().is_some_and(is_header)
        && !has_default_key
        && csv::has_key(&shape, choices)
}

/// The format with fixed columns that fits, if one does. It is an error if two do.
pub(super) fn fixed_format(sample: &[Line]) -> Result<Option<Format>, Fault> {
    if mostly(sample, arc::matches) {
        let rows = numbers(sample, 4);
        let zeros = rows.iter().filter(|row| row[2] == 0).count();
        let counts_up = rows.is_sorted_by(|row, next| row[3] < next[3]);
        return if zeros == 0 && !counts_up {
            Ok(Some(Format::Lrb))
        } else if zeros * 2 >= rows.len() || (zeros > 0 && counts_up) || !rises_in_time(&rows) {
            Ok(Some(Format::Arc))
        } else {
            let cause = "both arc (start count ignored number) and lrb (time key size extra) fit; name the format";
            Err(Fault::new(TraceErrorKind::FormatNeeded, Place::File, cause))
        };
    }
    if mostly(sample, sized::matches) {
        if has_statuses_for_sizes(sample) {
            let cause = "column 3 may hold sizes, as in the format sized, or statuses of HTTP beside keys in column 2";
            return Err(Fault::new(
                TraceErrorKind::KeyColumnNeeded,
                Place::File,
                cause,
            ));
        }
        return Ok(Some(Format::Sized));
    }
    let is_lrb = |width| {
        let rows = numbers(sample, width);
        rows.len() * 2 > sample.len() && rises_in_time(&rows) && rows.iter().all(|row| row[2] > 0)
    };
    Ok(LRB_WIDTHS.into_iter().any(is_lrb).then_some(Format::Lrb))
}

fn is_surely_arc(sample: &[Line]) -> bool {
    mostly(sample, arc::matches) && numbers(sample, 4).iter().all(|row| row[2] == 0)
}

/// The lines that are `width` whole numbers.
fn numbers(sample: &[Line], width: usize) -> Vec<Vec<u64>> {
    let row = |line: &Line| {
        let numbers = line
            .text
            .split_ascii_whitespace()
            .map(|word| word.parse().ok());
        numbers.collect::<Option<Vec<u64>>>()
    };
    sample
        .iter()
        .filter_map(row)
        .filter(|row| row.len() == width)
        .collect()
}

fn rises_in_time(rows: &[Vec<u64>]) -> bool {
    rows.is_sorted_by_key(|row| row[0])
}

/// Whether the third words are all statuses of HTTP, beside URLs or in a mix that sizes hardly have.
fn has_statuses_for_sizes(sample: &[Line]) -> bool {
    let rows: Vec<(&str, u64)> = (sample.iter().filter(|line| sized::matches(line)))
        .filter_map(|line| {
            let mut words = line.text.split_ascii_whitespace().skip(1);
            Some((words.next()?, words.next()?.parse().ok()?))
        })
        .collect();
    let is_status =
        |number| matches!(number, 101 | 200..=208 | 301..=308 | 400..=431 | 444 | 451 | 499..=511);
    let is_url = |key: &str| key.starts_with('/') || key.starts_with("http");
    let is_telling = |number| matches!(number, 301 | 302 | 304 | 403 | 404);
    rows.iter().all(|&(_, number)| is_status(number))
        && rows.iter().any(|&(_, number)| number == 200)
        && (mostly(&rows, |(key, _)| is_url(key))
            || rows.iter().any(|&(_, number)| is_telling(number)))
}
