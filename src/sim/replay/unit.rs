//! What a capacity counts.

use std::fmt;

/// What a capacity counts.
///
/// ```
/// use adaptive_cache::sim::Request;
/// use adaptive_cache::sim::replay::{Replay, Unit};
///
/// let mut large = Request::read(7);
/// large.size = Some(600);
/// let results = Replay::new([500]).unit(Unit::Bytes).run([large, large])?;
/// assert_eq!(results.outcomes[0].counts.hits, 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unit {
    /// Entries, whatever their sizes.
    #[default]
    Entries,
    /// The sum of the entries' sizes. Every read and write must then have a size; 0 counts as 1.
    Bytes,
}

impl Unit {
    /// How much of the capacity an entry of this size takes.
    pub(crate) fn weight(self, size: Option<u64>) -> usize {
        match (self, size) {
            (Self::Bytes, Some(size)) => usize::try_from(size.max(1)).unwrap_or(usize::MAX),
            _ => 1,
        }
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Entries => "entries",
            Self::Bytes => "bytes",
        })
    }
}
