//! The contents of one segment: a table of entries, and the policy that orders them.

use std::ops::Range;

use super::capacity::Size;
use super::order::{Migration, Order};
use super::raw::{Found, Table};
use super::removals::{RemovalCause, Removals};
use crate::address::Address;
use crate::budget::Evicted;
use crate::cost::Cost;
use crate::expiry::{Life, NEVER, Tick, Timers, UNREAD};
use crate::heap::heap_bytes;
use crate::loading::{Claim, ClaimId, Claims};
use crate::policy::{Driver, Entries, KeyHash, Priority, Slot};

/// The `all_live_until` of a segment that has been split or merged.
const MOVED: Tick = 0;

/// What an entry has besides its key and value.
#[derive(Clone, Copy)]
pub(super) struct Traits<'a> {
    pub(super) weight: usize,
    pub(super) cost: Option<Cost>,
    pub(super) life: Option<&'a Life>,
}

/// In this order, so that what a write changes shares a cache line with the lock.
#[repr(C)]
pub(crate) struct Store<K, V> {
    pub(crate) claims: Claims<K, V>,
    pub(crate) entries: Entries,
    /// Nothing here expires before this, so until then a hit need not fetch its deadline.
    all_live_until: Tick,
    table: Table<(K, V)>,
    /// Absent until an entry has a deadline.
    timers: Option<Box<Timers>>,
    order: Order,
    /// The switch that gave this store its policy. Absent until it needs one.
    generation: Option<u64>,
    /// The time that the cache's `Deadlines` have for this segment.
    pub(super) announced_due: Tick,
    /// For its timers, once it has any.
    grace: Tick,
}

impl<K, V> Default for Store<K, V> {
    fn default() -> Self {
        Self {
            claims: Claims::default(),
            entries: Entries::new(0),
            all_live_until: NEVER,
            table: Table::default(),
            timers: None,
            order: Order::default(),
            generation: None,
            announced_due: NEVER,
            grace: 0,
        }
    }
}

impl<K, V> Store<K, V> {
    /// What a segment has while its routes belong to another.
    pub(super) fn moved() -> Self {
        Self {
            all_live_until: MOVED,
            ..Self::default()
        }
    }

    pub(super) fn has_moved(&self) -> bool {
        self.all_live_until == MOVED
    }

    /// Whether a call with this time can use the store. If not, it must look for another segment or
    /// read the clock.
    #[inline(always)]
    pub(crate) fn is_usable(&self, now: Tick) -> bool {
        self.all_live_until == NEVER || (now != UNREAD && !self.has_moved())
    }

    #[inline]
    pub(super) fn generation(&self) -> Option<u64> {
        self.generation
    }

    /// Gives a store its first policy. `entries` has the weight that it is expected to reach.
    pub(super) fn start(
        &mut self,
        policy: Box<dyn Driver>,
        generation: u64,
        entries: Entries,
        grace: Tick,
    ) {
        (self.entries, self.grace) = (entries, grace);
        (self.order, self.generation) = (Order::new(policy), Some(generation));
    }

    /// A key's slot and value, even if it has expired.
    #[inline(always)]
    pub(crate) fn find(&self, at: Address, is: impl Fn(&K) -> bool) -> Option<(Slot, &V)> {
        let (found, (_, value)) = self.table.find(at, move |_, (key, _)| is(key))?;
        Some((found.slot(), value))
    }

    /// The same, for [`replace`](Self::replace).
    #[inline(always)]
    pub(super) fn locate(&self, at: Address, is: impl Fn(&K) -> bool) -> Option<Found> {
        Some(self.table.find(at, move |_, (key, _)| is(key))?.0)
    }

    #[inline(always)]
    pub(crate) fn find_live(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        now: Tick,
    ) -> Option<(Slot, &V)> {
        self.find(at, is)
            .filter(|&(slot, _)| self.is_live(slot, now))
    }

