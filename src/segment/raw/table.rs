//! Values at stable slots, found by hash.
//!
//! A bit per slot says which are occupied. An `Option` in each would add eight bytes to a pair of
//! integers, a sixth of all that such an entry costs. A lookup does not even read the bit.

use std::mem::MaybeUninit;

use super::index::Index;
use crate::policy::{KeyHash, Slot, fit};
use crate::prefetch::prefetch;

/// In this order, so that what a lookup reads can share a cache line with the fields before it.
#[repr(C)]
pub(crate) struct Table<T> {
    /// Holds each occupied slot once, and no other.
    index: Index,
    cells: Vec<MaybeUninit<T>>,
    /// A bit is set exactly when its cell exists and holds a value.
    occupied: Vec<u64>,
    vacated: Vec<Slot>,
    /// Cells from here on have never been used.
    untouched: u32,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self {
            index: Index::default(),
            cells: Vec::new(),
            occupied: Vec::new(),
            vacated: Vec::new(),
            untouched: 0,
        }
    }
}

#[inline(always)]
fn bit(slot: Slot) -> (usize, u64) {
    (slot.index() / 64, 1 << (slot.index() % 64))
}

impl<T> Table<T> {
    pub(crate) fn grow_to(&mut self, slots: usize, hash_of: impl Fn(Slot) -> KeyHash) {
        if slots > self.index.capacity() {
            self.index.rebuild(slots, &hash_of);
        }
        fit(&mut self.cells, slots, MaybeUninit::uninit);
        fit(&mut self.occupied, slots.div_ceil(64), || 0);
    }

    #[inline(always)]
    fn holds(&self, slot: Slot) -> bool {
        let (word, mask) = bit(slot);
        self.occupied[word] & mask != 0
    }

    /// Shows `is` every value that has this hash, among a few that do not, until it accepts one.
    #[inline(always)]
    pub(crate) fn find(&self, hash: KeyHash, is: impl Fn(&T) -> bool) -> Option<(Slot, &T)> {
        self.index.probe(hash, move |slot, _| {
            debug_assert!(self.holds(slot));
            // SAFETY: the index holds only occupied slots.
            let value = unsafe { self.cells.get_unchecked(slot.index()).assume_init_ref() };
            is(value).then_some((slot, value))
        })
    }

    /// Shows `visit` every slot that has this hash, among a few that do not.
    pub(crate) fn each_near(&self, hash: KeyHash, mut visit: impl FnMut(Slot)) {
        self.index.probe(hash, |slot, _| {
            visit(slot);
            None::<()>
        });
    }

    #[inline(always)]
    pub(crate) fn get(&self, slot: Slot) -> &T {
        assert!(self.holds(slot), "the slot is vacant");
        // SAFETY: its bit is set.
        unsafe { self.cells.get_unchecked(slot.index()).assume_init_ref() }
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, slot: Slot) -> &mut T {
        assert!(self.holds(slot), "the slot is vacant");
        // SAFETY: its bit is set.
        unsafe { self.cells.get_unchecked_mut(slot.index()).assume_init_mut() }
    }

    #[inline(always)]
    pub(crate) fn prefetch_bucket(&self, hash: KeyHash) {
        self.index.prefetch(hash);
    }

    #[inline(always)]
    pub(crate) fn prefetch_cell(&self, slot: Slot) {
        prefetch(&self.cells, slot.index());
    }

    /// The table must have room.
    #[inline]
    pub(crate) fn insert(&mut self, hash: KeyHash, value: T) -> Slot {
        let slot = self.vacated.pop().unwrap_or(Slot(self.untouched));
        self.cells[slot.index()].write(value);
        self.untouched = self.untouched.max(slot.0 + 1);
        let (word, mask) = bit(slot);
        self.occupied[word] |= mask;
        self.index.insert(hash, slot);
        slot
    }

    /// Gives a slot another hash.
    #[inline(always)]
    pub(crate) fn rehash(&mut self, slot: Slot, old: KeyHash, new: KeyHash) -> &mut T {
        assert!(self.index.remove(old, slot), "the slot has another hash");
        self.index.insert(new, slot);
        // SAFETY: the index held the slot.
        unsafe { self.cells.get_unchecked_mut(slot.index()).assume_init_mut() }
    }

    #[inline]
    pub(crate) fn remove(&mut self, slot: Slot, hash: KeyHash) -> T {
        assert!(self.index.remove(hash, slot), "the slot has another hash");
        self.vacated.push(slot);
        self.take(slot)
    }

    /// The index must not hold the slot, or not be used again.
    #[inline]
    fn take(&mut self, slot: Slot) -> T {
        assert!(self.holds(slot), "the slot is vacant");
        let (word, mask) = bit(slot);
        self.occupied[word] &= !mask;
        // SAFETY: its bit was set, and is now clear, so the value is moved out once.
        unsafe { self.cells[slot.index()].assume_init_read() }
    }

    /// Gives up the index, so that values can be taken out without their hashes.
    pub(crate) fn into_cells(mut self) -> Cells<T> {
        self.index = Index::default();
        Cells(self)
    }
}

/// A table that is being emptied.
pub(crate) struct Cells<T>(Table<T>);

impl<T> Cells<T> {
    pub(crate) fn take(&mut self, slot: Slot) -> T {
        self.0.take(slot)
    }
}

impl<T> Drop for Table<T> {
    fn drop(&mut self) {
        for slot in (0..self.untouched).map(Slot) {
            if self.holds(slot) {
                drop(self.take(slot));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use super::*;

    const HASH: KeyHash = KeyHash(1);

    #[test]
    fn each_value_is_dropped_once() {
        let (token, mut table) = (Rc::new(()), Table::default());
        table.grow_to(70, |_| HASH);
        let slots: Vec<Slot> = (0..70)
            .map(|_| table.insert(HASH, Rc::clone(&token)))
            .collect();
        drop((table.remove(slots[3], HASH), table.remove(slots[69], HASH)));
        table.grow_to(200, |_| HASH);
        assert_eq!(table.insert(HASH, Rc::clone(&token)), slots[69]);
        *table.rehash(slots[0], HASH, KeyHash(2)) = Rc::clone(&token);
        assert_eq!(Rc::strong_count(&token), 70);
        drop(table.into_cells().take(slots[1]));
        assert_eq!(Rc::strong_count(&token), 1);
    }

    #[test]
    #[should_panic(expected = "the slot is vacant")]
    fn a_vacant_slot_cannot_be_read() {
        let mut table = Table::default();
        table.grow_to(1, |_| HASH);
        let slot = table.insert(HASH, String::from("gone"));
        table.remove(slot, HASH);
        table.get(slot);
    }

    #[test]
    #[should_panic(expected = "the slot has another hash")]
    fn a_value_cannot_leave_while_the_index_has_it() {
        let mut table = Table::default();
        table.grow_to(1, |_| HASH);
        let slot = table.insert(HASH, String::from("here"));
        table.remove(slot, KeyHash(2));
    }
}
