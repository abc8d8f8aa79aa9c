//! What a policy may know about the entries it orders.

use std::fmt;
use std::hint::{black_box, select_unpredictable};
// Not from `crate::sync`: a hit count is a hint that publishes nothing and may lose updates.
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::heap::heap_bytes;
use crate::simd::prefetch;

/// The place of an entry. Numbers are small and are reused, so they suit indexing a `Vec`.
///
/// ```
/// use adaptive_cache::policy::Slot;
///
/// /// Counts a use of the entry, in a table with a place for each slot.
/// fn count(uses: &mut Vec<u32>, slot: Slot) {
///     uses.resize(uses.len().max(slot.index() + 1), 0);
///     uses[slot.index()] += 1;
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub(crate) u32);

impl Slot {
    /// The slot's number.
    ///
    /// ```
    /// # use adaptive_cache::policy::Slot;
    /// fn is_hot(flags: &[bool], slot: Slot) -> bool {
    ///     flags.get(slot.index()) == Some(&true)
    /// }
    /// ```
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A short hash of a key, for remembering keys that have left. Different keys can share one.
///
/// ```
/// use adaptive_cache::policy::KeyHash;
///
/// /// Whether the key may have been seen before. It is remembered from now on.
/// fn seen(filter: &mut [bool; 1 << 12], hash: KeyHash) -> bool {
///     std::mem::replace(&mut filter[(hash.to_u64() >> 52) as usize], true)
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct KeyHash(pub(crate) u32);

impl KeyHash {
    /// What is left of an entry's word after its hit count and its resident flag.
    pub(crate) const BITS: u32 = 28;

    /// How many different ones there are.
    pub(crate) const COUNT: f64 = (1 << Self::BITS) as f64;

    pub(crate) const MAX: Self = Self((1 << Self::BITS) - 1);

    /// Takes the low bits of a well-mixed hash.
    #[inline]
    pub(crate) fn truncate(hash: u64) -> Self {
        Self(hash as u32 & Self::MAX.0)
    }

    /// Its place among `len` buckets, by its high bits.
    #[inline(always)]
    pub(crate) fn bucket(self, len: usize) -> usize {
        ((u64::from(self.0 & Self::MAX.0).wrapping_mul(len as u64)) >> Self::BITS) as usize
    }

    /// The hash, spread over 64 bits.
    ///
    /// ```
    /// # use adaptive_cache::policy::KeyHash;
    /// fn one_of_256(hash: KeyHash) -> usize {
    ///     (hash.to_u64() >> 56) as usize
    /// }
    /// ```
    #[inline]
    pub fn to_u64(self) -> u64 {
        u64::from(self.0).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }
}

/// Counts down from all ones, so that a hit tests for saturation in one instruction.
const HITS: u32 = 0b0111;
const RESIDENT: u32 = 0b1000;
const HASH_SHIFT: u32 = u32::BITS - KeyHash::BITS;
/// Only a small cache has segments of so few. Its words are in the core's own memory, where a
/// mispredicted branch costs more than a store that has to wait for its address.
const NEAR_AT_HAND: usize = 512;

/// The entries of one segment or shadow, as its policy sees them.
///
/// Methods that take a [`Slot`] may panic if given one that the policy does not hold.
///
/// ```
/// use adaptive_cache::policy::{Entries, KeyHash, Slot};
///
/// /// Whether the entry is heavier than the mean, or takes over a tenth of the room.
/// fn is_heavy(slot: Slot, entries: &Entries) -> bool {
///     let mean = if entries.is_empty() { 0 } else { entries.total_weight() / entries.len() };
///     entries.weight(slot) > mean.min(entries.capacity() / 10)
/// }
///
/// /// Remembers the key of an entry that is being evicted.
/// fn remember(ghosts: &mut Vec<KeyHash>, slot: Slot, entries: &Entries) {
///     ghosts.push(entries.hash(slot));
/// }
/// ```
// What writes change comes first, to share a cache line with a segment's lock.
#[repr(C)]
pub struct Entries {
    len: u32,
    /// The same as `capacity`, in entries like the present ones.
    room: u32,
    total_weight: usize,
    capacity: usize,
    /// Per slot: hash, resident flag and pending hits. Zero when vacant.
    words: Vec<AtomicU32>,
    /// Per slot, and empty for as long as every weight has been 1.
    weights: Vec<usize>,
    /// `HITS`, so that a saturated counter is skipped by a branch. But that branch is a coin toss
    /// in a cache that evicts, so small ones have `RESIDENT` here, and write to nowhere instead.
    worth_marking: u32,
    has_measured_costs: bool,
    has_new_cost: bool,
    shared_floor: Option<f64>,
    turnovers: f64,
    /// That of the whole cache.
    whole_capacity: f64,
    /// Per slot, and empty for as long as every cost has been 1.
    costs: Vec<f64>,
    /// Per slot, and absent but in a member of a budget: `now` as of the entry's last known use.
    stamps: Option<Vec<AtomicU32>>,
    now: u32,
}

impl Entries {
    /// The count at which pending hits saturate.
    pub(crate) const MOST_HITS: u32 = HITS;

