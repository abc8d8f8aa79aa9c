//! Telling a trace's format from its first bytes or lines.

mod fields;
mod format;
mod majority;
mod unknown;
mod words;
mod wrappers;

pub(super) use format::{binary_format, text_format};
pub(super) use unknown::unknown_line;
pub(super) use words::has_columns_of_words;
pub(super) use wrappers::wrappers;