    /// The same for one that has expired, and stays for loads that fail.
    pub(crate) fn find_in_grace(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        now: Tick,
    ) -> Option<(Slot, &V)> {
        self.find(at, is)
            .filter(|&(slot, _)| self.is_in_grace(slot, now))
    }

    /// Shows `visit` each entry that has this address: nearly always one, or none.
    pub(crate) fn each_at(&self, at: Address, mut visit: impl FnMut(Slot, &(K, V))) {
        self.table.find(at, |slot, pair| {
            if self.entries.hash(slot) == at.hash() {
                visit(slot, pair);
            }
            false
        });
    }

    /// Each entry whose hash is at most `most`, in time that follows their number.
    pub(crate) fn up_to(&self, most: KeyHash) -> impl Iterator<Item = (Slot, Address, &(K, V))> {
        self.between(KeyHash(0), most)
    }

    /// The same, for hashes of at least `least`.
    pub(super) fn between(
        &self,
        least: KeyHash,
        most: KeyHash,
    ) -> impl Iterator<Item = (Slot, Address, &(K, V))> {
        self.table
            .between(least, most)
            .filter_map(move |(slot, tag, pair)| {
                let hash = self.entries.hash(slot);
                (least..=most)
                    .contains(&hash)
                    .then(|| (slot, Address::from_parts(hash, tag), pair))
            })
    }

    pub(crate) fn pair(&self, slot: Slot) -> &(K, V) {
        self.table.get(slot, self.entries.hash(slot)).1
    }

    #[inline]
    pub(crate) fn timers(&self) -> Option<&Timers> {
        self.timers.as_deref()
    }

    #[inline]
    pub(crate) fn life(&self, slot: Slot) -> Life {
        self.timers()
            .map_or(Life::ENDLESS, |timers| timers.life(slot))
    }

    #[inline(always)]
    pub(crate) fn is_live(&self, slot: Slot, now: Tick) -> bool {
        now < self.all_live_until || self.timers().is_none_or(|timers| timers.is_live(slot, now))
    }

    pub(crate) fn is_in_grace(&self, slot: Slot, now: Tick) -> bool {
        (self.timers()).is_some_and(|timers| timers.is_in_grace(slot, now))
    }

    /// Whether any call could yet return the entry's value.
    #[inline]
    pub(crate) fn may_be_served(&self, slot: Slot, now: Tick) -> bool {
        self.is_live(slot, now) || self.is_in_grace(slot, now)
    }

    /// `cause`, unless the entry had expired already.
    #[inline]
    pub(super) fn cause(&self, slot: Slot, cause: RemovalCause, now: Tick) -> RemovalCause {
        if self.is_live(slot, now) {
            cause
        } else {
            RemovalCause::Expired
        }
    }

    #[inline]
    pub(super) fn size(&self) -> Size {
        (self.entries.len(), self.entries.total_weight())
    }

    /// Call after a change. Returns the time at which a sweep could next find work.
    #[inline]
    pub(super) fn review_deadlines(&mut self) -> Tick {
        let deadline = self.timers().map_or(NEVER, Timers::next_deadline);
        // Readers share this line.
        if deadline != self.all_live_until {
            self.all_live_until = deadline;
        }
        deadline.saturating_add(self.grace)
    }

    /// How hot each slot's entry is, on a scale that all segments share: its pending hits, and up
    /// to two more for its place in the policy's order.
    pub(crate) fn heat(&self) -> impl Fn(Slot) -> f32 {
        let ranking = self.order.ranking();
        let mut places = vec![0.0; self.entries.slots()];
        for (place, slot) in ranking.iter().enumerate() {
            places[slot.index()] = 2.0 * (place + 1) as f32 / ranking.len() as f32;
        }
        move |slot| self.entries.pending_hits(slot) as f32 + places[slot.index()]
    }

    /// Puts off reloads of the entries at an address. It compares no keys, so that it can run
    /// during a panic; another key that shares the address is at worst reloaded late.
    pub(crate) fn postpone_refresh(&mut self, at: Address, until: Tick) {
        let Some(timers) = &mut self.timers else {
            return;
        };
        self.table.find(at, |slot, _| {
            if self.entries.hash(slot) == at.hash() {
                timers.postpone_refresh(slot, until, self.entries.slots());
            }
            false
        });
    }

