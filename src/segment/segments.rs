//! The segments together: finding a key's segment, locking it, and keeping the shared totals.

use crossbeam_utils::CachePadded;

use super::budget::{Budget, Credit};
use super::counters::{Counter, Counters};
use super::migration::Migration;
use super::raw::{self, Stripes};
use super::store::Store;
use super::timers::{NEVER, Tick};
use crate::policy::{Driver, KeyHash, Policy};
use crate::sync::{AtomicU64, AtomicUsize, Relaxed, SeqCst, fence};

/// Where a key belongs.
#[derive(Clone, Copy)]
pub(crate) struct Address {
    pub(crate) segment: usize,
    pub(crate) hash: KeyHash,
}

impl Address {
    /// All that the cache remembers of the key's hash, as one number.
    #[inline(always)]
    pub(crate) fn id(self) -> u64 {
        (self.segment as u64) << KeyHash::BITS | u64::from(self.hash.0)
    }
}

/// What a cache's segments are built from.
pub(crate) struct Layout {
    pub(crate) capacity: usize,
    /// Rounded up to a power of two, so that finding a key's takes no multiplication.
    pub(crate) segments: usize,
    pub(crate) policies: Box<[Policy]>,
    pub(crate) migration: Migration,
    pub(crate) seed: u64,
}

impl Layout {
    pub(crate) const MAX_SEGMENTS: usize = 1 << 16;
    pub(crate) const MAX_POLICIES: usize = 32;

    /// The segment count for a cache of about this many entries.
    pub(crate) fn segments_for(entries: usize) -> usize {
        /// Below this, a segment's policy starts to lose hits for lack of choice.
        const SMALL: usize = 240;
        /// Enough that threads seldom meet.
        const PLENTY: usize = 64;
        /// A migration or a rehash of this many holds the lock for under a millisecond.
        const LARGE: usize = 16_384;
        /// What a huge capacity may cost while unused: five cache lines each.
        const MOST: usize = 1_024;
        let enough = 1 << (entries / SMALL).clamp(1, PLENTY).ilog2();
        entries.div_ceil(LARGE).clamp(enough, MOST)
    }
}

/// What other threads may read of a segment without locking it. Written under its lock.
pub(crate) struct Summary {
    pub(super) weight: AtomicUsize,
    pub(super) next_due: AtomicU64,
    /// The last of the `pressure_turns` that this segment took.
    pub(super) last_turn: AtomicUsize,
}

impl Default for Summary {
    fn default() -> Self {
        Self {
            weight: AtomicUsize::new(0),
            last_turn: AtomicUsize::new(0),
            next_due: AtomicU64::new(NEVER),
        }
    }
}

/// A segment has no store while it holds nothing.
pub(super) type Place<K, V> = Option<Store<K, V>>;

pub(crate) struct Segments<K, V> {
    pub(super) stripes: Stripes<Place<K, V>, Summary, Counters>,
    pub(super) budget: Budget,
    policies: Box<[Policy]>,
    pub(super) migration: Migration,
    seed: u64,
    /// The number of switches times `MAX_POLICIES`, plus the active policy.
    pub(super) generation: AtomicU64,
    /// The capacity divided evenly.
    pub(super) share: AtomicUsize,
    /// Nothing in any segment expires before this.
    pub(super) next_due: AtomicU64,
    /// Counts the times that any segment has looked for a quiet peer.
    pub(super) pressure_turns: CachePadded<AtomicUsize>,
    /// Whether hits go to the policy at once, under the exclusive lock.
    pub(crate) exact: bool,
}

impl<K, V> Segments<K, V> {
    pub(crate) fn new(
        Layout {
            capacity,
            segments,
            policies,
            migration,
            seed,
        }: Layout,
    ) -> Self {
        let segments = segments.next_power_of_two();
        Self {
            stripes: Stripes::new(segments),
            budget: Budget::new(capacity),
            exact: matches!(&*policies, [only] if only.orders_by_hits()),
            policies,
            migration,
            seed,
            generation: AtomicU64::new(0),
            share: AtomicUsize::new(capacity / segments),
            pressure_turns: CachePadded::default(),
            next_due: AtomicU64::new(NEVER),
        }
    }

    /// Spreads a hash from a user's hasher, which may leave some of its bits constant.
    #[inline(always)]
    pub(crate) fn remix(&self, hash: u64) -> u64 {
        let product = u128::from(hash ^ self.seed) * 0xD6E8_FEB8_6659_FD93;
        product as u64 ^ (product >> 64) as u64
    }

