//! Clock-PRO: a key that comes back sooner than the oldest hot entry has been waiting turns hot,
//! and the rest pass through a small cold queue.
//!
//! Each entry carries the logical time at which it was queued, and an evicted one leaves a ghost
//! with that time. The ghost is in its test period while it is younger than the oldest hot entry.
//!
//! Jiang, Chen and Zhang, "CLOCK-Pro: An Effective Improvement of the CLOCK Replacement", USENIX
//! 2005. Two queues and a table of ghosts stand in for the paper's ring with three hands, and
//! three changes measure better. A cold entry that is hit while still cached only goes round again,
//! since such hits tend to come in one burst. A hot entry can earn more than one round. And the
//! cold share, which is capped, follows near misses instead of test periods: it grows when a cold
//! key is hit or comes straight back, and shrinks when a hot entry only just earns its place.

use super::catalogue::{Family, Parameter, Range, RankedBy};
use super::parts::{Drain, GhostTable, Queues, Share};
use super::{Driver, Entries, EvictionPolicy, KeyHash, Slot, is_heavy};
use crate::heap::heap_bytes;

pub(super) const FAMILY: Family = Family {
    name: "clock-pro",
    parameters: &[
        Parameter {
            name: "cold",
            default: 0.3,
            range: Range::Share,
        },
        Parameter {
            name: "memory",
            default: 1.0,
            range: Range::Whole(1.0, 4.0),
        },
    ],
    ranked_by: RankedBy::Uses,
    build: |values, _| {
        Box::new(ClockPro::new(
            values.get("cold"),
            values.get("memory") as u32,
        ))
    },
};

const COLD: usize = 0;
const HOT: usize = 1;

/// An entry's note is its time, and below that the rounds that it has earned.
const ROUND_BITS: u32 = 3;
const ROUNDS: u32 = (1 << ROUND_BITS) - 1;
/// In place of the rounds of an entry that is hot only because it came while there was room.
const UNPROVEN: u32 = ROUNDS;
/// Times wrap within this mask, and a ghost's within a byte. A wrapped age only looks young for a
/// while, which misjudges a few keys and breaks nothing.
const TIME: u32 = (1 << (Queues::<2>::NOTE_BITS - ROUND_BITS)) - 1;
/// Ticks while as many keys come in as the cache holds. A ghost's byte lasts eight times that.
const TICKS_PER_TURNOVER: usize = 32;
/// The age that hot entries arrive with in a migration. With none, no ghost would be in its test.
const IMPORTED_AGE: u32 = 2 * TICKS_PER_TURNOVER as u32;

/// The share that cold entries start with, and never fall below.
const LEAST_COLD: Share = Share::new(0.005);
/// What the cold share gains, in entries, from a key that a longer cold queue would have kept.
/// Only the ratios of these three matter much, and a third either way does about as well.
const REGRET_GAIN: usize = 24;
/// What it gains from a hit in the cold queue.
const COLD_HIT_GAIN: usize = 2;
/// What it loses to a hot entry that one hit saves.
const NEAR_MISS_LOSS: usize = 8;
/// How much longer, in ticks, that longer cold queue is.
const REGRET_TICKS: usize = 2;
/// The part of the oldest hot entry's age that a test period lasts. That entry's last use is
/// somewhat later than its time; anything from a half to all of it does about as well.
const TEST_PERIOD: Share = Share::new(0.75);

/// The cold entries that must wait behind a heavy one before it is evicted.
const LEAST_TRIAL: usize = 8;

/// What an eviction changes comes first, in one cache line.
#[derive(Default)]
#[repr(C, align(64))]
struct ClockPro {
    queues: Queues<2>,
    /// Progress towards the next tick.
    fraction: usize,
    /// Places that cold entries have earned, if that is more than their least share.
    cold_target: usize,
    now: u32,
    has_evicted: bool,
    most_cold: Share,
    /// Ghosts per entry. A hot entry can earn two rounds more than this, and starts with one less.
    memory: u32,
    ghosts: GhostTable,
    drain: Drain,
}