    /// Has loading calls take an expired entry's value `until` then.
    pub(crate) fn back_off(&mut self, slot: Slot, until: Tick) {
        let life = Life {
            backs_off_until: until,
            ..self.life(slot)
        };
        self.set_life(slot, &life);
    }

    #[inline]
    pub(super) fn next_priority(&mut self) -> Option<Priority> {
        self.order.next_priority(&self.entries)
    }

    /// The uses that an entry is known to have had: at least 1.
    pub(crate) fn uses(&self, slot: Slot) -> u32 {
        self.order.uses(slot) + self.entries.pending_hits(slot)
    }

    pub(super) fn next_ranked_victim(&mut self) -> Option<Slot> {
        self.order.next_ranked_victim(&self.entries)
    }

    /// Call before a victim's slot is vacated.
    #[inline]
    pub(super) fn note_victim(&self, slot: Slot, out: &mut Removals<K, V>) {
        let (hash, weight) = (self.entries.hash(slot), self.entries.weight(slot));
        if hash.0 < out.ghost_bound {
            let expires = self.life(slot).expires;
            out.ghosts.push(Evicted {
                hash,
                weight,
                expires,
            });
        }
    }

    /// Tells the policy of an entry's pending hits.
    pub(super) fn collect_hits(&mut self, slot: Slot) {
        if let hits @ 1.. = self.entries.take_hits(slot) {
            (self.order.holder(slot, &self.entries)).on_hits(slot, hits, &self.entries);
        }
    }

    /// Tells the policy of a hit now, instead of leaving it pending.
    pub(crate) fn hit_at_once(&mut self, slot: Slot) {
        self.entries.stamp(slot, 0);
        self.order
            .holder(slot, &self.entries)
            .on_hits(slot, 1, &self.entries);
    }

    /// Counts a use of an entry under the exclusive lock. An exact policy hears of it at once.
    #[inline(always)]
    pub(crate) fn count_use(&mut self, slot: Slot, is_exact: bool) {
        if is_exact {
            self.hit_at_once(slot);
        } else {
            self.entries.mark(slot);
        }
    }

    /// Starts to fetch what an insert that evicts would wait for, so that it waits once.
    #[inline(never)]
    pub(super) fn prefetch_eviction(&self, hash: KeyHash) {
        self.table.prefetch_bucket(hash);
        if let Some(victim) = self.order.prefetch(hash, &self.entries)
            && self.entries.is_resident(victim)
        {
            self.table.prefetch_bucket(self.entries.hash(victim));
            self.table.prefetch_cell(victim);
        }
    }

    /// Call before [`insert`](Self::insert), and before the evictions that make room for it.
    #[inline]
    pub(super) fn before_insert(&mut self, hash: KeyHash, weight: usize) {
        self.order.before_insert(hash, weight, &self.entries);
    }

    /// Stores a key that is not here.
    #[inline(always)]
    pub(super) fn insert(&mut self, at: Address, pair: (K, V), traits: Traits<'_>) {
        let slot = self.place(at, pair, traits);
        self.order.receiver(slot).on_insert(slot, &self.entries);
    }

    /// The same for a restored entry, of which the policy is to hear later.
    #[cfg(feature = "snapshot")]
    pub(super) fn insert_aside(&mut self, at: Address, pair: (K, V), traits: Traits<'_>, hits: u8) {
        let slot = self.place(at, pair, traits);
        self.order.stage(slot, hits, &self.entries);
    }

    /// Tells it of up to `limit` of those, and says whether that was all.
    #[cfg(feature = "snapshot")]
    pub(super) fn give_back_staged(&mut self, limit: usize) -> bool {
        (0..limit).any(|_| {
            let staged = self.order.next_staged();
            let import = |(slot, hits): (Slot, u8)| {
                self.order
                    .receiver(slot)
                    .import(slot, hits.into(), &self.entries)
            };
            staged.map(import).is_none()
        })
    }

