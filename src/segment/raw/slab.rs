//! Values at stable slots.
//!
//! A bit per slot says which are occupied. An `Option` in each would add eight bytes to a pair of
//! integers, a sixth of all that such an entry costs.

use std::mem::MaybeUninit;

use crate::policy::{Slot, fit};

pub(crate) struct Slab<T> {
    cells: Vec<MaybeUninit<T>>,
    /// A bit is set exactly when its cell exists and holds a value.
    occupied: Vec<u64>,
    /// Cells from here on have never been used.
    untouched: u32,
    vacated: Vec<Slot>,
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self {
            cells: Vec::new(),
            occupied: Vec::new(),
            untouched: 0,
            vacated: Vec::new(),
        }
    }
}

#[inline(always)]
fn bit(slot: Slot) -> (usize, u64) {
    (slot.index() / 64, 1 << (slot.index() % 64))
}

impl<T> Slab<T> {
    pub(crate) fn grow_to(&mut self, slots: usize) {
        fit(&mut self.cells, slots, MaybeUninit::uninit);
        fit(&mut self.occupied, slots.div_ceil(64), || 0);
    }

    #[inline(always)]
    fn holds(&self, slot: Slot) -> bool {
        let (word, mask) = bit(slot);
        self.occupied[word] & mask != 0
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

    /// The slab must have room.
    #[inline]
    pub(crate) fn insert(&mut self, value: T) -> Slot {
        let slot = self.vacated.pop().unwrap_or_else(|| {
            self.untouched += 1;
            Slot(self.untouched - 1)
        });
        self.cells[slot.index()].write(value);
        let (word, mask) = bit(slot);
        self.occupied[word] |= mask;
        slot
    }

    #[inline]
    pub(crate) fn remove(&mut self, slot: Slot) -> T {
        self.vacated.push(slot);
        self.take(slot)
    }

    #[inline]
    fn take(&mut self, slot: Slot) -> T {
        assert!(self.holds(slot), "the slot is vacant");
        let (word, mask) = bit(slot);
        self.occupied[word] &= !mask;
        // SAFETY: its bit was set, and is now clear, so the value is moved out once.
        unsafe { self.cells[slot.index()].assume_init_read() }
    }
}

impl<T> Drop for Slab<T> {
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

    #[test]
    fn each_value_is_dropped_once() {
        let (token, mut slab) = (Rc::new(()), Slab::default());
        slab.grow_to(70);
        let slots: Vec<Slot> = (0..70).map(|_| slab.insert(Rc::clone(&token))).collect();
        drop((slab.remove(slots[3]), slab.remove(slots[69])));
        slab.grow_to(200);
        assert_eq!(slab.insert(Rc::clone(&token)), slots[69]);
        assert_eq!(Rc::strong_count(&token), 70);
        drop(slab);
        assert_eq!(Rc::strong_count(&token), 1);
    }

    #[test]
    #[should_panic(expected = "the slot is vacant")]
    fn a_vacant_slot_cannot_be_read() {
        let mut slab = Slab::default();
        slab.grow_to(1);
        let slot = slab.insert(String::from("gone"));
        slab.remove(slot);
        slab.get(slot);
    }
}