    /// How many entries there are.
    ///
    /// ```
    /// # use adaptive_cache::policy::{Entries, KeyHash};
    /// # use std::collections::VecDeque;
    /// /// Keeps at most one ghost for each entry.
    /// fn trim(ghosts: &mut VecDeque<KeyHash>, entries: &Entries) {
    ///     ghosts.truncate(entries.len());
    /// }
    /// ```
    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// Whether there are none.
    ///
    /// ```
    /// # use adaptive_cache::policy::{Entries, KeyHash};
    /// fn forget_if_drained(ghosts: &mut Vec<KeyHash>, entries: &Entries) {
    ///     if entries.is_empty() {
    ///         ghosts.clear();
    ///     }
    /// }
    /// ```
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The sum of the entries' weights.
    ///
    /// ```
    /// # use adaptive_cache::policy::Entries;
    /// fn mean_weight(entries: &Entries) -> usize {
    ///     entries.total_weight() / entries.len().max(1)
    /// }
    /// ```
    #[inline]
    pub fn total_weight(&self) -> usize {
        self.total_weight
    }

    /// The weight that these entries have room for. It changes, as segments share one budget.
    ///
    /// ```
    /// # use adaptive_cache::policy::Entries;
    /// /// New keys get a tenth of the room.
    /// fn window_is_full(window_weight: usize, entries: &Entries) -> bool {
    ///     window_weight >= entries.capacity() / 10
    /// }
    /// ```
    #[inline]
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The hash of the entry's key.
    ///
    /// ```
    /// # use adaptive_cache::policy::{Entries, KeyHash, Slot};
    /// fn has_returned(ghosts: &[KeyHash], slot: Slot, entries: &Entries) -> bool {
    ///     ghosts.contains(&entries.hash(slot))
    /// }
    /// ```
    #[inline]
    pub fn hash(&self, slot: Slot) -> KeyHash {
        KeyHash(self.words[slot.index()].load(Relaxed) >> HASH_SHIFT)
    }

    /// The entry's weight: at least 1, and exactly 1 in a cache with no weigher.
    ///
    /// ```
    /// # use adaptive_cache::policy::{Entries, Slot};
    /// fn heaviest(held: &[Slot], entries: &Entries) -> Option<Slot> {
    ///     held.iter().copied().max_by_key(|&slot| entries.weight(slot))
    /// }
    /// ```
    #[inline]
    pub fn weight(&self, slot: Slot) -> usize {
        self.weights.get(slot.index()).copied().unwrap_or(1)
    }

    /// What a miss of the entry adds to the cache's [`Objective`](crate::Objective): 1, its weight,
    /// or its cost. It is finite, and not negative.
    ///
    /// ```
    /// # use adaptive_cache::policy::{Entries, Slot};
    /// fn saves_least_for_its_room(held: &[Slot], entries: &Entries) -> Option<Slot> {
    ///     let density = |slot: Slot| entries.cost(slot) / entries.weight(slot) as f64;
    ///     held.iter().copied().min_by(|&a, &b| density(a).total_cmp(&density(b)))
    /// }
    /// ```
    #[inline]
    pub fn cost(&self, slot: Slot) -> f64 {
        self.costs.get(slot.index()).copied().unwrap_or(1.0)
    }

    /// Collects the entry's pending hits, which then never reach `on_hits`. For policies that
    /// demote entries on their way to a victim. The count saturates at a small number.
    ///
    /// ```
    /// # use std::collections::VecDeque;
    /// # use adaptive_cache::policy::{Entries, Slot};
    /// /// Sends entries that were used to the back of the queue, until an unused one is in front.
    /// fn second_chance(queue: &mut VecDeque<Slot>, entries: &Entries) -> Option<Slot> {
    ///     while entries.take_hits(*queue.front()?) > 0 {
    ///         queue.rotate_left(1);
    ///     }
    ///     queue.front().copied()
    /// }
    /// ```
    #[inline]
    pub fn take_hits(&self, slot: Slot) -> u32 {
        let cell = &self.words[slot.index()];
        let word = cell.load(Relaxed);
        if !word & HITS != 0 {
            cell.store(word | HITS, Relaxed);
            self.stamp(slot, 0);
        }
        !word & HITS
    }

