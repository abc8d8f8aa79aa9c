//! Eviction policies, and the trait for writing your own.
//!
//! A policy orders [`Slot`]s. It never sees a key or a value, so the same code drives the cache's
//! segments and the shadows that try other policies beside them.
//!
//! ```
//! use adaptive_cache::{AdaptiveCache, Policy};
//!
//! let rivals = [Policy::lru(), "w-tinylfu:window=0.2".parse()?];
//! let cache = AdaptiveCache::<u64, u64>::builder(1_000).policies(rivals).build()?;
//! # Ok::<(), adaptive_cache::ConfigError>(())
//! ```

mod catalogue;
mod driver;
mod entries;
mod footprint;
mod guarded;
mod heavy;
mod parts;
#[cfg(test)]
mod tests;

mod arc;
mod clock;
mod clock_pro;
mod fifo;
mod gdsf;
mod lfu;
mod lru;
mod mq;
mod random;
mod s3_fifo;
mod sampled_lru;
mod sieve;
mod slru;
mod ttl;
mod two_queue;
mod w_tinylfu;

pub use catalogue::Policy;
pub(crate) use driver::{Driver, Priority};
pub(crate) use entries::fit;
pub use entries::{Entries, KeyHash, Slot};
pub(crate) use heavy::{HEAVY_PARTS, is_giant, is_heavy};
pub(crate) use lfu::{Decay, Lfu};
pub(crate) use parts::{Links, SlotIndex};

