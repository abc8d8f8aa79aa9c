//! The ledger under its lock, and taking room from the members that it names.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
// Not from `crate::sync`: any value of these is safe, so a checker need not search their orders.
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::cache::{Demand, Handover, MemberCache};
use super::ledger::{Account, Id, Ledger};
use super::usage::Room;
use super::value::{RoomValue, Turnovers};
use crate::event::event;
use crate::padded::Padded;
use crate::sync::{Mutex, MutexGuard, thread};
use crate::unwind::FirstPanic;

/// A member gives up at most one part in this many of its share before it is compared again.
pub(super) const STEPS_PER_SHARE: usize = 16;

pub(super) struct Shared {
    /// Copies of what the ledger has, for every write to read.
    pub(super) may_have_room: AtomicBool,
    pub(super) capacity: AtomicUsize,
    pub(super) members: AtomicUsize,
    ledger: Padded<Mutex<Ledger>>,
}

pub(super) struct LedgerGuard<'a> {
    ledger: MutexGuard<'a, Ledger>,
    shared: &'a Shared,
    /// One may be the last handle to its cache, so they are dropped after the lock.
    caches: Vec<Arc<dyn MemberCache>>,
}

impl Deref for LedgerGuard<'_> {
    type Target = Ledger;

    fn deref(&self) -> &Ledger {
        &self.ledger
    }
}

impl DerefMut for LedgerGuard<'_> {
    fn deref_mut(&mut self) -> &mut Ledger {
        &mut self.ledger
    }
}

impl Drop for LedgerGuard<'_> {
    /// It writes only changes, since every write reads that line.
    fn drop(&mut self) {
        let shared = self.shared;
        if shared.may_have_room.load(Relaxed) != self.may_have_room() {
            shared.may_have_room.store(self.may_have_room(), Relaxed);
        }
        for (copy, count) in [
            (&shared.capacity, self.capacity()),
            (&shared.members, self.rows().len()),
        ] {
            if copy.load(Relaxed) != count {
                copy.store(count, Relaxed);
            }
        }
    }
}

impl LedgerGuard<'_> {
    pub(super) fn cache(&mut self, id: Id) -> Option<Arc<dyn MemberCache>> {
        let cache = self.rows().get(&id)?.cache.as_ref()?.upgrade()?;
        self.caches.push(Arc::clone(&cache));
        Some(cache)
    }
}

pub(super) fn appraise(
    cache: &dyn MemberCache,
    account: &Account,
    now: Turnovers,
    horizon: f64,
) -> Option<RoomValue> {
    let (margin, calls) = (cache.margin(now)?, cache.calls());
    let room = Room {
        share: cache.weight(),
        horizon,
    };
    Some(account.usage.lock().value(margin, calls, now, room))
}

/// The member that should give up room next.
#[derive(Clone, Copy)]
pub(super) struct Donor {
    pub(super) id: Id,
    /// `None` if it has only units that it is not using.
    pub(super) value: Option<RoomValue>,
}

