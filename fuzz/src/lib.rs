//! What the fuzz targets share.

use std::fmt::Display;

/// Checks that a refusal has a cause, on one line that cannot steer a terminal.
pub fn check_refusal(error: impl Display) {
    let message = error.to_string();
    assert!(!message.is_empty());
    assert!(!message.contains(char::is_control), "{message:?}");
}

/// Whether playing `text` could open a file. In TOML, an escape can spell `path` too.
pub fn may_name_a_file(text: &str) -> bool {
    text.to_ascii_lowercase()
        .replace("pathological", "")
        .contains("path")
        || text.contains('\\')
}
