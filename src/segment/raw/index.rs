//! A segment's hash table of slot numbers, whose owner keeps the hashes.
//!
//! In a large cache a lookup mostly waits for memory, so this is built to be small and to be read
//! one cache line at a time: a bucket has a byte of each hash beside two bytes of each slot. A key
//! whose bucket is full goes to the next with room, and each bucket counts the keys that passed
//! it. Removal undoes that count, so steady eviction never forces a rebuild, as tombstones would.

use super::tags::Tags;
use crate::policy::{KeyHash, Slot};
use crate::prefetch::prefetch;

const WAYS: usize = 20;
/// Slots to a bucket in a table built for them. About one in 30 then passes its first bucket.
const LOAD: usize = 14;
/// The same, when the table is due to grow.
const MAX_LOAD: usize = 15;
const VACANT: u8 = 0;

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Bucket {
    tags: [u8; WAYS],
    /// Keys that passed, for each quarter of all hashes. A count that reaches its limit stays.
    passed: [u8; 4],
    /// The low halves.
    slots: [u16; WAYS],
}

#[inline(always)]
fn tag(hash: KeyHash) -> u8 {
    let byte = hash.0 as u8;
    byte + u8::from(byte == VACANT)
}

#[inline(always)]
fn quarter(hash: KeyHash) -> usize {
    hash.0 as usize % 4
}

/// A bucket, and a way in it.
type Position = (usize, usize);

#[derive(Default)]
pub(super) struct Index {
    buckets: Box<[Bucket]>,
    /// The high halves of the slots, by bucket. Empty in a segment of up to 65,536.
    high: Box<[[u16; WAYS]]>,
}