impl Shared {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            may_have_room: AtomicBool::new(true),
            capacity: AtomicUsize::new(capacity),
            members: AtomicUsize::new(0),
            ledger: Padded(Mutex::new(Ledger::new(capacity))),
        }
    }

    pub(super) fn lock(&self) -> LedgerGuard<'_> {
        LedgerGuard {
            ledger: self.ledger.lock(),
            shared: self,
            caches: Vec::new(),
        }
    }

    /// How far members remember the keys that they have evicted.
    pub(super) fn horizon(&self) -> f64 {
        self.capacity.load(Relaxed).max(1) as f64
    }

    /// The poorer of the ledger's candidates. Like those below, call it under no lock of the budget's.
    pub(super) fn find_donor(&self, excepted: &[Id], locked: &[usize]) -> Option<Donor> {
        let mut ledger = self.lock();
        let (now, ids) = (ledger.now, ledger.candidates(excepted, locked));
        let candidates = ids.map(|id| {
            let row = ledger.rows().get(&id?)?;
            Some((id?, row.cache.clone()?, Arc::clone(&row.account)))
        });
        drop(ledger);
        let donors = candidates
            .into_iter()
            .flatten()
            .map(|(id, cache, account)| Donor {
                id,
                value: cache
                    .upgrade()
                    .and_then(|cache| appraise(&*cache, &account, now, self.horizon())),
            });
        donors.reduce(|first, second| match (first.value, second.value) {
            (Some(first), Some(value)) if value.yields_to(first) => second,
            (Some(_), None) => second,
            _ => first,
        })
    }

    /// Has a member meet a demand, and moves the units that it gives up to the pool.
    pub(super) fn collect(&self, from: Id, demand: Demand) -> (LedgerGuard<'_>, Handover) {
        let cache = self.lock().cache(from);
        let handover = cache.map(|cache| cache.give_up(demand)).unwrap_or_default();
        let mut ledger = self.lock();
        ledger.deposit(from, handover.units);
        if demand.units > 0 {
            ledger.poorest = Some(from).filter(|_| !handover.is_blocked);
        }
        (ledger, handover)
    }

    /// Makes an event of a share that has moved by much.
    pub(super) fn announce(&self, id: Id) {
        let mut ledger = self.lock();
        let Some(row) = ledger.row_mut(id) else {
            return;
        };
        let (_from, _to) = (row.announced, row.share);
        if _from.abs_diff(_to) > _from / STEPS_PER_SHARE {
            row.announced = _to;
            let _cache = ledger.cache(id);
            drop(ledger);
            event!(
                DEBUG,
                cache = _cache.as_ref().and_then(|cache| cache.name()),
                from = _from,
                to = _to,
                "moved a budget's target"
            );
        }
    }

    /// Evicts until there are no more units than the capacity. Returns the entries evicted.
    pub(super) fn pay_debt(&self) -> usize {
        // Members that keep all that they have. What they keep goes only once nothing else can.
        let mut blocked = Vec::new();
        self.reclaim(|last| {
            blocked.extend(
                last.filter(|(_, handover)| handover.is_blocked)
                    .map(|(id, _)| id),
            );
            let mut ledger = Some(self.lock()).filter(|ledger| ledger.debt() > 0)?;
            if let Some(id) = ledger.next_with_unused(&[]) {
                return Some((id, Demand::UNUSED));
            }
            drop(ledger);
            let willing = self.find_donor(&blocked, &[]);
            // If there is none, the units are on their way, and no member has that id.
            let id =
                (willing.or_else(|| self.find_donor(&[], &[]))).map_or(Id::MAX, |donor| donor.id);
            let ledger = self.lock();
            let (share, floor) = (ledger.rows().get(&id))
                .map_or((0, 0), |row| (row.share, row.account.floor.load(Relaxed)));
            let demand = Demand {
                units: ledger.debt().min(share.div_ceil(STEPS_PER_SHARE)),
                floor,
                overrides_keeping: willing.is_none(),
            };
            Some((id, demand))
        })
    }

    /// Makes the demands that `next` names, given what came of the last, until it names none. Returns
    /// the entries evicted.
    pub(super) fn reclaim(
        &self,
        mut next: impl FnMut(Option<(Id, &Handover)>) -> Option<(Id, Demand)>,
    ) -> usize {
        let (mut evicted, mut panics, mut step) = (0, FirstPanic::default(), next(None));
        while let Some((from, demand)) = step {
            let mut handover = self.collect(from, demand).1;
            // The rest is with calls that are about to use it or hand it over.
            if handover.units == 0 {
                thread::yield_now();
            }
            evicted += handover.evicted;
            if let Some(notices) = handover.notices.take() {
                panics.catch(notices);
            }
            step = next(Some((from, &handover)));
        }
        panics.resume();
        evicted
    }
}
