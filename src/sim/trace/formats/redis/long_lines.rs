//! Keeping a line of `MONITOR` short, whatever the size of its values.

use super::commands::is_key;
use super::monitor::matches;
use crate::sim::trace::formats::escaped::split_quoted;
use crate::sim::trace::input::Line;

/// No option, and no number after one, is longer.
const MAX_OPTION_BYTES: usize = 32;

/// No option comes later: the last in `SET key value NX GET EX 60` is the sixth argument.
const MAX_OPTIONS: usize = 12;

/// Empties the values in the start of a line, if it is `MONITOR`'s. It may stop inside a word.
pub(crate) fn drop_values(start: &mut Vec<u8>) {
    if let Some(shortened) = str::from_utf8(start).ok().and_then(without_values) {
        *start = shortened.into_bytes();
    }
}

fn without_values(start: &str) -> Option<String> {
    let (command, mut rest) = split_quoted(&start[start.find('"')?..])?;
    let mut kept = Line {
        number: 0,
        text: start[..start.len() - rest.len()].to_owned(),
    };
    if !matches(&kept) {
        return None;
    }
    let (command, mut index) = (command.to_ascii_lowercase(), 0);
    while let Some((word, after)) = split_quoted(rest.trim_ascii_start()) {
        let is_option = index < MAX_OPTIONS && word.len() <= MAX_OPTION_BYTES;
        if is_option || is_key(&command, index) {
            kept.text.extend([" \"", word, "\""]);
        } else if index < MAX_OPTIONS || is_key(&command, index + 1) {
            kept.text.push_str(" \"\"");
        }
        (rest, index) = (after, index + 1);
    }
    if rest.len() > 2 * MAX_OPTION_BYTES && !is_key(&command, index) {
        // What is left of the open word must not pass for an option, and may owe an escape.
        let backslashes = rest.bytes().rev().take_while(|&byte| byte == b'\\').count();
        rest = [" \"...", " \"...\\"][backslashes % 2];
    }
    Some(kept.text + rest)
}
