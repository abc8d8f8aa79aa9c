//! Who holds the budget's units.
//!
//! Each unit is in the pool, in one member's capacity, or on its way from a member to the pool. So
//! the members together never weigh more than there are units.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};
// Not from `crate::sync`: any value of these is safe, so a checker need not search their orders.
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use super::division::{self, Part};
use super::ghosts::Ghosts;
use crate::cost::Objective;
use crate::event::event;
use crate::padded::Padded;
use crate::stats::Stats;
use crate::sync::{Mutex, MutexGuard, thread};
use crate::unwind::FirstPanic;

/// Work that runs the user's code, and so waits until its thread holds no lock and no claim.
pub(crate) type Deferred = Box<dyn FnOnce() + Send>;

/// What a member is asked to give up.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    pub(crate) units: usize,
    /// It keeps this many, whatever has happened since they were counted.
    pub(crate) floor: usize,
    pub(crate) overrides_keeping: bool,
}

pub(crate) struct Handover {
    pub(crate) units: usize,
    pub(crate) evicted: usize,
    /// Whether `keep_while` stood in the way.
    pub(crate) has_spared: bool,
    /// Disposes of what was evicted.
    pub(crate) notices: Deferred,
}

/// A cache, as its budget sees it.
pub(crate) trait MemberCache: Send + Sync {
    fn grant(&self, units: usize, target: usize);

    /// Gives up the units that no entry is using.
    fn give_unused(&self) -> usize;

    /// Takes one bounded step of evicting for a demand.
    fn give_up(self: Arc<Self>, demand: Demand, target: usize) -> Handover;

    fn weight(&self) -> usize;

    fn stats(&self) -> Stats;

    fn name(&self) -> Option<&str>;
}

pub(super) type Id = u64;

/// What a member reads without the ledger's lock.
pub(super) struct Account {
    pub(super) target: AtomicUsize,
    pub(super) ceiling: AtomicUsize,
    /// The most that it can ever be given.
    pub(super) most: AtomicUsize,
    /// Whether it is among those that may have unused units.
    pub(super) is_listed: AtomicBool,
    pub(super) ghost_bound: AtomicU32,
    /// The bits of an `f64`.
    pub(super) saving_per_mib: AtomicU64,
    pub(super) ghosts: Padded<Mutex<Ghosts>>,
}

pub(super) struct Row {
    pub(super) part: Part,
    pub(super) min_share: usize,
    pub(super) objective: Objective,
    pub(super) account: Arc<Account>,
    pub(super) cache: Option<Weak<dyn MemberCache>>,
}

pub(super) struct Ledger {
    capacity: usize,
    /// Units in existence, which exceed the capacity only while the budget shrinks.
    units: usize,
    pub(super) pool: usize,
    pub(super) rows: BTreeMap<Id, Row>,
    pub(super) next_id: Id,
    pub(super) with_unused: Vec<Id>,
    /// Members that had evidence at the last review.
    contenders: usize,
}

pub(super) struct Shared {
    /// Whether there may be units that nobody is using.
    pub(super) has_room: AtomicBool,
    /// Sampled keys that must yet come back before the next review.
    returns_due: Padded<AtomicUsize>,
    ledger: Padded<Mutex<Ledger>>,
}

/// The ledger under its lock.
pub(super) struct Locked<'a> {
    ledger: MutexGuard<'a, Ledger>,
    has_room: &'a AtomicBool,
    /// One may be the last handle to its cache, so they are dropped after the lock.
    caches: Vec<Arc<dyn MemberCache>>,
}

impl Deref for Locked<'_> {
    type Target = Ledger;

    fn deref(&self) -> &Ledger {
        &self.ledger
    }
}

impl DerefMut for Locked<'_> {
    fn deref_mut(&mut self) -> &mut Ledger {
        &mut self.ledger
    }
}

impl Drop for Locked<'_> {
    fn drop(&mut self) {
        let has_room = self.pool > 0 || !self.with_unused.is_empty();
        // Every write to a full member reads this line.
        if self.has_room.load(Relaxed) != has_room {
            self.has_room.store(has_room, Relaxed);
        }
    }
}