impl Index {
    /// How many slots it has room for.
    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.buckets.len() * MAX_LOAD
    }

    #[inline(always)]
    fn home(&self, hash: KeyHash) -> usize {
        hash.bucket(self.buckets.len())
    }

    #[inline(always)]
    fn after(&self, bucket: usize) -> usize {
        if bucket + 1 < self.buckets.len() {
            bucket + 1
        } else {
            0
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, hash: KeyHash) {
        prefetch(&self.buckets, self.home(hash));
    }

    /// Shows `accept` every slot that has this hash, among a few that do not, until it answers.
    #[inline(always)]
    pub(super) fn probe<R>(
        &self,
        hash: KeyHash,
        mut accept: impl FnMut(Slot, Position) -> Option<R>,
    ) -> Option<R> {
        let at = self.home(hash);
        let bucket = self.buckets.get(at)?;
        if self.high.is_empty() {
            let ways = Tags::matching(&bucket.tags, tag(hash));
            if let Some(way) = ways.first()
                && let Some(answer) = accept(Slot(bucket.slots[way].into()), (at, way))
            {
                return Some(answer);
            }
            if !ways.has_more() && bucket.passed[quarter(hash)] == 0 {
                return None;
            }
        }
        self.probe_further(hash, accept)
    }

    /// Out of line, so that the usual lookup needs few registers.
    #[cold]
    #[inline(never)]
    fn probe_further<R>(
        &self,
        hash: KeyHash,
        mut accept: impl FnMut(Slot, Position) -> Option<R>,
    ) -> Option<R> {
        let mut at = self.home(hash);
        let mut has_seen_first = self.high.is_empty();
        for _ in 0..self.buckets.len() {
            let bucket = &self.buckets[at];
            let mut ways = Tags::matching(&bucket.tags, tag(hash));
            if std::mem::take(&mut has_seen_first) {
                ways.next();
            }
            for way in ways {
                if let Some(answer) = accept(self.slot((at, way)), (at, way)) {
                    return Some(answer);
                }
            }
            if bucket.passed[quarter(hash)] == 0 {
                break;
            }
            at = self.after(at);
        }
        None
    }

    #[inline(always)]
    fn slot(&self, (bucket, way): Position) -> Slot {
        let high = self.high.get(bucket).map_or(0, |high| u32::from(high[way]));
        Slot(high << u16::BITS | u32::from(self.buckets[bucket].slots[way]))
    }

    /// Makes it a table for `len` slots, which is no fewer than it has.
    #[cold]
    pub(super) fn rebuild(&mut self, len: usize, hash_of: &dyn Fn(Slot) -> KeyHash) {
        let buckets = vec![Bucket::default(); len.div_ceil(LOAD)].into();
        let mut new = Self {
            buckets,
            high: Box::default(),
        };
        for (at, bucket) in self.buckets.iter().enumerate() {
            for way in (0..WAYS).filter(|&way| bucket.tags[way] != VACANT) {
                let slot = self.slot((at, way));
                new.insert(hash_of(slot), slot);
            }
        }
        *self = new;
    }

    /// There must be room.
    #[inline(always)]
    pub(super) fn insert(&mut self, hash: KeyHash, slot: Slot) {
        let mut at = self.home(hash);
        loop {
            let bucket = &mut self.buckets[at];
            if let Some(way) = Tags::matching(&bucket.tags, VACANT).first() {
                (bucket.tags[way], bucket.slots[way]) = (tag(hash), slot.0 as u16);
                if !self.high.is_empty() || slot.0 > u32::from(u16::MAX) {
                    self.set_high((at, way), slot);
                }
                return;
            }
            let passed = &mut bucket.passed[quarter(hash)];
            *passed = passed.saturating_add(1);
            at = self.after(at);
        }
    }

    #[cold]
    fn set_high(&mut self, (bucket, way): Position, slot: Slot) {
        if self.high.is_empty() {
            self.high = vec![[0; WAYS]; self.buckets.len()].into();
        }
        self.high[bucket][way] = (slot.0 >> u16::BITS) as u16;
    }

    /// Says whether the slot was found.
    #[inline(always)]
    pub(super) fn remove(&mut self, hash: KeyHash, slot: Slot) -> bool {
        let at = self.home(hash);
        if self.high.is_empty()
            && let Some(bucket) = self.buckets.get_mut(at)
            && let Some(way) = Tags::matching(&bucket.tags, tag(hash)).first()
            && u32::from(bucket.slots[way]) == slot.0
        {
            bucket.tags[way] = VACANT;
            return true;
        }
        self.remove_further(hash, slot)
    }

    #[cold]
    fn remove_further(&mut self, hash: KeyHash, slot: Slot) -> bool {
        let found = self.probe(hash, |held, position| (held == slot).then_some(position));
        let Some((bucket, way)) = found else {
            return false;
        };
        self.buckets[bucket].tags[way] = VACANT;
        let mut at = self.home(hash);
        while at != bucket {
            let passed = &mut self.buckets[at].passed[quarter(hash)];
            *passed -= u8::from(*passed != u8::MAX);
            at = self.after(at);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Keeps the latest `len` of `4 * len` slots, and then takes those out.
    fn churn(len: u32, hash_of: impl Fn(Slot) -> KeyHash) -> Index {
        let mut index = Index::default();
        for slot in (0..4 * len).map(Slot) {
            if let Some(old) = slot.0.checked_sub(len).map(Slot) {
                assert!(index.remove(hash_of(old), old));
                assert!(!index.remove(hash_of(old), old));
            } else if slot.index() == index.capacity() {
                index.rebuild((len as usize).min(2 * slot.index() + 1), &hash_of);
            }
            index.insert(hash_of(slot), slot);
        }
        index.rebuild(len as usize, &hash_of);
        for slot in (3 * len..4 * len).map(Slot) {
            assert!(index.remove(hash_of(slot), slot));
        }
        index
    }

    #[test]
    fn removal_leaves_no_trace_even_of_slots_that_need_a_high_half() {
        let index = churn(20_000, |slot| {
            KeyHash::truncate(crate::hasher::mix(slot.0.into()))
        });
        assert!(!index.high.is_empty());
        let is_clean = |bucket: &Bucket| bucket.tags == [VACANT; WAYS] && bucket.passed == [0; 4];
        assert!(index.buckets.iter().all(is_clean));
    }

    #[test]
    fn one_hash_can_fill_the_table() {
        for hash in [0, (1 << KeyHash::BITS) - 1].map(KeyHash) {
            assert_eq!(churn(600, |_| hash).probe(hash, |slot, _| Some(slot)), None);
        }
    }
}
