//! A segment's hash table of slot numbers, whose owner keeps the rest of their hashes.
//!
//! In a large cache a lookup mostly waits for memory, so this is built to be small and to be read
//! one cache line at a time: a bucket has a byte of each hash beside two bytes of each slot. A key
//! whose bucket is full goes to the next with room, and each bucket counts the keys that passed
//! it. Removal undoes that count, so steady eviction never forces a rebuild, as tombstones would.

use crate::address::Address;
use crate::heap::heap_bytes;
use crate::policy::{KeyHash, Slot};
use crate::simd::{Matches, prefetch};

const WAYS: usize = 20;
/// Slots to a bucket in a table built for them. About one in 30 then passes its first bucket.
const LOAD: usize = 14;
/// The same, when the table is due to grow.
const MAX_LOAD: usize = 15;
/// The tag and the slot of a way that is not in use.
const VACANT: (u8, u16) = (0, u16::MAX);

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Bucket {
    tags: [u8; WAYS],
    /// Keys that passed, for each quarter of all hashes. A count that reaches its limit stays.
    passed: [u8; 4],
    /// The low halves.
    slots: [u16; WAYS],
}

const EMPTY: Bucket = Bucket {
    tags: [VACANT.0; WAYS],
    passed: [0; 4],
    slots: [VACANT.1; WAYS],
};

#[inline(always)]
fn quarter(hash: KeyHash) -> usize {
    hash.0 as usize % 4
}

/// A bucket, and a way in it.
type Position = (usize, usize);

/// A slot, and where the index had it.
#[derive(Clone, Copy)]
pub(crate) struct Found(Slot, Position);

impl Found {
    #[inline(always)]
    pub(crate) fn slot(self) -> Slot {
        self.0
    }
}

#[derive(Default)]
#[repr(C)]
pub(super) struct Index {
    buckets: Box<[Bucket]>,
    /// Their number, or zero if there are high halves: the buckets that can be read by themselves.
    complete: usize,
    /// The high halves of the slots, by bucket. Empty until a slot reaches 65,535.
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