impl Shared {
    pub(super) fn new(capacity: usize) -> Self {
        let ledger = Ledger {
            capacity,
            units: capacity,
            pool: capacity,
            rows: BTreeMap::new(),
            next_id: 0,
            with_unused: Vec::new(),
            contenders: 0,
        };
        Self {
            has_room: AtomicBool::new(true),
            returns_due: Padded(AtomicUsize::new(ledger.returns_per_review())),
            ledger: Padded(Mutex::new(ledger)),
        }
    }

    pub(super) fn lock(&self) -> Locked<'_> {
        Locked {
            ledger: self.ledger.lock(),
            has_room: &self.has_room,
            caches: Vec::new(),
        }
    }

    /// Time is counted in sampled keys that come back, so nothing moves unless some member gains.
    pub(super) fn count_return(&self) {
        if self
            .returns_due
            .fetch_update(Relaxed, Relaxed, |due| due.checked_sub(1))
            == Ok(1)
        {
            let mut ledger = self.lock();
            let moves = ledger.review();
            self.returns_due.store(ledger.returns_per_review(), Relaxed);
            drop(ledger);
            for (_cache, _from, _to) in moves {
                event!(
                    DEBUG,
                    cache = _cache.name(),
                    from = _from,
                    to = _to,
                    "moved a budget's target"
                );
            }
        }
    }

    /// Has a member evict, under no lock of the budget's. Returns with its units in the pool.
    pub(super) fn collect<'a>(
        &'a self,
        mut ledger: Locked<'a>,
        from: Id,
        demand: Demand,
    ) -> (Locked<'a>, Option<Handover>) {
        let (Some(cache), Some(row)) = (ledger.cache(from), ledger.rows.get(&from)) else {
            return (ledger, None);
        };
        let target = row.part.target;
        drop(ledger);
        let handover = cache.give_up(demand, target);
        let mut ledger = self.lock();
        ledger.deposit(from, handover.units);
        (ledger, Some(handover))
    }

    /// Makes the demands that `next` names, until it names none. Returns the entries evicted.
    pub(super) fn reclaim(&self, next: impl Fn(&mut Locked<'_>) -> Option<(Id, Demand)>) -> usize {
        let (mut evicted, mut panics, mut ledger) = (0, FirstPanic::default(), self.lock());
        while let Some((from, demand)) = next(&mut ledger) {
            let handover = self.collect(ledger, from, demand).1;
            // The rest is with calls that are about to use it or hand it over.
            if handover.as_ref().is_none_or(|handover| handover.units == 0) {
                thread::yield_now();
            }
            if let Some(handover) = handover {
                evicted += handover.evicted;
                panics.catch(handover.notices);
            }
            ledger = self.lock();
        }
        drop(ledger);
        panics.resume();
        evicted
    }
}

impl Ledger {
    pub(super) fn capacity(&self) -> usize {
        self.capacity
    }

    pub(super) fn ids(&self) -> Vec<Id> {
        self.rows.keys().copied().collect()
    }

    pub(super) fn even_share(&self) -> usize {
        self.capacity / self.rows.len().max(1)
    }

    /// A review visits every member, and needs some evidence from each that has any.
    fn returns_per_review(&self) -> usize {
        64 + 16 * self.contenders + 2 * self.rows.len()
    }

    pub(super) fn set_capacity(&mut self, capacity: usize) {
        self.capacity = capacity;
        self.pool += capacity.saturating_sub(self.units);
        self.units = self.units.max(capacity);
        self.retire_excess();
        self.fit_targets();
    }

    fn retire_excess(&mut self) {
        let retired = self.pool.min(self.units - self.capacity);
        (self.pool, self.units) = (self.pool - retired, self.units - retired);
    }

    fn deposit(&mut self, from: Id, units: usize) {
        if let Some(row) = self.rows.get_mut(&from) {
            row.part.share -= units;
        }
        self.pool += units;
        self.retire_excess();
    }

    /// The member, other than those `excepted`, whose share is furthest over its `bound`, and by how
    /// much.
    pub(super) fn furthest_over(
        &self,
        bound: fn(&Part) -> usize,
        excepted: &[Id],
    ) -> Option<(Id, usize)> {
        let rows = self.rows.iter().filter(|(id, _)| !excepted.contains(id));
        let excesses = rows.map(|(&id, row)| (id, row.part.share.saturating_sub(bound(&row.part))));
        excesses
            .max_by_key(|&(_, excess)| excess)
            .filter(|&(_, excess)| excess > 0)
    }

