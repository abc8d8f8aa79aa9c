//! Multi-Queue: the more often a key has been used, cached or not, the higher its queue, and the
//! longer it may wait there for its next use.
//!
//! The victim is the entry whose age, times its queue's rate of ageing, is greatest. Each rate is
//! learned from regrets, which are evicted keys that come straight back: space is best spent when
//! they come back at the same rate from every queue.
//!
//! Zhou, Philbin and Li, "The Multi-Queue Replacement Algorithm for Second Level Buffer Caches",
//! USENIX 2001. Here the learned rate decides how long an entry waits, and none moves down by waiting.

use super::catalogue::{Family, Parameter, Range, RankedBy};
use super::parts::{History, Links, Share};
use super::{Driver, Entries, EvictionPolicy, KeyHash, Slot};
use crate::heap::heap_bytes;
use crate::simd::most_overdue;

pub(super) const FAMILY: Family = Family {
    name: "mq",
    parameters: &[Parameter {
        name: "ghosts",
        default: 4.0,
        range: Range::Between(0.0, 16.0),
    }],
    ranked_by: RankedBy::Uses,
    build: |values, _| Box::new(Mq::new(values.get("ghosts"))),
};

const QUEUE_BITS: u32 = 3;
const QUEUES: usize = 1 << QUEUE_BITS;
const CREDIT_BITS: u32 = 7;
const MOST_CREDIT: u32 = (1 << CREDIT_BITS) - 1;
/// The credit for a use. Further hits in the same wait tend to be one burst, and earn 1 each.
const USE: u32 = 4;
/// The credit that each queue after the first asks for.
const FLOORS: [u32; QUEUES - 1] = [6, 9, 14, 22, 34, 54, 85];

/// Ticks while as many keys come in as the cache holds.
const TURNOVER: u32 = 1 << 10;
/// Times wrap within this mask. A wrapped age only looks young, which breaks nothing.
const TIME: u32 = u32::MAX >> (QUEUE_BITS + CREDIT_BITS);
/// A ghost's time is in units of this many ticks, and wraps within `GHOST_TIME`.
const GHOST_TICK: u32 = 32;
const GHOST_TIME: u32 = (1 << (History::NOTE_BITS - QUEUE_BITS - CREDIT_BITS)) - 1;
/// Credit fades by an eighth this often. From 2 to 32 turnovers does about as well.
const FADE_PERIOD: u32 = 8 * TURNOVER;
/// A key that returns after this long is queued as if it had half of its credit.
const LONG_GAP: u32 = 5 * TURNOVER;

/// How much longer than the first queue the second waits, before anything is learned.
const FIRST_STEP: f32 = 5.0;
/// The same for each further queue.
const NEXT_STEP: f32 = 1.6;
const MOST_STEP: f32 = 8.0;
/// The most that one lesson changes a rate of ageing by. Half or twice this does about as well.
const LEARNING_RATE: f32 = 0.4;
/// Regrets that a lesson assumes beside those seen, so that a few teach little.
const PRIOR_REGRETS: f32 = 4.0;
const LESSONS_PER_TURNOVER: usize = 2;

/// What is known of an entry, or of a ghost.
#[derive(Clone, Copy)]
struct Note {
    /// When it was queued, or evicted.
    time: u32,
    credit: u32,
    queue: usize,
}

impl Note {
    #[inline]
    fn pack(self) -> u32 {
        (self.time << CREDIT_BITS | self.credit.min(MOST_CREDIT)) << QUEUE_BITS | self.queue as u32
    }

    #[inline]
    fn unpack(word: u32) -> Self {
        Self {
            time: word >> (QUEUE_BITS + CREDIT_BITS),
            credit: word >> QUEUE_BITS & MOST_CREDIT,
            queue: word as usize % QUEUES,
        }
    }
}

#[inline]
fn queue_for(credit: u32) -> usize {
    const QUEUE_OF: [u8; MOST_CREDIT as usize + 1] = {
        let (mut queues, mut credit, mut queue) = ([0; MOST_CREDIT as usize + 1], 0, 0);
        while credit <= MOST_CREDIT {
            queue += (queue < FLOORS.len() && credit == FLOORS[queue]) as usize;
            queues[credit as usize] = queue as u8;
            credit += 1;
        }
        queues
    };
    usize::from(QUEUE_OF[credit.min(MOST_CREDIT) as usize]) % QUEUES
}

