//! The segments together: finding a key's segment, locking it, and keeping the shared totals.
//!
//! Segments are the leaves of a binary tree over the keys' routes. Nearly always they are all at one
//! level, and a key's is found with a shift. While they are being split or merged, a call can find
//! that its segment has moved, and then follows the headers to the right one.

use std::ops::Deref;
use std::sync::Arc;

use super::balance::Balance;
use super::capacity::{Capacity, Reservation, Size};
use super::cleared::Cleared;
use super::deadlines::Deadlines;
use super::header::{Header, State};
use super::keeper::{Keep, Keeper};
use super::order::Migration;
use super::raw::{self, ReadGuard, StripeId, Stripes, WriteGuard};
use super::sizing::{Occupancy, Sizing, Target};
use super::store::Store;
use crate::address::{Address, Route};
use crate::expiry::{ANY_TIME, ClockSource, NEVER, Tick, UNREAD};
use crate::flags::{Flag, FlagSet, Flags};
use crate::heap::HeapBytes;
use crate::policy::{Driver, Entries, Policy, Slot};
use crate::stats::{Counter, Counters};
use crate::sync::{AtomicBool, AtomicU64, Relaxed, SeqCst, tuned};

/// A segment that grows has the count of segments reviewed each time it gains this many entries.
const REVIEW_PERIOD: usize = tuned(32, 1);

/// The `next_to_go` of a cache that has none.
pub(super) const NOBODY: u64 = 0;

/// One thread's access to the segments, and to its own counters.
pub(crate) type Caller<'a, K, V> = raw::Caller<'a, Store<K, V>, Header, Counters>;
pub(super) type Segment<'a, K, V> = raw::Stripe<'a, Store<K, V>, Header, Counters>;

impl<K, V> Caller<'_, K, V> {
    /// Returns this thread's new count.
    #[inline(always)]
    pub(crate) fn count(self, counter: Counter, amount: usize) -> u64 {
        let (counters, alone) = self.local();
        counters.add(counter, amount as u64, alone)
    }

    /// The same for an amount that can be huge.
    #[inline(always)]
    pub(crate) fn count_up_to_most(self, counter: Counter, amount: u64) {
        let (counters, alone) = self.local();
        counters.add_saturating(counter, amount, alone);
    }
}

/// A segment that a lookup has locked.
pub(crate) trait Locked<K, V>: Deref<Target = Store<K, V>> {
    /// Unlocks it.
    fn count_hit(self, slot: Slot);
}

/// The hit stays pending until the entry comes up for eviction.
impl<K, V> Locked<K, V> for ReadGuard<'_, Store<K, V>> {
    #[inline(always)]
    fn count_hit(self, slot: Slot) {
        self.entries.mark(slot);
    }
}

impl<K, V> Locked<K, V> for WriteGuard<'_, Store<K, V>> {
    fn count_hit(mut self, slot: Slot) {
        self.hit_at_once(slot);
    }
}

/// What a cache's segments are built from.
pub(crate) struct Layout {
    pub(crate) capacity: usize,
    pub(crate) sizing: Sizing,
    pub(crate) policies: Arc<[Policy]>,
    pub(crate) migration: Migration,
    pub(crate) seed: u64,
    pub(crate) clock: ClockSource,
    /// Whether every entry gets a lifetime.
    pub(crate) is_timed: bool,
    /// How long an expired entry stays.
    pub(crate) grace: Tick,
    pub(crate) is_weighted: bool,
    pub(crate) has_costs: bool,
    pub(crate) has_measured_costs: bool,
    pub(crate) is_member: bool,
    pub(crate) weighs_memory: bool,
}

impl Layout {
    pub(crate) const MAX_POLICIES: usize = 63;
}

/// What every call reads comes first.
#[repr(C)]
pub(crate) struct Segments<K, V> {
    pub(crate) flags: Flags,
    stripes: Stripes<Store<K, V>, Header, Counters>,
    /// Whether the `Reorganizer` may have work.
    needs_reorganizing: AtomicBool,
    pub(crate) clock: ClockSource,
    pub(super) deadlines: Deadlines,
    pub(super) capacity: Capacity,
    pub(super) balance: Balance,
    /// The address of an entry that is to be evicted before the policies are asked.
    pub(super) next_to_go: AtomicU64,
    pub(super) keeper: Option<Keeper<K, V>>,
    /// The number of switches times `MAX_POLICIES`, plus the active policy.
    generation: AtomicU64,
    policies: Arc<[Policy]>,
    pub(super) migration: Migration,
    target: Target,
    pub(super) is_weighted: bool,
    /// Whether entries differ in weight or in cost.
    is_uneven: bool,
    has_measured_costs: bool,
    pub(super) is_member: bool,
    pub(super) weighs_memory: bool,
    seed: u64,
    grace: Tick,
    pub(super) cleared: Cleared<K, V>,
}