    fn parts(&mut self) -> Vec<&mut Part> {
        self.rows.values_mut().map(|row| &mut row.part).collect()
    }

    /// Call when the capacity, the members or a ceiling has changed.
    pub(super) fn fit_targets(&mut self) {
        let capacity = self.capacity;
        let least = |row: &Row| row.min_share.min(row.part.ceiling) as u128;
        let wanted = self
            .rows
            .values()
            .map(least)
            .sum::<u128>()
            .max(capacity as u128)
            .max(1);
        for row in self.rows.values_mut() {
            row.part.floor = (least(row) * capacity as u128 / wanted) as usize;
        }
        division::fit(&mut self.parts(), capacity);
        let spare = capacity - self.rows.values().map(|row| row.part.floor).sum::<usize>();
        for Row { part, account, .. } in self.rows.values() {
            account.ceiling.store(part.ceiling, Relaxed);
            account
                .most
                .store(part.ceiling.min(part.floor + spare), Relaxed);
        }
        self.publish();
    }

    /// Tells the members of their targets, and of how far ahead to look.
    pub(super) fn publish(&mut self) {
        let even = self.even_share();
        for Row { part, account, .. } in self.rows.values_mut() {
            if account.target.load(Relaxed) != part.target {
                account.target.store(part.target, Relaxed);
            }
            let usual = part.share.max(part.target).max(even);
            part.horizon = usual.saturating_mul(4).min(self.capacity).max(1) as f64;
            account.ghosts.lock().horizon = part.horizon;
            let saving = part.saving_per_lookup(f64::from(1 << 20));
            account.saving_per_mib.store(saving.to_bits(), Relaxed);
        }
    }
}

impl Locked<'_> {
    pub(super) fn cache(&mut self, id: Id) -> Option<Arc<dyn MemberCache>> {
        let cache = self.rows.get(&id)?.cache.as_ref()?.upgrade()?;
        self.caches.push(Arc::clone(&cache));
        Some(cache)
    }

    /// Fills the pool with units that no entry is using, until it has `wanted`, from any but `taker`.
    pub(super) fn gather_unused(&mut self, wanted: usize, taker: Option<Id>) {
        while self.pool < wanted
            && let Some(id) = self.with_unused.pop()
        {
            if let Some(row) = self.rows.get(&id) {
                row.account.is_listed.store(false, Relaxed);
            }
            if let Some(cache) = self.cache(id).filter(|_| Some(id) != taker) {
                self.deposit(id, cache.give_unused());
            }
        }
    }

    pub(super) fn list_as_having_unused(&mut self, id: Id) {
        if self
            .rows
            .get(&id)
            .is_some_and(|row| !row.account.is_listed.swap(true, Relaxed))
        {
            self.with_unused.push(id);
        }
    }

    /// Who should give up what, while there are more units than the capacity.
    pub(super) fn next_debtor(&mut self) -> Option<(Id, Demand)> {
        if self.units > self.capacity {
            self.gather_unused(1, None);
        }
        let debt = Some(self.units - self.capacity).filter(|&debt| debt > 0)?;
        // If none is over its target, the units are on their way, and there is no such member.
        let (id, excess) = self
            .furthest_over(|part| part.target, &[])
            .unwrap_or((Id::MAX, 0));
        let demand = Demand {
            units: debt.min(excess),
            floor: 0,
            overrides_keeping: true,
        };
        Some((id, demand))
    }

    /// Returns the members whose targets have moved, from what and to what.
    fn review(&mut self) -> Vec<(Arc<dyn MemberCache>, usize, usize)> {
        self.contenders = 0;
        for id in self.ids() {
            if let (Some(cache), Some(row)) = (self.cache(id), self.ledger.rows.get_mut(&id)) {
                let savings = std::mem::take(&mut row.account.ghosts.lock().savings);
                row.part.absorb(savings, cache.stats(), row.objective);
                self.ledger.contenders += usize::from(savings[0].sum > 0.0);
            }
        }
        let even = self.even_share();
        let before = Vec::from_iter(self.rows.iter().map(|(&id, row)| (id, row.part.target)));
        division::review(&mut self.parts(), even);
        self.publish();
        let moved = |(id, from)| {
            let to = Some(self.rows[&id].part.target).filter(|&to| to != from)?;
            Some((self.cache(id)?, from, to))
        };
        before.into_iter().filter_map(moved).collect()
    }
}
