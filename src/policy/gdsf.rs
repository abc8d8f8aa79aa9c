//! Greedy-Dual-Size-Frequency: keeps the entries that save the most for the room that they take.
//!
//! An entry's density is its count of uses, times its cost, over its weight. It is queued with a
//! priority of the floor plus its density. The lowest priority is the victim, and becomes the floor,
//! so an entry that is not used again is overtaken in the end.
//!
//! Cherkasova, "Improving WWW Proxies Performance with Greedy-Dual-Size-Frequency Caching Policy",
//! HP Labs 1998. Densities are rounded to powers of two, so that a queue for each stands in for the
//! paper's heap. Four changes measure better. New entries pass through a short window. Counts fade, and
//! ghosts keep them. A key seen only once counts for less. And cost over weight is raised to a power: the chance of a use falls off slowly with
//! age, so an entry that is twice as cheap to keep is worth keeping for more than twice as long.

use super::catalogue::{Family, Parameter, Range, RankedBy};
use super::parts::{History, Links};
use super::{Driver, Entries, EvictionPolicy, HEAVY_PARTS, KeyHash, Priority, Slot};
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
    ranked_by: RankedBy::Density,
    build: |values, _| Box::new(Gdsf::new(values.get("once"), values.get("power"))),
};

const QUEUE_BITS: u32 = 5;
const QUEUES: usize = 1 << QUEUE_BITS;
const COUNT_BITS: u32 = 4;
/// Higher counts keep keys that have stopped being popular.
const MOST_COUNT: u32 = (1 << COUNT_BITS) - 1;
const GHOSTS_PER_ENTRY: usize = 4;
/// What a cost of zero counts as: less than any other, whatever the weights.
const LEAST_COST: f64 = 1e-30;

/// An entry's stamp counts turnovers in so many ticks, and wraps. A wrapped one looks new for a while,
/// which only delays an eviction.
const TICKS_PER_TURNOVER: u32 = 512;
const STAMP_BITS: u32 = 12;
const STAMP: u32 = (1 << STAMP_BITS) - 1;
/// A new entry stays until as much has been written as makes an entry heavy, its own weight included. Its
/// density can be so low that it would otherwise be due at once, before anybody could read it. So does an entry
/// that has had more hits than could be counted.
const WINDOW: u32 = TICKS_PER_TURNOVER / HEAVY_PARTS as u32;

/// Priorities are reviewed after this many inserts for each entry, which visits every entry.
const REVIEW_PERIOD: usize = 8;
/// They start again from zero if the floor is this many times a density, before rounding hides it.
const HIGHEST_FLOOR: f64 = (1 << 16) as f64;

const TRUST_BITS: u32 = 4;
/// One measured cost may be a stall. After this many reviews, a high one counts as what is typical.
const FIRST_TRUST: u32 = 4;
/// A key that is loaded again after that has been measured twice, and its cost lasts this many.
const MOST_TRUST: u32 = (1 << TRUST_BITS) - 1;
/// In a ghost, above its count: the entry's cost was no longer trusted.
const DOUBTED: u32 = 1 << COUNT_BITS;

/// An entry's priority, its stamp, the reviews that its cost has left, its count and its queue.
/// It sorts by priority.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Note(u64);

impl Note {
    /// The front of an empty queue.
    const NONE: Self = Self(u64::MAX);
    /// The bits that a priority gives up for the rest.
    const REST: u64 = (1 << (STAMP_BITS + TRUST_BITS + COUNT_BITS + QUEUE_BITS)) - 1;