impl ClockPro {
    fn new(most_cold: f64, memory: u32) -> Self {
        Self {
            most_cold: Share::new(most_cold),
            memory,
            ..Self::default()
        }
    }

    /// Sends a hot entry round again, which uses up one of the rounds that it has earned.
    #[inline]
    fn spare(&mut self, slot: Slot, rounds: u32) {
        let left = (rounds - 1).min(self.memory + 1);
        self.queues.requeue_noted(HOT, slot, self.note(left));
    }

    #[inline]
    fn remember(&mut self, hash: KeyHash, stamp: u8, entries: &Entries) {
        self.ghosts
            .insert(hash, stamp, entries.len() * self.memory as usize);
    }

    #[inline]
    fn note(&self, rounds: u32) -> u32 {
        self.now << ROUND_BITS | rounds
    }

    #[inline]
    fn earned(&self, slot: Slot) -> u32 {
        match self.queues.note(slot) & ROUNDS {
            UNPROVEN => 0,
            rounds => rounds,
        }
    }

    fn in_test(&self, stamp: u8) -> bool {
        self.queues.front(HOT).is_none_or(|oldest| {
            let hot_age = self
                .now
                .wrapping_sub(self.queues.note(oldest) >> ROUND_BITS)
                & TIME;
            usize::from((self.now as u8).wrapping_sub(stamp)) <= TEST_PERIOD.of(hot_age as usize)
        })
    }

    /// Whether a ghost came back so soon that a somewhat longer cold queue would have kept it.
    fn is_regretted(&self, stamp: u8, entries: &Entries) -> bool {
        let age = usize::from((self.now as u8).wrapping_sub(stamp));
        let per_tick = entries.room().div_ceil(TICKS_PER_TURNOVER);
        age.saturating_sub(REGRET_TICKS).saturating_mul(per_tick) <= self.cold_target
    }

    #[inline]
    fn hot_target(&self, entries: &Entries) -> usize {
        let least_cold = LEAST_COLD.of(entries.room()).max(1);
        entries
            .room()
            .saturating_sub(self.cold_target.max(least_cold))
    }

    /// After a migration or many removals, a key can turn hot without displacing another.
    fn hot_is_short(&self, entries: &Entries) -> bool {
        self.queues.len(HOT) < self.hot_target(entries).saturating_sub(entries.room() / 8)
    }

    /// Whether the oldest cold entry may go. Much was evicted for a heavy one, so it is given time
    /// to be used even where the cold queue is at its shortest.
    #[inline]
    fn has_had_its_trial(&self, slot: Slot, entries: &Entries) -> bool {
        let weight = entries.weight(slot);
        self.queues.len(COLD) >= LEAST_TRIAL.min(entries.len())
            || !is_heavy(weight, entries.capacity())
            || weight <= entries.total_weight() / entries.len()
    }

    fn grow_cold(&mut self, places: usize, entries: &Entries) {
        let present = self.cold_target.max(LEAST_COLD.of(entries.room()));
        self.cold_target = present
            .saturating_add(places)
            .min(self.most_cold.of(entries.room()));
    }

    #[inline]
    fn shrink_cold(&mut self, places: usize) {
        self.cold_target = self.cold_target.saturating_sub(places);
    }
}

impl Driver for ClockPro {
    fn uses(&self, slot: Slot) -> u32 {
        match (self.queues.queue_of(slot), self.queues.note(slot) & ROUNDS) {
            (COLD, _) | (_, UNPROVEN) => 1,
            (_, rounds) => 2 + rounds,
        }
    }

    fn prefetch(&self, hash: KeyHash, entries: &Entries) -> Option<Slot> {
        self.ghosts.prefetch(hash);
        let victim = self.queues.prefetch_front(COLD, entries)?;
        self.ghosts.prefetch(entries.hash(victim));
        self.queues.prefetch_front(HOT, entries);
        Some(victim)
    }
}

