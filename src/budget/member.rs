//! One cache's dealings with its budget.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use super::cache::{Deferred, Demand, Holding, MemberCache};
use super::ghosts::Ghosts;
use super::ledger::{Account, Id, Row};
use super::shared::{STEPS_PER_SHARE, Shared, appraise};
use super::usage::{Calls, Room};
use super::value::Turnovers;
use crate::cost::Objective;
use crate::error::ConfigError;
use crate::expiry::Tick;
use crate::policy::KeyHash;

/// Room is taken from others in lots of this part of the share, so that writes seldom ask.
const LOTS_PER_SHARE: usize = 128;
/// A small member that has been refused room makes at least this many writes before it asks again.
const LEAST_PATIENCE: usize = 8;
/// Members whose entries stand for all, in judging what the least useful are worth.
const SAMPLED_MEMBERS: usize = 16;

/// On which a cache joins.
pub(crate) struct Terms {
    pub(crate) ceiling: usize,
    pub(crate) min_share: usize,
    pub(crate) objective: Objective,
}

/// A write that is short of room.
#[derive(Clone, Copy)]
pub(crate) struct RoomRequest<'a> {
    pub(crate) lacking: usize,
    pub(crate) reason: Reason,
    /// The addresses of the caches whose locks its thread holds.
    pub(crate) locked: &'a [usize],
}

#[derive(Clone, Copy)]
pub(crate) enum Reason {
    /// An entry of this weight, for which the member can also evict its own.
    Write(usize),
    /// The member keeps all its own.
    AllKept,
    /// A restore, which evicts from others only up to an even share.
    #[cfg(feature = "snapshot")]
    Restore,
}

/// What came of asking for room.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Grant {
    /// The cache must add these to its limit. If there are none, they went to a call that raced with it.
    Units(usize),
    /// Its own entries are to go, or there are no others.
    None,
    /// The other members keep all that they could give, or this thread cannot reach them.
    Blocked,
}

/// An evicted key that is in the sample.
#[derive(Clone, Copy)]
pub(crate) struct Evicted {
    pub(crate) hash: KeyHash,
    pub(crate) weight: usize,
    pub(crate) expires: Tick,
}

/// Dropping it leaves the budget.
pub(crate) struct Member {
    budget: Arc<Shared>,
    account: Arc<Account>,
    id: Id,
}

/// A write to a member by a thread that holds the locks of other caches.
pub(crate) struct NestedWrite<'a>(&'a Shared, &'a [usize]);

impl Drop for NestedWrite<'_> {
    fn drop(&mut self) {
        let held = &mut self.0.lock().held;
        for address in self.1 {
            if let Some(place) = held.iter().position(|held| held == address) {
                held.swap_remove(place);
            }
        }
    }
}

impl Member {
    pub(super) fn join(budget: Arc<Shared>, terms: Terms) -> Result<Self, ConfigError> {
        let Terms {
            ceiling,
            min_share,
            objective,
        } = terms;
        let mut ledger = budget.lock();
        let (rows, capacity) = (ledger.rows().values(), ledger.capacity());
        if let Some(other) = rows.clone().find(|row| row.objective != objective) {
            let reason = format!(
                "the budget's other caches aim at {:?}, which cannot be weighed against {objective:?}",
                other.objective
            );
            return Err(ConfigError::new("objective", reason));
        }
        let others = rows.map(|row| row.min_share as u128).sum::<u128>();
        if min_share > 0 && others + min_share as u128 > capacity as u128 {
            let reason = format!(
                "{min_share} and the other caches' {others} add up to more than the budget, {capacity}"
            );
            return Err(ConfigError::new("min_share", reason));
        }
        let account = Arc::new(Account {
            ceiling: ceiling.into(),
            ghost_bound: Ghosts::default().bound().into(),
            ..Account::default()
        });
        let id = ledger.add(Row {
            share: 0,
            announced: 0,
            min_share,
            objective,
            account: Arc::clone(&account),
            cache: None,
        });
        drop(ledger);
        Ok(Self {
            budget,
            account,
            id,
        })
    }

    /// Call before the cache is used.
    pub(crate) fn attach(&self, cache: Weak<dyn MemberCache>) {
        if let Some(row) = self.budget.lock().row_mut(self.id) {
            row.cache = Some(cache);
        }
    }

    pub(crate) fn ceiling(&self) -> usize {
        self.account.ceiling.load(Relaxed)
    }

    /// The budget's capacity, and how many share it.
    #[inline]
    pub(crate) fn budget_size(&self) -> (usize, usize) {
        (
            self.budget.capacity.load(Relaxed),
            self.budget.members.load(Relaxed),
        )
    }

    /// What its weight can never pass.
    #[inline]
    pub(crate) fn bound(&self) -> usize {
        self.ceiling().min(self.budget.capacity.load(Relaxed))
    }

    /// The weight of the heaviest entry that it accepts.
    #[inline]
    pub(crate) fn most(&self) -> usize {
        self.account.most.load(Relaxed)
    }

