//! Counting how a loader ends.

use super::backend::Backend;
use crate::segment::Counter;

/// Counts a call of a loader as a failure unless it is seen to succeed.
pub(super) struct Outcome<'a, K, V> {
    backend: &'a dyn Backend<K, V>,
    counter: Counter,
}

impl<'a, K, V> Outcome<'a, K, V> {
    pub(super) fn new(backend: &'a dyn Backend<K, V>) -> Self {
        Self {
            backend,
            counter: Counter::LoadFailures,
        }
    }

    pub(super) fn succeed(mut self) {
        self.counter = Counter::Loads;
    }
}

impl<K, V> Drop for Outcome<'_, K, V> {
    fn drop(&mut self) {
        self.backend.count(self.counter);
    }
}
