//! What has left a segment, on its way to being dropped outside the lock.

use smallvec::SmallVec;

use crate::budget::Evicted;
use crate::loading::Sender;

/// Why a value left the cache.
///
/// ```
/// use adaptive_cache::{AdaptiveCache, RemovalCause};
///
/// let (sender, causes) = std::sync::mpsc::channel();
/// let cache = AdaptiveCache::builder(10)
///     .on_removal(move |_, _, cause| sender.send(cause).unwrap())
///     .build()?;
/// cache.insert("key", 1);
/// cache.insert("key", 2);
/// assert_eq!(causes.try_recv(), Ok(RemovalCause::Replaced));
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RemovalCause {
    /// The cache chose to drop it: to make room, to shrink, or in a cold migration.
    Evicted,
    /// Its lifetime ended.
    Expired,
    /// Another value was written for its key.
    Replaced,
    /// The user removed it, by a call such as `remove`, `invalidate_if` or `clear`.
    Removed,
}

/// Why a value was not stored.
///
/// ```
/// use adaptive_cache::{AdaptiveCache, RejectionCause};
///
/// let (sender, causes) = std::sync::mpsc::channel();
/// let cache = AdaptiveCache::builder(4)
///     .weigher(|_, text: &&str| text.len())
///     .on_rejection(move |_, _, cause| sender.send(cause).unwrap())
///     .build()?;
/// cache.insert(1, "too long");
/// assert_eq!(causes.try_recv(), Ok(RejectionCause::TooHeavy));
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RejectionCause {
    /// It outweighs the capacity.
    TooHeavy,
    /// [`admit_selectively`](crate::Builder::admit_selectively) found it not worth its room.
    NotAdmitted,
    /// [`keep_while`](crate::Builder::keep_while) kept the entries that would have made room.
    NoRoom,
    /// It had no time to live.
    ZeroLifetime,
    /// Its key was written or invalidated while it was being loaded or computed, or its reload ran
    /// out of time.
    Outdated,
    /// A bulk loader returned it for a key that it was not asked for, or had returned already.
    Unrequested,
}

pub(crate) struct Removal<K, V> {
    pub(crate) key: K,
    pub(crate) value: V,
    pub(crate) cause: RemovalCause,
}

/// Enough that a write among entries of different weights seldom allocates.
const INLINE: usize = 4;

pub(crate) struct Removals<K, V> {
    pub(crate) entries: SmallVec<[Removal<K, V>; INLINE]>,
    /// Dropping these wakes those who wait on claims that a write has outdated.
    pub(crate) revoked: Vec<Sender<K, V>>,
    /// How often `keep_while` has spared an entry.
    pub(crate) spared: usize,
    /// The evicted entries whose hash is under the bound, for a budget.
    pub(crate) ghost_bound: u32,
    pub(crate) ghosts: Vec<Evicted>,
}

impl<K, V> Default for Removals<K, V> {
    #[inline]
    fn default() -> Self {
        Self {
            entries: SmallVec::new(),
            revoked: Vec::new(),
            spared: 0,
            ghost_bound: 0,
            ghosts: Vec::new(),
        }
    }
}

impl<K, V> Removals<K, V> {
    #[inline]
    pub(crate) fn push(&mut self, (key, value): (K, V), cause: RemovalCause) {
        self.entries.push(Removal { key, value, cause });
    }

    #[inline]
    pub(crate) fn count(&self, cause: RemovalCause) -> usize {
        let entries = self.entries.iter();
        entries.filter(|removal| removal.cause == cause).count()
    }
}