impl<K, V> Segments<K, V> {
    pub(crate) fn new(layout: Layout, keep: Option<Keep<K, V>>) -> Self {
        let target = Target::new(layout.sizing, layout.capacity);
        let flags = Flags::default();
        let is_uneven = layout.is_weighted || layout.has_costs;
        if is_uneven {
            flags.set(Flag::Uneven);
        }
        if layout.is_timed {
            flags.set(Flag::Timed);
        }
        if matches!(&*layout.policies, [only] if only.orders_by_hits()) {
            flags.set(Flag::ExactHits);
        }
        Self {
            flags,
            stripes: Stripes::new(target.level(), || {
                (Store::default(), Header::new(State::Empty))
            }),
            needs_reorganizing: AtomicBool::new(false),
            clock: layout.clock,
            deadlines: Deadlines::new(layout.is_timed),
            capacity: Capacity::new(layout.capacity),
            balance: Balance::new(),
            next_to_go: AtomicU64::new(NOBODY),
            keeper: keep.map(Keeper::new),
            generation: AtomicU64::new(0),
            policies: layout.policies,
            migration: layout.migration,
            target,
            is_weighted: layout.is_weighted,
            is_uneven,
            has_measured_costs: layout.has_measured_costs,
            is_member: layout.is_member,
            weighs_memory: layout.weighs_memory,
            seed: layout.seed,
            grace: layout.grace,
            cleared: Cleared::new(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.capacity.len()
    }

    pub(crate) fn weight(&self) -> usize {
        self.capacity.weight()
    }

    /// The most that the entries may weigh now. For a member of a budget, that is its share.
    #[inline]
    pub(crate) fn limit(&self) -> usize {
        self.capacity.limit()
    }

    #[inline]
    pub(crate) fn free(&self) -> usize {
        self.capacity.free()
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.capacity.free() == 0 && !self.is_member
    }

    pub(crate) fn occupancy(&self) -> Occupancy {
        let weight = self.weight();
        Occupancy {
            // Two readings of an unweighted cache could differ, and suggest a mean weight other than 1.
            len: if self.is_weighted { self.len() } else { weight },
            weight,
            capacity: self.limit(),
        }
    }

    pub(crate) fn total(&self, counter: Counter) -> u64 {
        self.stripes
            .locals()
            .fold(0, |sum, counters| counter.add(sum, counters.get(counter)))
    }

    pub(crate) fn policies(&self) -> &[Policy] {
        &self.policies
    }

    pub(super) fn generation(&self) -> u64 {
        self.generation.load(Relaxed)
    }

    /// The active policy's position among `policies`.
    pub(crate) fn active(&self) -> usize {
        self.generation() as usize % Layout::MAX_POLICIES
    }

    pub(crate) fn active_policy(&self) -> &Policy {
        &self.policies()[self.active()]
    }

    pub(crate) fn switches(&self) -> u64 {
        self.generation() / Layout::MAX_POLICIES as u64
    }

    /// Makes a policy the active one, and says whether it was not already. The `Reorganizer` then
    /// brings the segments to it. Callers take turns.
    pub(crate) fn activate(&self, policy: usize) -> bool {
        let changes = policy != self.active();
        if changes {
            let generation = (self.switches() + 1) * Layout::MAX_POLICIES as u64 + policy as u64;
            self.generation.store(generation, Relaxed);
            self.set_needs_reorganizing(true);
        }
        changes
    }

    pub(super) fn instantiate(&self, generation: u64, segment: StripeId) -> Box<dyn Driver> {
        let policy = &self.policies[generation as usize % Layout::MAX_POLICIES];
        policy.instantiate(self.seed.wrapping_add(segment.0.into()))
    }

    /// An even part of the capacity, for a segment at this one's level.
    pub(super) fn share(&self, segment: StripeId) -> usize {
        self.limit() >> segment.level()
    }

    #[cold]
    pub(super) fn start(&self, store: &mut Store<K, V>, generation: u64, segment: StripeId) {
        let policy = self.instantiate(generation, segment);
        let mut entries = Entries::new(self.share(segment).max(1))
            .with_measured_costs(self.has_measured_costs)
            .with_stamps(self.is_member);
        entries.set_now(self.balance.stamp());
        entries.set_turnovers(self.capacity.turnovers(), self.limit());
        store.start(policy, generation, entries, self.grace);
    }

    /// Call before making room for a value of this weight.
    #[inline]
    pub(super) fn count_written(&self, weight: usize) {
        if self.is_uneven {
            self.capacity.count_written(weight);
        }
    }

    /// The time, or `UNREAD` if nothing can expire: such a cache never reads its clock.
    #[inline(always)]
    pub(crate) fn now_if(&self, flags: FlagSet) -> Tick {
        if flags.has(Flag::Timed) {
            self.clock.now()
        } else {
            UNREAD
        }
    }

    #[inline]
    pub(crate) fn now(&self) -> Tick {
        self.now_if(self.flags.load())
    }

    /// Nothing is to be freed before this.
    #[inline]
    pub(crate) fn next_due(&self) -> Tick {
        self.deadlines.earliest()
    }

    #[inline]
    pub(crate) fn needs_reorganizing(&self) -> bool {
        self.needs_reorganizing.load(Relaxed)
    }

    /// Whoever clears it then sees the reason for which it was set.
    pub(super) fn set_needs_reorganizing(&self, needs: bool) {
        self.needs_reorganizing.swap(needs, SeqCst);
    }

    /// There are 2^level segments, apart from any that a split or a merge has reached.
    pub(super) fn level(&self) -> u32 {
        self.stripes.level()
    }

    pub(super) fn wanted_level(&self) -> u32 {
        self.target.level()
    }

    /// Call when the number of entries that fit may have changed.
    #[cold]
    pub(crate) fn review_level(&self, is_resized: bool) {
        if self.target.review(|| self.occupancy(), is_resized) {
            self.set_needs_reorganizing(true);
        }
    }

    /// Makes the level next to the present one ready for segments to move to.
    pub(super) fn add_level(&self, level: u32) {
        let state = if level > self.level() {
            State::Merged
        } else {
            State::Split
        };
        (self.stripes).add_level(level, || (Store::moved(), Header::new(state)));
    }

    /// Call once every segment is at this level.
    pub(super) fn use_level(&self, level: u32) {
        self.stripes.use_level(level);
    }

    #[inline(always)]
    pub(crate) fn caller(&self) -> Caller<'_, K, V> {
        self.stripes.caller()
    }

    /// The same, more cheaply, for a thread that has been here before and has a slot of its own.
    #[inline(always)]
    pub(crate) fn known_caller(&self) -> Option<Caller<'_, K, V>> {
        self.stripes.known_caller()
    }

