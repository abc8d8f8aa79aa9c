//! `logfmt`: `name=value` pairs between spaces. Other words, such as a logger's prefix, are skipped.

use super::json;
use super::record::{Record, Value};
use crate::sim::trace::error::Fault;
use crate::sim::trace::formats::escaped::split_quoted;
use crate::sim::trace::input::Line;

/// The field for a time that stands before the pairs, as a collector of logs puts it.
pub(crate) const LINE_TIME: &str = "(line time)";

pub(crate) fn records(line: &Line) -> Result<Vec<Record<'_>>, Fault> {
    let mut fields = Vec::new();
    let mut rest = line.text.trim_ascii();
    while !rest.is_empty() {
        let (name, after) = rest.split_at(rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()));
        rest = match after.strip_prefix('=').filter(|_| !name.is_empty()) {
            Some(value) => {
                let (read, after) = if value.starts_with('"') {
                    let cut = || line.fault("a quote is never closed; is the line cut short?");
                    let (inside, after) = split_quoted(value).ok_or_else(cut)?;
                    // Writers escape a value as JSON does, or nearly.
                    let decoded = json::value(&value[..inside.len() + 2]);
                    (decoded.unwrap_or(Value::Text(inside.into())), after)
                } else {
                    let (word, after) = split_word(value);
                    (Value::Text(word.into()), after)
                };
                fields.push((name.into(), read));
                after
            }
            None => split_quoted(rest).unwrap_or_else(|| split_word(rest)).1,
        }
        .trim_ascii_start();
    }
    let first = split_word(line.text.trim_ascii()).0;
    if !fields.is_empty()
        && matches!(
            first.as_bytes(),
            [b'1' | b'2', _, _, _, b'-', _, _, b'-', _, _, b'T', ..]
        )
    {
        fields.push((LINE_TIME.into(), Value::Text(first.into())));
    }
    Ok(vec![Record(fields)])
}

pub(crate) fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '.' | '-' | '@')
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_once(|c: char| c.is_ascii_whitespace())
        .unwrap_or((text, ""))
}
