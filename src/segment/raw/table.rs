//! Values at stable slots, found by hash.
//!
//! Only the index says which slots are occupied. An `Option` in each would add eight bytes to a pair
//! of integers, a sixth of all that such an entry costs.

use std::mem::ManuallyDrop;

use super::index::{Found, Index};
use crate::address::Address;
use crate::heap::heap_bytes;
use crate::policy::{KeyHash, Slot, fit};
use crate::simd::prefetch;

const MISPLACED: &str = "the slot is vacant, or has another hash";

/// Holds a value exactly when the index has its slot.
union Cell<T> {
    value: ManuallyDrop<T>,
    /// The length of the table if there is none.
    next_vacant: u32,
}

pub(crate) struct Table<T> {
    /// Holds each occupied slot once, and no other.
    index: Index,
    cells: Vec<Cell<T>>,
    first_vacant: u32,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self {
            index: Index::default(),
            cells: Vec::new(),
            first_vacant: 0,
        }
    }
}

impl<T> Table<T> {
    pub(crate) fn grow_to(&mut self, slots: usize, hash_of: impl Fn(Slot) -> KeyHash) {
        assert!(u32::try_from(slots).is_ok(), "a segment is over 2^32 slots");
        if slots > self.index.capacity() {
            self.index.rebuild(slots, &hash_of);
        }
        let mut next_vacant = self.cells.len() as u32;
        fit(&mut self.cells, slots, || {
            next_vacant += 1;
            Cell { next_vacant }
        });
    }

    /// # Safety
    ///
    /// The index must hold the slot.
    #[inline(always)]
    unsafe fn occupied(&self, slot: Slot) -> &T {
        // SAFETY: so its cell exists and has a value.
        unsafe { &self.cells.get_unchecked(slot.index()).value }
    }

    /// Shows `is` every value at this address, among a few that are not, until it accepts one.
    #[inline(always)]
    pub(crate) fn find(
        &self,
        at: Address,
        mut is: impl FnMut(Slot, &T) -> bool,
    ) -> Option<(Found, &T)> {
        self.index.probe(at, move |found| {
            // SAFETY: the slot is from the index.
            let value = unsafe { self.occupied(found.slot()) };
            is(found.slot(), value).then_some((found, value))
        })
    }

    /// Each value whose hash is from `least` to `most`, among a few others, with its slot and tag.
    pub(crate) fn between(
        &self,
        least: KeyHash,
        most: KeyHash,
    ) -> impl Iterator<Item = (Slot, u8, &T)> {
        // SAFETY: the slots are from the index.
        (self.index.between(least, most))
            .map(|(slot, tag)| (slot, tag, unsafe { self.occupied(slot) }))
    }

    /// The slot's tag and value.
    #[inline(always)]
    pub(crate) fn get(&self, slot: Slot, hash: KeyHash) -> (u8, &T) {
        let tag = self.index.tag_of(hash, slot).expect(MISPLACED);
        // SAFETY: the index has just been seen to hold it.
        (tag, unsafe { self.occupied(slot) })
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self, found: Found) -> &mut T {
        assert!(self.index.still_has(found), "{MISPLACED}");
        // SAFETY: the index holds the slot.
        unsafe { &mut self.cells.get_unchecked_mut(found.slot().index()).value }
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
    #[inline(always)]
    pub(crate) fn insert(&mut self, at: Address, value: T) -> Slot {
        let slot = Slot(self.first_vacant);
        let cell = &mut self.cells[slot.index()];
        // SAFETY: the list of vacant cells leads only to cells that hold its next link.
        self.first_vacant = unsafe { cell.next_vacant };
        cell.value = ManuallyDrop::new(value);
        self.index.insert(at, slot);
        slot
    }

    /// Gives a slot another address.
    #[inline(always)]
    pub(crate) fn rehash(&mut self, slot: Slot, old: KeyHash, new: Address) -> &mut T {
        assert!(self.index.remove(old, slot), "{MISPLACED}");
        self.index.insert(new, slot);
        // SAFETY: the index holds the slot.
        unsafe { &mut self.cells.get_unchecked_mut(slot.index()).value }
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, slot: Slot, hash: KeyHash) -> T {
        assert!(self.index.remove(hash, slot), "{MISPLACED}");
        // SAFETY: the index held the slot and no longer does, so the value is moved out once.
        let (cell, value) = unsafe {
            let cell = self.cells.get_unchecked_mut(slot.index());
            let value = ManuallyDrop::take(&mut cell.value);
            (cell, value)
        };
        cell.next_vacant = std::mem::replace(&mut self.first_vacant, slot.0);
        value
    }
}

impl<T> Drop for Table<T> {
    fn drop(&mut self) {
        if std::mem::needs_drop::<T>() {
            for (slot, _) in self.index.up_to(KeyHash::MAX) {
                // SAFETY: the index names each occupied slot once, and is not used again.
                unsafe { ManuallyDrop::drop(&mut self.cells[slot.index()].value) };
            }
        }
    }
}

heap_bytes!([T] for Table<T>: index, cells);

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use super::*;

    const AT: Address = Address(1);

    #[test]
    fn each_value_is_dropped_once() {
        let (token, mut table) = (Rc::new(()), Table::default());
        table.grow_to(70, |_| AT.hash());
        let slots: Vec<Slot> = (0..70)
            .map(|_| table.insert(AT, Rc::clone(&token)))
            .collect();
        drop([3, 69].map(|at| table.remove(slots[at], AT.hash())));
        table.grow_to(200, |_| AT.hash());
        let reused = [(); 3].map(|()| table.insert(AT, Rc::clone(&token)));
        assert_eq!(reused, [slots[69], slots[3], Slot(70)]);
        let (found, _) = table.find(AT, |slot, _| slot == slots[0]).unwrap();
        *table.get_mut(found) = Rc::clone(&token);
        assert_eq!(Rc::strong_count(&token), 72);
        drop(table);
        assert_eq!(Rc::strong_count(&token), 1);
    }

    #[test]
    #[should_panic(expected = "the slot is vacant")]
    fn a_vacant_slot_cannot_be_read() {
        let mut table = Table::default();
        table.grow_to(1, |_| AT.hash());
        let slot = table.insert(AT, String::from("gone"));
        table.remove(slot, AT.hash());
        table.get(slot, AT.hash());
    }

    #[test]
    #[should_panic(expected = "has another hash")]
    fn a_value_cannot_leave_while_the_index_has_it() {
        let mut table = Table::default();
        table.grow_to(100, |_| AT.hash());
        let slot = table.insert(AT, String::from("here"));
        table.remove(slot, KeyHash::MAX);
    }
}
