//! Telling lines of named fields from keys that look like them, such as `user=7 page=2`.

use super::majority::mostly;
use crate::sim::trace::columns::{Column, Role};
use crate::sim::trace::formats::fields::{json, logfmt};
use crate::sim::trace::input::Line;
use crate::sim::trace::table::DEFAULT_KEY_COLUMN;

/// Fields that loggers add, beside those that say something about a request.
const LOGGER_FIELDS: [&str; 3] = ["level", "lvl", "msg"];

/// Objects of a single field, which is not the key, are each a key as they stand.
pub(super) fn is_json(sample: &[Line], key: Option<&Column>) -> bool {
    let has_records = |line: &Line| json::records(line).is_ok_and(|records| !records.is_empty());
    let is_more_than_key = |line: &Line| {
        let records = json::records(line).unwrap_or_default();
        let names: Vec<&str> = records.iter().flat_map(|record| record.names()).collect();
        names.len() > 1 || names.iter().any(|name| is_default_key(name)) || line.text.contains(',')
    };
    mostly(sample, has_records) && (key.is_some() || sample.iter().any(is_more_than_key))
}

pub(super) fn is_logfmt(sample: &[Line], key: Option<&Column>) -> bool {
    let records: Vec<_> = sample
        .iter()
        .map(|line| logfmt::records(line).unwrap_or_default())
        .collect();
    let names: Vec<Vec<&str>> = (records.iter())
        .map(|records| {
            let names = records.iter().flat_map(|record| record.names());
            names.filter(|&name| name != logfmt::LINE_TIME).collect()
        })
        .collect();
    let has = |is_wanted: &dyn Fn(&str) -> bool| names.iter().flatten().any(|name| is_wanted(name));
    let has_several = mostly(&names, |names| names.len() > 1);
    let starts_with_pair = |line: &Line| {
        line.text
            .trim_ascii()
            .trim_start_matches(logfmt::is_in_name)
            .starts_with('=')
    };
    match key {
        Some(Column::Name(key)) => has_several || has(&|name| name.eq_ignore_ascii_case(key)),
        // After a prefix of plain words, a number counts words.
        Some(_) => has_several && mostly(sample, starts_with_pair),
        None if has_several => has(&|name| {
            is_default_key(name) || Role::is_heading(name) || LOGGER_FIELDS.contains(&name)
        }),
        None => mostly(&names, |names| {
            names.iter().any(|name| is_default_key(name))
        }),
    }
}

fn is_default_key(name: &str) -> bool {
    name.eq_ignore_ascii_case(DEFAULT_KEY_COLUMN)
}
