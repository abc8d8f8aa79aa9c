//! A value that arrives later.

use std::cell::RefCell;
use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use crate::sim::doc_setup::doc_setup;

struct State<T> {
    value: Option<T>,
    waiters: Vec<Waker>,
}

/// Any number of tasks may wait for it. They go on in the order they began waiting.
pub(crate) struct Promise<T>(Rc<RefCell<State<T>>>);

impl<T> Promise<T> {
    pub(crate) fn new() -> Self {
        Self(Rc::new(RefCell::new(State {
            value: None,
            waiters: Vec::new(),
        })))
    }

    /// The first value given stands.
    pub(crate) fn fulfil(&self, value: T) {
        let mut state = self.0.borrow_mut();
        state.value.get_or_insert(value);
        state.waiters.drain(..).for_each(Waker::wake);
    }

    pub(crate) fn is_fulfilled(&self) -> bool {
        self.0.borrow().value.is_some()
    }

    pub(crate) async fn wait(&self) -> T
    where
        T: Clone,
    {
        poll_fn(|context| self.poll_with(context, |value| value.clone())).await
    }

    fn poll_with(&self, context: &Context<'_>, get: fn(&mut Option<T>) -> Option<T>) -> Poll<T> {
        let mut state = self.0.borrow_mut();
        if let Some(value) = get(&mut state.value) {
            return Poll::Ready(value);
        }
        let waker = context.waker();
        if !state.waiters.last().is_some_and(|w| w.will_wake(waker)) {
            state.waiters.push(waker.clone());
        }
        Poll::Pending
    }
}

impl<T> Clone for Promise<T> {
    fn clone(&self) -> Self {
        Self(Rc::clone(&self.0))
    }
}

impl<T> fmt::Debug for Promise<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Promise")
            .field("fulfilled", &self.is_fulfilled())
            .finish()
    }
}

/// A spawned task. Await it for its output; if it is dropped, the task runs on.
///
/// ```
#[doc = doc_setup!()]
/// use adaptive_cache::sim::engine::Task;
///
/// let task: Task<u32> = sim.spawn(async { 6 * 7 });
/// assert_eq!(sim.block_on(task)?, 42);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Task<T>(Promise<T>);

impl<T> Task<T> {
    pub(super) fn new(output: Promise<T>) -> Self {
        Self(output)
    }
}

impl<T> Future for Task<T> {
    type Output = T;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        self.0.poll_with(context, Option::take)
    }
}
