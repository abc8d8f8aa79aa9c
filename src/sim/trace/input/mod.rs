//! The one place that decodes input: bytes are decompressed, then read as lines of text.

mod colours;
mod compression;
mod decoder;
mod encoding;
mod line;
mod lines;

use std::io::{self, Cursor, Read};

pub(super) use colours::without_colours;
pub(crate) use compression::decompress;
pub(super) use decoder::Decoder;
pub(super) use encoding::{is_surely_text, is_text};
pub(super) use line::{Line, LineSource, MAX_LINE_BYTES};
pub(crate) use lines::Lines;

/// A stream of bytes from anywhere.
pub(crate) type Bytes = Box<dyn Read + Send>;

/// How much each layer reads at once: enough to make the cost of a call vanish.
pub(super) const BUFFER_BYTES: usize = 64 * 1024;

/// Returns up to `count` first bytes of `bytes`, and the whole stream with them still in it.
pub(super) fn peek(mut bytes: Bytes, count: u64) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    bytes.by_ref().take(count).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}
