//! Doubly linked lists of slots, in one array.

use crate::policy::{Slot, fit};
use crate::prefetch::prefetch;

#[derive(Clone, Copy)]
struct Node {
    previous: u32,
    next: u32,
    tag: u32,
}

/// The `next` of a slot that is in no list.
const UNLINKED: u32 = u32::MAX;

/// `N` circular lists. The first `N` nodes are their heads, so linking has no special cases.
/// Each slot also carries a word for the owner's use.
pub(crate) struct Links<const N: usize> {
    nodes: Vec<Node>,
}

impl<const N: usize> Default for Links<N> {
    fn default() -> Self {
        let head = |list| Node {
            previous: list,
            next: list,
            tag: 0,
        };
        Self {
            nodes: (0..N as u32).map(head).collect(),
        }
    }
}

impl<const N: usize> Links<N> {
    /// Makes room for slots below `slots`.
    #[inline]
    pub(crate) fn reserve(&mut self, slots: usize) {
        if self.nodes.len() < slots + N {
            fit(&mut self.nodes, slots + N, || Node {
                previous: 0,
                next: UNLINKED,
                tag: 0,
            });
        }
    }

    #[inline]
    fn slot(node: u32) -> Option<Slot> {
        node.checked_sub(N as u32).map(Slot)
    }

    #[inline]
    pub(crate) fn holds(&self, slot: Slot) -> bool {
        self.nodes
            .get(slot.index() + N)
            .is_some_and(|node| node.next != UNLINKED)
    }

    #[inline]
    pub(crate) fn front(&self, list: usize) -> Option<Slot> {
        Self::slot(self.nodes[list].next)
    }

    #[inline]
    pub(crate) fn back(&self, list: usize) -> Option<Slot> {
        Self::slot(self.nodes[list].previous)
    }

    /// Starts to fetch the node after `slot`, which unlinking will change, and returns its slot.
    #[inline]
    pub(crate) fn prefetch_next(&self, slot: Slot) -> Slot {
        let next = self.nodes[slot.index() + N].next;
        prefetch(&self.nodes, next as usize);
        Slot(next.wrapping_sub(N as u32))
    }

    #[inline]
    fn next(&self, slot: Slot) -> Option<Slot> {
        Self::slot(self.nodes[slot.index() + N].next)
    }

    #[inline]
    pub(crate) fn previous(&self, slot: Slot) -> Option<Slot> {
        Self::slot(self.nodes[slot.index() + N].previous)
    }

    /// Every list in turn, front to back.
    pub(crate) fn to_vec(&self) -> Vec<Slot> {
        let walk = |list| std::iter::successors(self.front(list), |&slot| self.next(slot));
        (0..N).flat_map(walk).collect()
    }

    #[inline]
    pub(crate) fn tag(&self, slot: Slot) -> u32 {
        self.nodes[slot.index() + N].tag
    }

    #[inline]
    pub(crate) fn set_tag(&mut self, slot: Slot, tag: u32) {
        self.nodes[slot.index() + N].tag = tag;
    }

    #[inline]
    pub(crate) fn push_back(&mut self, list: usize, slot: Slot, tag: u32) {
        self.link(self.nodes[list].previous, slot, list as u32, tag);
    }

    /// Links `slot` after `anchor`, or at the front of `list` if there is no anchor.
    #[inline]
    pub(crate) fn insert_after(&mut self, list: usize, anchor: Option<Slot>, slot: Slot, tag: u32) {
        let previous = anchor.map_or(list, |anchor| anchor.index() + N);
        self.link(previous as u32, slot, self.nodes[previous].next, tag);
    }

    #[inline]
    fn link(&mut self, previous: u32, slot: Slot, next: u32, tag: u32) {
        let nodes = self.nodes.as_mut_slice();
        let node = slot.0 + N as u32;
        debug_assert_eq!(
            nodes[node as usize].next, UNLINKED,
            "{slot:?} is linked twice"
        );
        nodes[node as usize] = Node {
            previous,
            next,
            tag,
        };
        nodes[previous as usize].next = node;
        nodes[next as usize].previous = node;
    }

    /// Returns the slot's tag.
    #[inline]
    pub(crate) fn unlink(&mut self, slot: Slot) -> u32 {
        let nodes = self.nodes.as_mut_slice();
        let Node {
            previous,
            next,
            tag,
        } = nodes[slot.index() + N];
        nodes[slot.index() + N].next = UNLINKED;
        nodes[previous as usize].next = next;
        nodes[next as usize].previous = previous;
        tag
    }
}