impl EvictionPolicy for ClockPro {
    #[inline(always)]
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.fraction += TICKS_PER_TURNOVER;
        if self.fraction >= entries.len() {
            self.now = (self.now + 1) & TIME;
            self.fraction = (self.fraction - entries.len()).min(entries.len());
        }
        let (queue, rounds) = match self.ghosts.take(entries.hash(slot)) {
            Some(stamp) if self.in_test(stamp) || self.hot_is_short(entries) => {
                if self.is_regretted(stamp, entries) {
                    self.grow_cold(REGRET_GAIN, entries);
                }
                (HOT, self.memory - 1)
            }
            None if !self.has_evicted && self.queues.len(HOT) < self.hot_target(entries) => {
                (HOT, UNPROVEN)
            }
            _ => (COLD, 0),
        };
        self.queues
            .push_noted(queue, slot, self.note(rounds), entries);
    }

    fn on_hits(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        if self.queues.queue_of(slot) == HOT {
            return self.spare(slot, self.earned(slot) + hits);
        }
        self.grow_cold(COLD_HIT_GAIN, entries);
        self.queues.requeue_noted(COLD, slot, self.note(0));
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.queues.remove(slot);
    }

    #[inline(always)]
    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        self.has_evicted = true;
        if self.queues.len(HOT) <= self.hot_target(entries)
            && let Some(slot) = self.queues.front(COLD)
            && self.has_had_its_trial(slot, entries)
        {
            return Some(slot);
        }
        loop {
            let Some(slot) = self.queues.front(HOT) else {
                return self.queues.front(COLD);
            };
            let (earned, hits) = (self.earned(slot), entries.take_hits(slot));
            match (earned, hits) {
                (0, 0) => return Some(slot),
                // A hot queue that was any shorter might have lost this one.
                (0, 1) => self.shrink_cold(NEAR_MISS_LOSS),
                _ => {}
            }
            self.spare(slot, earned + hits);
        }
    }

    #[inline(always)]
    fn on_evict(&mut self, slot: Slot, entries: &Entries) {
        let stamp = (self.queues.note(slot) >> ROUND_BITS) as u8;
        if self.queues.remove(slot) == COLD {
            self.remember(entries.hash(slot), stamp, entries);
        }
    }

    fn ranking(&self) -> Vec<Slot> {
        self.queues.to_vec()
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        let slot = self.queues.front(COLD).or(self.queues.front(HOT))?;
        let hits = self.uses(slot) - 1;
        self.queues.remove(slot);
        Some((slot, hits))
    }

    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        if hits == 0 {
            self.grow_cold(1, entries);
            self.queues.push_noted(COLD, slot, self.note(0), entries);
        } else {
            let time = self.now.wrapping_sub(IMPORTED_AGE) & TIME;
            self.queues.push_noted(
                HOT,
                slot,
                time << ROUND_BITS | (hits - 1).min(self.memory + 1),
                entries,
            );
        }
    }

    fn export_ghost(&mut self) -> Option<KeyHash> {
        self.drain.next(&mut self.ghosts).map(|(hash, _)| hash)
    }

    fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
        self.remember(hash, self.now as u8, entries);
    }
}

heap_bytes!(for ClockPro: queues, ghosts);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::Driver;

    /// The victims of 50 entries under requests with reuse at many distances.
    fn victims_from(now: u32) -> Vec<KeyHash> {
        let mut policy = ClockPro {
            now,
            ..ClockPro::new(0.3, 1)
        };
        let (mut entries, mut victims) = (Entries::new(50), Vec::new());
        entries.grow_to(50);
        for step in 0..5_000_u64 {
            let key = step * step % (40 + step % 97);
            let hash = KeyHash::truncate(key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 36);
            if let Some(slot) = entries.residents().find(|&slot| entries.hash(slot) == hash) {
                entries.mark(slot);
                continue;
            }
            let mut slot = Slot(entries.len() as u32);
            if entries.len() == 50 {
                slot = policy.evict(&entries).unwrap();
                victims.push(entries.hash(slot));
                entries.vacate(slot);
            }
            entries.occupy(slot, hash, 1);
            policy.on_insert(slot, &entries);
        }
        victims
    }

    #[test]
    fn time_wrapping_changes_no_decision() {
        let plain = victims_from(0);
        assert!(plain.len() > 1_000);
        assert_eq!(victims_from(TIME - 200), plain);
    }
}
