//! Which segment gives up room when the cache is full.
//!
//! As a rule it is the segment being written to, which touches nothing shared. Others do when it
//! is under its share, when the entry is too heavy for it, or when it evicts far more than they do.

use super::budget::Credit;
use super::departures::{Departures, RemovalCause};
use super::segments::Segments;
use super::store::Store;
use crate::policy::KeyHash;
use crate::sync::{Relaxed, thread};

/// A segment looks for a quiet peer after this many evicting writes.
const PRESSURE_PERIOD: u32 = 64;
/// A peer is quiet if it evicts this many times less often than the average segment.
const QUIET_FACTOR: usize = 3;
/// A cache of up to this capacity stays in a core's own memory, and gains nothing by prefetching.
const FITS_IN_CORE: usize = 4_096;

/// Where to look for room.
#[derive(Clone, Copy)]
pub(super) struct Donor {
    /// Tried first. After it comes whichever segment is the fullest.
    preferred: Option<usize>,
    spared: Option<usize>,
}

impl Donor {
    pub(super) const FULLEST: Self = Self {
        preferred: None,
        spared: None,
    };

    pub(super) fn other_than(self, segment: usize) -> Self {
        Self {
            spared: Some(segment),
            ..self
        }
    }
}

impl<K, V> Segments<K, V> {
    /// The least weight that a segment is entitled to. Without the slack, segments would trade
    /// entries without end.
    #[inline]
    fn floor(&self) -> usize {
        let share = self.share.load(Relaxed);
        share - share / 8
    }

    /// Call before looking for a key that will have to evict if it is new.
    #[inline(always)]
    pub(super) fn prefetch_eviction(&self, store: &mut Store<K, V>, hash: KeyHash) {
        if self.capacity() > FITS_IN_CORE {
            store.prefetch_swap(hash);
        }
    }

    /// Whether `donor_for` would answer `None` for one token, and have nothing to do but count.
    #[inline]
    pub(super) fn surely_evicts_locally(&self, store: &Store<K, V>) -> bool {
        store.pressure % PRESSURE_PERIOD != PRESSURE_PERIOD - 1
            && store.entries.total_weight() >= self.floor()
    }

    /// Where a segment should get the tokens that it lacks; `None` for its own entries.
    #[inline]
    pub(super) fn donor_for(
        &self,
        segment: usize,
        store: &mut Store<K, V>,
        lacking: usize,
    ) -> Option<Donor> {
        store.pressure = store.pressure.wrapping_add(1);
        let weight = store.entries.total_weight();
        if self.count() == 1 {
            None
        } else if weight < self.floor() || lacking > weight.div_ceil(4) {
            Some(Donor::FULLEST)
        } else if store.pressure.is_multiple_of(PRESSURE_PERIOD) {
            Some(Donor {
                preferred: Some(self.quiet_peer(segment)?),
                spared: None,
            })
        } else {
            None
        }
    }

    /// Keys do not spread quite evenly. When those in use only just fit the cache, some segments
    /// would thrash while others kept dead entries, unless room flowed to where the evictions are.
    #[cold]
    fn quiet_peer(&self, segment: usize) -> Option<usize> {
        let turn = self.pressure_turns.fetch_add(1, Relaxed);
        self.stripes.header(segment).last_turn.store(turn, Relaxed);
        let peer = turn % self.count();
        let summary = self.stripes.header(peer);
        let idle_for = turn.wrapping_sub(summary.last_turn.load(Relaxed)) as isize;
        let is_quiet = idle_for > (QUIET_FACTOR * self.count()) as isize;
        (is_quiet && summary.weight.load(Relaxed) > self.floor()).then_some(peer)
    }

    #[cold]
    pub(super) fn make_room(
        &self,
        tokens: usize,
        donor: Donor,
        credit: &mut Credit<'_>,
        out: &mut Departures<K, V>,
    ) {
        credit.release_beyond(0);
        let _ledger = self.budget.ledger();
        if tokens <= self.capacity() {
            self.gather(tokens, donor, usize::MAX, credit, out);
        }
    }

    /// Evicts until `credit` has `wanted` tokens, `limit` entries have gone, or only the spared
    /// segment has any. The caller holds the ledger, and `wanted` tokens exist.
    pub(super) fn gather(
        &self,
        wanted: usize,
        mut donor: Donor,
        limit: usize,
        credit: &mut Credit<'_>,
        out: &mut Departures<K, V>,
    ) {
        let limit = out.count(RemovalCause::Evicted).saturating_add(limit);
        while credit.draw(wanted - credit.tokens()) > 0 && out.count(RemovalCause::Evicted) < limit
        {
            let weight_of = |&segment: &usize| self.stripes.header(segment).weight.load(Relaxed);
            let others = (0..self.count()).filter(|&segment| Some(segment) != donor.spared);
            let chosen = donor
                .preferred
                .take()
                .or_else(|| others.max_by_key(weight_of));
            let Some(segment) = chosen.filter(|segment| weight_of(segment) > 0) else {
                // The tokens are with the spared segment, or with calls about to spend or free them.
                thread::yield_now();
                if donor.spared.is_some() {
                    return;
                }
                continue;
            };
            self.modify(segment, credit, wanted, |place, credit| {
                let Some(store) = place else { return };
                // A part at a time keeps the segments level without a scan for each entry.
                let weight = store.entries.total_weight();
                let floor = weight
                    - credit
                        .draw(wanted - credit.tokens())
                        .min(weight.div_ceil(16));
                store.entries.mark_full();
                while store.entries.total_weight() > floor
                    && out.count(RemovalCause::Evicted) < limit
                    && let Some((_, pair)) = store.evict()
                {
                    out.push(pair, RemovalCause::Evicted);
                }
            });
        }
    }
}
