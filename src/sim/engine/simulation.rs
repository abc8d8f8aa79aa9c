//! The event loop, and the handle through which entities use it.

use std::cell::Cell;
use std::fmt;
use std::ops::Deref;
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_util::future::{Either, select};

use super::latency::Dice;
use super::promise::{Promise, Task};
use super::tasks::{TaskId, Tasks};
use super::timeline::{Event, Timeline};
use crate::Clock;

/// A future did not finish within its time limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the time limit passed")]
#[non_exhaustive]
pub struct TimedOut;

/// A future is waiting for something that no remaining event can bring about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the simulation ran out of events while still waiting")]
#[non_exhaustive]
pub struct Stalled;

struct Shared {
    timeline: Timeline,
    tasks: Tasks,
    seeds: Dice,
    events: Cell<u64>,
    versions: Cell<u64>,
}

/// A cheap reference to a [`Simulation`], for tasks and entities to keep.
#[derive(Clone)]
pub struct Handle(Rc<Shared>);

impl Handle {
    /// The virtual time since the simulation began.
    pub fn now(&self) -> Duration {
        self.0.timeline.now()
    }

    /// The virtual time as a clock for an [`AdaptiveCache`](crate::AdaptiveCache).
    pub fn clock(&self) -> impl Clock + use<> {
        self.0.timeline.clock.clone()
    }

    /// Waits for `duration` of virtual time.
    pub async fn sleep(&self, duration: Duration) {
        self.sleep_until(self.now().saturating_add(duration)).await;
    }

    /// Waits until `time`. If that has come, waits only for the events already due.
    pub async fn sleep_until(&self, time: Duration) {
        self.0.timeline.sleep_until(time).await;
    }

    /// Runs `future` for at most `limit`, then drops it.
    ///
    /// # Errors
    ///
    /// [`TimedOut`] if it had not finished.
    pub async fn timeout<F: Future>(
        &self,
        limit: Duration,
        future: F,
    ) -> Result<F::Output, TimedOut> {
        match select(pin!(future), pin!(self.sleep(limit))).await {
            Either::Left((output, _)) => Ok(output),
            Either::Right(_) => Err(TimedOut),
        }
    }

    /// Starts `future` as a task of its own, after the events already due.
    pub fn spawn<T: 'static>(&self, future: impl Future<Output = T> + 'static) -> Task<T> {
        let output = Promise::new();
        let task = Task::new(output.clone());
        self.detach(async move { output.fulfil(future.await) });
        task
    }

    /// Spawns a task that nobody will wait for.
    pub(crate) fn detach(&self, future: impl Future<Output = ()> + 'static) {
        self.0.timeline.resume(self.0.tasks.add(Box::pin(future)));
    }

    /// How many tasks have been spawned and have not ended.
    pub(crate) fn unfinished_tasks(&self) -> usize {
        self.0.tasks.len()
    }

    /// A seed that follows from the simulation's, and differs on each call.
    pub(crate) fn next_seed(&self) -> u64 {
        self.0.seeds.seed()
    }

    /// A stream of random numbers for one entity, which the draws of others do not disturb.
    pub(crate) fn dice(&self) -> Dice {
        Dice::new(self.next_seed())
    }

    /// 1, 2, 3 and so on: the order in which writes were issued, anywhere in the simulation.
    pub(crate) fn next_version(&self) -> u64 {
        self.0.versions.update(|version| version + 1);
        self.0.versions.get()
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Handle")
            .field("now", &self.now())
            .finish_non_exhaustive()
    }
}

/// Owns the tasks of one simulated world and runs them. Dropping it drops those that remain.
///
/// It dereferences to its [`Handle`], so `&sim` serves wherever an entity asks for one.
///
/// # Panics
///
/// [`run`](Self::run), [`run_until`](Self::run_until) and [`block_on`](Self::block_on) panic when
/// called from code that one of them is running. Use `.await` there.
#[derive(Debug)]
pub struct Simulation {
    handle: Handle,
    running: Cell<bool>,
    /// With more unfinished tasks than this, it stops as if it had run out of events.
    pub(crate) task_limit: usize,
}

impl Simulation {
    /// An empty world at time zero, in which every random choice follows from `seed`.
    pub fn new(seed: u64) -> Self {
        let shared = Shared {
            timeline: Timeline::default(),
            tasks: Tasks::default(),
            seeds: Dice::new(seed),
            events: Cell::new(0),
            versions: Cell::new(0),
        };
        Self {
            handle: Handle(Rc::new(shared)),
            running: Cell::new(false),
            task_limit: usize::MAX,
        }
    }

    /// A handle to move into a task.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// How many events have been processed.
    pub fn events(&self) -> u64 {
        self.handle.0.events.get()
    }

    /// Runs until no event is left.
    pub fn run(&self) {
        self.drive(Duration::MAX, || None::<()>);
    }

    /// Runs the events up to and including `time`, and moves the clock there. Later events stay
    /// queued for the next call.
    pub fn run_until(&self, time: Duration) {
        self.drive(time, || None::<()>);
        self.handle.0.timeline.advance_to(time);
    }

    /// Runs until `future` finishes. Other events stay queued for the next call.
    ///
    /// # Errors
    ///
    /// [`Stalled`] if the events run out first, as they do in a deadlock.
    pub fn block_on<F: Future>(&self, future: F) -> Result<F::Output, Stalled> {
        let waker = self.handle.0.tasks.waker(TaskId::Main);
        waker.wake_by_ref();
        let mut future = pin!(future);
        let poll = || match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        };
        self.drive(Duration::MAX, poll).ok_or(Stalled)
    }

    fn drive<T>(&self, limit: Duration, mut poll_main: impl FnMut() -> Option<T>) -> Option<T> {
        assert!(
            !self.running.replace(true),
            "a simulation cannot be run from inside itself: use `.await`"
        );
        let shared = &*self.handle.0;
        let mut due = Vec::new();
        let mut output = None;
        while output.is_none() && shared.tasks.len() <= self.task_limit {
            shared.tasks.take_woken(&mut due);
            due.drain(..).for_each(|task| shared.timeline.resume(task));
            match shared.timeline.pop(limit) {
                None => break,
                Some(Event::Resume(task)) => due.push(task),
                // The sleeper runs as part of this event, ahead of later ones at the same time.
                Some(Event::Timer(waker)) => {
                    waker.wake();
                    shared.tasks.take_woken(&mut due);
                }
            }
            shared.events.update(|events| events + 1);
            for task in due.drain(..) {
                match task {
                    TaskId::Spawned(slot) => shared.tasks.poll(slot),
                    TaskId::Main => output = output.or_else(&mut poll_main),
                }
            }
        }
        self.running.set(false);
        output
    }
}

impl Deref for Simulation {
    type Target = Handle;

    fn deref(&self) -> &Handle {
        &self.handle
    }
}

impl Drop for Simulation {
    fn drop(&mut self) {
        // Tasks hold handles, and handles hold the tasks.
        self.handle.0.tasks.clear();
    }
}
