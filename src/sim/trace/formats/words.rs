//! Taking words from either end of a text. What is in quotes or brackets is one word.

use super::escaped::split_quoted;

/// Splits a word from one end of a text, and gives it with the rest.
pub(super) type Split = fn(&str) -> Option<(&str, &str)>;

pub(super) fn first(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_ascii_start();
    let length = match split_quoted(text) {
        Some((inside, _)) => inside.len() + 2,
        None => (text.bytes().position(|byte| byte.is_ascii_whitespace())).unwrap_or(text.len()),
    };
    (length > 0).then(|| text.split_at(length))
}

pub(super) fn last(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_ascii_end();
    let opening = match text.as_bytes().last()? {
        b']' => text.bytes().rposition(|byte| byte == b'['),
        b'}' => text.rfind('{'),
        _ => None,
    };
    let after_space = || {
        text.bytes()
            .rposition(|byte| byte.is_ascii_whitespace())
            .map_or(0, |at| at + 1)
    };
    let (rest, word) = text.split_at(opening.unwrap_or_else(after_space));
    Some((word, rest))
}

pub(super) fn unquoted(word: &str) -> &str {
    word.trim_matches('"')
}
