//! Whether a heavy entry is worth what it would push out.

use super::{Engine, reentry};
use crate::address::{Address, Route};
use crate::budget::Holding;
use crate::cost::Objective;
use crate::expiry::ANY_TIME;
use crate::policy::{HEAVY_PARTS, is_giant, is_heavy};
use crate::segment::Occupancy;
use crate::stats::Counter;
use crate::sync::Mutex;

/// Heavy keys that are remembered.
const KEYS: usize = 256;
/// Each is forgotten after this many evictions for each entry, as a ghost is.
const MEMORY: f64 = 4.0;
/// Entries that stand for the whole cache, in judging what its least useful are worth.
const SAMPLE: usize = 1_024;

/// A refusal is regretted if LRU would still have had the key when it is next offered. Each regret
/// takes this much off what the victims count for.
const REGRET_DISCOUNT: f64 = 0.8;

/// The cache's running totals.
#[derive(Clone, Copy, Default)]
struct RunningTotals {
    evictions: u64,
    weight_missed: u64,
    /// The worth of the hits, by the objective.
    saved: u64,
}

struct Offer {
    id: u64,
    count: u32,
    /// At the latest one.
    totals: RunningTotals,
    was_refused: bool,
}

#[derive(Default)]
struct Offers {
    /// The latest last.
    keys: Vec<Offer>,
    /// Regrets that hits have yet to make up for, and the worth of the hits so far.
    regrets: f64,
    saved: u64,
}

pub(super) struct Admission {
    /// Whether a heavy key may be refused.
    is_selective: bool,
    /// Whether the cache may overrule its policy, to be rid of an entry of over half its capacity.
    may_overrule: bool,
    offers: Mutex<Offers>,
}

#[derive(PartialEq, Eq)]
pub(super) enum Verdict {
    Admit,
    /// It is the next victim, unless it is read first.
    AdmitBriefly,
    Refuse,
}

impl Admission {
    pub(super) fn new(is_selective: bool, may_overrule: bool) -> Self {
        Self {
            is_selective,
            may_overrule,
            offers: Mutex::default(),
        }
    }
}

impl Offers {
    /// Returns how often the key has been offered lately, counting this time.
    fn count(
        &mut self,
        at: Address,
        cost: f64,
        totals: RunningTotals,
        occupancy: Occupancy,
    ) -> u32 {
        let saved = totals.saved.saturating_sub(self.saved) as f64;
        // So regrets settle where they cost half of what the promise against LRU allows.
        let made_up = saved / cost.max(f64::MIN_POSITIVE) / (2 * HEAVY_PARTS) as f64;
        (self.regrets, self.saved) = ((self.regrets - made_up).max(0.0), totals.saved);
        let place = self.keys.iter().position(|offer| offer.id == at.id());
        let mut count = 1;
        if let Some(earlier) = place.map(|place| self.keys.remove(place)) {
            let missed = totals
                .weight_missed
                .saturating_sub(earlier.totals.weight_missed);
            self.regrets += f64::from(earlier.was_refused && missed <= occupancy.capacity as u64);
            let evictions = totals.evictions.wrapping_sub(earlier.totals.evictions);
            if evictions as f64 <= MEMORY * occupancy.entries_when_full() {
                count = earlier.count.saturating_add(1);
            }
        } else if self.keys.len() == KEYS {
            self.keys.remove(0);
        }
        self.keys.push(Offer {
            id: at.id(),
            count,
            totals,
            was_refused: false,
        });
        count
    }
}

impl<K, V> Engine<K, V> {
    #[inline]
    pub(super) fn judge(&self, at: Address, weight: usize, cost: f64) -> Verdict {
        let capacity = self.bound();
        if is_giant(weight, capacity) || (self.admission.is_selective && is_heavy(weight, capacity))
        {
            return self.judge_heavy(at, weight, cost);
        }
        Verdict::Admit
    }

    #[cold]
    fn judge_heavy(&self, at: Address, weight: usize, cost: f64) -> Verdict {
        let (segments, mut is_cached) = (&self.segments, false);
        self.each_at(at, |_, _| is_cached = true);
        if is_cached || weight > self.bound() {
            return Verdict::Admit;
        }
        let occupancy = Occupancy {
            capacity: self.bound(),
            ..segments.occupancy()
        };
        let victims = if self.admission.is_selective {
            self.worth_of_victims(weight)
        } else {
            0.0
        };
        let totals = RunningTotals {
            evictions: segments.total(Counter::Evictions),
            weight_missed: segments.total(Counter::WeightMissed),
            saved: segments.total(match self.costs.objective() {
                Objective::Misses => Counter::Hits,
                Objective::Weight => Counter::WeightHit,
                Objective::Cost => Counter::CostSaved,
            }),
        };
        let mut offers = self.admission.offers.lock();
        let uses = offers.count(at, cost, totals, occupancy);
        let is_refused = victims * REGRET_DISCOUNT.powf(offers.regrets) > f64::from(uses) * cost;
        if let Some(offer) = offers.keys.last_mut() {
            offer.was_refused = is_refused;
        }
        if is_refused {
            Verdict::Refuse
        } else if self.admission.may_overrule && uses == 1 && is_giant(weight, occupancy.capacity) {
            Verdict::AdmitBriefly
        } else {
            Verdict::Admit
        }
    }

    /// The uses times the costs of the entries that would make room for `weight` at the least loss. In a
    /// budget, they may be any member's.
    fn worth_of_victims(&self, weight: usize) -> f64 {
        let (segments, mut holdings) = (&self.segments, Vec::new());
        let mut free = segments.limit().saturating_sub(segments.weight());
        if let Some(member) = &self.member {
            let headroom = member.ceiling().saturating_sub(segments.limit());
            let pool = member.survey(SAMPLE, &reentry::locked(), &mut holdings);
            free = free.saturating_add(pool.min(headroom));
            // Room from others would take it past its ceiling.
            holdings.retain(|_| headroom >= weight);
        }
        if weight <= free {
            return 0.0;
        }
        self.sample_holdings(SAMPLE, &mut holdings);
        holdings.sort_by(|a, b| a.density.total_cmp(&b.density));
        let (mut left, mut worth) = ((weight - free) as f64, 0.0);
        for Holding { weight, density } in holdings {
            let taken = left.min(weight);
            (left, worth) = (left - taken, worth + density * taken);
        }
        worth
    }

    /// Adds to `holdings` up to `most` entries that stand for all.
    pub(super) fn sample_holdings(&self, most: usize, holdings: &mut Vec<Holding>) {
        let (first, mut next) = (holdings.len(), Some(Route::FIRST));
        while let Some(from) = next.filter(|_| holdings.len() < first + most) {
            next = self.segments.read_from(from, ANY_TIME, |store, _| {
                let slots = store
                    .entries
                    .residents()
                    .take(first + most - holdings.len());
                holdings.extend(slots.map(|slot| {
                    let weight = store.entries.weight(slot) as f64;
                    let density = f64::from(store.uses(slot)) * store.entries.cost(slot) / weight;
                    Holding { weight, density }
                }));
            });
        }
        let sampled = &mut holdings[first..];
        let scale = (self.segments.len() as f64 / sampled.len() as f64).max(1.0);
        sampled
            .iter_mut()
            .for_each(|holding| holding.weight *= scale);
    }
}