/// Decides which entry leaves a full cache. [`Policy::custom`] makes one usable by a cache.
///
/// The cache makes one instance for each segment and each shadow, and calls it under a lock: it
/// must be quick, and must not call the cache. If it panics, or names a victim that it does not
/// hold, that instance is replaced by first-in-first-out order and no entry is lost.
///
/// In a cache that adapts, a hit only bumps a counter in the entry. When [`victim`](Self::victim)
/// names an entry with hits pending, the cache delivers them to [`on_hits`](Self::on_hits) and asks
/// again. A cache pinned to this policy delivers each hit at once.
///
/// ```
/// use adaptive_cache::policy::{Entries, EvictionPolicy, Slot};
/// use adaptive_cache::{AdaptiveCache, Policy};
///
/// /// Evicts the newest entry, which suits loops.
/// #[derive(Default)]
/// struct Lifo(Vec<Slot>);
///
/// impl EvictionPolicy for Lifo {
///     fn on_insert(&mut self, slot: Slot, _: &Entries) {
///         self.0.push(slot);
///     }
///     fn on_hits(&mut self, _: Slot, _: u32, _: &Entries) {}
///     fn on_remove(&mut self, slot: Slot, _: &Entries) {
///         self.0.retain(|&held| held != slot);
///     }
///     fn victim(&mut self, _: &Entries) -> Option<Slot> {
///         self.0.last().copied()
///     }
/// }
///
/// let cache = AdaptiveCache::builder(2).policies([Policy::custom("lifo", Lifo::default)]).build()?;
/// for key in 1..=3 {
///     cache.insert(key, ());
/// }
/// assert!(cache.contains_key(&1) && !cache.contains_key(&2));
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
pub trait EvictionPolicy: Send + Sync + 'static {
    /// A new entry is in `slot`.
    fn on_insert(&mut self, slot: Slot, entries: &Entries);

    /// The entry was used `hits` times, at least once, since the policy last heard of it.
    fn on_hits(&mut self, slot: Slot, hits: u32, entries: &Entries);

    /// The entry is leaving for a reason other than eviction. `entries` still describes it.
    fn on_remove(&mut self, slot: Slot, entries: &Entries);

    /// The entry to evict next, or `None` if the policy holds none. The entry stays held until
    /// [`on_evict`](Self::on_evict).
    fn victim(&mut self, entries: &Entries) -> Option<Slot>;

    /// The entry that [`victim`](Self::victim) named is leaving. `entries` still describes it.
    ///
    /// ```
    /// # use adaptive_cache::policy::*;
    /// # struct Mine { queue: Vec<Slot>, ghosts: Vec<KeyHash> }
    /// # impl Mine {
    /// fn on_evict(&mut self, slot: Slot, entries: &Entries) {
    ///     self.queue.retain(|&held| held != slot);
    ///     self.ghosts.push(entries.hash(slot));
    /// }
    /// # }
    /// ```
    fn on_evict(&mut self, slot: Slot, entries: &Entries) {
        self.on_remove(slot, entries);
    }

    /// A new key is about to be inserted; evictions that make room for it come next.
    ///
    /// ```
    /// # use adaptive_cache::policy::*;
    /// # struct Mine { ghosts: Vec<KeyHash>, newcomer_is_hot: bool }
    /// # impl Mine {
    /// fn before_insert(&mut self, hash: KeyHash, _: usize, _: &Entries) {
    ///     self.newcomer_is_hot = self.ghosts.contains(&hash);
    /// }
    /// # }
    /// ```
    fn before_insert(&mut self, hash: KeyHash, weight: usize, entries: &Entries) {
        let _ = (hash, weight, entries);
    }

    /// The entry's value was overwritten, which also counts as a hit. `entries` has the new weight.
    ///
    /// ```
    /// # use adaptive_cache::policy::*;
    /// # struct Mine { held_weight: usize }
    /// # impl Mine {
    /// fn on_update(&mut self, slot: Slot, previous_weight: usize, entries: &Entries) {
    ///     self.held_weight = self.held_weight - previous_weight + entries.weight(slot);
    /// }
    /// # }
    /// ```
    fn on_update(&mut self, slot: Slot, previous_weight: usize, entries: &Entries) {
        let _ = (slot, previous_weight, entries);
    }

    /// The entries from coldest to hottest, if the policy ranks them. It improves
    /// [`hottest_keys`](crate::AdaptiveCache::hottest_keys), and nothing else uses it.
    ///
    /// ```
    /// # use adaptive_cache::policy::*;
    /// # struct Mine { cold: Vec<Slot>, hot: Vec<Slot> }
    /// # impl Mine {
    /// fn ranking(&self) -> Vec<Slot> {
    ///     self.cold.iter().chain(&self.hot).copied().collect()
    /// }
    /// # }
    /// ```
    fn ranking(&self) -> Vec<Slot> {
        Vec::new()
    }

    /// Migration: gives up the coldest entry, with the hits that the policy credits it with:
    /// 0 if it is cold, and 1 if it is hot and the policy keeps no count.
    ///
    /// ```
    /// # use adaptive_cache::policy::*;
    /// # use std::collections::VecDeque;
    /// # struct Mine { cold: VecDeque<Slot>, hot: VecDeque<Slot> }
    /// # impl Mine {
    /// fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
    ///     let cold = self.cold.pop_front().map(|slot| (slot, 0));
    ///     cold.or_else(|| Some((self.hot.pop_front()?, 1)))
    /// }
    /// # }
    /// ```
    fn export(&mut self, entries: &Entries) -> Option<(Slot, u32)> {
        let slot = self.victim(entries)?;
        self.on_remove(slot, entries);
        Some((slot, 0))
    }

    /// Migration: takes over an entry. They arrive coldest first.
    ///
    /// ```
    /// # use adaptive_cache::policy::*;
    /// # use std::collections::VecDeque;
    /// # struct Mine { cold: VecDeque<Slot>, hot: VecDeque<Slot> }
    /// # impl Mine {
    /// fn import(&mut self, slot: Slot, hits: u32, _: &Entries) {
    ///     let queue = if hits == 0 { &mut self.cold } else { &mut self.hot };
    ///     queue.push_back(slot);
    /// }
    /// # }
    /// ```
    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.on_insert(slot, entries);
        if hits > 0 {
            self.on_hits(slot, hits, entries);
        }
    }

    /// Migration: gives up one remembered key that is no longer cached.
    ///
    /// ```
    /// # use adaptive_cache::policy::*;
    /// # use std::collections::VecDeque;
    /// # struct Mine { ghosts: VecDeque<KeyHash> }
    /// # impl Mine {
    /// fn export_ghost(&mut self) -> Option<KeyHash> {
    ///     self.ghosts.pop_front()
    /// }
    /// # }
    /// ```
    fn export_ghost(&mut self) -> Option<KeyHash> {
        None
    }

    /// Migration: learns of a key that was evicted recently.
    ///
    /// ```
    /// # use adaptive_cache::policy::*;
    /// # use std::collections::VecDeque;
    /// # struct Mine { ghosts: VecDeque<KeyHash> }
    /// # impl Mine {
    /// fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
    ///     self.ghosts.push_back(hash);
    ///     if self.ghosts.len() > entries.len() {
    ///         self.ghosts.pop_front();
    ///     }
    /// }
    /// # }
    /// ```
    fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
        let _ = (hash, entries);
    }
}
