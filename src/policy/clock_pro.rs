//! Clock-PRO: entries that were reused soon are hot, and only cold ones are evicted.
//!
//! Each entry carries the logical time at which it was queued. A cold or evicted key is in its
//! test period while its time is no earlier than the oldest hot entry's. Reuse in that period
//! makes it hot and grows the cold share; a test period that ends unused shrinks the share.
//!
//! Jiang, Chen and Zhang, "CLOCK-Pro: An Effective Improvement of the CLOCK Replacement", USENIX
//! 2005. Two queues and a table of ghosts stand in for the paper's one ring with three hands.

use super::catalogue::Family;
use super::parts::{GhostTable, Queues, portion};
use super::{Entries, EvictionPolicy, KeyHash, Slot};

pub(super) const FAMILY: Family = Family {
    name: "clock-pro",
    parameters: &[],
    orders_by_hits: false,
    build: |_, _| Box::<ClockPro>::default(),
};

const COLD: usize = 0;
const HOT: usize = 1;
/// The share that cold entries start with, and never fall below.
const LEAST_COLD: f64 = 0.01;
const MOST_BONUS: f64 = 0.98;
/// Times wrap within this mask.
const TIME: u32 = (1 << Queues::<2>::NOTE_BITS) - 1;
/// No hot entry waits longer than this for the hand, so ages stay well short of wrapping.
const MAX_AGE: u32 = TIME / 4;

/// An entry's note is its time.
#[derive(Default)]
struct ClockPro {
    queues: Queues<2>,
    ghosts: GhostTable,
    now: u32,
    /// Weight that cold entries have earned beyond their least share.
    cold_bonus: usize,
}

impl ClockPro {
    fn tick(&mut self) -> u32 {
        self.now = (self.now + 1) & TIME;
        self.now
    }

    fn age(&self, time: u32) -> u32 {
        self.now.wrapping_sub(time) & TIME
    }

    fn oldest_hot_age(&self) -> Option<u32> {
        self.queues
            .front(HOT)
            .map(|slot| self.age(self.queues.note(slot)))
    }

    fn in_test(&self, time: u32) -> bool {
        self.oldest_hot_age()
            .is_none_or(|limit| self.age(time) <= limit)
    }

    fn hot_target(&self, entries: &Entries) -> usize {
        let least_cold = portion(entries.capacity(), LEAST_COLD).max(1);
        entries
            .capacity()
            .saturating_sub(least_cold.saturating_add(self.cold_bonus))
    }

    fn test_passed(&mut self, weight: usize, entries: &Entries) {
        self.cold_bonus = self
            .cold_bonus
            .saturating_add(weight)
            .min(portion(entries.capacity(), MOST_BONUS));
    }

    fn test_failed(&mut self, weight: usize) {
        self.cold_bonus = self.cold_bonus.saturating_sub(weight);
    }

    /// The hot hand: the oldest hot entry goes round again if it was used, and turns cold if not.
    fn turn_hand(&mut self, entries: &Entries) {
        if let Some(slot) = self.queues.front(HOT) {
            let queue = if entries.take_hits(slot) > 0 {
                HOT
            } else {
                COLD
            };
            let now = self.tick();
            self.queues.requeue_noted(queue, slot, now, entries);
        }
    }
}

impl EvictionPolicy for ClockPro {
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        let weight = entries.weight(slot);
        let ghost = self.ghosts.take(entries.hash(slot));
        let reused = ghost.is_some_and(|time| self.in_test(time));
        if reused {
            self.test_passed(weight, entries);
        } else if ghost.is_some() {
            self.test_failed(weight);
        }
        let hot = reused || self.queues.weight(HOT) + weight <= self.hot_target(entries);
        let now = self.tick();
        self.queues
            .push_noted(if hot { HOT } else { COLD }, slot, now, entries);
        if self.oldest_hot_age().is_some_and(|age| age > MAX_AGE) {
            self.turn_hand(entries);
        }
    }

    fn on_hits(&mut self, slot: Slot, _: u32, entries: &Entries) {
        let mut queue = self.queues.queue_of(slot);
        if queue == COLD && self.in_test(self.queues.note(slot)) {
            self.test_passed(entries.weight(slot), entries);
            queue = HOT;
        }
        let now = self.tick();
        self.queues.requeue_noted(queue, slot, now, entries);
    }

    fn on_remove(&mut self, slot: Slot, entries: &Entries) {
        self.queues.remove(slot, entries);
    }

    fn on_update(&mut self, slot: Slot, previous_weight: usize, entries: &Entries) {
        self.queues.reweigh(slot, previous_weight, entries);
    }

    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        let target = self.hot_target(entries);
        while self.queues.weight(HOT) > target
            || (self.queues.weight(COLD) == 0 && self.queues.weight(HOT) > 0)
        {
            self.turn_hand(entries);
        }
        self.queues.front(COLD)
    }

    fn on_evict(&mut self, slot: Slot, entries: &Entries) {
        let time = self.queues.note(slot);
        self.queues.remove(slot, entries);
        if !self.in_test(time) || self.ghosts.insert(entries.hash(slot), time, entries.len()) {
            self.test_failed(entries.weight(slot));
        }
    }

    fn ranking(&self) -> Vec<Slot> {
        self.queues.to_vec()
    }

    fn export(&mut self, entries: &Entries) -> Option<(Slot, bool)> {
        self.queues.export(HOT, entries)
    }

    fn import(&mut self, slot: Slot, hot: bool, entries: &Entries) {
        self.queues
            .push_noted(if hot { HOT } else { COLD }, slot, self.now, entries);
    }

    fn export_ghost(&mut self) -> Option<KeyHash> {
        self.ghosts.drain_one().map(|(hash, _)| hash)
    }

    fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
        self.ghosts.insert(hash, self.now, entries.len());
    }
}
