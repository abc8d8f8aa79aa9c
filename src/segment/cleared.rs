//! The contents of segments that have been cleared, and have yet to be freed.
//!
//! No lookup reaches them, but they keep their part of the capacity. They have a place among the
//! segments' deadlines, so whatever frees expired entries frees these too.

use super::store::Store;
use crate::expiry::Tick;
use crate::heap::HeapBytes;
use crate::sync::{Mutex, MutexGuard};

pub(super) struct Remains<K, V> {
    pub(super) store: Store<K, V>,
    /// The slots before this have been freed.
    pub(super) next_slot: usize,
    pub(super) cleared_at: Tick,
}

/// Its lock comes after a segment's, and before that of the deadlines.
pub(super) struct Cleared<K, V>(Mutex<Vec<Remains<K, V>>>);

impl<K, V> Cleared<K, V> {
    pub(super) fn new() -> Self {
        Self(Mutex::default())
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Vec<Remains<K, V>>> {
        self.0.lock()
    }
}

impl<K, V> HeapBytes for Cleared<K, V> {
    fn heap_bytes(&self) -> usize {
        let all = self.0.lock();
        let stores = all.iter().map(|remains| remains.store.heap_bytes());
        all.heap_bytes() + stores.sum::<usize>()
    }
}
