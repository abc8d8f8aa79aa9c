//! Finding columns by their headings, in any letter case and at any depth.

use super::{Column, Source};
use crate::sim::trace::values::time::TimeUnit;

/// These bound the work on a file whose headings are anything but usual.
const MAX_HEADING_BYTES: usize = 256;
const MAX_FOUND: usize = 32;

/// Those of `source`'s columns whose headings are among the `known`, which spaces separate. The
/// likeliest comes first: one that is not nested, then by the order of `known`, then the shallowest.
///
/// A nested field is known by its whole path, or by the end of it if it `belongs` under the rest.
pub(super) fn find(
    source: &impl Source,
    known: &str,
    belongs: impl Fn(&str, &str) -> bool,
) -> Vec<Found> {
    let mut found = Vec::new();
    let headings = source.headings().into_iter();
    for (column, heading) in headings.filter(|(_, heading)| heading.len() <= MAX_HEADING_BYTES) {
        let ends = (heading.match_indices('.'))
            .map(|(at, _)| (&heading[..at], &heading[at + 1..]))
            .filter(|(parent, end)| belongs(parent, end));
        let names = [heading].into_iter().chain(ends.map(|(_, end)| end));
        if let Some(rank) = names.filter_map(|name| rank(known, name)).min() {
            let depth = heading.matches('.').count();
            found.push(Found {
                column,
                order: (depth > 0, rank, depth),
            });
        }
    }
    found.sort_by_key(|found| found.order);
    found.truncate(MAX_FOUND);
    found
}

pub(super) struct Found {
    pub(super) column: Column,
    order: (bool, usize, usize),
}

impl Found {
    pub(super) fn is_nested(&self) -> bool {
        self.order.0
    }

    pub(super) fn is_as_likely_as(&self, other: &Self) -> bool {
        self.order == other.order
    }
}

/// Where `heading` stands among the `known`.
pub(super) fn rank(known: &str, heading: &str) -> Option<usize> {
    let (stem, _) = split_heading(heading);
    known
        .split_ascii_whitespace()
        .position(|known| known == stem)
}

/// Whether a part of the dotted `path` is among the `known`.
pub(super) fn passes_through(path: &str, known: &str) -> bool {
    path.split('.').any(|part| rank(known, part).is_some())
}

/// Whether the fields under `parent` stand beside the field `key`, or above it.
pub(super) fn is_above(parent: &str, key: &str) -> bool {
    key.split_at_checked(parent.len())
        .is_some_and(|(start, rest)| start.eq_ignore_ascii_case(parent) && rest.starts_with('.'))
}

/// The words of a heading run together in lower case, and the unit that ends it, as in `ttl_ms`,
/// `latencyMs` or `Time (s)`.
pub(super) fn split_heading(heading: &str) -> (String, Option<TimeUnit>) {
    let (mut stem, mut last_word, mut previous) = (String::new(), 0, ' ');
    for character in heading.chars() {
        if character.is_alphanumeric() {
            if !previous.is_alphanumeric() || (previous.is_lowercase() && character.is_uppercase())
            {
                last_word = stem.len();
            }
            stem.extend(character.to_lowercase());
        }
        previous = character;
    }
    let unit = TimeUnit::named(&stem[last_word..]);
    if unit.is_some() {
        stem.truncate(last_word);
    }
    (stem, unit)
}
