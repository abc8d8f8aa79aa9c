//! Values at stable slots.

use crate::policy::{Slot, fit};

pub(super) struct Slab<T> {
    cells: Vec<Option<T>>,
    /// Cells from here on have never been used.
    untouched: u32,
    vacated: Vec<Slot>,
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self {
            cells: Vec::new(),
            untouched: 0,
            vacated: Vec::new(),
        }
    }
}

impl<T> Slab<T> {
    pub(super) fn grow_to(&mut self, slots: usize) {
        fit(&mut self.cells, slots, || None);
    }

    #[inline(always)]
    pub(super) fn get(&self, slot: Slot) -> &T {
        self.cells[slot.index()]
            .as_ref()
            .expect("the slot is occupied")
    }

    #[inline]
    pub(super) fn get_mut(&mut self, slot: Slot) -> &mut T {
        self.cells[slot.index()]
            .as_mut()
            .expect("the slot is occupied")
    }

    /// The slab must have room.
    #[inline]
    pub(super) fn insert(&mut self, value: T) -> Slot {
        let slot = self.vacated.pop().unwrap_or_else(|| {
            self.untouched += 1;
            Slot(self.untouched - 1)
        });
        self.cells[slot.index()] = Some(value);
        slot
    }

    #[inline]
    pub(super) fn remove(&mut self, slot: Slot) -> T {
        self.vacated.push(slot);
        self.cells[slot.index()]
            .take()
            .expect("the slot is occupied")
    }
}