    /// How many entries like the present ones there is room for. The built-in policies divide this
    /// among their queues, and not the weight: in a part of the cache, one heavy entry could
    /// otherwise fill a queue that it would hardly affect in the whole.
    #[inline]
    pub(crate) fn room(&self) -> usize {
        self.room as usize
    }

    /// How many times over the whole cache has been written.
    #[inline]
    pub(crate) fn turnovers(&self) -> f64 {
        self.turnovers
    }

    #[inline]
    pub(crate) fn set_turnovers(&mut self, turnovers: f64, whole_capacity: usize) {
        (self.turnovers, self.whole_capacity) = (turnovers, whole_capacity as f64);
    }

    /// The part of a turnover that writing the entry was.
    #[inline]
    pub(crate) fn part_of_turnover(&self, slot: Slot) -> f64 {
        (self.weight(slot) as f64 / self.whole_capacity).min(1.0)
    }

    /// The priority up to which the whole cache has evicted. It can fall, to start again.
    #[inline]
    pub(crate) fn shared_floor(&self) -> Option<f64> {
        self.shared_floor
    }

    #[inline]
    pub(crate) fn set_shared_floor(&mut self, floor: f64) {
        self.shared_floor = Some(floor);
    }

    /// Whether each cost is the time of one load, and not what the user says it is.
    pub(crate) fn has_measured_costs(&self) -> bool {
        self.has_measured_costs
    }

    /// Whether the update in progress has changed its entry's cost.
    pub(crate) fn has_new_cost(&self) -> bool {
        self.has_new_cost
    }

    pub(crate) fn with_measured_costs(mut self, has_measured_costs: bool) -> Self {
        self.has_measured_costs = has_measured_costs;
        self
    }

    pub(crate) fn with_stamps(mut self, has_stamps: bool) -> Self {
        self.stamps = has_stamps.then(Vec::new);
        self
    }

    #[inline]
    pub(crate) fn set_now(&mut self, now: u32) {
        self.now = now;
    }

    /// Notes that the entry was last used so many ticks ago.
    #[inline]
    pub(crate) fn stamp(&self, slot: Slot, ticks_ago: u32) {
        if let Some(stamps) = &self.stamps {
            stamps[slot.index()].store(self.now.wrapping_sub(ticks_ago), Relaxed);
        }
    }

    /// Threads that race can set the time back a little, and an entry is then new.
    pub(crate) fn ticks_unused(&self, slot: Slot) -> u32 {
        let stamp =
            (self.stamps.as_ref()).map_or(self.now, |stamps| stamps[slot.index()].load(Relaxed));
        self.now
            .wrapping_sub(stamp)
            .cast_signed()
            .max(0)
            .cast_unsigned()
    }