    #[inline]
    fn new(priority: f64, stamp: u32, trust: u32, count: u32, queue: usize) -> Self {
        let rest =
            ((stamp << TRUST_BITS | trust) << COUNT_BITS | count) << QUEUE_BITS | queue as u32;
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
    fn stamp(self) -> u32 {
        (self.0 >> (TRUST_BITS + COUNT_BITS + QUEUE_BITS)) as u32 & STAMP
    }

    #[inline]
    fn is_in_window(self, now: u32) -> bool {
        now.wrapping_sub(self.stamp()) & STAMP < WINDOW
    }

    #[inline]
    fn trust(self) -> u32 {
        (self.0 >> (COUNT_BITS + QUEUE_BITS)) as u32 & MOST_TRUST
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

/// What a ghost keeps of a count. Without this, and the halving at reviews, any key would reach the
/// highest count in the end, however seldom it was used.
#[inline]
fn faded(count: u32) -> u32 {
    (3 * count + 2) / 4
}

#[inline]
fn stamp_at(turnovers: f64) -> u32 {
    (turnovers * f64::from(TICKS_PER_TURNOVER)) as i64 as u32 & STAMP
}

/// The stamp of an entry that may go at once.
#[inline]
fn past_window(entries: &Entries) -> u32 {
    stamp_at(entries.turnovers()).wrapping_sub(WINDOW) & STAMP
}

#[repr(C, align(64))]
struct Gdsf {
    floor: f64,
    /// What this policy's zero is on the scale that all segments share, and their floor as last seen.
    base: f64,
    shared_floor: f64,
    /// Since the last review, and the sum of their costs' logarithms.
    inserts: usize,
    log_costs: f64,
    /// The mean of those logarithms between the last two reviews.
    typical_log_cost: f64,
    /// The floor at the last review.
    reviewed_floor: f64,
    is_imprecise: bool,
    exported_lead: f64,
    /// The queues that have had entries, which are the first.
    queues_used: usize,
    once: f64,
    power: f64,
    /// The lowest of `fronts`.
    lowest: Note,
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
            inserts: 0,
            log_costs: 0.0,
            typical_log_cost: 0.0,
            reviewed_floor: 0.0,
            is_imprecise: false,
            exported_lead: 0.0,
            queues_used: 0,
            once,
            power,
            lowest: Note::NONE,
            fronts: [Note::NONE; QUEUES],
            classes: [i16::MAX; QUEUES],
            links: Links::default(),
            ghosts: History::default(),
        }
    }

    #[inline]
    fn class_of(&self, slot: Slot, count: u32, trust: u32, entries: &Entries) -> i16 {
        let uses = if count > 1 { count.into() } else { self.once };
        let cost = entries.cost(slot).max(LEAST_COST);
        let mut per_weight = rough_log2(cost / entries.weight(slot) as f64);
        if trust == 0 {
            per_weight -= (rough_log2(cost) - self.typical_log_cost).max(0.0);
        }
        // Made positive, since a cast rounds towards zero.
        (rough_log2(uses) + self.power * per_weight + 512.5) as i16 - 512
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
    fn enqueue(&mut self, slot: Slot, count: u32, trust: u32, stamp: u32, entries: &Entries) {
        self.follow_shared_floor(entries);
        let count = count.min(MOST_COUNT);
        let class = self.class_of(slot, count, trust, entries);
        let density = Priority::density(class);
        self.is_imprecise |= self.floor > HIGHEST_FLOOR * density;
        let queue = self.queue_for(class);
        let note = Note::new(self.floor + density, stamp, trust, count, queue);
        if self.fronts[queue] == Note::NONE {
            self.fronts[queue] = note;
            self.lowest = self.lowest.min(note);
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
        self.lowest = self.fronts().min().unwrap_or(Note::NONE);
    }

    #[cold]
    fn review(&mut self, entries: &Entries) {
        let inserts = std::mem::take(&mut self.inserts);
        self.typical_log_cost = std::mem::take(&mut self.log_costs) / inserts as f64;
        for slot in self.links.to_vec() {
            self.age(slot, entries);
        }
        // Nor may a measured cost keep an unused entry for more reviews than it is trusted for.
        let mut highest = f64::MAX;
        if entries.has_measured_costs() && self.floor > self.reviewed_floor {
            highest = f64::from(FIRST_TRUST) * (self.floor - self.reviewed_floor);
        }
        if std::mem::take(&mut self.is_imprecise) || highest < f64::MAX {
            for slot in self.links.to_vec() {
                let note = self.links.tag(slot);
                let priority = (note.priority() - self.floor).clamp(0.0, highest);
                self.links.set_tag(slot, note.with_priority(priority));
            }
            self.base += std::mem::take(&mut self.floor);
        }
        self.reviewed_floor = self.floor;
        (0..self.queues_used).for_each(|queue| self.review_front(queue));
    }

    /// Halves an entry's count. A measured cost loses trust, and the entry is brought forward to match.
    fn age(&mut self, slot: Slot, entries: &Entries) {
        let (note, is_measured) = (self.links.tag(slot), entries.has_measured_costs());
        let (count, trust) = (
            note.count().div_ceil(2),
            note.trust().saturating_sub(is_measured.into()),
        );
        if trust == 0
            && self.floor + Priority::density(self.class_of(slot, count, trust, entries))
                < note.priority()
        {
            self.dequeue(slot);
            self.enqueue(slot, count, trust, past_window(entries), entries);
        } else {
            self.links.set_tag(
                slot,
                Note::new(note.priority(), note.stamp(), trust, count, note.queue()),
            );
        }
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
        Some(self.lowest).filter(|&note| note != Note::NONE)
    }

    /// The lowest front that has left the window, or else the lowest of all.
    #[inline]
    fn next_to_go(&self, entries: &Entries) -> Option<Note> {
        let (lowest, now) = (self.lowest()?, stamp_at(entries.turnovers()));
        if !lowest.is_in_window(now) {
            return Some(lowest);
        }
        let may_go = |&note: &Note| note != Note::NONE && !note.is_in_window(now);
        self.fronts().filter(may_go).min().or(Some(lowest))
    }

    #[inline]
    fn remember(&mut self, hash: KeyHash, ghost: u32, entries: &Entries) {
        (self.ghosts).insert(hash, ghost, GHOSTS_PER_ENTRY * entries.len());
    }

    #[inline(always)]
    fn add(&mut self, slot: Slot, earlier_uses: u32, trust: u32, stamp: u32, entries: &Entries) {
        self.links.reserve(slot, entries.slots());
        self.enqueue(slot, earlier_uses.saturating_add(1), trust, stamp, entries);
    }
}

impl Driver for Gdsf {
    fn prefetch(&self, hash: KeyHash, entries: &Entries) -> Option<Slot> {
        self.ghosts.prefetch(hash);
        let victim = self.links.front(self.next_to_go(entries)?.queue())?;
        entries.prefetch(self.links.prefetch_next(victim));
        entries.prefetch_weight(victim);
        self.ghosts.prefetch(entries.hash(victim));
        Some(victim)
    }

    fn next_priority(&mut self, entries: &Entries) -> Option<Priority> {
        self.follow_shared_floor(entries);
        let note = self.next_to_go(entries)?;
        Some(Priority {
            value: (self.base + note.priority()).max(0.0),
            class: self.classes[note.queue()],
        })
    }

    fn exported_lead(&self) -> Option<f64> {
        Some(self.exported_lead)
    }

    fn limit_lead(&mut self, slot: Slot, lead: f64) {
        let note = self.links.tag(slot);
        (self.links).set_tag(
            slot,
            note.with_priority(note.priority().min(self.floor + lead)),
        );
        self.review_front(note.queue());
    }

    fn uses(&self, slot: Slot) -> u32 {
        self.links.tag(slot).count()
    }
}

impl EvictionPolicy for Gdsf {
    #[inline]
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.inserts += 1;
        if entries.has_measured_costs() {
            self.log_costs += rough_log2(entries.cost(slot).max(LEAST_COST));
        }
        if self.inserts > REVIEW_PERIOD * entries.len() {
            self.review(entries);
        }
        let ghost = self.ghosts.take(entries.hash(slot)).unwrap_or(0);
        let trust = if ghost & DOUBTED == 0 {
            FIRST_TRUST
        } else {
            MOST_TRUST
        };
        let stamp = stamp_at(entries.turnovers() - entries.part_of_turnover(slot));
        self.add(slot, ghost & MOST_COUNT, trust, stamp, entries);
    }

    #[inline]
    fn on_hits(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        let note = self.dequeue(slot);
        let is_busy = hits >= Entries::MOST_HITS;
        let stamp = if is_busy {
            stamp_at(entries.turnovers())
        } else {
            past_window(entries)
        };
        self.enqueue(
            slot,
            note.count().saturating_add(hits),
            note.trust(),
            stamp,
            entries,
        );
    }

    fn on_update(&mut self, slot: Slot, _: usize, entries: &Entries) {
        let note = self.links.tag(slot);
        let trust = note
            .trust()
            .max(u32::from(entries.has_new_cost()) * FIRST_TRUST);
        let class = self.class_of(slot, note.count(), trust, entries);
        if class != self.classes[note.queue()] || trust != note.trust() {
            self.dequeue(slot);
            self.enqueue(slot, note.count(), trust, past_window(entries), entries);
        }
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.dequeue(slot);
    }

    #[inline]
    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        let note = self.next_to_go(entries)?;
        if entries.shared_floor().is_none() {
            self.floor = self.floor.max(note.priority());
        }
        self.links.front(note.queue())
    }

    #[inline]
    fn on_evict(&mut self, slot: Slot, entries: &Entries) {
        let note = self.dequeue(slot);
        let doubted = u32::from(note.trust() == 0) * DOUBTED;
        self.remember(entries.hash(slot), faded(note.count()) | doubted, entries);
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
        let note = self.dequeue(slot);
        self.exported_lead = (note.priority() - self.floor).max(0.0);
        Some((slot, note.count() - 1))
    }

    #[inline(always)]
    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.add(slot, hits, FIRST_TRUST, past_window(entries), entries);
    }

    fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
        self.remember(hash, 1, entries);
    }
}

heap_bytes!(for Gdsf: links, ghosts);
