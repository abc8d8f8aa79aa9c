//! A segment's policy, and the move from one policy to the next.
//!
//! Only order moves. Keys and values stay where they are, so every entry stays readable.

use std::collections::VecDeque;

use crate::heap::{HeapBytes, heap_bytes};
use crate::policy::{Driver, Entries, EvictionPolicy, KeyHash, Links, Priority, Slot};

/// What happens to the cached entries when the policy changes.
///
/// ```
/// use adaptive_cache::{AdaptiveCache, Migration, Policy};
///
/// let cache = AdaptiveCache::builder(100).migration(Migration::Cold).build()?;
/// cache.insert(1, "one");
/// cache.switch_to(Policy::lru())?;
/// assert!(cache.is_empty());
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Migration {
    /// The cache is emptied, and the new policy starts from nothing.
    Cold,
    /// The new policy takes over every entry, in order, before the switch returns.
    #[default]
    Warm,
    /// Each insert hands a few entries to the new policy; those read meanwhile arrive as recently
    /// used. What is left moves at the next epoch, the next switch, or `close`.
    Gradual,
}

/// Entries that one insert moves over during a migration: about a microsecond of work.
const MOVES_PER_INSERT: usize = 32;

pub(super) struct Order {
    policy: Box<dyn Driver>,
    outgoing: Option<Box<Outgoing>>,
    kept: Option<Box<Kept>>,
}

/// Entries that no policy holds. At the front are those of a restore in progress, coldest first and
/// with their hits. Behind them are those that came up for eviction and were kept.
#[derive(Default)]
struct Kept {
    queue: Links<1, Option<u8>>,
    len: usize,
}

