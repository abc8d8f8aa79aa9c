//! Running a model and collecting its outcomes.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use adaptive_cache_loom::checker;

/// How often a schedule may interrupt a thread that could have gone on.
const PREEMPTIONS: usize = 2;

pub struct Outcomes<T>(BTreeSet<T>);

impl<T: Ord + Debug> Outcomes<T> {
    /// Each of `expected` happened under some schedule, and nothing else under any.
    #[track_caller]
    pub fn are(self, expected: impl IntoIterator<Item = T>) {
        assert_eq!(self.0, BTreeSet::from_iter(expected));
    }

    #[track_caller]
    pub fn only(mut self) -> T {
        assert_eq!(self.0.len(), 1, "{:?}", self.0);
        self.0.pop_first().unwrap()
    }
}

pub fn explore<T: Ord + Send + 'static>(
    model: impl Fn() -> T + Send + Sync + 'static,
) -> Outcomes<T> {
    let seen = Arc::new((Mutex::new(BTreeSet::new()), AtomicUsize::new(0)));
    let record = Arc::clone(&seen);
    checker::check(PREEMPTIONS, move || {
        let outcome = model();
        record.0.lock().unwrap().insert(outcome);
        record.1.fetch_add(1, Relaxed);
    });
    println!("{} executions", seen.1.load(Relaxed));
    Outcomes(std::mem::take(&mut seen.0.lock().unwrap()))
}

/// Starts `call` on a thread of its own, with its own handle.
pub fn start<C: Clone + Send + 'static, T: Send + 'static>(
    handle: &C,
    call: impl FnOnce(&C) -> T + Send + 'static,
) -> checker::JoinHandle<T> {
    let handle = handle.clone();
    checker::spawn(move || call(&handle))
}

/// Runs `here` on this thread and `there` on another, at once.
pub fn race<C: Clone + Send + 'static, A, B: Send + 'static>(
    handle: &C,
    here: impl FnOnce(&C) -> A,
    there: impl FnOnce(&C) -> B + Send + 'static,
) -> (A, B) {
    let other = start(handle, there);
    (here(handle), other.join().unwrap())
}
