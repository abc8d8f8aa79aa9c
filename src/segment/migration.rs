//! A segment's policy, and the move from one policy to the next.
//!
//! Only order moves. Keys and values stay where they are, so every entry stays readable.

use std::collections::VecDeque;

use crate::policy::{Driver, Entries, KeyHash, Slot};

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

/// Entries that one insert moves over in a gradual migration: about a microsecond of work.
const GRADUAL_STEP: usize = 32;

pub(super) struct Order {
    policy: Box<dyn Driver>,
    outgoing: Option<Box<Outgoing>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Holder {
    Old,
    Doomed,
    New,
}

struct Outgoing {
    policy: Box<dyn Driver>,
    /// Per slot. Those past the end were never the old policy's.
    holders: Vec<Holder>,
    /// The coldest entries, kept from the new policy to be the victims of the inserts that drive
    /// the move. That policy cannot choose well while it holds only a part of the entries.
    doomed: VecDeque<Slot>,
    /// How many more of those are wanted.
    to_doom: usize,
}

impl Outgoing {
    fn next_doomed(&mut self) -> Option<Slot> {
        let slot = std::iter::from_fn(|| self.doomed.pop_front())
            .find(|slot| self.holders[slot.index()] == Holder::Doomed)?;
        self.holders[slot.index()] = Holder::New;
        Some(slot)
    }
}

/// An entry with hits pending arrives hot. They stay pending, so that it is also spared when it
/// first comes up for eviction.
fn adopt(policy: &mut dyn Driver, slot: Slot, hits: u32, entries: &Entries) {
    policy.import(slot, hits.max(entries.pending_hits(slot).min(1)), entries);
}

impl Order {
    pub(super) fn new(policy: Box<dyn Driver>) -> Self {
        Self {
            policy,
            outgoing: None,
        }
    }

    /// The policy, unless a migration is in progress.
    #[inline]
    pub(super) fn settled(&mut self) -> Option<&mut dyn Driver> {
        self.outgoing.is_none().then_some(&mut *self.policy)
    }

    /// The policy that holds `slot`.
    #[inline]
    pub(super) fn holder(&mut self, slot: Slot, entries: &Entries) -> &mut dyn Driver {
        let Some(outgoing) = &mut self.outgoing else {
            return &mut *self.policy;
        };
        match outgoing.holders.get_mut(slot.index()) {
            Some(Holder::Old) => return &mut *outgoing.policy,
            Some(holder @ Holder::Doomed) => {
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
            self.advance(GRADUAL_STEP, entries);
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
        while let Some(outgoing) = &mut self.outgoing {
            match outgoing.next_doomed() {
                Some(slot) if entries.pending_hits(slot) == 0 => return Some(slot),
                Some(slot) => adopt(&mut *self.policy, slot, 0, entries),
                // Past the coldest entries, the new policy holds the best victims.
                None if outgoing.to_doom == 0 => match self.policy.evict(entries) {
                    None => self.advance(GRADUAL_STEP, entries),
                    victim => return victim,
                },
                None => self.advance(1, entries),
            }
        }
        self.policy.evict(entries)
    }

    pub(super) fn begin(&mut self, next: Box<dyn Driver>, entries: &Entries) {
        self.finish(entries);
        self.outgoing = Some(Box::new(Outgoing {
            policy: std::mem::replace(&mut self.policy, next),
            holders: vec![Holder::Old; entries.slots()],
            doomed: VecDeque::new(),
            to_doom: entries.len() / GRADUAL_STEP,
        }));
    }

    pub(super) fn finish(&mut self, entries: &Entries) {
        self.hurry(usize::MAX, entries);
    }

    /// Moves up to `steps` entries or ghosts without waiting for inserts. Says if more are left.
    pub(super) fn hurry(&mut self, steps: usize, entries: &Entries) -> bool {
        if let Some(outgoing) = &mut self.outgoing {
            outgoing.to_doom = 0;
            while let Some(slot) = outgoing.next_doomed() {
                adopt(&mut *self.policy, slot, 0, entries);
            }
            self.advance(steps, entries);
        }
        self.outgoing.is_some()
    }

    /// Moves up to `steps` entries, coldest first, and after them ghosts.
    #[cold]
    fn advance(&mut self, steps: usize, entries: &Entries) {
        let Some(outgoing) = &mut self.outgoing else {
            return;
        };
        for _ in 0..steps {
            let entry = outgoing.policy.export(entries);
            if entry.is_none() {
                outgoing.to_doom = 0;
            }
            if let Some((slot, _)) = entry
                && outgoing.to_doom > 0
                && entries.pending_hits(slot) == 0
            {
                outgoing.to_doom -= 1;
                outgoing.holders[slot.index()] = Holder::Doomed;
                outgoing.doomed.push_back(slot);
            } else if let Some((slot, hits)) = entry.or_else(|| Some((outgoing.next_doomed()?, 0)))
            {
                outgoing.holders[slot.index()] = Holder::New;
                adopt(&mut *self.policy, slot, hits, entries);
            } else if let Some(hash) = outgoing.policy.export_ghost() {
                self.policy.import_ghost(hash, entries);
            } else {
                self.outgoing = None;
                return;
            }
        }
    }

    /// Coldest first. In a migration, the entries yet to move are the hotter ones.
    pub(super) fn ranking(&self) -> Vec<Slot> {
        let mut ranking = self.policy.ranking();
        ranking.extend(
            self.outgoing
                .iter()
                .flat_map(|outgoing| outgoing.policy.ranking()),
        );
        ranking
    }

    /// Gives up the coldest entry, for a move to other slots.
    pub(super) fn export(&mut self, entries: &Entries) -> Option<(Slot, u32)> {
        self.finish(entries);
        self.policy.export(entries)
    }
}
