//! Greedy-Dual-Size-Frequency: keeps the entries that save the most for the room that they take.
//!
//! An entry's density is its count of uses, times its cost, over its weight. It is queued with a
//! priority of the floor plus its density. The lowest priority is the victim, and becomes the floor,
//! so an entry that is not used again is overtaken in the end.
//!
//! Cherkasova, "Improving WWW Proxies Performance with Greedy-Dual-Size-Frequency Caching Policy",
//! HP Labs 1998. Densities are rounded to powers of two, so that a queue for each stands in for the
//! paper's heap. Three changes measure better. Ghosts keep the counts. A key seen only once counts
//! for less. And cost over weight is raised to a power: the chance of a use falls off slowly with
//! age, so an entry that is twice as cheap to keep is worth keeping for more than twice as long.

use super::catalogue::{Family, Parameter, Range};
use super::parts::{History, Links};
use super::{Driver, Entries, EvictionPolicy, KeyHash, Priority, Slot};
use crate::heap::heap_bytes;
use crate::sort::sort_by_key;

pub(super) const FAMILY: Family = Family {
    name: "gdsf",
    parameters: &[
        Parameter {
            name: "once",
            default: 0.5,
            range: Range::Between(0.01, 2.0),
        },
        Parameter {
            name: "power",
            default: 1.75,
            range: Range::Between(0.0, 2.0),
        },
    ],
    orders_by_hits: false,
    build: |values, _| Box::new(Gdsf::new(values[0], values[1])),
};

const QUEUE_BITS: u32 = 5;
const QUEUES: usize = 1 << QUEUE_BITS;
const COUNT_BITS: u32 = 4;
/// Higher counts keep keys that have stopped being popular.
const MOST_COUNT: u32 = (1 << COUNT_BITS) - 1;
const GHOSTS_PER_ENTRY: usize = 4;
/// What a cost of zero counts as: less than any other, whatever the weights.
const LEAST_COST: f64 = 1e-30;

/// An entry of this many times the mean weight may have so low a density that it would be due again
/// at once, however popular it is.
const HEAVY: usize = 32;
/// So if it has had this many hits, it is on trial: it stays for a part of a turnover.
const HITS_FOR_TRIAL: u32 = 4;
const TRIALS_PER_TURNOVER: usize = 16;
/// In inserts.
const LONGEST_TRIAL: u16 = 1 << 14;

/// Priorities are reviewed after this many inserts for each entry, which visits every entry.
const REVIEW_PERIOD: usize = 8;
/// They start again from zero if the floor is this many times a density, before rounding hides it.
const HIGHEST_FLOOR: f64 = (1 << 16) as f64;
/// One measured cost may be a fluke, so no entry is left further above the floor than that rises in
/// this many periods.
const LONGEST_WAIT: f64 = 4.0;

/// An entry's priority, the end of its trial or zero, its count and its queue. It sorts by priority.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Note(u64);

impl Note {
    /// The front of an empty queue.
    const NONE: Self = Self(u64::MAX);
    /// The bits that a priority gives up for the rest.
    const REST: u64 = (1 << (u16::BITS + COUNT_BITS + QUEUE_BITS)) - 1;

    #[inline]
    fn new(priority: f64, trial_end: u16, count: u32, queue: usize) -> Self {
        let rest = (u32::from(trial_end) << COUNT_BITS | count) << QUEUE_BITS | queue as u32;
        Self(rest.into()).with_priority(priority)
    }

    #[inline]
    fn with_priority(self, priority: f64) -> Self {
        Self(priority.to_bits() & !Self::REST | self.0 & Self::REST)
    }

    #[inline]
    fn priority(self) -> f64 {
        f64::from_bits(self.0 & !Self::REST)
    }

    #[inline]
    fn trial_end(self) -> u16 {
        (self.0 >> (COUNT_BITS + QUEUE_BITS)) as u16
    }

    #[inline]
    fn count(self) -> u32 {
        (self.0 >> QUEUE_BITS) as u32 & MOST_COUNT
    }

    #[inline]
    fn queue(self) -> usize {
        self.0 as usize % QUEUES
    }
}

/// Exact at powers of two, and a straight line between them.
#[inline]
fn rough_log2(number: f64) -> f64 {
    (number.to_bits() as i64 - 1_f64.to_bits() as i64) as f64 / (1_u64 << 52) as f64
}

