//! Who holds the budget's units.
//!
//! Each unit is in the pool, in one member's share, or on its way from a member to the pool. So the
//! members together never weigh more than there are units.

use std::collections::{BTreeMap, BTreeSet};
// Not from `crate::sync`: any value of these is safe, so a checker need not search their orders.
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use super::cache::MemberCache;
use super::usage::Usage;
use super::value::Turnovers;
use crate::cost::Objective;
use crate::padded::Padded;
use crate::sync::Mutex;

pub(super) type Id = u64;

/// What a member reads and writes without the ledger's lock.
#[derive(Default)]
pub(super) struct Account {
    pub(super) ceiling: AtomicUsize,
    /// Its minimum, in a budget that may have shrunk.
    pub(super) floor: AtomicUsize,
    /// The most that it can be sure of being given.
    pub(super) most: AtomicUsize,
    /// Whether it is among those that may have unused units.
    pub(super) is_listed: AtomicBool,
    pub(super) ghost_bound: AtomicU32,
    /// How much it is to write before it next asks other members for room.
    pub(super) patience: AtomicUsize,
    /// The weight of its new keys since it last asked. Writes that race may be counted as one.
    pub(super) written: Padded<AtomicUsize>,
    pub(super) usage: Mutex<Usage>,
}

pub(super) struct Row {
    pub(super) share: usize,
    /// The share at the last event about it.
    pub(super) announced: usize,
    pub(super) min_share: usize,
    pub(super) objective: Objective,
    pub(super) account: Arc<Account>,
    pub(super) cache: Option<Weak<dyn MemberCache>>,
}

impl Row {
    /// What others may evict it from.
    pub(super) fn over_floor(&self) -> usize {
        self.share.saturating_sub(self.account.floor.load(Relaxed))
    }

    /// That of its cache, which is how a thread's list of the caches that it has locked names it.
    pub(super) fn address(&self) -> Option<usize> {
        Some(self.cache.as_ref()?.as_ptr().addr())
    }
}

pub(super) struct Ledger {
    capacity: usize,
    /// Units in existence, which exceed the capacity only while the budget shrinks.
    units: usize,
    pool: usize,
    pub(super) now: Turnovers,
    rows: BTreeMap<Id, Row>,
    next_id: Id,
    with_unused: Vec<Id>,
    /// The members that are over their minimums, the last to have had its turn, and the poorest lately.
    donors: BTreeSet<Id>,
    hand: Id,
    pub(super) poorest: Option<Id>,
    /// The addresses of caches whose locks are held by threads that are now writing to a member.
    pub(super) held: Vec<usize>,
}

