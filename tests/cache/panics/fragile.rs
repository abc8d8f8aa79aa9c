//! The user's types, with a fuse in every method.

use std::cell::Cell;
use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher};
use std::time::Duration;

use adaptive_cache::policy::{Entries, EvictionPolicy, KeyHash, Slot};
use adaptive_cache::{Clock, ManualClock};

use super::fuse::{Site, burn};

thread_local! {
    /// Keys and values made on this thread, less those dropped.
    static ALIVE: Cell<i64> = const { Cell::new(0) };
    static UNFINISHED_DROPS: Cell<i64> = const { Cell::new(0) };
}

/// Checks that each key and value has been dropped once, and starts the count afresh.
#[track_caller]
pub(super) fn assert_none_alive() {
    // When a `Drop` panics, Rust leaks the value being returned, and a `HashSet` its other keys.
    // For a bulk load of two keys, that is at most two pairs and two keys.
    let (alive, excused) = (ALIVE.take(), 6 * UNFINISHED_DROPS.take());
    assert!((0..=excused).contains(&alive), "{alive} are alive");
}

/// A key or a value.
pub(super) struct Fragile(u64);

impl Fragile {
    pub(super) fn new(number: u64) -> Self {
        ALIVE.set(ALIVE.get() + 1);
        Self(number)
    }

    pub(super) fn number(&self) -> u64 {
        self.0
    }
}

impl Hash for Fragile {
    fn hash<H: Hasher>(&self, state: &mut H) {
        burn(Site::Hash);
        // Pairs collide, so that `Eq` has work to do.
        (self.0 / 2).hash(state);
    }
}

impl PartialEq for Fragile {
    fn eq(&self, other: &Self) -> bool {
        burn(Site::Eq);
        self.0 == other.0
    }
}

impl Eq for Fragile {}

impl Clone for Fragile {
    fn clone(&self) -> Self {
        burn(Site::Clone);
        Self::new(self.0)
    }
}

impl Drop for Fragile {
    fn drop(&mut self) {
        ALIVE.set(ALIVE.get() - 1);
        UNFINISHED_DROPS.set(UNFINISHED_DROPS.get() + 1);
        burn(Site::Drop);
        UNFINISHED_DROPS.set(UNFINISHED_DROPS.get() - 1);
    }
}

pub(super) struct FragileHasher;

impl BuildHasher for FragileHasher {
    type Hasher = DefaultHasher;

    fn build_hasher(&self) -> DefaultHasher {
        burn(Site::Hasher);
        DefaultHasher::new()
    }
}

pub(super) struct FragileClock(pub(super) ManualClock);

impl Clock for FragileClock {
    fn now(&self) -> Duration {
        burn(Site::Clock);
        self.0.now()
    }

    fn runs_by_itself(&self) -> bool {
        burn(Site::Clock);
        false
    }
}

/// Newest first.
pub(super) struct FragilePolicy(Vec<Slot>);

impl FragilePolicy {
    pub(super) fn new() -> Self {
        burn(Site::Policy);
        Self(Vec::new())
    }
}

impl EvictionPolicy for FragilePolicy {
    fn before_insert(&mut self, _: KeyHash, _: usize, _: &Entries) {
        burn(Site::Policy);
    }

    fn on_insert(&mut self, slot: Slot, _: &Entries) {
        burn(Site::Policy);
        self.0.push(slot);
    }

    fn on_hits(&mut self, _: Slot, _: u32, _: &Entries) {
        burn(Site::Policy);
    }

    fn on_update(&mut self, _: Slot, _: usize, _: &Entries) {
        burn(Site::Policy);
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        burn(Site::Policy);
        self.0.retain(|&held| held != slot);
    }

    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        burn(Site::Policy);
        self.0.last().copied()
    }

    fn ranking(&self) -> Vec<Slot> {
        burn(Site::Policy);
        self.0.iter().rev().copied().collect()
    }

    fn export_ghost(&mut self) -> Option<KeyHash> {
        burn(Site::Policy);
        None
    }

    fn import_ghost(&mut self, _: KeyHash, _: &Entries) {
        burn(Site::Policy);
    }
}

impl Drop for FragilePolicy {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            burn(Site::Policy);
        }
    }
}

#[cfg(feature = "metrics")]
pub(super) mod recorder {
    use std::sync::Arc;

    use metrics::{
        Counter, CounterFn, Gauge, Histogram, Key, KeyName, Metadata, SharedString, Unit,
    };

    use super::{Site, burn};

    pub(crate) struct FragileRecorder;

    impl metrics::Recorder for FragileRecorder {
        fn describe_counter(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}

        fn describe_gauge(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}

        fn describe_histogram(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}

        fn register_counter(&self, _: &Key, _: &Metadata<'_>) -> Counter {
            burn(Site::Recorder);
            Counter::from_arc(Arc::new(Self))
        }

        fn register_gauge(&self, _: &Key, _: &Metadata<'_>) -> Gauge {
            Gauge::noop()
        }

        fn register_histogram(&self, _: &Key, _: &Metadata<'_>) -> Histogram {
            Histogram::noop()
        }
    }

    impl CounterFn for FragileRecorder {
        fn increment(&self, _: u64) {
            burn(Site::Recorder);
        }

        fn absolute(&self, _: u64) {
            burn(Site::Recorder);
        }
    }
}