    /// Takes the segment from the high half of a well-mixed hash, and the rest from the low half.
    #[inline(always)]
    pub(crate) fn address(&self, hash: u64) -> Address {
        Address {
            segment: hash.rotate_left(32) as usize & (self.stripes.len() - 1),
            hash: KeyHash::truncate(hash),
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.stripes.len()
    }

    pub(crate) fn len(&self) -> usize {
        self.budget.len()
    }

    pub(crate) fn weight(&self) -> usize {
        self.budget.weight()
    }

    pub(crate) fn capacity(&self) -> usize {
        self.budget.capacity()
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.budget.free() == 0
    }

    pub(crate) fn policies(&self) -> &[Policy] {
        &self.policies
    }

    /// The active policy's position among `policies`.
    pub(crate) fn active(&self) -> usize {
        self.generation.load(Relaxed) as usize % Layout::MAX_POLICIES
    }

    pub(crate) fn switches(&self) -> u64 {
        self.generation.load(Relaxed) / Layout::MAX_POLICIES as u64
    }

    /// Nothing expires before this.
    #[inline]
    pub(crate) fn next_due(&self) -> Tick {
        self.next_due.load(Relaxed)
    }

    pub(crate) fn total(&self, counter: Counter) -> u64 {
        self.stripes
            .locals()
            .fold(0, |sum, counters| sum.wrapping_add(counters.get(counter)))
    }

    #[inline(always)]
    pub(crate) fn visit(&self) -> Visit<'_, K, V> {
        Visit(self.stripes.visit())
    }

    /// The same, more cheaply, for a thread that has been here before and has a lane of its own.
    #[inline(always)]
    pub(crate) fn revisit(&self) -> Option<Visit<'_, K, V>> {
        self.stripes.revisit().map(Visit)
    }

    /// Locks a segment exclusively, for changes that leave its size and deadlines as they are.
    #[inline]
    pub(crate) fn lock<R>(&self, segment: usize, change: impl FnOnce(&mut Store<K, V>) -> R) -> R {
        self.stripes
            .write(segment, |place| change(self.store_in(place, segment)))
    }

    #[inline]
    pub(super) fn store_in<'a>(
        &self,
        place: &'a mut Place<K, V>,
        segment: usize,
    ) -> &'a mut Store<K, V> {
        place.get_or_insert_with(|| self.empty_store(segment))
    }

    #[cold]
    pub(super) fn empty_store(&self, segment: usize) -> Store<K, V> {
        self.empty_store_at(self.generation.load(Relaxed), segment)
    }

    pub(super) fn empty_store_at(&self, generation: u64, segment: usize) -> Store<K, V> {
        Store::new(
            self.instantiate(generation, segment),
            generation,
            self.share.load(Relaxed).max(1),
        )
    }

    pub(super) fn instantiate(&self, generation: u64, segment: usize) -> Box<dyn Driver> {
        let policy = &self.policies[generation as usize % Layout::MAX_POLICIES];
        policy.instantiate(self.seed.wrapping_add(segment as u64))
    }

    /// Locks a segment exclusively, and afterwards charges or refunds `credit` for the change in
    /// its weight. `change` must not add more weight than it has credit for. Tokens beyond `keep`
    /// are freed before the lock is, so that no other call evicts for lack of them.
    #[inline(always)]
    pub(super) fn modify<R>(
        &self,
        segment: usize,
        credit: &mut Credit<'_>,
        keep: usize,
        change: impl FnOnce(&mut Place<K, V>, &mut Credit<'_>) -> R,
    ) -> R {
        self.stripes.write(segment, |place| {
            let size = |place: &Place<K, V>| place.as_ref().map_or((0, 0), |store| store.size());
            let before = size(place);
            let result = change(place, credit);
            let after = size(place);
            credit.settle(before, after);
            credit.release_beyond(keep);

            let summary = self.stripes.header(segment);
            summary.weight.store(after.1, Relaxed);
            let due = place
                .as_mut()
                .map_or(NEVER, |store| store.review_deadlines());
            if due != summary.next_due.load(Relaxed) {
                summary.next_due.store(due, Relaxed);
                self.announce_due(due);
            }
            result
        })
    }

    /// The first fence pairs with the one in `refresh_next_due`, and the second with the one where
    /// a sweep is planned: each time, one side sees the other's store.
    #[cold]
    fn announce_due(&self, due: Tick) {
        fence(SeqCst);
        if due < self.next_due.load(Relaxed) {
            self.next_due.fetch_min(due, Relaxed);
            fence(SeqCst);
        }
    }
}

/// One thread's way in: for reading segments, and for counting.
pub(crate) struct Visit<'a, K, V>(pub(super) raw::Visit<'a, Place<K, V>, Summary, Counters>);

impl<K, V> Visit<'_, K, V> {
    /// `None` also if the segment holds nothing.
    #[inline(always)]
    pub(crate) fn read<R>(
        &self,
        segment: usize,
        read: impl FnOnce(&Store<K, V>) -> Option<R>,
    ) -> Option<R> {
        self.0.read(
            segment,
            #[inline(always)]
            move |place| read(place.as_ref()?),
        )
    }

    /// Returns this thread's new count.
    #[inline(always)]
    pub(crate) fn count(&self, counter: Counter, amount: usize) -> u64 {
        let (counters, alone) = self.0.local();
        counters.add(counter, amount as u64, alone)
    }
}
