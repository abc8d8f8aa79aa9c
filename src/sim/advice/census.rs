//! What can be told of a log without choosing a capacity: its keys, and the misses of a cache that
//! never evicts.

use std::collections::HashMap;
use std::time::Duration;

use super::amounts::{Amounts, Ratios};
use crate::Objective;
use crate::sim::hash::hash;
use crate::sim::replay::Unit;
use crate::sim::{Operation, Request};

/// The table then takes 70 MB. With more keys, each one in it stands for two, then four, and so on.
const MAX_KEYS: usize = 1_500_000;

/// How many samples, each of half the keys of the one before, have `key` after the first.
pub(super) fn depth(seed: u64, key: u64) -> u32 {
    hash(seed, key).leading_zeros()
}

pub(super) fn nanos(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}

#[derive(Default)]
struct Key {
    /// The largest that it has had. 0 if it has only been deleted.
    weight: u64,
    /// When a cache that never evicts stops holding it.
    ends: u64,
    reads: u8,
}

/// The lifetimes of the reads and writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lifetimes {
    None,
    Same(Duration),
    Various,
}

#[derive(Default)]
pub(super) struct Census {
    seed: u64,
    keys: HashMap<u64, Key, foldhash::fast::RandomState>,
    /// The table has the keys of this [`depth`] or more.
    least_depth: u32,
    totals: Totals,
}

#[derive(Clone, Default)]
pub(super) struct Totals {
    pub(super) requests: u64,
    pub(super) writes: u64,
    pub(super) deletes: u64,
    pub(super) read: Amounts,
    /// The misses of a cache that never evicts.
    pub(super) unavoidable: Amounts,
    /// The position of the first read or write that has no size.
    pub(super) first_without_size: Option<u64>,
    /// `None` before the first read or write.
    pub(super) lifetimes: Option<Lifetimes>,
    largest_size: u64,
    has_costs: bool,
}

impl Totals {
    pub(super) fn reads(&self) -> u64 {
        self.requests - self.writes - self.deletes
    }

    /// Whether any read has what `objective` counts.
    pub(super) fn has(&self, objective: Objective) -> bool {
        self.read[objective] > 0.0 && (objective != Objective::Cost || self.has_costs)
    }

    pub(super) fn ratios(&self, missed: Amounts) -> Ratios {
        let saved = |objective| {
            let (read, missed) = (self.read[objective], missed[objective]);
            (self.has(objective)).then(|| ((read - missed) / read).clamp(0.0, 1.0))
        };
        Ratios {
            hit_ratio: saved(Objective::Misses).unwrap_or(0.0),
            byte_hit_ratio: saved(Objective::Weight),
            cost_saved_ratio: saved(Objective::Cost),
        }
    }

    fn add(&mut self, request: &Request) {
        self.requests += 1;
        match request.operation {
            Operation::Read => {
                self.read += Amounts::of(request);
                self.has_costs |= request.cost.is_some();
            }
            Operation::Write => self.writes += 1,
            Operation::Delete => return self.deletes += 1,
        }
        self.largest_size = self.largest_size.max(request.size.unwrap_or(0));
        if request.size.is_none() {
            self.first_without_size.get_or_insert(self.requests);
        }
        let own = request.lifetime.map_or(Lifetimes::None, Lifetimes::Same);
        if *self.lifetimes.get_or_insert(own) != own {
            self.lifetimes = Some(Lifetimes::Various);
        }
    }
}

/// A log's keys.
pub(super) struct Keys {
    pub(super) distinct: u64,
    pub(super) are_exact: bool,
    /// Those that are read or written.
    pub(super) stored: u64,
    /// What those weigh together, in the unit of capacity.
    pub(super) weight: u128,
    /// What they weigh at the least, if `weight` is an estimate.
    pub(super) least_weight: u128,
    pub(super) lightest: u64,
    pub(super) heaviest: u64,
    pub(super) read_once: u64,
    /// For each [`depth`], the share of the keys that have it or more.
    pub(super) shares: Vec<f64>,
    /// The relative standard error of the counts.
    pub(super) error: f64,
}

impl Census {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            seed,
            ..Self::default()
        }
    }

    /// Counts a request that arrives `now`. Says whether it is a read that no cache can hit, if its
    /// key is among those that are kept.
    pub(super) fn add(&mut self, request: &Request, now: Duration) -> bool {
        self.totals.add(request);
        if self.least_depth > 0 && depth(self.seed, request.key) < self.least_depth {
            return false;
        }
        let (key, now) = (self.keys.entry(request.key).or_default(), nanos(now));
        let is_read = request.operation == Operation::Read;
        let is_miss = is_read && now.min(u64::MAX - 1) >= key.ends;
        key.reads = key.reads.saturating_add(is_read.into());
        if request.operation == Operation::Delete {
            key.ends = 0;
        } else {
            key.weight = key.weight.max(request.size.unwrap_or(0)).max(1);
            if is_miss || !is_read {
                key.ends = now.saturating_add(request.lifetime.map_or(u64::MAX, nanos));
            }
        }
        if is_miss {
            self.totals.unavoidable += Amounts::of(request).times(self.keys_per_key());
        }
        if self.keys.len() > MAX_KEYS {
            self.thin();
        }
        is_miss
    }

    fn keys_per_key(&self) -> f64 {
        f64::from(self.least_depth).exp2()
    }

    #[cold]
    fn thin(&mut self) {
        self.least_depth += 1;
        // Removing in place would leave marks that make the table grow.
        let is_kept = |(key, _): &(u64, Key)| depth(self.seed, *key) >= self.least_depth;
        let kept: Vec<_> = self.keys.drain().filter(is_kept).collect();
        self.keys.extend(kept);
    }

    pub(super) fn totals(&self) -> &Totals {
        &self.totals
    }

    pub(super) fn keys(&self, unit: Unit) -> Keys {
        let scale = self.keys_per_key();
        let count = |is_counted: fn(&Key) -> bool| {
            let count = self.keys.values().filter(|key| is_counted(key)).count();
            ((count as f64 * scale) as u64).min(self.totals.requests)
        };
        let weights = || {
            let stored = self.keys.values().filter(|key| key.weight > 0);
            stored.map(|key| unit.weight(Some(key.weight)) as u64)
        };
        let weight = weights().map(u128::from).sum::<u128>() << self.least_depth;
        let squares: f64 = weights().map(|weight| (weight as f64).powi(2)).sum();
        let deviation = (squares * scale * (scale - 1.0)).sqrt();

        let mut at_depth = [0_u64; u64::BITS as usize + 2];
        for &key in self.keys.keys() {
            at_depth[depth(self.seed, key) as usize] += 1;
        }
        let share = |depth: usize| match depth <= self.least_depth as usize {
            true => (-(depth as f64)).exp2(),
            false => at_depth[depth..].iter().sum::<u64>() as f64 / self.keys.len() as f64 / scale,
        };
        Keys {
            distinct: count(|_| true),
            are_exact: self.least_depth == 0,
            stored: count(|key| key.weight > 0),
            weight,
            least_weight: (weight.saturating_sub((4.0 * deviation) as u128))
                .max(weight >> self.least_depth),
            lightest: weights().min().unwrap_or(1),
            heaviest: unit.weight(Some(self.totals.largest_size)) as u64,
            read_once: count(|key| key.reads == 1),
            shares: (0..at_depth.len()).map(share).collect(),
            error: ((1.0 - 1.0 / scale) / self.keys.len() as f64).sqrt(),
        }
    }
}
