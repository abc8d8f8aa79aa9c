//! One cache's dealings with its budget.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use super::division::Part;
use super::ghosts::Ghosts;
use super::ledger::{Account, Deferred, Demand, Id, Locked, MemberCache, Row, Shared};
use crate::cost::Objective;
use crate::error::ConfigError;
use crate::padded::Padded;
use crate::policy::KeyHash;
use crate::sync::Mutex;

/// Unused units are granted in lots of this part of the member's share, so that writes seldom ask.
const LOTS_PER_SHARE: usize = 16;
/// The same for units that another member must evict for.
const EVICTED_LOTS_PER_SHARE: usize = 128;

/// On which a cache joins.
pub(crate) struct Terms {
    pub(crate) ceiling: usize,
    pub(crate) min_share: usize,
    pub(crate) objective: Objective,
}

/// What came of asking for room.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Grant {
    Some,
    None,
    /// The other members keep all that they could give.
    Blocked,
}

pub(crate) struct Member {
    budget: Arc<Shared>,
    account: Arc<Account>,
    id: Id,
}

impl Member {
    pub(super) fn join(budget: Arc<Shared>, terms: Terms) -> Result<Self, ConfigError> {
        let Terms {
            ceiling,
            min_share,
            objective,
        } = terms;
        let mut ledger = budget.lock();
        if let Some(other) = ledger.rows.values().find(|row| row.objective != objective) {
            let reason = format!(
                "the budget's other caches aim at {:?}, which cannot be weighed against {objective:?}",
                other.objective
            );
            return Err(ConfigError::new("objective", reason));
        }
        let (others, capacity) = (
            ledger
                .rows
                .values()
                .map(|row| row.min_share as u128)
                .sum::<u128>(),
            ledger.capacity(),
        );
        if min_share > 0 && others + min_share as u128 > capacity as u128 {
            let reason = format!(
                "{min_share} and the other caches' {others} add up to more than the budget, {capacity}"
            );
            return Err(ConfigError::new("min_share", reason));
        }
        let ghosts = Ghosts::new();
        let account = Arc::new(Account {
            target: 0.into(),
            ceiling: ceiling.into(),
            most: 0.into(),
            is_listed: false.into(),
            ghost_bound: ghosts.bound().into(),
            saving_per_mib: 0.into(),
            ghosts: Padded(Mutex::new(ghosts)),
        });
        // It starts with the mean of the others' targets, and so with an even share.
        let row = Row {
            part: Part::new(ledger.even_share(), ceiling),
            min_share,
            objective,
            account: Arc::clone(&account),
            cache: None,
        };
        let id = ledger.next_id;
        ledger.next_id += 1;
        ledger.rows.insert(id, row);
        ledger.fit_targets();
        drop(ledger);
        Ok(Self {
            budget,
            account,
            id,
        })
    }

    /// Call before the cache is used.
    pub(crate) fn attach(&self, cache: Weak<dyn MemberCache>) {
        if let Some(row) = self.budget.lock().rows.get_mut(&self.id) {
            row.cache = Some(cache);
        }
    }

    pub(crate) fn ceiling(&self) -> usize {
        self.account.ceiling.load(Relaxed)
    }

    /// The weight of the heaviest entry that it accepts.
    #[inline]
    pub(crate) fn most(&self) -> usize {
        self.account.most.load(Relaxed)
    }

    /// Whether it is worth asking for room before evicting.
    #[inline]
    pub(crate) fn may_grow(&self, share: usize) -> bool {
        let target = self.account.target.load(Relaxed);
        share < target || (self.budget.has_room.load(Relaxed) && share < self.ceiling())
    }

    pub(crate) fn saving_per_mib(&self) -> f64 {
        f64::from_bits(self.account.saving_per_mib.load(Relaxed))
    }

