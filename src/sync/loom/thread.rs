//! Loom's threads in the shape of `std::thread`.

use std::cell::RefCell;
use std::io;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use loom::thread::yield_now;

use super::{Condvar, Mutex};

/// Loom's default is too small to print a panic from.
const STACK: usize = 1 << 16;

type Unjoined = Arc<std::sync::Mutex<Option<loom::thread::JoinHandle<()>>>>;

// All the threads of a model run on one real thread, and so share this.
std::thread_local! {
    static SPAWNED: RefCell<Vec<Unjoined>> = const { RefCell::new(Vec::new()) };
}

loom::thread_local! {
    static CURRENT: Thread = Thread(Arc::default());
}

fn join(thread: &Unjoined) -> std::thread::Result<()> {
    let handle = thread.lock().expect("held only to take the handle").take();
    handle.map_or(Ok(()), loom::thread::JoinHandle::join)
}

/// Waits for every other thread of the model, the cache's own too. One that never ends shows as a
/// deadlock.
pub fn join_all() {
    while let Some(thread) = SPAWNED.with_borrow_mut(Vec::pop) {
        join(&thread).expect("a panic ends the model");
    }
}

/// Runs `model` on a thread that `join_all` does not wait for, so that it may call it.
pub(super) fn run_to_the_end(model: impl FnOnce() + Send + 'static) {
    let first = spawn(|| {
        SPAWNED.with_borrow_mut(Vec::clear);
        model();
        join_all();
    });
    first.join().expect("a panic ends the model");
}

/// A thread of the model.
pub struct JoinHandle<T>(Unjoined, Arc<std::sync::Mutex<Option<T>>>);

impl<T> JoinHandle<T> {
    /// Waits for the thread's result. Its thread-local values may be dropped later.
    pub fn join(self) -> std::thread::Result<T> {
        join(&self.0)?;
        let result = self.1.lock().expect("held only to move the result").take();
        Ok(result.expect("the thread has ended"))
    }
}

/// Starts a thread of the model.
pub fn spawn<T: Send + 'static>(run: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    let result = Arc::new(std::sync::Mutex::new(None));
    let place = Arc::clone(&result);
    let handle = loom::thread::Builder::new()
        .stack_size(STACK)
        .spawn(move || {
            let value = run();
            *place.lock().expect("held only to move the result") = Some(value);
        });
    let thread = Arc::new(std::sync::Mutex::new(handle.ok()));
    SPAWNED.with_borrow_mut(|spawned| spawned.push(Arc::clone(&thread)));
    JoinHandle(thread, result)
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
pub struct Thread(Arc<(Mutex<bool>, Condvar)>);

impl Thread {
    /// Ends the thread's present or next `park`.
    pub fn unpark(&self) {
        let (token, bell) = &*self.0;
        *token.lock() = true;
        bell.notify_one();
    }
}

/// The calling thread.
pub fn current() -> Thread {
    CURRENT.with(Thread::clone)
}

/// Waits for `unpark`.
pub fn park() {
    let thread = current();
    let (token, bell) = &*thread.0;
    let mut token = token.lock();
    while !std::mem::take(&mut *token) {
        bell.wait(&mut token);
    }
}

pub(crate) fn sleep(_duration: Duration) {
    yield_now();
}
