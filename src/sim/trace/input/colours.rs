//! The codes that colour text on a terminal.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

/// What each code starts with.
pub(super) const ESCAPE: u8 = 0x1b;

/// ECMA-48's control sequences, and the choice of a character set with which `tput` ends a colour.
static CODE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\x1b(\[[0-?]*[ -/]*[@-~]|\(B)").expect("the pattern is valid"));

pub(crate) fn without_colours(text: &str) -> Cow<'_, str> {
    match text.as_bytes().contains(&ESCAPE) {
        true => CODE.replace_all(text, ""),
        false => text.into(),
    }
}