    /// Asks for `lacking` more units, for an entry of this `weight`. Call under no lock. What other
    /// members evict for it is added to `notices`.
    pub(crate) fn grow(&self, lacking: usize, weight: usize, notices: &mut Vec<Deferred>) -> Grant {
        let mut ledger = self.budget.lock();
        ledger.gather_unused(lacking, Some(self.id));
        let Some(part) = ledger.rows.get(&self.id).map(|row| &row.part) else {
            return Grant::Blocked;
        };
        let (share, target) = (part.share, part.target);
        if ledger.pool > 0 {
            let lot = (share / LOTS_PER_SHARE).min(ledger.pool / 4);
            if lot > lacking {
                ledger.list_as_having_unused(self.id);
            }
            return self.grant(&mut ledger, lot.max(lacking));
        }
        let lot = lacking.max(target / EVICTED_LOTS_PER_SHARE);
        // An entry that outweighs the share takes from others down to their minimums.
        let (due, needed) = (
            lot.min(target.saturating_sub(share)),
            weight.saturating_sub(share),
        );
        if due == 0 && needed == 0 {
            return Grant::None;
        }
        let (mut excepted, mut grant) = (vec![self.id], Grant::None);
        loop {
            let over_target = ledger.furthest_over(|part| part.target, &excepted);
            let over_floor = || {
                ledger
                    .furthest_over(|part| part.floor, &excepted)
                    .filter(|_| needed > 0)
            };
            let Some((donor, excess)) = over_target.or_else(over_floor) else {
                break;
            };
            let demand = Demand {
                units: due.max(needed).min(excess),
                floor: ledger.rows[&donor].part.floor,
                overrides_keeping: false,
            };
            let handover;
            (ledger, handover) = self.budget.collect(ledger, donor, demand);
            let Some(handover) = handover else { break };
            notices.push(handover.notices);
            if handover.units > 0 || !handover.has_spared {
                return self.grant(&mut ledger, handover.units);
            }
            grant = Grant::Blocked;
            excepted.push(donor);
            if needed == 0 {
                self.concede(&mut ledger, donor);
                break;
            }
        }
        grant
    }

    /// Moves up to `units` from the pool to the cache.
    fn grant(&self, ledger: &mut Locked<'_>, units: usize) -> Grant {
        let (cache, pool) = (ledger.cache(self.id), ledger.pool);
        let (Some(cache), Some(Row { part, .. })) = (cache, ledger.rows.get_mut(&self.id)) else {
            return Grant::Blocked;
        };
        let units = units.min(pool).min(part.ceiling.saturating_sub(part.share));
        part.share += units;
        cache.grant(units, part.target);
        ledger.pool -= units;
        if units > 0 { Grant::Some } else { Grant::None }
    }

    /// Leaves what is due with a donor that keeps it all, so that later writes do not ask again.
    fn concede(&self, ledger: &mut Locked<'_>, donor: Id) {
        let (Some(own), Some(other)) = (ledger.rows.get(&self.id), ledger.rows.get(&donor)) else {
            return;
        };
        let (own, other) = (&own.part, &other.part);
        let due = own.target.saturating_sub(own.share.max(own.floor));
        let conceded = due.min(other.share.min(other.ceiling).saturating_sub(other.target));
        ledger
            .rows
            .entry(self.id)
            .and_modify(|row| row.part.target -= conceded);
        ledger
            .rows
            .entry(donor)
            .and_modify(|row| row.part.target += conceded);
        ledger.publish();
    }

    /// Call under no lock, when the cache has freed units that it may not need again.
    #[inline]
    pub(crate) fn offer_unused(&self) {
        if !self.account.is_listed.load(Relaxed) {
            self.budget.lock().list_as_having_unused(self.id);
        }
    }

    /// Evictions and returns of keys whose hash is under this are to be reported.
    #[inline]
    pub(crate) fn ghost_bound(&self) -> u32 {
        self.account.ghost_bound.load(Relaxed)
    }

    pub(crate) fn on_evictions(&self, evicted: impl Iterator<Item = (KeyHash, usize)>) {
        let mut ghosts = self.account.ghosts.lock();
        evicted.for_each(|(hash, weight)| ghosts.add(hash, weight));
        if ghosts.bound() != self.ghost_bound() {
            self.account.ghost_bound.store(ghosts.bound(), Relaxed);
        }
    }

    /// Call under no lock, when a sampled key that had no value is given one.
    pub(crate) fn on_new_key(&self, hash: KeyHash, worth: f64) {
        let has_returned = self.account.ghosts.lock().on_return(hash, worth);
        if has_returned {
            self.budget.count_return();
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        size_of::<Account>() + self.account.ghosts.lock().heap_bytes()
    }

    /// Returns the number of entries evicted to meet it.
    pub(crate) fn set_ceiling(&self, ceiling: usize) -> usize {
        let mut ledger = self.budget.lock();
        let even = ledger.even_share();
        if let Some(Row { part, .. }) = ledger.rows.get_mut(&self.id) {
            if part.target == part.ceiling {
                part.target = part.target.max(even);
            }
            part.ceiling = ceiling;
        }
        ledger.fit_targets();
        drop(ledger);
        self.budget.reclaim(|ledger| {
            let part = &ledger.rows.get(&self.id)?.part;
            let demand = Demand {
                units: part
                    .share
                    .checked_sub(part.ceiling)
                    .filter(|&excess| excess > 0)?,
                floor: part.ceiling,
                overrides_keeping: true,
            };
            Some((self.id, demand))
        })
    }

    /// For the last handle, once the cache is empty.
    pub(crate) fn leave(&self) {
        self.set_ceiling(0);
        let mut ledger = self.budget.lock();
        ledger.rows.remove(&self.id);
        ledger.with_unused.retain(|&id| id != self.id);
    }
}