    fn estimate_room(&mut self) {
        let mean_weight = self.total_weight.max(1) as f64 / f64::from(self.len.max(1));
        self.room = (self.capacity as f64 / mean_weight).round() as u32;
    }

    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            words: Vec::new(),
            weights: Vec::new(),
            costs: Vec::new(),
            stamps: None,
            now: 0,
            len: 0,
            turnovers: 0.0,
            whole_capacity: capacity as f64,
            has_measured_costs: false,
            has_new_cost: false,
            shared_floor: None,
            room: capacity.try_into().unwrap_or(u32::MAX),
            total_weight: 0,
            capacity,
            worth_marking: if capacity <= NEAR_AT_HAND {
                RESIDENT
            } else {
                HITS
            },
        }
    }

    /// The length that arrays indexed by slot need.
    #[inline]
    pub(crate) fn slots(&self) -> usize {
        self.words.len()
    }

    pub(crate) fn grow_to(&mut self, slots: usize) {
        fit(&mut self.words, slots, AtomicU32::default);
        if !self.weights.is_empty() {
            fit(&mut self.weights, slots, || 1);
            self.estimate_room();
        }
        if !self.costs.is_empty() {
            fit(&mut self.costs, slots, || 1.0);
        }
        if let Some(stamps) = &mut self.stamps {
            fit(stamps, slots, AtomicU32::default);
        }
    }

    #[inline]
    pub(crate) fn set_cost(&mut self, slot: Slot, cost: f64) {
        if cost != 1.0 && self.costs.is_empty() {
            fit(&mut self.costs, self.words.len(), || 1.0);
        }
        if let Some(stored) = self.costs.get_mut(slot.index()) {
            self.has_new_cost = std::mem::replace(stored, cost) != cost;
        }
    }

    #[inline]
    pub(crate) fn is_resident(&self, slot: Slot) -> bool {
        self.words
            .get(slot.index())
            .is_some_and(|word| word.load(Relaxed) & RESIDENT != 0)
    }

    pub(crate) fn residents(&self) -> impl Iterator<Item = Slot> {
        (0..self.slots() as u32)
            .map(Slot)
            .filter(|&slot| self.is_resident(slot))
    }

    /// Counts a hit. A saturated counter is not written, so a hot entry's line stays shared.
    #[inline(always)]
    pub(crate) fn mark(&self, slot: Slot) {
        let cell = &self.words[slot.index()];
        let word = cell.load(Relaxed);
        if word & self.worth_marking != 0 {
            let nowhere = AtomicU32::new(0);
            select_unpredictable(word & HITS == 0, black_box(&nowhere), cell)
                .store(word.wrapping_sub(1), Relaxed);
        }
    }

    #[inline]
    pub(crate) fn pending_hits(&self, slot: Slot) -> u32 {
        !self.words[slot.index()].load(Relaxed) & HITS
    }

    #[inline]
    pub(crate) fn occupy(&mut self, slot: Slot, hash: KeyHash, weight: usize) {
        *self.words[slot.index()].get_mut() = hash.0 << HASH_SHIFT | RESIDENT | HITS;
        self.stamp(slot, 0);
        self.len += 1;
        self.room = self.room.max(self.len);
        self.add_weight(slot, weight);
    }

    /// Gives a slot to another key.
    #[inline(always)]
    pub(crate) fn reoccupy(&mut self, slot: Slot, hash: KeyHash, weight: usize) {
        *self.words[slot.index()].get_mut() = hash.0 << HASH_SHIFT | RESIDENT | HITS;
        self.stamp(slot, 0);
        self.reweigh(slot, weight);
    }

    /// Says that the slot's hash or hits will soon be wanted.
    #[inline]
    pub(crate) fn prefetch(&self, slot: Slot) {
        prefetch(&self.words, slot.index());
    }

    #[inline]
    pub(crate) fn prefetch_weight(&self, slot: Slot) {
        prefetch(&self.weights, slot.index());
    }

    #[inline]
    pub(crate) fn vacate(&mut self, slot: Slot) {
        *self.words[slot.index()].get_mut() = 0;
        self.len -= 1;
        self.total_weight -= self.weight(slot);
    }

    /// Begins an update, and returns the previous weight.
    #[inline]
    pub(crate) fn reweigh(&mut self, slot: Slot, weight: usize) -> usize {
        self.has_new_cost = false;
        let previous = self.weight(slot);
        if weight != previous {
            self.total_weight -= previous;
            self.add_weight(slot, weight);
        }
        previous
    }

    #[inline]
    fn add_weight(&mut self, slot: Slot, weight: usize) {
        self.total_weight += weight;
        self.capacity = self.capacity.max(self.total_weight);
        if weight != 1 && self.weights.is_empty() {
            fit(&mut self.weights, self.words.len(), || 1);
            self.estimate_room();
        }
        if let Some(stored) = self.weights.get_mut(slot.index()) {
            *stored = weight;
        }
    }

    /// Evictions are about to start, so what is here now is what there is room for.
    #[inline]
    pub(crate) fn mark_full(&mut self) {
        (self.capacity, self.room) = (self.total_weight, self.len);
    }

    pub(crate) fn set_capacity(&mut self, capacity: usize) {
        self.capacity = capacity.max(self.total_weight);
        self.estimate_room();
    }
}

impl fmt::Debug for Entries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entries")
            .field("len", &self.len)
            .field("total_weight", &self.total_weight)
            .field("capacity", &self.capacity)
            .finish()
    }
}

/// Lengthens an array indexed by slot to `len`, with no spare room.
#[cold]
pub(crate) fn fit<T>(array: &mut Vec<T>, len: usize, fill: impl FnMut() -> T) {
    if len > array.len() {
        array.reserve_exact(len - array.len());
        array.resize_with(len, fill);
    }
}

heap_bytes!(for Entries: words, weights, costs, stamps);