    /// Whether a write of this weight should ask for room before it evicts.
    #[inline]
    pub(crate) fn should_ask(&self, share: usize, weight: usize) -> bool {
        let account = &*self.account;
        account.written.load(Relaxed).saturating_add(weight) > account.patience.load(Relaxed)
            || share < account.floor.load(Relaxed)
            || (self.budget.may_have_room.load(Relaxed) && share < self.ceiling())
    }

    pub(crate) fn saving_per_mib(&self, calls: Calls, share: usize) -> f64 {
        let horizon = self.budget.horizon();
        (self.account.usage.lock()).saving_per_mib(calls, Room { share, horizon })
    }

    /// Adds what it has written to the budget's time, and returns that.
    pub(crate) fn advance_time(&self) -> Turnovers {
        let mut ledger = self.budget.lock();
        ledger.now +=
            self.account.written.swap(0, Relaxed) as f64 / ledger.capacity().max(1) as f64;
        ledger.now
    }

    /// Asks for room for the cache `own`, at the time `now`. Call under no lock of its own. What other
    /// members evict for it is added to `notices`.
    pub(crate) fn grow(
        &self,
        own: &dyn MemberCache,
        now: Turnovers,
        request: RoomRequest<'_>,
        notices: &mut Vec<Deferred>,
    ) -> Grant {
        self.account.patience.store(0, Relaxed);
        let grant = match self.take_unused(request) {
            Some(grant) => grant,
            None => self.take_from_others(own, now, request, notices),
        };
        if let Reason::Write(weight) = request.reason
            && !matches!(grant, Grant::Units(_))
        {
            let share = own.weight();
            let least = weight.saturating_mul(LEAST_PATIENCE).min(share / 4);
            (self.account.patience).store(least.max(share / LOTS_PER_SHARE), Relaxed);
        }
        grant
    }

    /// `None` if there are no unused units, and the member may grow by other means.
    fn take_unused(
        &self,
        RoomRequest {
            lacking, locked, ..
        }: RoomRequest<'_>,
    ) -> Option<Grant> {
        let mut ledger = self.budget.lock();
        let share = ledger.rows().get(&self.id).map_or(0, |row| row.share);
        if share >= self.ceiling() {
            return Some(Grant::None);
        }
        while ledger.pool() < lacking
            && let Some(id) = ledger.next_with_unused(locked)
        {
            if id != self.id {
                drop(ledger);
                ledger = self.budget.collect(id, Demand::UNUSED).0;
            }
        }
        let lot = (share / STEPS_PER_SHARE).min(ledger.pool() / 4);
        if lot > lacking {
            ledger.list_as_having_unused(self.id);
        }
        let units = ledger.withdraw(self.id, lot.max(lacking));
        (units > 0).then_some(Grant::Units(units))
    }

    fn take_from_others(
        &self,
        own: &dyn MemberCache,
        now: Turnovers,
        RoomRequest {
            lacking,
            reason,
            locked,
        }: RoomRequest<'_>,
        notices: &mut Vec<Deferred>,
    ) -> Grant {
        let (mut excepted, mut own_value) = (vec![self.id], None);
        while let Some(donor) = self.budget.find_donor(&excepted, locked) {
            let own_value = *own_value
                .get_or_insert_with(|| appraise(own, &self.account, now, self.budget.horizon()));
            let mut ledger = self.budget.lock();
            // A call that raced with this one may have left some room meanwhile.
            if ledger.pool() > 0 {
                return Grant::Units(ledger.withdraw(self.id, lacking));
            }
            ledger.poorest = Some(donor.id);
            let [share, donors_share] =
                [self.id, donor.id].map(|id| ledger.rows().get(&id).map_or(0, |row| row.share));
            let floor = ledger
                .rows()
                .get(&donor.id)
                .map_or(0, |row| row.account.floor.load(Relaxed));
            let lot = lacking.max((share / LOTS_PER_SHARE).min(donors_share / STEPS_PER_SHARE));
            let under = |least: usize| lot.min(least.saturating_sub(share));
            let owed = under(self.account.floor.load(Relaxed));
            // What it cannot do without, and what it takes because the donor's is worth less.
            let (needed, due) = match (reason, own_value) {
                (Reason::Write(weight), Some(value)) => {
                    let is_richer = donor.value.is_none_or(|donors| donors.yields_to(value));
                    // Only the next of its own entries are known to be worth less than the donor's.
                    let beyond =
                        lacking.saturating_sub(value.weight.max(share / STEPS_PER_SHARE * 2));
                    (
                        owed.max(weight.saturating_sub(share)),
                        if is_richer { lot } else { beyond },
                    )
                }
                (Reason::Write(_) | Reason::AllKept, _) => (lot, 0),
                #[cfg(feature = "snapshot")]
                (Reason::Restore, _) => (owed, under(ledger.capacity() / ledger.rows().len())),
            };
            drop(ledger);
            let step = donors_share
                .div_ceil(STEPS_PER_SHARE)
                .max(donor.value.map_or(0, |value| value.weight));
            let demand = Demand {
                units: needed
                    .max(due)
                    .min(step)
                    .min(self.ceiling().saturating_sub(share)),
                floor,
                overrides_keeping: false,
            };
            if demand.units == 0 {
                return Grant::None;
            }
            let (mut ledger, handover) = self.budget.collect(donor.id, demand);
            notices.extend(handover.notices);
            if !handover.is_blocked {
                let units = ledger.withdraw(self.id, lot);
                drop(ledger);
                if cfg!(feature = "tracing") {
                    self.budget.announce(donor.id);
                    self.budget.announce(self.id);
                }
                return Grant::Units(units);
            }
            if needed == 0 {
                return Grant::None;
            }
            excepted.push(donor.id);
        }
        if excepted.len() > 1 || !locked.is_empty() {
            Grant::Blocked
        } else {
            Grant::None
        }
    }

