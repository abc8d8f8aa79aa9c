//! When an entry is too large a part of its room to be treated like any other.
//!
//! The room is that of whoever asks: the cache in admission, a segment in a policy, a shadow in
//! sampling.

/// An entry is heavy if this many like it would not fit. Storing one changes a hit ratio by up to
/// two points, which is what the cache promises to stay within.
pub(crate) const HEAVY_PARTS: usize = 50;

/// A weight of 1 is never heavy, since nothing could be lighter.
#[inline]
pub(crate) fn is_heavy(weight: usize, room: usize) -> bool {
    weight > 1 && weight > room / HEAVY_PARTS
}

/// Whether an entry leaves less room for all the others than it takes.
#[inline]
pub(crate) fn is_giant(weight: usize, room: usize) -> bool {
    weight > 1 && weight > room / 2
}
