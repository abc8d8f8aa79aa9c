//! Repeating a user's text in a message.

/// How much of the text a message repeats: all of any name in a scenario.
const MAX_CHARS: usize = 64;

/// The start of `text`, escaped so that it stays on one line.
pub(super) fn excerpt(text: &str) -> String {
    let (start, cut) = match text.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => (&text[..end], "..."),
        None => (text, ""),
    };
    let escaped = format!("{start:?}");
    format!("{}{cut}", &escaped[1..escaped.len() - 1])
}

/// An [`excerpt`] in quotes.
pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", excerpt(text))
}
