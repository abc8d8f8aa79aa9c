//! Telling text from binary data, and turning UTF-16 into UTF-8.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE};

use super::{BUFFER_BYTES, Bytes, peek};

/// How much of a file tells its encoding.
const HEAD_BYTES: u64 = 4096;

/// Whether a byte is one that no text holds. Ctrl-Z, which DOS programs end a file with, is text.
pub(super) fn is_binary(byte: u8) -> bool {
    byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r' | 0x0c | 0x1a)
}

/// Whether a file that starts with `head` is text in some encoding, if perhaps damaged.
pub(crate) fn is_text(head: &[u8]) -> bool {
    // One in ten random bytes is binary. Far fewer are damage, which an error should find the line of.
    let binary = head.iter().filter(|&&byte| is_binary(byte)).count();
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
        (is_latin || has_wide_ends) && !narrow.iter().copied().any(is_binary)
    };
    if reads_as_lines(u16::from_le_bytes) {
        Some(UTF_16LE)
    } else {
        reads_as_lines(u16::from_be_bytes).then_some(UTF_16BE)
    }
}

/// The same text in an encoding in which ASCII is itself.
pub(super) fn ascii_compatible(bytes: Bytes) -> io::Result<Bytes> {
    let (head, bytes) = peek(bytes, HEAD_BYTES)?;
    if is_utf32(&head) {
        return Err(io::Error::other("the text is UTF-32; save it as UTF-8"));
    }
    Ok(match utf16(&head) {
        None => bytes,
        Some(encoding) => Box::new(Utf16 {
            source: BufReader::with_capacity(BUFFER_BYTES, bytes),
            decoder: encoding.new_decoder_without_bom_handling(),
            decoded: Cursor::default(),
            stop: None,
        }),
    })
}

/// Reads UTF-16 as UTF-8.
struct Utf16 {
    source: BufReader<Bytes>,
    decoder: Decoder,
    decoded: Cursor<Vec<u8>>,
    /// What follows `decoded`, if it is not more text.
    stop: Option<Stop>,
}

enum Stop {
    End,
    Damage,
}

impl Utf16 {
    fn decode_more(&mut self) -> io::Result<()> {
        let input = self.source.fill_buf()?;
        let last = input.is_empty();
        self.decoded.set_position(0);
        let output = self.decoded.get_mut();
        output.resize(BUFFER_BYTES, 0);
        let (result, read, written) = self
            .decoder
            .decode_to_utf8_without_replacement(input, output, last);
        output.truncate(written);
        self.source.consume(read);
        self.stop = match result {
            DecoderResult::Malformed(..) => Some(Stop::Damage),
            _ => last.then_some(Stop::End),
        };
        Ok(())
    }
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() {
            match self.stop {
                None => self.decode_more()?,
                Some(Stop::End) => break,
                Some(Stop::Damage) => {
                    return Err(io::Error::other("the UTF-16 text is cut off or damaged"));
                }
            }
        }
        self.decoded.read(buffer)
    }
}