/// How long each queue's entries wait, and what evicting them has cost since the last lesson.
#[derive(Default)]
struct Waits {
    /// 1 for the first queue, and never more than for the queue below.
    ageing: [f32; QUEUES],
    /// The age of each queue's last victim.
    latest: [u32; QUEUES],
    regrets: [f32; QUEUES],
    /// The time, summed over its victims, in which a return would have been a regret.
    exposure: [f32; QUEUES],
}

impl Waits {
    fn new() -> Self {
        let mut ageing = [1.0; QUEUES];
        for queue in 1..QUEUES {
            ageing[queue] = ageing[queue - 1] / if queue == 1 { FIRST_STEP } else { NEXT_STEP };
        }
        Self {
            ageing,
            ..Self::default()
        }
    }

    /// In ghost ticks: about a quarter as long as the victim had waited.
    #[inline]
    fn regret_window(&self, queue: usize) -> u32 {
        (self.latest[queue] / 4 + GHOST_TICK - 2).div_ceil(GHOST_TICK)
    }

    #[inline]
    fn count_eviction(&mut self, queue: usize, age: u32) {
        self.latest[queue] = age;
        // On average, half of the first tick has already passed.
        self.exposure[queue] += self.regret_window(queue) as f32 - 0.5;
    }

    #[inline]
    fn count_return(&mut self, queue: usize, ghost_ticks: u32) {
        self.regrets[queue] += f32::from(ghost_ticks < self.regret_window(queue));
    }

    /// Slows the queues with more than their share of the regrets, and ageingns the others.
    #[cold]
    fn learn(&mut self) {
        let regrets = std::mem::take(&mut self.regrets);
        let exposure = std::mem::take(&mut self.exposure);
        let rate = regrets.iter().sum::<f32>() / exposure.iter().sum::<f32>().max(0.5);
        let change = |queue: usize| {
            let (fair, seen) = (exposure[queue] * rate, regrets[queue]);
            1.0 + LEARNING_RATE * (fair - seen) / (fair + seen + PRIOR_REGRETS)
        };
        for queue in 1..QUEUES {
            let below = self.ageing[queue - 1];
            let wanted = self.ageing[queue] * change(queue) / change(0);
            self.ageing[queue] = wanted.clamp(below / MOST_STEP, below);
        }
    }
}

/// The time of an empty queue's front.
const NO_FRONT: u32 = u32::MAX;

/// What every eviction changes comes first, in as few cache lines as it fits.
#[derive(Default)]
#[repr(C, align(64))]
struct Mq {
    /// When the front of each queue joined it.
    front_times: [u32; QUEUES],
    now: u32,
    /// Progress towards the next tick, and towards the next lesson.
    fraction: u32,
    lesson: usize,
    links: Links<QUEUES>,
    waits: Waits,
    ghost_share: Share,
    history: History,
}

impl Mq {
    fn new(ghosts: f64) -> Self {
        Self {
            front_times: [NO_FRONT; QUEUES],
            ghost_share: Share::new(ghosts),
            waits: Waits::new(),
            ..Self::default()
        }
    }

    #[inline]
    fn advance(&mut self, len: usize) {
        let (fraction, per_tick) = (self.fraction.saturating_add(TURNOVER), (len as u32).max(1));
        self.now = (self.now + fraction / per_tick) & TIME;
        self.fraction = fraction % per_tick;
        self.lesson += LESSONS_PER_TURNOVER;
        if self.lesson >= len {
            self.lesson = 0;
            self.waits.learn();
        }
    }

    #[inline]
    fn age(&self, note: Note) -> u32 {
        self.now.wrapping_sub(note.time) & TIME
    }

    /// What is left of credit that was counted `age` ago.
    #[inline]
    fn faded(&self, credit: u32, age: u32) -> u32 {
        let periods = (age + FADE_PERIOD - 1 - self.now % FADE_PERIOD) / FADE_PERIOD;
        (0..periods).fold(credit, |left, _| left - (left + 3) / 8)
    }

    #[inline(always)]
    fn enqueue(&mut self, slot: Slot, credit: u32, queue: usize) {
        let note = Note {
            time: self.now,
            credit,
            queue,
        };
        if self.links.front(queue).is_none() {
            self.front_times[queue] = self.now;
        }
        self.links.push_back(queue, slot, note.pack());
    }

    #[inline(always)]
    fn dequeue(&mut self, slot: Slot) -> Note {
        let note = Note::unpack(self.links.tag(slot));
        self.links.unlink(note.queue, slot);
        let front = self.links.front(note.queue);
        self.front_times[note.queue] =
            front.map_or(NO_FRONT, |front| Note::unpack(self.links.tag(front)).time);
        note
    }