    #[cfg(feature = "snapshot")]
    pub(super) fn import_ghost(&mut self, hash: KeyHash) {
        if self.generation.is_some() {
            self.order.import_ghost(hash, &self.entries);
        }
    }

    #[inline(always)]
    fn place(&mut self, at: Address, pair: (K, V), traits: Traits<'_>) -> Slot {
        if self.entries.len() == self.entries.slots() {
            self.grow();
        }
        let slot = self.table.insert(at, pair);
        self.entries.occupy(slot, at.hash(), traits.weight);
        if let Some(cost) = traits.cost {
            self.entries.set_cost(slot, cost.value());
        }
        if let Some(life) = traits.life {
            self.set_life(slot, life);
        }
        slot
    }

    /// Doubles up to the size that the segment is expected to reach, and creeps from there, so
    /// that a full cache has few spare slots.
    #[cold]
    fn grow(&mut self) {
        let (len, weight) = self.size();
        let expected = self.entries.capacity() / weight.checked_div(len).unwrap_or(1);
        let slots = expected.min(2 * len + 14).max(len + len / 32 + 1);
        self.grow_to(slots);
    }

    fn grow_to(&mut self, slots: usize) {
        self.table.grow_to(slots, |slot| self.entries.hash(slot));
        self.entries.grow_to(slots);
    }

    #[inline]
    pub(super) fn set_life(&mut self, slot: Slot, life: &Life) {
        let timers = (self.timers).get_or_insert_with(|| Box::new(Timers::with_grace(self.grace)));
        timers.set(slot, life, self.entries.slots());
    }

    #[inline(always)]
    fn replace_life(&mut self, slot: Slot, life: Option<&Life>) {
        match (life, &mut self.timers) {
            (Some(life), _) => self.set_life(slot, life),
            (None, Some(timers)) => timers.cancel(slot),
            (None, None) => {}
        }
    }

    /// Stores a key that is not here in the slot of a victim, and returns that.
    #[inline(always)]
    pub(super) fn insert_over(
        &mut self,
        victim: Slot,
        at: Address,
        pair: (K, V),
        traits: Traits<'_>,
    ) -> (K, V) {
        let old = std::mem::replace(
            self.table.rehash(victim, self.entries.hash(victim), at),
            pair,
        );
        self.entries.reoccupy(victim, at.hash(), traits.weight);
        if let Some(cost) = traits.cost {
            self.entries.set_cost(victim, cost.value());
        }
        self.replace_life(victim, traits.life);
        self.order.receiver(victim).on_insert(victim, &self.entries);
        old
    }

    /// The holder of a claim sees to its waiters, and any other writer leaves that to `out`.
    #[inline]
    pub(crate) fn end_claim(
        &mut self,
        at: Address,
        id: ClaimId,
        is_own: bool,
        out: &mut Removals<K, V>,
    ) {
        if let Some(claim) = self.claims.take(at, id).filter(|_| !is_own) {
            out.revoked.extend(claim.revoked());
        }
    }

    pub(super) fn revoke_claims(
        &mut self,
        is: impl Fn(&Claim<K, V>) -> bool,
        out: &mut Removals<K, V>,
    ) {
        let claims = self.claims.take_if(is);
        out.revoked
            .extend(claims.iter().filter_map(|claim| claim.revoked()));
    }

    /// Returns the old key and value.
    #[inline(always)]
    pub(super) fn replace(&mut self, old: Found, pair: (K, V), traits: Traits<'_>) -> (K, V) {
        let slot = old.slot();
        let holder = self.order.holder(slot, &self.entries);
        let previous_weight = self.entries.reweigh(slot, traits.weight);
        if let Some(Cost::Known(cost)) = traits.cost {
            self.entries.set_cost(slot, cost);
        }
        holder.on_update(slot, previous_weight, &self.entries);
        self.replace_life(slot, traits.life);
        std::mem::replace(self.table.get_mut(old), pair)
    }

