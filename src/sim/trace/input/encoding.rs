//! Telling text from binary data, and turning UTF-16 into UTF-8.

use std::io;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::colours::{ESCAPE, without_colours};
use super::{Bytes, peek};

/// How much of a file tells its encoding.
const HEAD_BYTES: u64 = 4096;

/// Whether a byte is one that no text holds. Ctrl-Z, which DOS programs end a file with, is text.
pub(super) fn is_binary(byte: u8) -> bool {
    byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r' | 0x0c | 0x1a)
}

/// Whether a file that starts with `head` is text in some encoding, if perhaps damaged.
pub(crate) fn is_text(head: &[u8]) -> bool {
    // One in ten random bytes is binary. Far fewer are damage, which an error should find the line of.
    let plain = without_colours(&String::from_utf8_lossy(head)).into_owned();
    let binary = plain.bytes().filter(|&byte| is_binary(byte)).count();
    binary * 50 < head.len() || is_utf32(head) || utf16(head).is_some()
}

fn is_utf32(head: &[u8]) -> bool {
    matches!(head, [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..])
}

/// Whether `head` is lines of text, and too long to be binary keys that look so by chance.
pub(crate) fn is_surely_text(head: &[u8]) -> bool {
    let is_utf8 = str::from_utf8(head).is_ok() || stops_mid_character(head);
    // Any bytes are text in some code page, so it takes more of them to tell.
    let is_narrow = (is_utf8 || head.len() >= 256)
        && head.iter().any(is_line_end)
        && !head.iter().copied().any(is_binary);
    head.len() >= 16 && (is_narrow || utf16_lines(head).is_some())
}

/// Whether `bytes` are UTF-8 that stops inside a character.
pub(super) fn stops_mid_character(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_err_and(|error| error.error_len().is_none())
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// The byte order of UTF-16, from its mark or else from its content.
fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ => utf16_lines(head),
    }
}

/// The byte order in which `head` is lines of UTF-16: mostly Latin, or with line ends of two bytes.
fn utf16_lines(head: &[u8]) -> Option<&'static Encoding> {
    let line_ends = |bytes: &[u8]| bytes.iter().filter(|byte| is_line_end(byte)).count();
    let reads_as_lines = |unit_from: fn([u8; 2]) -> u16| {
        let (pairs, _) = head.as_chunks();
        let narrow: Vec<u8> = pairs
            .iter()
            .filter_map(|&pair| u8::try_from(unit_from(pair)).ok())
            .collect();
        let ends = line_ends(&narrow);
        let is_latin = ends > 0 && narrow.len() * 2 > pairs.len();
        let has_wide_ends = ends > 1 && ends * 2 > line_ends(head);
        (is_latin || has_wide_ends) && !narrow.iter().any(|&byte| is_binary(byte) && byte != ESCAPE)
    };
    if reads_as_lines(u16::from_le_bytes) {
        Some(UTF_16LE)
    } else {
        reads_as_lines(u16::from_be_bytes).then_some(UTF_16BE)
    }
}

/// The same text in an encoding in which ASCII is itself, and whether it was UTF-16.
pub(super) fn ascii_compatible(bytes: Bytes) -> io::Result<(Bytes, bool)> {
    let (head, bytes) = peek(bytes, HEAD_BYTES)?;
    if is_utf32(&head) {
        return Err(io::Error::other("the text is UTF-32; save it as UTF-8"));
    }
    let Some(encoding) = utf16(&head) else {
        return Ok((bytes, false));
    };
    let mut decoding = DecodeReaderBytesBuilder::new();
    Ok((
        Box::new(decoding.encoding(Some(encoding)).build(bytes)),
        true,
    ))
}