    /// A hash's first bucket, unless there are none or their slots have high halves.
    #[inline(always)]
    fn complete_home(&self, hash: KeyHash) -> Option<(usize, &Bucket)> {
        let at = hash.bucket(self.complete);
        // SAFETY: a hash's place among some buckets is below their number.
        (self.complete != 0).then(|| (at, unsafe { self.buckets.get_unchecked(at) }))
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

    /// Shows `accept` every slot at this address, among a few that are not, until it answers.
    #[inline(always)]
    pub(super) fn probe<R>(
        &self,
        at: Address,
        mut accept: impl FnMut(Found) -> Option<R>,
    ) -> Option<R> {
        let (hash, tag) = (at.hash(), at.tag());
        if let Some((home, bucket)) = self.complete_home(hash) {
            let ways = Matches::of_bytes(&bucket.tags, tag);
            if let Some(way) = ways.first()
                && let Some(answer) = accept(Found(Slot(bucket.slots[way].into()), (home, way)))
            {
                return Some(answer);
            }
            if !ways.has_more() && bucket.passed[quarter(hash)] == 0 {
                return None;
            }
        }
        self.probe_further(at, accept)
    }

    /// Out of line, so that the usual lookup needs few registers.
    #[cold]
    #[inline(never)]
    fn probe_further<R>(
        &self,
        at: Address,
        mut accept: impl FnMut(Found) -> Option<R>,
    ) -> Option<R> {
        let mut has_seen_first = self.complete != 0;
        let unseen = |bucket: &Bucket| {
            let mut ways = Matches::of_bytes(&bucket.tags, at.tag());
            if std::mem::take(&mut has_seen_first) {
                ways.next();
            }
            ways
        };
        self.search(at.hash(), unseen, |position| {
            accept(Found(self.slot(position), position))
        })
    }

    /// Shows `accept` the ways that `pick` picks, in each bucket where a key with this hash can be.
    #[inline(always)]
    fn search<R>(
        &self,
        hash: KeyHash,
        mut pick: impl FnMut(&Bucket) -> Matches<WAYS>,
        mut accept: impl FnMut(Position) -> Option<R>,
    ) -> Option<R> {
        let mut at = self.home(hash);
        for _ in 0..self.buckets.len() {
            let bucket = &self.buckets[at];
            for way in pick(bucket) {
                if let Some(answer) = accept((at, way)) {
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
    pub(super) fn still_has(&self, Found(slot, (at, way)): Found) -> bool {
        self.buckets[at].tags[way] != VACANT.0 && self.slot((at, way)) == slot
    }

    #[inline(always)]
    fn slot(&self, (bucket, way): Position) -> Slot {
        let high = self.high.get(bucket).map_or(0, |high| u32::from(high[way]));
        Slot(high << u16::BITS | u32::from(self.buckets[bucket].slots[way]))
    }

    /// The way that holds a slot, if it is in its first bucket.
    #[inline(always)]
    fn position_at_home(&self, hash: KeyHash, slot: Slot) -> Option<Position> {
        let (at, bucket) = self.complete_home(hash)?;
        let low = u16::try_from(slot.0).ok().filter(|&low| low != VACANT.1)?;
        Some((at, Matches::of_halves(&bucket.slots, low).first()?))
    }

    #[cold]
    fn position_anywhere(&self, hash: KeyHash, slot: Slot) -> Option<Position> {
        let alike = |bucket: &Bucket| Matches::of_halves(&bucket.slots, slot.0 as u16);
        self.search(hash, alike, |position| {
            self.still_has(Found(slot, position)).then_some(position)
        })
    }

    /// The slot's tag, if it is here under this hash.
    #[inline(always)]
    pub(super) fn tag_of(&self, hash: KeyHash, slot: Slot) -> Option<u8> {
        let (at, way) = self
            .position_at_home(hash, slot)
            .or_else(|| self.position_anywhere(hash, slot))?;
        Some(self.buckets[at].tags[way])
    }

    pub(super) fn up_to(&self, most: KeyHash) -> impl Iterator<Item = (Slot, u8)> {
        self.between(KeyHash(0), most)
    }

    /// Each slot whose hash is from `least` to `most`, among a few others, with its tag. Buckets are
    /// in order of hash, so it reads only those that it must.
    pub(super) fn between(
        &self,
        least: KeyHash,
        most: KeyHash,
    ) -> impl Iterator<Item = (Slot, u8)> {
        let (first, len) = (self.home(least), self.buckets.len());
        let wrap = move |at: usize| at.checked_sub(len).unwrap_or(at);
        let is_reached = move |&at: &usize| {
            at <= self.home(most) || self.buckets[wrap(at - 1)].passed != EMPTY.passed
        };
        let ways = move |at: usize| {
            let tags = self.buckets[at].tags.into_iter().enumerate();
            tags.filter(|&(_, tag)| tag != VACANT.0)
                .map(move |(way, tag)| (self.slot((at, way)), tag))
        };
        (first..first + len)
            .take_while(is_reached)
            .map(wrap)
            .flat_map(ways)
    }

    /// Makes it a table for `len` slots, which is no fewer than it has.
    #[cold]
    pub(super) fn rebuild(&mut self, len: usize, hash_of: &dyn Fn(Slot) -> KeyHash) {
        let mut new = Self {
            buckets: vec![EMPTY; len.div_ceil(LOAD)].into(),
            complete: len.div_ceil(LOAD),
            high: Box::default(),
        };
        self.up_to(KeyHash::MAX)
            .for_each(|(slot, tag)| new.insert(Address::from_parts(hash_of(slot), tag), slot));
        *self = new;
    }

    /// There must be room.
    #[inline(always)]
    pub(super) fn insert(&mut self, address: Address, slot: Slot) {
        let mut at = self.home(address.hash());
        loop {
            let bucket = &mut self.buckets[at];
            if let Some(way) = Matches::of_bytes(&bucket.tags, VACANT.0).first() {
                (bucket.tags[way], bucket.slots[way]) = (address.tag(), slot.0 as u16);
                if self.complete == 0 || slot.0 >= VACANT.1.into() {
                    self.set_high((at, way), slot);
                }
                return;
            }
            let passed = &mut bucket.passed[quarter(address.hash())];
            *passed = passed.saturating_add(1);
            at = self.after(at);
        }
    }

    #[cold]
    fn set_high(&mut self, (bucket, way): Position, slot: Slot) {
        if self.high.is_empty() {
            self.high = vec![[0; WAYS]; self.buckets.len()].into();
            self.complete = 0;
        }
        self.high[bucket][way] = (slot.0 >> u16::BITS) as u16;
    }

    /// Says whether the slot was found.
    #[inline(always)]
    pub(super) fn remove(&mut self, hash: KeyHash, slot: Slot) -> bool {
        match self.position_at_home(hash, slot) {
            Some(position) => self.vacate(position),
            None => return self.remove_further(hash, slot).is_some(),
        }
        true
    }

    #[inline(always)]
    fn vacate(&mut self, (at, way): Position) {
        let bucket = &mut self.buckets[at];
        (bucket.tags[way], bucket.slots[way]) = VACANT;
    }

    /// Also takes the slot off the counts of the buckets that it passed.
    #[cold]
    fn remove_further(&mut self, hash: KeyHash, slot: Slot) -> Option<()> {
        let found = self.position_anywhere(hash, slot)?;
        self.vacate(found);
        let mut at = self.home(hash);
        while at != found.0 {
            let passed = &mut self.buckets[at].passed[quarter(hash)];
            *passed -= u8::from(*passed != u8::MAX);
            at = self.after(at);
        }
        Some(())
    }
}

heap_bytes!(for Index: buckets, high);

#[cfg(test)]
mod tests {
    use super::*;

    fn scattered(slot: Slot) -> Address {
        Address(crate::hasher::mix(slot.0.into()))
    }

    /// Keeps the latest `len` of `4 * len` slots, and then takes those out.
    fn churn(len: u32, address_of: impl Fn(Slot) -> Address) -> Index {
        let (mut index, hash_of) = (Index::default(), |slot| address_of(slot).hash());
        for slot in (0..4 * len).map(Slot) {
            if let Some(old) = slot.0.checked_sub(len).map(Slot) {
                assert_eq!(index.tag_of(hash_of(old), old), Some(address_of(old).tag()));
                assert!(index.remove(hash_of(old), old));
                assert!(!index.remove(hash_of(old), old));
            } else if slot.index() == index.capacity() {
                index.rebuild((len as usize).min(2 * slot.index() + 1), &hash_of);
            }
            index.insert(address_of(slot), slot);
        }
        index.rebuild(len as usize, &hash_of);
        for slot in (3 * len..4 * len).map(Slot) {
            assert!(index.remove(hash_of(slot), slot));
        }
        index
    }

    #[test]
    fn removal_leaves_no_trace_even_of_slots_that_need_a_high_half() {
        let index = churn(20_000, scattered);
        assert!(!index.high.is_empty());
        let is_clean = |bucket: &Bucket| bucket.tags == EMPTY.tags && bucket.passed == [0; 4];
        assert!(index.buckets.iter().all(is_clean));
    }

    #[test]
    fn one_hash_can_fill_the_table() {
        for at in [0, u64::MAX].map(Address) {
            assert!(churn(600, |_| at).probe(at, Some).is_none());
        }
    }

    #[test]
    fn the_low_hashes_are_found_without_reading_the_rest() {
        let (mut index, slots) = (Index::default(), || (0..3_000).map(Slot));
        index.rebuild(2_800, &|_| unreachable!());
        slots().for_each(|slot| index.insert(scattered(slot), slot));
        for most in (1..50).map(|part| KeyHash(KeyHash::MAX.0 / 200 * part)) {
            let found: Vec<Slot> = index.up_to(most).map(|(slot, _)| slot).collect();
            let low = || slots().filter(|&slot| scattered(slot).hash() <= most);
            assert!(low().all(|slot| found.contains(&slot)));
            assert!(found.len() < low().count() + 200);
        }
    }
}
