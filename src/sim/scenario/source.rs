//! The text of a scenario, however it was saved.

use std::io::Read;

use super::error::{Fault, Result};
use crate::sim::trace::input::Lines;

/// Hundreds of times a real scenario, and small enough to copy for each variant.
const MAX_BYTES: usize = 256 * 1024;

/// Decodes `bytes` as traces are decoded, with every line ending in LF.
pub(super) fn decode(bytes: impl Read + Send + 'static) -> Result<String> {
    let mut lines = Lines::new(Box::new(bytes)).map_err(Fault::anywhere)?;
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
    Ok(text)
}