    pub(super) fn remove(&mut self, slot: Slot) -> (K, V) {
        self.order
            .holder(slot, &self.entries)
            .on_remove(slot, &self.entries);
        self.vacate(slot)
    }

    /// [`before_insert`](Self::before_insert), and then [`victim`](Self::victim).
    #[inline(always)]
    pub(super) fn first_victim(&mut self, hash: KeyHash, weight: usize) -> Option<Slot> {
        self.order.evict_for(hash, weight, &self.entries)
    }

    /// Has the policy give up an entry, but never the one in `spared`. The caller must then
    /// [`vacate`](Self::vacate) its slot or [`insert_over`](Self::insert_over) it.
    #[inline]
    pub(super) fn victim(&mut self, spared: Option<Slot>) -> Option<Slot> {
        let slot = self
            .order
            .evict(&self.entries)
            .or_else(|| self.coldest_staged())?;
        if Some(slot) == spared {
            return self.evict_instead_of(slot);
        }
        Some(slot)
    }

    #[cold]
    fn coldest_staged(&mut self) -> Option<Slot> {
        Some(self.order.next_staged()?.0)
    }

    /// The policy has given up `spared`, and gets it back as a new entry.
    #[cold]
    fn evict_instead_of(&mut self, spared: Slot) -> Option<Slot> {
        let victim = self
            .order
            .evict(&self.entries)
            .or_else(|| self.coldest_staged());
        self.before_insert(self.entries.hash(spared), self.entries.weight(spared));
        self.order.receiver(spared).on_insert(spared, &self.entries);
        victim
    }

    /// The next entry that a cold migration gives up.
    pub(super) fn discard(&mut self) -> Option<Slot> {
        self.order.discard(&self.entries)
    }

    pub(super) fn kept_len(&self) -> usize {
        self.order.kept_len()
    }

    pub(super) fn next_kept(&mut self) -> Option<Slot> {
        self.order.next_kept()
    }

    pub(super) fn set_aside(&mut self, slot: Slot) {
        self.order.set_aside(slot, &self.entries);
    }

    pub(super) fn give_back(&mut self, slot: Slot) {
        self.order.give_back(slot, &self.entries);
    }

    pub(super) fn vacate(&mut self, slot: Slot) -> (K, V) {
        let hash = self.entries.hash(slot);
        self.entries.vacate(slot);
        if let Some(timers) = &mut self.timers {
            timers.cancel(slot);
        }
        self.table.remove(slot, hash)
    }

    /// Removes up to `limit` entries that have expired, and says how much of the limit that took.
    pub(super) fn expire(&mut self, now: Tick, limit: usize, out: &mut Removals<K, V>) -> usize {
        for done in 0..limit {
            let timers = self.timers.as_mut();
            let Some(timers) = timers.filter(|timers| timers.next_due() <= now) else {
                return done;
            };
            if let Some(slot) = timers.first_due() {
                out.push(self.remove(slot), RemovalCause::Expired);
            }
        }
        limit
    }

    pub(super) fn is_migrating(&self) -> bool {
        self.order.is_migrating()
    }

    /// No migration may be in progress.
    pub(super) fn begin_migration(&mut self, to: Box<dyn Driver>, generation: u64, how: Migration) {
        self.generation = Some(generation);
        self.order.begin(to, how, &self.entries);
    }

    /// Moves or evicts up to `limit` entries of a migration, and says how many.
    pub(super) fn migrate(&mut self, limit: usize, now: Tick, out: &mut Removals<K, V>) -> usize {
        for done in 0..limit {
            let Some(slot) = self.order.discard(&self.entries) else {
                return done + self.order.adopt(limit - done, &self.entries);
            };
            let cause = self.cause(slot, RemovalCause::Evicted, now);
            out.push(self.vacate(slot), cause);
        }
        limit
    }

