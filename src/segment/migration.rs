//! A segment's policy, and the move from one policy to the next.
//!
//! Only order moves. Keys and values stay where they are, so every entry stays readable.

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
    /// The new policy takes over every entry at once, in order, one segment at a time.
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

struct Outgoing {
    policy: Box<dyn Driver>,
    /// Per slot, whether it has left this policy. Slots past the end were never in it.
    gone: Vec<bool>,
}

impl Order {
    pub(super) fn new(policy: Box<dyn Driver>) -> Self {
        Self {
            policy,
            outgoing: None,
        }
    }

    /// The policy that holds `slot`.
    #[inline]
    pub(super) fn holder(&mut self, slot: Slot) -> &mut dyn Driver {
        match &mut self.outgoing {
            Some(outgoing) if outgoing.gone.get(slot.index()) == Some(&false) => {
                &mut *outgoing.policy
            }
            _ => &mut *self.policy,
        }
    }

    #[inline]
    pub(super) fn before_insert(&mut self, hash: KeyHash, weight: usize, entries: &Entries) {
        if self.outgoing.is_some() {
            self.advance(GRADUAL_STEP, entries);
        }
        self.policy.before_insert(hash, weight, entries);
    }

    #[inline]
    pub(super) fn insert(&mut self, slot: Slot, entries: &Entries) {
        if let Some(gone) = self
            .outgoing
            .as_mut()
            .and_then(|old| old.gone.get_mut(slot.index()))
        {
            *gone = true;
        }
        self.policy.on_insert(slot, entries);
    }

    #[inline]
    pub(super) fn evict(&mut self, entries: &Entries) -> Option<Slot> {
        loop {
            let victim = self.policy.evict(entries);
            if victim.is_some() || self.outgoing.is_none() {
                return victim;
            }
            self.advance(GRADUAL_STEP, entries);
        }
    }

    pub(super) fn begin(&mut self, next: Box<dyn Driver>, entries: &Entries) {
        self.finish(entries);
        let policy = std::mem::replace(&mut self.policy, next);
        self.outgoing = Some(Box::new(Outgoing {
            policy,
            gone: vec![false; entries.slots()],
        }));
    }

    pub(super) fn finish(&mut self, entries: &Entries) {
        self.advance(usize::MAX, entries);
    }

    /// Moves up to `steps` entries, coldest first, and after them ghosts.
    #[cold]
    fn advance(&mut self, steps: usize, entries: &Entries) {
        let Some(outgoing) = &mut self.outgoing else {
            return;
        };
        for _ in 0..steps {
            if let Some((slot, hot)) = outgoing.policy.export(entries) {
                outgoing.gone[slot.index()] = true;
                // The hits stay pending, so the entry is spared when it first comes up for eviction.
                self.policy
                    .import(slot, hot || entries.pending_hits(slot) > 0, entries);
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
    pub(super) fn export(&mut self, entries: &Entries) -> Option<(Slot, bool)> {
        self.finish(entries);
        self.policy.export(entries)
    }
}