#[repr(C, align(64))]
struct Gdsf {
    floor: f64,
    /// What this policy's zero is on the scale that all segments share, and their floor as last seen.
    base: f64,
    shared_floor: f64,
    /// The latest entry, until an eviction has passed it over.
    newest: Option<Slot>,
    inserts: usize,
    /// The count of inserts and the floor at the last review.
    reviewed_at: usize,
    reviewed_floor: f64,
    is_imprecise: bool,
    /// The queues that have had entries, which are the first.
    queues_used: usize,
    once: f64,
    power: f64,
    fronts: [Note; QUEUES],
    /// The logarithm of each queue's density.
    classes: [i16; QUEUES],
    links: Links<QUEUES, Note>,
    ghosts: History,
}

impl Gdsf {
    fn new(once: f64, power: f64) -> Self {
        Self {
            floor: 0.0,
            base: 0.0,
            shared_floor: f64::INFINITY,
            newest: None,
            inserts: 0,
            reviewed_at: 0,
            reviewed_floor: 0.0,
            is_imprecise: false,
            queues_used: 0,
            once,
            power,
            fronts: [Note::NONE; QUEUES],
            classes: [i16::MAX; QUEUES],
            links: Links::default(),
            ghosts: History::default(),
        }
    }

    #[inline]
    fn class_of(&self, slot: Slot, count: u32, entries: &Entries) -> i16 {
        let uses = if count > 1 { count.into() } else { self.once };
        let per_weight = entries.cost(slot).max(LEAST_COST) / entries.weight(slot) as f64;
        // Made positive, since a cast rounds towards zero.
        (rough_log2(uses) + self.power * rough_log2(per_weight) + 512.5) as i16 - 512
    }

    #[inline]
    fn queue_for(&mut self, class: i16) -> usize {
        let known = self.classes.iter().position(|&known| known == class);
        known.unwrap_or_else(|| self.assign_queue(class))
    }

    /// An empty queue if there is one, and else that of the nearest class.
    #[cold]
    fn assign_queue(&mut self, class: i16) -> usize {
        let is_empty = |&queue: &usize| self.fronts[queue] == Note::NONE;
        let Some(queue) = (0..QUEUES).find(is_empty) else {
            let nearest = (0..QUEUES).min_by_key(|&queue| self.classes[queue].abs_diff(class));
            return nearest.unwrap_or(0);
        };
        self.classes[queue] = class;
        self.queues_used = self.queues_used.max(queue + 1);
        queue
    }

    #[inline(always)]
    fn enqueue(&mut self, slot: Slot, count: u32, hits: u32, entries: &Entries) {
        self.follow_shared_floor(entries);
        let count = count.min(MOST_COUNT);
        let class = self.class_of(slot, count, entries);
        let density = Priority::density(class);
        self.is_imprecise |= self.floor > HIGHEST_FLOOR * density;
        let mut trial_end = 0;
        if hits >= HITS_FOR_TRIAL && entries.outweighs_the_mean(slot, HEAVY) {
            let trial = (entries.len() / TRIALS_PER_TURNOVER).min(LONGEST_TRIAL.into());
            trial_end = self.inserts.wrapping_add(trial) as u16 | 1;
        }
        let queue = self.queue_for(class);
        let note = Note::new(self.floor + density, trial_end, count, queue);
        if self.fronts[queue] == Note::NONE {
            self.fronts[queue] = note;
        }
        self.links.push_back(queue, slot, note);
    }

    #[inline(always)]
    fn dequeue(&mut self, slot: Slot) -> Note {
        let queue = self.links.tag(slot).queue();
        let note = self.links.unlink(queue, slot);
        self.review_front(queue);
        note
    }

    #[inline(always)]
    fn review_front(&mut self, queue: usize) {
        let front = self.links.front(queue);
        self.fronts[queue] = front.map_or(Note::NONE, |front| self.links.tag(front));
    }

    #[cold]
    fn review(&mut self, entries: &Entries) {
        let mut highest = f64::MAX;
        if entries.has_measured_costs() && self.floor > self.reviewed_floor {
            highest = LONGEST_WAIT * (self.floor - self.reviewed_floor);
        }
        if std::mem::take(&mut self.is_imprecise) || highest < f64::MAX {
            for slot in self.links.to_vec() {
                let note = self.links.tag(slot);
                let priority = (note.priority() - self.floor).clamp(0.0, highest);
                self.links.set_tag(slot, note.with_priority(priority));
            }
            (0..self.queues_used).for_each(|queue| self.review_front(queue));
            self.base += std::mem::take(&mut self.floor);
        }
        (self.reviewed_floor, self.reviewed_at) = (self.floor, self.inserts);
    }

    /// An end that has wrapped looks near for a while, which only delays an eviction.
    #[inline]
    fn is_on_trial(&self, note: Note) -> bool {
        let left = note.trial_end().wrapping_sub(self.inserts as u16);
        note.trial_end() != 0 && (1..=LONGEST_TRIAL + 1).contains(&left)
    }

