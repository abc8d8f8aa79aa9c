//! What a cache holds for a key.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::Record;

#[derive(Debug)]
pub(super) struct Entry {
    pub(super) record: Record,
    pub(super) cached_at: Duration,
    pub(super) is_reloading: AtomicBool,
    hit_before: AtomicBool,
}

/// A lookup that found its key.
pub(super) struct Hit {
    pub(super) record: Record,
    pub(super) age: Duration,
    /// This entry has been hit before.
    pub(super) repeated: bool,
}

impl Entry {
    pub(super) fn new(record: Record, now: Duration) -> Arc<Self> {
        Arc::new(Self {
            record,
            cached_at: now,
            is_reloading: AtomicBool::new(false),
            hit_before: AtomicBool::new(false),
        })
    }

    pub(super) fn hit(&self, now: Duration) -> Hit {
        let (age, mut record) = (now - self.cached_at, self.record.clone());
        // A cache further up may keep its copy only for what is left.
        record.lifetime = record.lifetime.map(|whole| whole.saturating_sub(age));
        Hit {
            record,
            age,
            repeated: self.hit_before.swap(true, Relaxed),
        }
    }
}
