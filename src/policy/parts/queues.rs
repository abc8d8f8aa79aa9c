//! The queues of a policy, which know their weights.

use super::Links;
use crate::policy::{Entries, Slot};

const QUEUE_BITS: u32 = 2;

/// Up to four queues, oldest first. Each slot is in at most one, and carries a 30-bit note.
pub(crate) struct Queues<const N: usize> {
    links: Links<N>,
    weights: [usize; N],
}

impl<const N: usize> Default for Queues<N> {
    fn default() -> Self {
        const { assert!(N <= 1 << QUEUE_BITS) };
        Self {
            links: Links::default(),
            weights: [0; N],
        }
    }
}

impl<const N: usize> Queues<N> {
    pub(crate) const NOTE_BITS: u32 = u32::BITS - QUEUE_BITS;

    #[inline]
    pub(crate) fn front(&self, queue: usize) -> Option<Slot> {
        self.links.front(queue)
    }

    /// The same, and starts to fetch what is needed to move it and to look at the next.
    #[inline]
    pub(crate) fn prefetch_front(&self, queue: usize, entries: &Entries) -> Option<Slot> {
        let slot = self.front(queue)?;
        entries.prefetch(self.links.prefetch_next(slot));
        Some(slot)
    }

    /// Every queue in turn, oldest first.
    pub(crate) fn to_vec(&self) -> Vec<Slot> {
        self.links.to_vec()
    }

    #[inline]
    pub(crate) fn weight(&self, queue: usize) -> usize {
        self.weights[queue]
    }

    #[inline]
    pub(crate) fn queue_of(&self, slot: Slot) -> usize {
        Self::queue_in(self.links.tag(slot))
    }

    #[inline]
    fn queue_in(tag: u32) -> usize {
        (tag & ((1 << QUEUE_BITS) - 1)) as usize
    }

    #[inline]
    pub(crate) fn note(&self, slot: Slot) -> u32 {
        self.links.tag(slot) >> QUEUE_BITS
    }

    #[inline]
    pub(crate) fn set_note(&mut self, slot: Slot, note: u32) {
        self.links
            .set_tag(slot, note << QUEUE_BITS | self.queue_of(slot) as u32);
    }

    #[inline]
    pub(crate) fn push(&mut self, queue: usize, slot: Slot, entries: &Entries) {
        self.push_noted(queue, slot, 0, entries);
    }

    #[inline]
    pub(crate) fn push_noted(&mut self, queue: usize, slot: Slot, note: u32, entries: &Entries) {
        self.links.reserve(entries.slots());
        self.links
            .push_back(queue, slot, note << QUEUE_BITS | queue as u32);
        self.weights[queue] += entries.weight(slot);
    }

    /// Returns the queue that the slot was in.
    #[inline]
    pub(crate) fn remove(&mut self, slot: Slot, entries: &Entries) -> usize {
        let queue = Self::queue_in(self.links.unlink(slot));
        self.weights[queue] -= entries.weight(slot);
        queue
    }

    /// Moves a slot from wherever it is to the back of `queue`.
    #[inline]
    pub(crate) fn requeue(&mut self, queue: usize, slot: Slot, entries: &Entries) {
        self.requeue_noted(queue, slot, 0, entries);
    }

    #[inline]
    pub(crate) fn requeue_noted(&mut self, queue: usize, slot: Slot, note: u32, entries: &Entries) {
        self.remove(slot, entries);
        self.links
            .push_back(queue, slot, note << QUEUE_BITS | queue as u32);
        self.weights[queue] += entries.weight(slot);
    }

    #[inline]
    pub(crate) fn reweigh(&mut self, slot: Slot, previous_weight: usize, entries: &Entries) {
        let weight = entries.weight(slot);
        if weight != previous_weight {
            let total = &mut self.weights[Self::queue_in(self.links.tag(slot))];
            *total = *total - previous_weight + weight;
        }
    }

    /// Takes the oldest slot of the lowest queue that has one; it is hot from `first_hot` up.
    pub(crate) fn export(&mut self, first_hot: usize, entries: &Entries) -> Option<(Slot, u32)> {
        let slot = (0..N).find_map(|queue| self.front(queue))?;
        Some((slot, (self.remove(slot, entries) >= first_hot).into()))
    }
}