    /// The segment that has a route, as the headers tell it. Under its lock it may prove to have moved.
    pub(super) fn locate<'a>(&self, caller: Caller<'a, K, V>, route: Route) -> Segment<'a, K, V> {
        let mut segment = caller.first_guess(route);
        loop {
            let level = match segment.header().load() {
                State::Split => segment.id().level() + 1,
                State::Merged => segment.id().level() - 1,
                _ => return segment,
            };
            segment = caller.stripe(StripeId::new(level, route));
        }
    }

    /// Locks a route's segment with `lock`. It reads the clock if `now` is `UNREAD` and the segment
    /// has deadlines, and returns the time.
    #[inline(always)]
    fn enter<'a, G: Deref<Target = Store<K, V>>>(
        &self,
        caller: Caller<'a, K, V>,
        route: Route,
        mut now: Tick,
        lock: impl Fn(&Segment<'a, K, V>) -> G,
    ) -> (Segment<'a, K, V>, G, Tick) {
        let mut segment = caller.first_guess(route);
        loop {
            let store = lock(&segment);
            if store.is_usable(now) {
                return (segment, store, now);
            }
            let has_moved = store.has_moved();
            drop(store);
            if has_moved {
                segment = self.locate(caller, route);
            } else {
                now = self.clock.now();
            }
        }
    }

    /// A route's segment under a shared lock, and the time to use with it.
    #[inline(always)]
    pub(crate) fn read<'a>(
        &self,
        caller: Caller<'a, K, V>,
        route: Route,
        now: Tick,
    ) -> (ReadGuard<'a, Store<K, V>>, Tick) {
        let (_, store, now) = self.enter(caller, route, now, Segment::read);
        (store, now)
    }

    /// The same under an exclusive lock, for changes that leave its size and deadlines as they are.
    #[inline(always)]
    pub(crate) fn lock<'a>(
        &self,
        caller: Caller<'a, K, V>,
        route: Route,
        now: Tick,
    ) -> (WriteGuard<'a, Store<K, V>>, Tick) {
        let (_, mut store, now) = self.enter(caller, route, now, Segment::write);
        if self.is_member {
            store.entries.set_now(self.balance.stamp());
        }
        (store, now)
    }

    /// The same, for any change.
    #[inline(always)]
    pub(super) fn edit<'a>(
        &'a self,
        caller: Caller<'a, K, V>,
        route: Route,
        now: Tick,
    ) -> Edit<'a, K, V> {
        let (segment, mut store, now) = self.enter(caller, route, now, Segment::write);
        if self.is_uneven {
            store
                .entries
                .set_turnovers(self.capacity.turnovers(), self.limit());
            store.entries.set_now(self.balance.stamp());
            if segment.id().level() > 0 {
                store.entries.set_shared_floor(self.balance.floor());
            }
        }
        Edit {
            segments: self,
            segment,
            before: store.size(),
            store,
            now,
        }
    }

    /// The same, if the segment has no deadlines and no claims.
    #[inline(always)]
    pub(super) fn edit_if_plain<'a>(
        &'a self,
        caller: Caller<'a, K, V>,
        at: Address,
    ) -> Option<Edit<'a, K, V>> {
        let segment = caller.first_guess(at.route());
        let store = segment.write();
        (store.is_usable(UNREAD) && store.claims.is_empty()).then(|| Edit {
            segments: self,
            segment,
            before: store.size(),
            store,
            now: UNREAD,
        })
    }

    /// Shows `read` the segment that has the route `from`, and the time. Returns the first route
    /// after that segment. If it has been merged since, it also has entries from before `from`.
    pub(crate) fn read_from(
        &self,
        from: Route,
        now: Tick,
        read: impl FnOnce(&Store<K, V>, Tick),
    ) -> Option<Route> {
        let (segment, store, now) = self.enter(self.caller(), from, now, Segment::read);
        read(&store, now);
        segment.id().end()
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let (mut bytes, mut next) = (self.stripes.heap_bytes(), Some(Route::FIRST));
        while let Some(from) = next {
            next = self.read_from(from, ANY_TIME, |store, _| bytes += store.heap_bytes());
        }
        bytes + self.cleared.heap_bytes()
    }

    /// Tells `deadlines` of a segment's. Says whether the earliest of all has come forward.
    pub(super) fn announce_due(&self, segment: StripeId, store: &mut Store<K, V>) -> bool {
        let due = store.review_deadlines();
        std::mem::replace(&mut store.announced_due, due) != due
            && self.deadlines.set(segment, due, &self.flags)
    }

    /// Puts `new` in a segment that the caller has locked, and returns what was there.
    pub(super) fn install(
        &self,
        segment: StripeId,
        store: &mut Store<K, V>,
        new: Store<K, V>,
    ) -> Store<K, V> {
        let old = std::mem::replace(store, new);
        store.announced_due = old.announced_due;
        if !store.has_moved() {
            self.announce_due(segment, store);
        }
        old
    }

    /// Call when a segment has moved, once those that took over its entries have been installed.
    pub(super) fn withdraw_due(&self, segment: StripeId, store: &mut Store<K, V>) {
        if std::mem::replace(&mut store.announced_due, NEVER) != NEVER {
            self.deadlines.set(segment, NEVER, &self.flags);
        }
    }
}

