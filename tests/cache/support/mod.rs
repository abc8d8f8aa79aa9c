//! What the topics share.

mod setup;
mod waiting;
mod workloads;

use std::hash::{BuildHasherDefault, Hasher};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use adaptive_cache::{AdaptiveCache, RemovalCause, WeakCache};
pub(crate) use setup::{NameOnFailure, Setup, each_lossless_setup, each_setup, stay};
pub(crate) use waiting::{Gate, Task, eventually, in_parallel, pause, while_running};
pub(crate) use workloads::{LOOP, SHIFTING, TWICE, Workload};

pub(crate) type Cache = AdaptiveCache<u64, u64>;

pub(crate) const SECOND: Duration = Duration::from_secs(1);
pub(crate) const INSTANT: Duration = Duration::from_nanos(1);

/// Stores each key as its own value.
pub(crate) fn fill<S: std::hash::BuildHasher>(
    cache: &AdaptiveCache<u64, u64, S>,
    keys: impl IntoIterator<Item = u64>,
) {
    for key in keys {
        cache.insert(key, key);
    }
}

/// Looks each key up, and stores it on a miss. Returns the number of hits.
pub(crate) fn read_through(cache: &Cache, keys: impl IntoIterator<Item = u64>) -> usize {
    let hit = |key: &u64| cache.get(key).is_some() || !cache.insert(*key, *key).stored();
    keys.into_iter().filter(hit).count()
}

pub(crate) fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

/// A weigher for caches whose values are their weights.
pub(crate) fn by_value(_: &u64, value: &u64) -> usize {
    *value as usize
}

/// Panics without printing.
pub(crate) fn blow_up() -> ! {
    resume_unwind(Box::new("on purpose"))
}

/// The message of the panic that `call` must end in.
#[track_caller]
pub(crate) fn panic_of<R>(call: impl FnOnce() -> R) -> String {
    let Err(panic) = catch_unwind(AssertUnwindSafe(call)) else {
        panic!("the call did not panic");
    };
    let text = panic.downcast_ref::<&str>().map(|text| text.to_string());
    text.or(panic.downcast_ref::<String>().cloned()).unwrap()
}

/// Gives every key the same hash, and so the same segment.
pub(crate) type Colliding = BuildHasherDefault<Constant>;

#[derive(Default)]
pub(crate) struct Constant;

impl Hasher for Constant {
    fn write(&mut self, _: &[u8]) {}

    fn finish(&self) -> u64 {
        7
    }
}

/// A list that callbacks add to.
pub(crate) struct Log<T>(Arc<Mutex<Vec<T>>>);

impl<T> Log<T> {
    pub(crate) fn new() -> Self {
        Self(Arc::default())
    }

    pub(crate) fn push(&self, item: T) {
        self.0.lock().unwrap().push(item);
    }

    pub(crate) fn len(&self) -> usize {
        self.0.lock().unwrap().len()
    }

    /// What was added since the last call.
    pub(crate) fn take(&self) -> Vec<T> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

impl<T> Clone for Log<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

pub(crate) type Notices = Log<(u64, u64, RemovalCause)>;

impl Notices {
    pub(crate) fn listener(&self) -> impl Fn(u64, u64, RemovalCause) + use<> {
        let log = self.clone();
        move |key, value, cause| log.push((key, value, cause))
    }
}

/// Lets a callback reach the cache that is built with it.
#[derive(Clone, Default)]
pub(crate) struct Backlink(Arc<OnceLock<WeakCache<u64, u64>>>);

impl Backlink {
    pub(crate) fn set(&self, cache: &Cache) {
        self.0.set(cache.downgrade()).unwrap();
    }

    pub(crate) fn get(&self) -> Option<Cache> {
        self.0.get()?.upgrade()
    }
}

/// Numbers below `bound`, the same for the same seed.
pub(crate) fn random(seed: u64, bound: u64) -> impl Iterator<Item = u64> {
    use rand::{RngExt, SeedableRng};
    let mut rng = rand::rngs::SmallRng::seed_from_u64(seed);
    std::iter::repeat_with(move || rng.random_range(0..bound))
}
