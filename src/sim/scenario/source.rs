//! The text of a scenario, however it was saved.

use std::io::Read;

use super::error::{Fault, Result};
use crate::sim::trace::input::{Lines, decompress};

/// Hundreds of times a real scenario, and small enough to copy for each variant.
const MAX_BYTES: usize = 256 * 1024;

pub(super) struct Source {
    pub(super) text: String,
    /// Whether some of it was not UTF-8, and so may have been read in the wrong code page.
    pub(super) has_legacy: bool,
}

/// Decodes `bytes` as traces are decoded, with every line ending in LF.
pub(super) fn decode(bytes: impl Read + Send + 'static) -> Result<Source> {
    let bytes = decompress(Box::new(bytes)).map_err(Fault::anywhere)?;
    let mut lines = Lines::new(bytes).map_err(Fault::anywhere)?;
    let mut text = String::new();
    while let Some(line) = lines.next_line().map_err(Fault::anywhere)? {
        text.push_str(&line.text);
        text.push('\n');
        if text.len() > MAX_BYTES {
            let limit = MAX_BYTES / 1024;
            return Err(Fault::anywhere(format!(
                "a scenario is at most {limit} KiB"
            )));
        }
    }
    if text.trim().is_empty() {
        return Err(Fault::anywhere("the file is empty"));
    }
    let has_legacy = lines.has_legacy();
    Ok(Source { text, has_legacy })
}
