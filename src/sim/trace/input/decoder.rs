//! Bytes as lines of text, however they were saved.

use std::io::{self, BufRead, BufReader};

use encoding_rs::WINDOWS_1252;

use super::colours::{ESCAPE, without_colours};
use super::encoding::{ascii_compatible, is_binary, stops_mid_character};
use super::line::{Line, LineSource, MAX_LINE_BYTES};
use super::{BUFFER_BYTES, Bytes};
use crate::sim::trace::error::{Fault, Place};

/// Drops what is not needed from the start of a line that has grown over the limit.
pub(crate) type Shorten = fn(&mut Vec<u8>);

/// Reads text line by line, in bounded memory, and drops its colour codes.
///
/// It takes UTF-8 and UTF-16 with or without a byte-order mark, and lines that end in LF, CRLF, CR
/// or the end of the file. Bytes that are not UTF-8 are read as Windows-1252, which gives every byte
/// a character of its own, so that text in any other code page keeps its distinctions too. The rest
/// of their line is not, so that a key never depends on the fields beside it. Binary data is an error.
pub(crate) struct Decoder {
    source: BufReader<Bytes>,
    shorten: Shorten,
    raw: Vec<u8>,
    lines_read: u64,
    after_carriage_return: bool,
    is_utf16: bool,
    /// Whether the line in `raw` has an [`ESCAPE`].
    has_escape: bool,
    /// Whether some line was UTF-8 beyond ASCII.
    has_utf8: bool,
    /// Whether some line was not UTF-8.
    has_legacy: bool,
}

impl Decoder {
    pub(crate) fn new(bytes: Bytes, shorten: Shorten) -> Result<Self, Fault> {
        let (bytes, is_utf16) =
            ascii_compatible(bytes).map_err(|error| Fault::unreadable(Place::File, error))?;
        Ok(Self {
            source: BufReader::with_capacity(BUFFER_BYTES, bytes),
            shorten,
            raw: Vec::new(),
            lines_read: 0,
            after_carriage_return: false,
            is_utf16,
            has_escape: false,
            has_utf8: false,
            has_legacy: false,
        })
    }

    /// Reads a line's bytes into `raw`, and says whether there was one.
    fn read_raw(&mut self) -> Result<bool, Fault> {
        let place = Place::Line(self.lines_read + 1);
        self.raw.clear();
        loop {
            let buffer = match self.source.fill_buf() {
                Ok([]) if self.has_utf8 && !self.has_legacy && stops_mid_character(&self.raw) => {
                    let cause = "the file is cut off inside a character";
                    return Err(Fault::malformed(place, cause));
                }
                // Half a character, as where a byte is lost anywhere, is decoded as this one.
                Ok([]) if self.is_utf16 && self.raw.ends_with("\u{fffd}".as_bytes()) => {
                    let cause = "the UTF-16 text is cut off or damaged";
                    return Err(Fault::unreadable(place, cause));
                }
                Ok([]) => return Ok(!self.raw.is_empty()),
                Ok(buffer) => buffer,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(Fault::unreadable(place, error)),
            };
            if std::mem::take(&mut self.after_carriage_return) && buffer[0] == b'\n' {
                self.source.consume(1);
                continue;
            }
            let length = text_length(buffer);
            self.raw.extend_from_slice(&buffer[..length]);
            if self.raw.len() > MAX_LINE_BYTES {
                (self.shorten)(&mut self.raw);
                if self.raw.len() > MAX_LINE_BYTES {
                    let cause =
                        format!("the line is longer than the limit of {MAX_LINE_BYTES} bytes");
                    return Err(Fault::malformed(place, cause));
                }
            }
            match buffer.get(length) {
                None => self.source.consume(length),
                Some(&end @ (b'\n' | b'\r')) => {
                    self.after_carriage_return = end == b'\r';
                    self.source.consume(length + 1);
                    return Ok(true);
                }
                Some(&ESCAPE) => {
                    self.has_escape = true;
                    self.raw.push(ESCAPE);
                    self.source.consume(length + 1);
                }
                Some(byte) => {
                    let cause = format!("this is binary data, not text (byte {byte:#04x})");
                    return Err(Fault::malformed(place, cause));
                }
            }
        }
    }
}

impl LineSource for Decoder {
    fn read(&mut self, line: &mut Line) -> Result<bool, Fault> {
        if !self.read_raw()? {
            return Ok(false);
        }
        self.lines_read += 1;
        line.number = self.lines_read;
        // Files joined end to end have their marks in the middle.
        let raw = self.raw.strip_prefix(b"\x1a").unwrap_or(&self.raw);
        let raw = raw.strip_suffix(b"\x1a").unwrap_or(raw);
        let raw = raw.strip_prefix("\u{feff}".as_bytes()).unwrap_or(raw);
        let text = &mut line.text;
        text.clear();
        match str::from_utf8(raw) {
            Ok(utf8) => {
                self.has_utf8 = self.has_utf8 || !utf8.is_ascii();
                text.push_str(utf8);
            }
            Err(_) => {
                self.has_legacy = true;
                for chunk in raw.utf8_chunks() {
                    text.push_str(chunk.valid());
                    text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
                }
            }
        }
        if std::mem::take(&mut self.has_escape) {
            *text = without_colours(text).into_owned();
            if text.contains(char::from(ESCAPE)) {
                let cause = "this is binary data, or a terminal's code that is cut off or is no colour code (byte 0x1b)";
                return Err(Fault::malformed(Place::Line(line.number), cause));
            }
        }
        Ok(true)
    }

    fn has_legacy(&self) -> bool {
        self.has_legacy
    }
}

/// How many bytes come before the first that ends a line or is binary.
fn text_length(bytes: &[u8]) -> usize {
    // Without an early exit, the test of a whole chunk is a few vector instructions.
    const CHUNK: usize = 16;
    let is_plain =
        |chunk: &&[u8; CHUNK]| chunk.iter().fold(u8::MAX, |least, &byte| least.min(byte)) >= b' ';
    let plain = CHUNK * bytes.as_chunks().0.iter().take_while(is_plain).count();
    let is_end = |&byte: &u8| byte < b' ' && (matches!(byte, b'\n' | b'\r') || is_binary(byte));
    (bytes[plain..].iter().position(is_end)).map_or(bytes.len(), |more| plain + more)
}
