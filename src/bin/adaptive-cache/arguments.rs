//! Reading the counts, durations, lists and paths that several commands take.

use std::path::Path;
use std::time::Duration;

use crate::duration::with_units;

/// What messages call the file `-`.
pub(crate) const STANDARD_INPUT: &str = "standard input";

pub(crate) const TOO_LARGE: &str = "the number is too large";

/// Days of playing, and as many as a scenario may have.
const MAX_REQUESTS: u64 = 1_000_000_000_000;

/// The most caches in one run: all built-in policies at hundreds of capacities.
const MAX_CACHES: usize = 10_000;

/// Reads a whole number, with `k`, `M` or `G` for a thousand, a million or a billion of them.
pub(crate) fn count<T: TryFrom<u64>>(text: &str) -> Result<T, &'static str> {
    let text = text.trim().replace('_', "");
    let (digits, scale) = [
        ("k", 1_000),
        ("K", 1_000),
        ("M", 1_000_000),
        ("G", 1_000_000_000),
    ]
    .into_iter()
    .find_map(|(suffix, scale)| Some((text.strip_suffix(suffix)?, scale)))
    .unwrap_or((&text, 1));
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err("expected a whole number, such as 5000, 20k or 3M");
    }
    if digits.len() > 1 && digits.starts_with('0') {
        return Err("write numbers without leading zeros or commas between thousands");
    }
    let number = digits
        .parse()
        .ok()
        .and_then(|number: u64| number.checked_mul(scale));
    number
        .and_then(|number| number.try_into().ok())
        .ok_or(TOO_LARGE)
}

/// Reads a [`count`] of requests.
pub(crate) fn request_count(text: &str) -> Result<u64, String> {
    match count(text)? {
        requests @ 1..=MAX_REQUESTS => Ok(requests),
        _ => Err(format!("it must be at least 1 and at most {MAX_REQUESTS}")),
    }
}

/// Reads a length of time with its unit.
pub(crate) fn duration(text: &str) -> Result<Duration, &'static str> {
    with_units(text.trim()).ok_or("expected a number and a unit, such as 500ms, 60s or 2h")
}

/// Refuses to play each of so many `policies` at each of so many `capacities`, if that is too many.
pub(crate) fn check_caches(capacities: usize, policies: usize) -> Result<(), String> {
    match capacities.saturating_mul(policies) {
        ..=MAX_CACHES => Ok(()),
        caches => Err(format!(
            "capacities times policies make {caches} caches, and a run has at most {MAX_CACHES}"
        )),
    }
}

/// The items in the order given, each once.
pub(crate) fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut distinct = Vec::new();
    for item in items {
        if !distinct.contains(&item) {
            distinct.push(item);
        }
    }
    distinct
}

pub(crate) fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}