    /// Hands over the entries in these slots of a store that has been cleared, without troubling the
    /// policy.
    pub(super) fn hand_over(&mut self, slots: Range<usize>, now: Tick, out: &mut Removals<K, V>) {
        out.entries.reserve(self.entries.len().min(slots.len()));
        for slot in (slots.start..slots.end.min(self.entries.slots())).map(|slot| Slot(slot as u32))
        {
            if self.entries.is_resident(slot) {
                let cause = self.cause(slot, RemovalCause::Removed, now);
                out.push(self.table.remove(slot, self.entries.hash(slot)), cause);
                self.entries.vacate(slot);
            }
        }
    }

    /// Whether a cold migration is in progress.
    pub(super) fn is_emptying(&self) -> bool {
        self.order.is_emptying()
    }

    /// Moves the contents of `sources` to the new stores that `pick` chooses, keeping their order.
    /// `start` gives a policy to one that needs it. No cold migration may be in progress.
    pub(super) fn redistribute<const N: usize>(
        sources: &mut [Self],
        pick: impl Fn(Address) -> usize,
        start: impl Fn(usize, &mut Self),
    ) -> [Self; N] {
        let (mut targets, mut lens) = (std::array::from_fn(|_| Self::default()), [0; N]);
        for source in &mut *sources {
            let addresses = source.up_to(KeyHash::MAX);
            addresses.for_each(|(_, at, _)| lens[pick(at)] += 1);
            for claim in source.claims.take_if(|_| true) {
                let target: &mut Self = &mut targets[pick(claim.at)];
                target.claims.insert(claim);
            }
        }
        for (number, target) in targets.iter_mut().enumerate() {
            if lens[number] > 0 {
                start(number, target);
                target.grow_to(lens[number]);
            }
        }
        // Taking from the source with the greatest part left keeps entries of like rank together.
        let totals = Vec::from_iter(sources.iter().map(|source| source.entries.len()));
        let part_left = |source: &Self, total: usize| {
            ((source.entries.len() as u64) << u32::BITS) / total.max(1) as u64
        };
        let mut staged = Vec::new();
        while let Some((source, _)) = (sources.iter_mut().zip(&totals))
            .max_by_key(|(source, total)| part_left(source, **total))
            && let restored = source.order.next_staged()
            && let Some((old, hits)) = (restored.map(|(slot, _)| (slot, 0))).or_else(|| {
                source
                    .order
                    .settled(&source.entries)
                    .export(&source.entries)
            })
        {
            let hash = source.entries.hash(old);
            let at = Address::from_parts(hash, source.table.get(old, hash).0);
            let life = source.timers().map(|timers| timers.life(old));
            let traits = Traits {
                weight: source.entries.weight(old),
                cost: Some(Cost::Known(source.entries.cost(old))),
                life: life.as_ref(),
            };
            let unused = source.entries.ticks_unused(old);
            let pending = source.entries.take_hits(old);
            source.entries.vacate(old);
            let target = &mut targets[pick(at)];
            let new = target.place(at, source.table.remove(old, hash), traits);
            target.entries.stamp(new, unused);
            (0..pending).for_each(|_| target.entries.mark(new));
            match restored {
                Some((_, hits)) => staged.push((pick(at), new, hits)),
                None => {
                    let policy = target.order.receiver(new);
                    policy.import(new, hits, &target.entries);
                    if let Some(lead) = source.order.settled(&source.entries).exported_lead() {
                        policy.limit_lead(new, lead);
                    }
                }
            }
        }
        // A ghost's hash does not say which segment its key belongs to, so each gets them all.
        for source in sources {
            while let Some(hash) = source.order.settled(&source.entries).export_ghost() {
                for Self { order, entries, .. } in &mut targets {
                    order.settled(entries).import_ghost(hash, entries);
                }
            }
        }
        for (number, slot, hits) in staged.into_iter().rev() {
            let Self { order, entries, .. } = &mut targets[number];
            order.stage(slot, hits, entries);
        }
        targets
    }
}

heap_bytes!([K, V] for Store<K, V>: entries, table, timers, order);
