//! What has left a segment, on its way to being dropped outside the lock.

use super::claims::Claim;
use super::signal::Announcer;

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
    /// The user removed it, by `remove`, `retain`, `compute` or `clear`.
    Removed,
}

pub(crate) struct Departure<K, V> {
    pub(crate) key: K,
    pub(crate) value: V,
    pub(crate) cause: RemovalCause,
}

/// The usual single departure needs no allocation.
pub(crate) struct Departures<K, V> {
    first: Option<Departure<K, V>>,
    more: Option<Box<More<K, V>>>,
    /// By cause.
    counts: [usize; 4],
}

pub(crate) struct More<K, V> {
    pub(crate) entries: Vec<Departure<K, V>>,
    pub(crate) revoked: Vec<Claim<K, V>>,
    audience: Option<Announcer<V>>,
}

impl<K, V> Default for More<K, V> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            revoked: Vec::new(),
            audience: None,
        }
    }
}

impl<K, V> Default for Departures<K, V> {
    #[inline]
    fn default() -> Self {
        Self {
            first: None,
            more: None,
            counts: [0; 4],
        }
    }
}

impl<K, V> Departures<K, V> {
    #[cold]
    fn more(&mut self) -> &mut More<K, V> {
        self.more.get_or_insert_default()
    }

    #[inline]
    pub(super) fn push(&mut self, (key, value): (K, V), cause: RemovalCause) {
        self.counts[cause as usize] += 1;
        let departure = Departure { key, value, cause };
        match self.first {
            None => self.first = Some(departure),
            Some(_) => self.more().entries.push(departure),
        }
    }

    pub(crate) fn revoke(&mut self, claim: Claim<K, V>) {
        self.more().revoked.push(claim);
    }

    /// Keeps those who wait on a claim that has just been fulfilled.
    pub(super) fn keep_audience(&mut self, audience: Announcer<V>) {
        self.more().audience = Some(audience);
    }

    /// Gives `value` to those who wait on the fulfilled claim, if any do.
    #[inline]
    pub(crate) fn announce(&mut self, value: &V)
    where
        V: Clone,
    {
        if let Some(audience) = self.more.as_mut().and_then(|more| more.audience.take()) {
            audience.announce(value.clone());
        }
    }

    #[inline]
    pub(crate) fn count(&self, cause: RemovalCause) -> usize {
        self.counts[cause as usize]
    }

    pub(crate) fn first(&self) -> Option<&Departure<K, V>> {
        self.first.as_ref()
    }

    #[inline]
    pub(crate) fn take_first(&mut self) -> Option<Departure<K, V>> {
        self.first.take()
    }

    /// Whether anything is left besides the first departure.
    #[inline]
    pub(crate) fn has_more(&self) -> bool {
        self.more.is_some()
    }

    /// What there is besides the first departure. Those who waited on a claim have been woken.
    pub(crate) fn take_more(&mut self) -> More<K, V> {
        let mut more = self.more.take().map_or_else(More::default, |more| *more);
        more.audience = None;
        more.revoked.iter_mut().for_each(Claim::dismiss_waiters);
        more
    }
}