impl Kept {
    fn take(&mut self, slot: Slot) -> Option<(Slot, Option<u8>)> {
        self.queue.holds(slot).then(|| {
            self.len -= 1;
            (slot, self.queue.unlink(0, slot))
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Holder {
    Old,
    /// Neither policy: it is among the `victims`.
    Victims,
    New,
}

struct Outgoing {
    policy: Box<dyn Driver>,
    /// Whether its entries are to be evicted, and not moved.
    is_cold: bool,
    /// Per slot. Those past the end were never the old policy's.
    holders: Vec<Holder>,
    /// The coldest entries, kept from the new policy to be the victims of the inserts that drive
    /// the move. That policy cannot choose well while it holds only a part of the entries.
    victims: VecDeque<Slot>,
    /// How many more of those are wanted.
    victims_wanted: usize,
}

impl Outgoing {
    fn next_victim(&mut self) -> Option<Slot> {
        let slot = std::iter::from_fn(|| self.victims.pop_front())
            .find(|slot| self.holders[slot.index()] == Holder::Victims)?;
        self.holders[slot.index()] = Holder::New;
        Some(slot)
    }
}

/// An entry with hits pending arrives hot. They stay pending, so that it is also spared when it
/// first comes up for eviction.
fn adopt(policy: &mut dyn Driver, slot: Slot, hits: u32, entries: &Entries) {
    policy.import(slot, hits.max(entries.pending_hits(slot).min(1)), entries);
}

/// Stands in until a segment gets its first entry, and takes no memory.
struct NoPolicy;

impl Driver for NoPolicy {}

impl HeapBytes for NoPolicy {
    fn heap_bytes(&self) -> usize {
        0
    }
}

impl EvictionPolicy for NoPolicy {
    fn on_insert(&mut self, _: Slot, _: &Entries) {
        unreachable!("a segment gets a policy before an entry");
    }

    fn on_hits(&mut self, _: Slot, _: u32, _: &Entries) {}

    fn on_remove(&mut self, _: Slot, _: &Entries) {}

    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        None
    }
}

impl Default for Order {
    fn default() -> Self {
        Self::new(Box::new(NoPolicy))
    }
}

impl Order {
    pub(super) fn new(policy: Box<dyn Driver>) -> Self {
        Self {
            policy,
            outgoing: None,
            kept: None,
        }
    }

    pub(super) fn is_migrating(&self) -> bool {
        self.outgoing.is_some()
    }

    pub(super) fn is_emptying(&self) -> bool {
        self.outgoing.as_ref().is_some_and(|old| old.is_cold)
    }

    /// See [`Driver::prefetch`].
    #[inline]
    pub(super) fn prefetch(&self, hash: KeyHash, entries: &Entries) -> Option<Slot> {
        self.policy.prefetch(hash, entries)
    }

    /// See [`Driver::uses`].
    pub(super) fn uses(&self, slot: Slot) -> u32 {
        let is_kept = self
            .kept
            .as_ref()
            .is_some_and(|kept| kept.queue.holds(slot));
        if self.outgoing.is_some() || is_kept {
            1
        } else {
            self.policy.uses(slot)
        }
    }

    pub(super) fn kept_len(&self) -> usize {
        self.kept.as_ref().map_or(0, |kept| kept.len)
    }

    /// Takes charge of an entry that has been given up.
    pub(super) fn set_aside(&mut self, slot: Slot, entries: &Entries) {
        let kept = self.kept.get_or_insert_default();
        kept.queue.reserve(slot, entries.slots());
        kept.queue.push_back(0, slot, None);
        kept.len += 1;
    }

    /// Takes charge of a restored entry, which is colder than those before it.
    pub(super) fn stage(&mut self, slot: Slot, hits: u8, entries: &Entries) {
        let kept = self.kept.get_or_insert_default();
        kept.queue.reserve(slot, entries.slots());
        kept.queue.insert_after(0, None, slot, Some(hits));
        kept.len += 1;
    }

    /// Tells the policy of a restored key that did not fit.
    #[cfg(feature = "snapshot")]
    pub(super) fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
        self.policy.import_ghost(hash, entries);
    }

    /// Gives up the coldest restored entry and its hits.
    pub(super) fn next_staged(&mut self) -> Option<(Slot, u8)> {
        let kept = self.kept.as_mut()?;
        let slot = kept.queue.front(0)?;
        let hits = kept.queue.tag(slot)?;
        self.next_kept().map(|slot| (slot, hits))
    }

    /// Gives up the first entry that has been set aside.
    pub(super) fn next_kept(&mut self) -> Option<Slot> {
        let kept = self.kept.as_mut()?;
        let (slot, _) = kept.take(kept.queue.front(0)?)?;
        // A restore leaves no memory behind, and nothing for later writes to check.
        self.kept
            .take_if(|kept| kept.len == 0 && kept.queue.tag(slot).is_some());
        Some(slot)
    }

    /// Hands the policy an entry that has been given up.
    pub(super) fn give_back(&mut self, slot: Slot, entries: &Entries) {
        adopt(self.receiver(slot), slot, 0, entries);
    }

    /// See [`Driver::next_priority`]. There is none in a migration.
    #[inline]
    pub(super) fn next_priority(&mut self, entries: &Entries) -> Option<Priority> {
        self.policy
            .next_priority(entries)
            .filter(|_| self.outgoing.is_none())
    }

    /// The next victim, if the policy has priorities.
    pub(super) fn next_ranked_victim(&mut self, entries: &Entries) -> Option<Slot> {
        self.next_priority(entries)?;
        self.policy.settle(entries)
    }

    /// The policy that holds `slot`.
    #[inline(always)]
    pub(super) fn holder(&mut self, slot: Slot, entries: &Entries) -> &mut dyn Driver {
        if self.outgoing.is_none() & self.kept.is_none() {
            return &mut *self.policy;
        }
        self.find_holder(slot, entries)
    }

    /// An entry that no policy holds goes to the new one.
    #[cold]
    fn find_holder(&mut self, slot: Slot, entries: &Entries) -> &mut dyn Driver {
        if let Some((_, hits)) = self.kept.as_mut().and_then(|kept| kept.take(slot)) {
            adopt(
                self.receiver(slot),
                slot,
                hits.map_or(0, u32::from),
                entries,
            );
        }
        let Some(outgoing) = &mut self.outgoing else {
            return &mut *self.policy;
        };
        match outgoing.holders.get_mut(slot.index()) {
            Some(Holder::Old) => return &mut *outgoing.policy,
            Some(holder @ Holder::Victims) => {
                *holder = Holder::New;
                self.policy.import(slot, 0, entries);
            }
            _ => {}
        }
        &mut *self.policy
    }

    #[inline]
    pub(super) fn before_insert(&mut self, hash: KeyHash, weight: usize, entries: &Entries) {
        if self.outgoing.is_some() {
            self.advance(MOVES_PER_INSERT, entries);
        }
        self.policy.before_insert(hash, weight, entries);
    }

    /// The new policy, which is to hold the entry that has just been put in `slot`.
    #[inline]
    pub(super) fn receiver(&mut self, slot: Slot) -> &mut dyn Driver {
        if let Some(holder) = self
            .outgoing
            .as_mut()
            .and_then(|old| old.holders.get_mut(slot.index()))
        {
            *holder = Holder::New;
        }
        &mut *self.policy
    }

    #[inline]
    pub(super) fn evict(&mut self, entries: &Entries) -> Option<Slot> {
        match self.outgoing {
            None => self.policy.evict(entries),
            Some(_) => self.evict_in_migration(entries),
        }
    }

    /// [`before_insert`](Self::before_insert), and then [`evict`](Self::evict).
    #[inline(always)]
    pub(super) fn evict_for(
        &mut self,
        hash: KeyHash,
        weight: usize,
        entries: &Entries,
    ) -> Option<Slot> {
        if self.outgoing.is_none() {
            return self.policy.evict_for(hash, weight, entries);
        }
        self.before_insert(hash, weight, entries);
        self.evict_in_migration(entries)
    }

    #[cold]
    fn evict_in_migration(&mut self, entries: &Entries) -> Option<Slot> {
        if let Some(slot) = self.discard(entries) {
            return Some(slot);
        }
        while let Some(outgoing) = &mut self.outgoing {
            match outgoing.next_victim() {
                Some(slot) if entries.pending_hits(slot) == 0 => return Some(slot),
                Some(slot) => adopt(&mut *self.policy, slot, 0, entries),
                // Past the coldest entries, the new policy holds the best victims.
                None if outgoing.victims_wanted == 0 => match self.policy.evict(entries) {
                    None => _ = self.advance(MOVES_PER_INSERT, entries),
                    victim => return victim,
                },
                None => _ = self.advance(1, entries),
            }
        }
        self.policy.evict(entries)
    }

    /// No migration may be in progress.
    pub(super) fn begin(&mut self, next: Box<dyn Driver>, migration: Migration, entries: &Entries) {
        self.outgoing = Some(Box::new(Outgoing {
            policy: std::mem::replace(&mut self.policy, next),
            is_cold: migration == Migration::Cold,
            holders: vec![Holder::Old; entries.slots()],
            victims: VecDeque::new(),
            victims_wanted: entries.len() / MOVES_PER_INSERT,
        }));
    }

    /// The next entry for a cold migration to evict. The migration ends when there is none.
    pub(super) fn discard(&mut self, entries: &Entries) -> Option<Slot> {
        let outgoing = self.outgoing.as_mut().filter(|old| old.is_cold)?;
        let next = outgoing.policy.export(entries).map(|(slot, _)| slot);
        let next = next.or_else(|| self.next_kept());
        if next.is_none() {
            self.outgoing = None;
        }
        next
    }

    /// Moves up to `limit` entries or ghosts without waiting for inserts, and says how many.
    pub(super) fn adopt(&mut self, limit: usize, entries: &Entries) -> usize {
        let Some(outgoing) = &mut self.outgoing else {
            return 0;
        };
        outgoing.victims_wanted = 0;
        let victims = std::iter::from_fn(|| outgoing.next_victim()).take(limit);
        let moved = victims.fold(0, |moved, slot| {
            adopt(&mut *self.policy, slot, 0, entries);
            moved + 1
        });
        moved + self.advance(limit - moved, entries)
    }

    /// Moves up to `limit` entries, coldest first, and after them ghosts. Says how many.
    #[cold]
    fn advance(&mut self, limit: usize, entries: &Entries) -> usize {
        let Some(outgoing) = self.outgoing.as_mut().filter(|old| !old.is_cold) else {
            return 0;
        };
        for moved in 0..limit {
            let entry = outgoing.policy.export(entries);
            if entry.is_none() {
                outgoing.victims_wanted = 0;
            }
            if let Some((slot, _)) = entry
                && outgoing.victims_wanted > 0
                && entries.pending_hits(slot) == 0
            {
                outgoing.victims_wanted -= 1;
                outgoing.holders[slot.index()] = Holder::Victims;
                outgoing.victims.push_back(slot);
            } else if let Some((slot, hits)) = entry.or_else(|| Some((outgoing.next_victim()?, 0)))
            {
                outgoing.holders[slot.index()] = Holder::New;
                adopt(&mut *self.policy, slot, hits, entries);
            } else if let Some(hash) = outgoing.policy.export_ghost() {
                self.policy.import_ghost(hash, entries);
            } else {
                self.outgoing = None;
                return moved;
            }
        }
        limit
    }

    /// Coldest first. In a migration, the entries yet to move are the hotter ones.
    pub(super) fn ranking(&self) -> Vec<Slot> {
        let mut ranking = self.policy.ranking();
        ranking.extend(
            self.outgoing
                .iter()
                .flat_map(|outgoing| outgoing.policy.ranking()),
        );
        ranking.extend(self.kept.iter().flat_map(|kept| kept.queue.to_vec()));
        ranking
    }

    /// The one policy that holds every entry, once any migration has been finished. That must not
    /// be a cold one.
    pub(super) fn settled(&mut self, entries: &Entries) -> &mut dyn Driver {
        self.adopt(usize::MAX, entries);
        while let Some(slot) = self.next_kept() {
            self.give_back(slot, entries);
        }
        &mut *self.policy
    }
}

heap_bytes!(for Order: policy, outgoing, kept);

heap_bytes!(for Outgoing: policy, holders, victims);

heap_bytes!(for Kept: queue);
