//! Giving back the memory of slots that a segment no longer needs.
//!
//! Slots cannot move, so the segment is rebuilt, which is as much work as a split. That happens as its
//! entries leave, by whatever way, and only once a good part of them has.

use super::segments::{Edit, Segments};
use super::store::Store;
use crate::heap::HeapBytes;

/// Where the capacity is memory, each entry pays for this part of a spare slot.
pub(crate) const MOST_SPARE: f64 = 1.0 / 8.0;
/// A segment's first table has about this many slots, which are not worth giving back.
const FEW_SLOTS: usize = 16;

impl<K, V> Segments<K, V> {
    /// Call when entries have left the segment.
    #[inline]
    pub(super) fn has_too_many_slots(&self, store: &Store<K, V>) -> bool {
        let (len, slots) = (store.entries.len(), store.entries.slots());
        // Growth doubles them, so a count that swings does not keep the segment changing.
        let is_sparse = slots > FEW_SLOTS && 8 * len < 3 * slots;
        is_sparse || (len == 0 && self.is_member) || (self.weighs_memory && is_unpaid(store))
    }

    /// For a call that has visited all of the segment anyway.
    pub(super) fn compact(&self, edit: &mut Edit<'_, K, V>) {
        let entries = &edit.store.entries;
        if 8 * entries.len() <= 5 * entries.slots() {
            self.rebuild(edit);
        }
    }

    #[cold]
    pub(super) fn rebuild(&self, edit: &mut Edit<'_, K, V>) {
        let (store, id) = (&mut *edit.store, edit.segment.id());
        if let Some(generation) = store.generation().filter(|_| !store.is_emptying()) {
            // Still on its old generation, so that a switch under way reaches it.
            let start = |_, new: &mut Store<K, V>| self.start(new, generation, id);
            let [new] = Store::redistribute(std::slice::from_mut(store), |_| 0, start);
            self.install(id, store, new);
        }
    }
}

/// Whether the spare slots that no entry has paid for take over a fiftieth of the segment's weight.
#[inline(never)]
fn is_unpaid<K, V>(store: &Store<K, V>) -> bool {
    let (len, slots) = (store.entries.len() as f64, store.entries.slots() as f64);
    let unpaid = slots - len * (1.0 + MOST_SPARE) - FEW_SLOTS as f64;
    unpaid > 0.0
        && unpaid / slots * store.heap_bytes() as f64 > store.entries.total_weight() as f64 / 50.0
}