    #[inline(always)]
    fn most_urgent(&self) -> Option<Slot> {
        let queue = most_overdue(&self.front_times, self.now, TIME, &self.waits.ageing);
        self.links.front(queue)
    }

    #[inline(always)]
    fn remember(&mut self, hash: KeyHash, mut ghost: Note, entries: &Entries) {
        ghost.time = (ghost.time / GHOST_TICK) & GHOST_TIME;
        let size = self.ghost_share.of(entries.len());
        self.history.insert(hash, ghost.pack(), size);
    }
}

impl Driver for Mq {
    fn prefetch(&self, hash: KeyHash, entries: &Entries) -> Option<Slot> {
        self.history.prefetch(hash);
        let victim = self.most_urgent()?;
        entries.prefetch(self.links.prefetch_next(victim));
        self.history.prefetch(entries.hash(victim));
        Some(victim)
    }
}

impl EvictionPolicy for Mq {
    #[inline(always)]
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.links.reserve(slot, entries.slots());
        self.advance(entries.len());
        let Some(ghost) = self.history.take(entries.hash(slot)).map(Note::unpack) else {
            return self.enqueue(slot, USE, 0);
        };
        let ghost_ticks = (self.now / GHOST_TICK).wrapping_sub(ghost.time) & GHOST_TIME;
        self.waits.count_return(ghost.queue, ghost_ticks);
        let away = ghost_ticks * GHOST_TICK;
        let credit = self.faded(ghost.credit, away) + USE;
        let scale = LONG_GAP + away + self.waits.latest[ghost.queue];
        let discounted = (credit * LONG_GAP + scale * 7 / 10) / scale;
        self.enqueue(slot, credit, queue_for(discounted));
    }

    #[inline]
    fn on_hits(&mut self, slot: Slot, hits: u32, _: &Entries) {
        let note = self.dequeue(slot);
        // Hits in the first queue belong to the burst that brought the key in.
        let earned = match note.queue {
            0 => hits.div_ceil(3),
            _ => USE + hits - 1,
        };
        let credit = self.faded(note.credit, self.age(note)) + earned;
        self.enqueue(slot, credit, queue_for(credit));
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.dequeue(slot);
    }

    #[inline]
    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        self.most_urgent()
    }

    #[inline(always)]
    fn on_evict(&mut self, slot: Slot, entries: &Entries) {
        let note = self.dequeue(slot);
        let age = self.age(note);
        self.waits.count_eviction(note.queue, age);
        let ghost = Note {
            time: self.now,
            credit: self.faded(note.credit, age),
            ..note
        };
        self.remember(entries.hash(slot), ghost, entries);
    }

    fn ranking(&self) -> Vec<Slot> {
        self.links.to_vec()
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        let slot = (0..QUEUES).find_map(|queue| self.links.front(queue))?;
        Some((slot, self.dequeue(slot).queue as u32))
    }

    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.links.reserve(slot, entries.slots());
        let credit = (hits.min(MOST_CREDIT) + 1) * USE;
        self.enqueue(slot, credit, queue_for(credit));
    }

    /// Dated back, so that its return is no regret of this policy's.
    fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
        let ghost = Note {
            time: self.now.wrapping_sub(TURNOVER / 2),
            credit: USE,
            queue: 0,
        };
        self.remember(hash, ghost, entries);
    }
}

heap_bytes!(for Mq: links, history);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_queue_with_more_than_its_share_of_regrets_waits_longer() {
        let ageing_after_regrets_in = |regretted: usize| {
            let mut waits = Waits::new();
            for _ in 0..50 {
                (0..2).for_each(|queue| waits.count_eviction(queue, 100));
                waits.count_return(regretted, 0);
                // Too late to be a regret.
                waits.count_return(1 - regretted, 20);
            }
            waits.learn();
            waits.ageing[1]
        };
        let before = Waits::new().ageing[1];
        assert!(ageing_after_regrets_in(1) < before && before < ageing_after_regrets_in(0));
    }

    #[test]
    fn ages_and_fading_survive_time_wrapping() {
        let policy = Mq {
            now: 5,
            ..Mq::new(4.0)
        };
        assert_eq!(policy.age(Note::unpack(u32::MAX)), 6);
        assert_eq!([5, 6].map(|age| policy.faded(80, age)), [80, 70]);
    }
}