impl Ledger {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            capacity,
            units: capacity,
            pool: capacity,
            now: 0.0,
            rows: BTreeMap::new(),
            next_id: 0,
            with_unused: Vec::new(),
            donors: BTreeSet::new(),
            hand: 0,
            poorest: None,
            held: Vec::new(),
        }
    }

    pub(super) fn capacity(&self) -> usize {
        self.capacity
    }

    pub(super) fn pool(&self) -> usize {
        self.pool
    }

    /// The units that have yet to go, while the budget shrinks.
    pub(super) fn debt(&self) -> usize {
        self.units - self.capacity
    }

    pub(super) fn may_have_room(&self) -> bool {
        self.pool > 0 || !self.with_unused.is_empty()
    }

    pub(super) fn rows(&self) -> &BTreeMap<Id, Row> {
        &self.rows
    }

    pub(super) fn row_mut(&mut self, id: Id) -> Option<&mut Row> {
        self.rows.get_mut(&id)
    }

    pub(super) fn add(&mut self, row: Row) -> Id {
        let id = self.next_id;
        self.next_id += 1;
        self.rows.insert(id, row);
        self.fit_bounds();
        id
    }

    /// Its cache must be empty, and stay so.
    pub(super) fn remove(&mut self, id: Id) {
        if let Some(row) = self.rows.remove(&id) {
            self.with_unused.retain(|&listed| listed != id);
            self.donors.remove(&id);
            self.deposit(id, row.share);
            self.fit_bounds();
        }
    }

    pub(super) fn set_capacity(&mut self, capacity: usize) {
        self.capacity = capacity;
        self.pool += capacity.saturating_sub(self.units);
        self.units = self.units.max(capacity);
        self.retire_excess();
        self.fit_bounds();
    }

    fn retire_excess(&mut self) {
        let retired = self.pool.min(self.debt());
        (self.pool, self.units) = (self.pool - retired, self.units - retired);
    }

    /// Moves units that a member has given up to the pool.
    pub(super) fn deposit(&mut self, from: Id, units: usize) {
        self.set_share(from, |share| share - units);
        self.pool += units;
        self.retire_excess();
    }

    /// Moves up to `units` from the pool to a member, and returns how many.
    pub(super) fn withdraw(&mut self, to: Id, units: usize) -> usize {
        let headroom = |row: &Row| row.account.ceiling.load(Relaxed).saturating_sub(row.share);
        let units = units
            .min(self.pool)
            .min(self.rows.get(&to).map_or(0, headroom));
        self.set_share(to, |share| share + units);
        self.pool -= units;
        units
    }

    fn set_share(&mut self, id: Id, change: impl FnOnce(usize) -> usize) {
        let Some(row) = self.rows.get_mut(&id) else {
            return;
        };
        let was_donor = row.over_floor() > 0;
        row.share = change(row.share);
        match [was_donor, row.over_floor() > 0] {
            [false, true] => _ = self.donors.insert(id),
            [true, false] => _ = self.donors.remove(&id),
            _ => {}
        }
    }

    /// Call when the capacity, the members or a ceiling has changed.
    pub(super) fn fit_bounds(&mut self) {
        let least = |row: &Row| row.min_share.min(row.account.ceiling.load(Relaxed)) as u128;
        let capacity = self.capacity as u128;
        let wanted = self
            .rows
            .values()
            .map(least)
            .sum::<u128>()
            .max(capacity)
            .max(1);
        let floor = |row: &Row| (least(row) * capacity / wanted) as usize;
        let spare = self.capacity - self.rows.values().map(floor).sum::<usize>();
        for row in self.rows.values() {
            let most = row.account.ceiling.load(Relaxed).min(floor(row) + spare);
            row.account.floor.store(floor(row), Relaxed);
            row.account.most.store(most, Relaxed);
        }
        let donors = self.rows.iter().filter(|(_, row)| row.over_floor() > 0);
        self.donors = donors.map(|(&id, _)| id).collect();
    }

    /// Whether a thread that has `locked` some caches may wait for this member's locks.
    fn is_reachable(&self, id: Id, locked: &[usize]) -> bool {
        let is_held = |address| locked.contains(&address) || self.held.contains(&address);
        locked.is_empty()
            || !self
                .rows
                .get(&id)
                .and_then(Row::address)
                .is_some_and(is_held)
    }

    pub(super) fn list_as_having_unused(&mut self, id: Id) {
        let is_new = |row: &Row| !row.account.is_listed.swap(true, Relaxed);
        if self.rows.get(&id).is_some_and(is_new) {
            self.with_unused.push(id);
        }
    }

    /// Takes a member off the list of those that may have unused units.
    pub(super) fn next_with_unused(&mut self, locked: &[usize]) -> Option<Id> {
        let place = (self.with_unused.iter()).rposition(|&id| self.is_reachable(id, locked))?;
        let id = self.with_unused.swap_remove(place);
        self.rows.get(&id)?.account.is_listed.store(false, Relaxed);
        Some(id)
    }

    /// The members over their minimums, in turn from the hand on, but for those `excepted`.
    pub(super) fn donors(&self, excepted: &[Id], locked: &[usize]) -> impl Iterator<Item = Id> {
        let in_turn = (self.donors.range(self.hand + 1..)).chain(self.donors.range(..=self.hand));
        in_turn
            .copied()
            .filter(move |id| !excepted.contains(id) && self.is_reachable(*id, locked))
    }

    /// Two of those to compare: the poorest lately, and the next in turn. So a search takes no longer
    /// among thousands, and each is seen once in a round.
    pub(super) fn candidates(&mut self, excepted: &[Id], locked: &[usize]) -> [Option<Id>; 2] {
        let is_donor = |id: &Id| {
            self.donors.contains(id) && !excepted.contains(id) && self.is_reachable(*id, locked)
        };
        let poorest = self.poorest.filter(is_donor);
        let next = self
            .donors(excepted, locked)
            .find(|&id| Some(id) != poorest);
        self.hand = next.unwrap_or(self.hand);
        [poorest, next]
    }
}
