//! The checker's threads in the shape of `std::thread`.

use std::cell::RefCell;
use std::io;
use std::sync::Arc;

pub(crate) use super::engine::thread::yield_now;
use super::engine::{self, STACK};
use super::{Condvar, Mutex};

// All the threads of a model run on one real thread, and so share this.
std::thread_local! {
    static SPAWNED: RefCell<Vec<engine::thread::JoinHandle<()>>> = const { RefCell::new(Vec::new()) };
}

engine::thread_local! {
    static CURRENT: Thread = Thread(Arc::new(Mailbox::new()));
}

/// Holds the last value put in, for the one thread that waits on it.
pub(super) struct Mailbox<T>(Mutex<Option<T>>, Condvar);

impl<T> Mailbox<T> {
    pub(super) fn new() -> Self {
        Self(Mutex::new(None), Condvar::new())
    }

    pub(super) fn put(&self, value: T) {
        *self.0.lock() = Some(value);
        self.1.notify_one();
    }

    pub(super) fn take(&self) -> T {
        let mut place = self.0.lock();
        loop {
            match place.take() {
                Some(value) => return value,
                None => self.1.wait(&mut place),
            }
        }
    }
}

/// Waits for every other thread of the model, the cache's own too. One that never ends shows as a
/// deadlock.
pub fn join_all() {
    while let Some(thread) = SPAWNED.with_borrow_mut(Vec::pop) {
        thread.join().expect("a panic ends the model");
    }
}

/// Runs `model` on a thread that `join_all` does not wait for, so that it may call it.
pub(super) fn run_to_the_end(model: impl FnOnce() + Send + 'static) {
    let first = start(|| {
        SPAWNED.with_borrow_mut(Vec::clear);
        model();
        join_all();
    });
    first.join().expect("a panic ends the model");
}

fn start(run: impl FnOnce() + Send + 'static) -> engine::thread::JoinHandle<()> {
    let builder = engine::thread::Builder::new().stack_size(STACK);
    builder.spawn(run).expect("a model's threads always start")
}

/// The result of a thread. The checker's own handle is kept for `join_all`.
pub struct JoinHandle<T>(Arc<Mailbox<T>>);

impl<T> JoinHandle<T> {
    /// Waits for the thread's result. Its thread-local values may be dropped later.
    pub fn join(self) -> std::thread::Result<T> {
        Ok(self.0.take())
    }
}

/// Starts a thread of the model.
pub fn spawn<T: Send + 'static>(run: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    let result = Arc::new(Mailbox::new());
    let handle = JoinHandle(Arc::clone(&result));
    let thread = start(move || result.put(run()));
    SPAWNED.with_borrow_mut(|spawned| spawned.push(thread));
    handle
}

pub(crate) struct Builder;

impl Builder {
    pub(crate) fn new() -> Self {
        Self
    }

    pub(crate) fn name(self, _name: String) -> Self {
        self
    }

    pub(crate) fn spawn<T: Send + 'static>(
        self,
        run: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T>> {
        Ok(spawn(run))
    }
}

/// A thread's parking token. Loom's own `unpark` would also wake a thread that waits for a lock.
#[derive(Clone)]
pub struct Thread(Arc<Mailbox<()>>);

impl Thread {
    /// Ends the thread's present or next `park`.
    pub fn unpark(&self) {
        self.0.put(());
    }
}

/// The calling thread.
pub fn current() -> Thread {
    CURRENT.with(Thread::clone)
}

/// Waits for `unpark`.
pub fn park() {
    current().0.take();
}