    /// Raises the floor as far as that of the whole cache has risen.
    #[inline]
    fn follow_shared_floor(&mut self, entries: &Entries) {
        let Some(shared) = entries.shared_floor() else {
            return;
        };
        // It is new to this policy, or has started again from zero.
        if shared < std::mem::replace(&mut self.shared_floor, shared) {
            self.base = shared - self.floor;
        }
        self.floor = self.floor.max(shared - self.base);
    }

    #[inline]
    fn fronts(&self) -> impl Iterator<Item = Note> {
        self.fronts.iter().copied().take(self.queues_used)
    }

    #[inline]
    fn lowest(&self) -> Option<Note> {
        self.fronts().min().filter(|&note| note != Note::NONE)
    }

    /// The lowest front that is not `spared`, or else `lowest` itself.
    #[inline]
    fn next_to_go(&self, lowest: Note, is_spared: impl Fn(Note) -> bool) -> Note {
        if !is_spared(lowest) {
            return lowest;
        }
        let may_go = |&note: &Note| note != Note::NONE && !is_spared(note);
        self.fronts().filter(may_go).min().unwrap_or(lowest)
    }

    #[inline]
    fn remember(&mut self, hash: KeyHash, count: u32, entries: &Entries) {
        (self.ghosts).insert(hash, count, GHOSTS_PER_ENTRY * entries.len());
    }
}

impl Driver for Gdsf {
    fn prefetch(&self, hash: KeyHash, entries: &Entries) -> Option<Slot> {
        self.ghosts.prefetch(hash);
        let victim = self.links.front(self.lowest()?.queue())?;
        entries.prefetch(self.links.prefetch_next(victim));
        self.ghosts.prefetch(entries.hash(victim));
        Some(victim)
    }

    fn next_priority(&mut self, entries: &Entries) -> Option<Priority> {
        self.follow_shared_floor(entries);
        let note = self.next_to_go(self.lowest()?, |note| self.is_on_trial(note));
        Some(Priority {
            value: (self.base + note.priority()).max(0.0),
            class: self.classes[note.queue()],
        })
    }

    fn uses(&self, slot: Slot) -> u32 {
        self.links.tag(slot).count()
    }
}

impl EvictionPolicy for Gdsf {
    #[inline]
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.inserts = self.inserts.wrapping_add(1);
        if self.inserts.wrapping_sub(self.reviewed_at) > REVIEW_PERIOD * entries.len() {
            self.review(entries);
        }
        let earlier = self.ghosts.take(entries.hash(slot)).unwrap_or(0);
        self.import(slot, earlier, entries);
        self.newest = Some(slot);
    }

    #[inline]
    fn on_hits(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        let count = self.dequeue(slot).count();
        self.enqueue(slot, count.saturating_add(hits), hits, entries);
    }

    fn on_update(&mut self, slot: Slot, _: usize, entries: &Entries) {
        let note = self.links.tag(slot);
        if self.class_of(slot, note.count(), entries) != self.classes[note.queue()] {
            self.on_hits(slot, 0, entries);
        }
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.dequeue(slot);
    }

    #[inline]
    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        let (lowest, newest) = (self.lowest()?, self.newest.take());
        let mut note = self.next_to_go(lowest, |note| self.is_on_trial(note));
        if entries.shared_floor().is_none() {
            self.floor = self.floor.max(note.priority());
        }
        // Much was evicted for a heavy entry, so it does not go for the very next light one.
        if let Some(slot) = newest.filter(|_| newest == self.links.front(note.queue()))
            && entries.weight(slot) / HEAVY > entries.wanted()
        {
            note = self.next_to_go(note, |other| other == note || self.is_on_trial(other));
        }
        self.links.front(note.queue())
    }

    #[inline]
    fn on_evict(&mut self, slot: Slot, entries: &Entries) {
        let count = self.dequeue(slot).count();
        self.remember(entries.hash(slot), count, entries);
    }

    fn ranking(&self) -> Vec<Slot> {
        let mut slots = self.links.to_vec();
        sort_by_key(&mut slots, |&slot| {
            self.links.tag(slot).priority().to_bits()
        });
        slots
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        let slot = self.links.front(self.lowest()?.queue())?;
        Some((slot, self.dequeue(slot).count() - 1))
    }

    #[inline(always)]
    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.links.reserve(slot, entries.slots());
        self.enqueue(slot, hits.saturating_add(1), 0, entries);
    }

    fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
        self.remember(hash, 1, entries);
    }
}

heap_bytes!(for Gdsf: links, ghosts);