    /// The units that no member is using, and a sample of what others may be evicted from.
    pub(crate) fn survey(
        &self,
        entries: usize,
        locked: &[usize],
        holdings: &mut Vec<Holding>,
    ) -> usize {
        let mut ledger = self.budget.lock();
        let others = Vec::from_iter(ledger.donors(&[self.id], locked));
        let sampled = others
            .iter()
            .step_by(others.len().div_ceil(SAMPLED_MEMBERS).max(1));
        let caches = Vec::from_iter(sampled.filter_map(|&id| ledger.cache(id)));
        let pool = ledger.pool();
        drop(ledger);
        let first = holdings.len();
        (caches.iter()).for_each(|cache| cache.sample_holdings(entries / caches.len(), holdings));
        for holding in &mut holdings[first..] {
            holding.weight *= others.len() as f64 / caches.len() as f64;
        }
        pool
    }

    /// Call before a write by a thread that has `locked` other caches. `None` if the write might never
    /// end, since a thread that has locked this one is writing too, perhaps to one of those.
    pub(crate) fn begin_nested<'a>(&'a self, locked: &'a [usize]) -> Option<NestedWrite<'a>> {
        let mut ledger = self.budget.lock();
        let address = ledger.rows().get(&self.id).and_then(Row::address);
        if address.is_some_and(|address| ledger.held.contains(&address)) {
            return None;
        }
        ledger.held.extend(locked);
        Some(NestedWrite(&self.budget, locked))
    }

    /// Call under no lock, when the cache has units that it may not need.
    #[inline]
    pub(crate) fn offer_unused(&self) {
        if !self.account.is_listed.load(Relaxed) {
            self.budget.lock().list_as_having_unused(self.id);
        }
    }

    /// Has the next write of any member look here first.
    pub(crate) fn offer_entries(&self) {
        self.budget.lock().poorest = Some(self.id);
    }

    /// Evictions and returns of keys whose hash is under this are to be reported.
    #[inline]
    pub(crate) fn ghost_bound(&self) -> u32 {
        self.account.ghost_bound.load(Relaxed)
    }

    pub(crate) fn on_evictions(&self, all: &[Evicted]) {
        let mut usage = self.account.usage.lock();
        for evicted in all {
            usage.ghosts.add(
                evicted.hash,
                evicted.weight,
                evicted.expires,
                self.budget.horizon(),
            );
        }
        if usage.ghosts.bound() != self.ghost_bound() {
            self.account
                .ghost_bound
                .store(usage.ghosts.bound(), Relaxed);
        }
    }

    /// Call under no lock, when a key that had no value is given one at the time `now` of its clock.
    #[inline]
    pub(crate) fn on_new_key(&self, hash: KeyHash, weight: usize, worth: f64, now: Tick) {
        let written = &self.account.written;
        written.store(written.load(Relaxed).saturating_add(weight), Relaxed);
        if hash.0 < self.ghost_bound() {
            (self.account.usage.lock()).on_new_key(hash, worth, now, self.budget.horizon());
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        size_of::<Account>() + self.account.usage.lock().ghosts.heap_bytes()
    }

    /// Returns the number of entries evicted to meet it.
    pub(crate) fn set_ceiling(&self, ceiling: usize) -> usize {
        let mut ledger = self.budget.lock();
        self.account.ceiling.store(ceiling, Relaxed);
        ledger.fit_bounds();
        drop(ledger);
        self.budget.reclaim(|_| {
            let (ledger, ceiling) = (self.budget.lock(), self.ceiling());
            let excess = ledger.rows().get(&self.id)?.share.saturating_sub(ceiling);
            let demand = Demand {
                units: excess,
                floor: ceiling,
                overrides_keeping: true,
            };
            (excess > 0).then_some((self.id, demand))
        })
    }

    /// For the last handle, once the cache is empty. A reload may still be about to write to it.
    pub(crate) fn leave(&self) {
        self.set_ceiling(0);
        self.budget.lock().remove(self.id);
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        self.budget.lock().remove(self.id);
    }
}
