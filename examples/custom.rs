//! A policy and a bandit of your own: `cargo run --example custom`.

use std::collections::BTreeMap;

use adaptive_cache::policy::{Entries, EvictionPolicy, Slot};
use adaptive_cache::{AdaptiveCache, Bandit, ConfigError, EpochResult, Policy};

/// Evicts the entry that arrived last, and so keeps a fixed part of a loop that does not fit.
///
/// A policy orders slots, and never sees keys or values.
#[derive(Default)]
struct Lifo {
    by_arrival: BTreeMap<u64, Slot>,
    arrival_of: BTreeMap<Slot, u64>,
    arrivals: u64,
}

impl EvictionPolicy for Lifo {
    fn on_insert(&mut self, slot: Slot, _: &Entries) {
        self.arrivals += 1;
        self.by_arrival.insert(self.arrivals, slot);
        self.arrival_of.insert(slot, self.arrivals);
    }

    fn on_hits(&mut self, _: Slot, _: u32, _: &Entries) {}

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        if let Some(arrival) = self.arrival_of.remove(&slot) {
            self.by_arrival.remove(&arrival);
        }
    }

    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        self.by_arrival.values().next_back().copied()
    }
}

/// Moves to the policy that is furthest ahead of the active one, once it leads by a shadow's worth
/// of hits.
#[derive(Default)]
struct Patient {
    leads: Vec<u64>,
}

impl Bandit for Patient {
    fn select(&mut self, epoch: &EpochResult) -> usize {
        let active = epoch.active();
        self.leads.resize(epoch.policies().len(), 0);
        for (arm, lead) in self.leads.iter_mut().enumerate() {
            *lead = (*lead + epoch.wins(arm, active)).saturating_sub(epoch.losses(arm, active));
        }
        match self.leads.iter().enumerate().max_by_key(|(_, lead)| **lead) {
            Some((arm, &lead)) if lead > epoch.shadow_len() as u64 => {
                self.leads.clear();
                arm
            }
            _ => active,
        }
    }
}

fn main() -> Result<(), ConfigError> {
    let cache = AdaptiveCache::builder(1_000)
        .policies([Policy::lru(), Policy::custom("lifo", Lifo::default)])
        .bandit(Patient::default())
        // So that every run prints the same.
        .deterministic(0)
        .build()?;

    // LRU evicts each key of this loop just before it is needed again.
    for key in (0..1_500_u32).cycle().take(100_000) {
        cache.get_or_insert_with(&key, || key);
    }
    print!("{}", cache.report());
    Ok(())
}