/// A segment under its exclusive lock.
#[must_use = "the totals are wrong unless it is committed"]
pub(super) struct Edit<'a, K, V> {
    segments: &'a Segments<K, V>,
    pub(super) segment: Segment<'a, K, V>,
    pub(super) store: WriteGuard<'a, Store<K, V>>,
    pub(super) before: Size,
    pub(super) now: Tick,
}

impl<'a, K, V> Edit<'a, K, V> {
    /// Unlocks a segment that has not gained weight.
    pub(super) fn commit(self) -> Segment<'a, K, V> {
        let mut reservation = self.segments.capacity.reservation();
        self.commit_with(&mut reservation, 0).0
    }

    /// The same, and says whether the cache's earliest deadline has come forward.
    pub(super) fn commit_deadlines(self) -> bool {
        let mut reservation = self.segments.capacity.reservation();
        self.commit_with(&mut reservation, 0).1
    }

    /// Charges or refunds `reservation` for the change in weight, and unlocks. Units beyond `keep`
    /// are freed before the lock is, so that no other call evicts for lack of them. Also says
    /// whether the cache's earliest deadline has come forward.
    #[inline(always)]
    pub(super) fn commit_with(
        mut self,
        reservation: &mut Reservation<'_>,
        keep: usize,
    ) -> (Segment<'a, K, V>, bool) {
        let (segments, before, after) = (self.segments, self.before, self.store.size());
        if after.0 < before.0 && segments.has_too_many_slots(&self.store) {
            segments.rebuild(&mut self);
        }
        let store = &mut *self.store;
        reservation.settle(before, after);
        reservation.release_beyond(keep);
        if after.0 != before.0 {
            match (before.0, after.0) {
                (_, 0) => self.segment.header().store(State::Empty),
                (0, _) => self
                    .segment
                    .header()
                    .store(segments.balance.first_position()),
                _ => {}
            }
            if after.0 > before.0 && after.0.is_multiple_of(REVIEW_PERIOD) {
                segments.review_level(false);
            }
        }
        if after.0 > 0 && store.entries.shared_floor().is_some() {
            (segments.balance).rank(self.segment.header(), store.next_priority());
        }
        let is_sooner = store.timers().is_some()
            && store.review_deadlines() < store.announced_due
            && segments.announce_due(self.segment.id(), store);
        (self.segment, is_sooner)
    }
}
