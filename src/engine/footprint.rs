//! Turning the heap that an entry owns into the memory that caching it takes.
//!
//! All of that is in the entries' weights, so one limit binds it. What does not grow with the entries is
//! shared among them, in proportion.

use std::mem::needs_drop;

use crate::segment::MOST_SPARE;

/// What glibc's allocator adds to an allocation on average, and the least that it hands out. jemalloc
/// and mimalloc add less to small ones, and more to large ones.
const ALLOCATION_OVERHEAD: usize = 16;
const LEAST_ALLOCATION: usize = 32;
/// A key or a value is taken to have one allocation for each `Vec` that would fit in it, up to this.
const MOST_ALLOCATIONS: usize = 4;
/// A slot's bucket in the index, its hash and hits, and its weight.
const SLOT_BYTES: f64 = 64.0 / 14.0 + 4.0 + size_of::<usize>() as f64;
/// A segment and its policy take about 2 KB besides their slots, of which there are hundreds or thousands.
const SEGMENT_BYTES_PER_SLOT: f64 = 3.0;
/// A deadline with its tree, and a lifetime of the entry's own.
const OWN_DEADLINE_BYTES: f64 = 17.25;
/// An entry keeps its weight through a switch. So it also pays for this part of what the hungriest policy
/// would add, and its spare room has the rest.
const SWITCH_RESERVE: f64 = 0.4;
/// What any cache takes: its counters and its dealings with a budget. One that has been large also keeps
/// its segments' locks, up to the second figure.
const CACHE_BYTES: [f64; 2] = [16_000.0, 64_000.0];

/// What the settings add to a slot.
pub(crate) struct SlotBytes {
    /// Each policy's links and ghosts.
    pub(crate) policies: Box<[f64]>,
    /// Any cost and stamp.
    pub(crate) columns: f64,
    /// `None` if entries get deadlines only by `insert_with_ttl` and `set_ttl`.
    pub(crate) deadlines: Option<f64>,
}

pub(crate) struct Footprint {
    allocations: usize,
    /// Under each policy, without deadlines.
    slot_bytes: Box<[f64]>,
    deadline_bytes: f64,
    /// The most that the shadows take, and the most that they may as a part of the capacity.
    shadows: (f64, f64),
}

fn allocations_in<T>() -> usize {
    usize::from(needs_drop::<T>())
        * (size_of::<T>() / size_of::<Vec<u8>>()).clamp(1, MOST_ALLOCATIONS)
}

impl Footprint {
    pub(crate) fn new<K, V>(slot: SlotBytes, shadows: (f64, f64)) -> Self {
        let others =
            size_of::<(K, V)>().max(4) as f64 + SLOT_BYTES + SEGMENT_BYTES_PER_SLOT + slot.columns;
        let most = slot.policies.iter().copied().fold(0.0, f64::max);
        Self {
            allocations: (allocations_in::<K>() + allocations_in::<V>()).max(1),
            slot_bytes: (slot.policies.iter())
                .map(|own| others + own + SWITCH_RESERVE * (most - own))
                .collect(),
            deadline_bytes: slot.deadlines.unwrap_or(OWN_DEADLINE_BYTES),
            shadows,
        }
    }

    /// The part of `capacity` that so many `caches` take whatever they hold: at most half.
    pub(super) fn fixed_part(&self, capacity: usize, caches: usize) -> f64 {
        let each = capacity.max(1) as f64 / caches.max(1) as f64;
        let own = (CACHE_BYTES[0] + each / 20.0).min(CACHE_BYTES[1]);
        (own / each + (self.shadows.0 / each).min(self.shadows.1)).min(0.5)
    }

    /// That of an entry which owns so many bytes of the heap.
    pub(super) fn weight(
        &self,
        owned: usize,
        policy: usize,
        is_timed: bool,
        fixed_part: f64,
    ) -> usize {
        let slot = self.slot_bytes[policy] + f64::from(is_timed) * self.deadline_bytes;
        let allocations = self.allocations.min(owned);
        let allocated = (owned.saturating_add(allocations * ALLOCATION_OVERHEAD))
            .max(allocations * LEAST_ALLOCATION);
        ((allocated as f64 + (1.0 + MOST_SPARE) * slot) / (1.0 - fixed_part)).ceil() as usize
    }
}
