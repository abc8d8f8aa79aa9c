//! Giving up on reloads that run for too long.
//!
//! While a reloader runs, its reload is kept here and not in its task. Whoever takes it back ends
//! it: the task when the reloader returns, or the cache when the time is up. So a reload ends even
//! if its thread never comes back.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::task::Waker;

use super::executors::Executors;
use super::pool::Replacement;
use crate::expiry::{NEVER, Tick};
use crate::sync::{AtomicU64, Mutex, Relaxed};
use crate::unwind::FirstPanic;

/// Reloads given up on in one step.
const STEP: usize = 64;

/// A deadline, and a number that tells apart those that share it.
type Ticket = (Tick, u64);

struct Running<R> {
    reload: R,
    waker: Option<Waker>,
}

struct State<R> {
    running: BTreeMap<Ticket, Running<R>>,
    /// Those given up on whose tasks have yet to end, and may be blocking a thread.
    overdue: BTreeMap<Ticket, Replacement>,
    tickets_issued: u64,
}

/// Dropping an `R` ends it as a failure. None is dropped under the lock.
pub(super) struct Timeouts<R> {
    limit: Tick,
    earliest: AtomicU64,
    state: Mutex<State<R>>,
}

impl<R> Timeouts<R> {
    pub(super) fn new(limit: Tick) -> Self {
        let state = State {
            running: BTreeMap::new(),
            overdue: BTreeMap::new(),
            tickets_issued: 0,
        };
        Self {
            limit,
            earliest: AtomicU64::new(NEVER),
            state: Mutex::new(state),
        }
    }

    /// No reload is overdue before this.
    pub(super) fn earliest(&self) -> Tick {
        self.earliest.load(Relaxed)
    }

    fn review(&self, state: &State<R>) {
        let first = state.running.keys().next();
        (self.earliest).store(first.map_or(NEVER, |ticket| ticket.0), Relaxed);
    }

    /// Keeps a reload that starts `now`, and says whether its deadline is the earliest.
    pub(super) fn watch(self: Arc<Self>, reload: R, now: Tick) -> (Watch<R>, bool) {
        let mut state = self.state.lock();
        state.tickets_issued += 1;
        let ticket = (now.saturating_add(self.limit), state.tickets_issued);
        let (is_earliest, waker) = (ticket.0 < self.earliest(), None);
        state.running.insert(ticket, Running { reload, waker });
        self.review(&state);
        drop(state);
        let watch = Watch {
            timeouts: self,
            ticket,
        };
        (watch, is_earliest)
    }

    /// Ends some of the reloads that are overdue at `now`, and says whether there may be more.
    pub(super) fn end_overdue(&self, now: Tick, executors: &Executors) -> bool {
        let (mut state, mut ended) = (self.state.lock(), Vec::new());
        while ended.len() < STEP
            && let Some(first) = (state.running.first_entry()).filter(|first| first.key().0 <= now)
        {
            let (ticket, running) = first.remove_entry();
            let replacement = executors.replace_reload_thread();
            (state.overdue).extend(replacement.map(|thread| (ticket, thread)));
            ended.push(running);
        }
        self.review(&state);
        drop(state);
        let (has_more, mut panics) = (ended.len() == STEP, FirstPanic::default());
        for Running { reload, waker } in ended {
            panics.catch(|| drop(reload));
            panics.catch(|| waker.map(Waker::wake));
        }
        panics.resume();
        has_more
    }
}

/// A task's hold on its reload. Dropping it ends the reload, if nothing else has.
pub(super) struct Watch<R> {
    timeouts: Arc<Timeouts<R>>,
    ticket: Ticket,
}

impl<R> Watch<R> {
    /// False if the reload has been given up on. Otherwise `waker` is woken when it is.
    pub(super) fn is_running(&self, waker: &Waker) -> bool {
        let (waker, mut state) = (waker.clone(), self.timeouts.state.lock());
        let running = state.running.get_mut(&self.ticket);
        let old = running.map(|running| running.waker.replace(waker));
        drop(state);
        old.is_some()
    }

    /// The reload, unless it is overdue at `now`.
    pub(super) fn finish(self, now: Tick) -> Option<R> {
        self.take().filter(|_| now < self.ticket.0)
    }

    fn take(&self) -> Option<R> {
        let mut state = self.timeouts.state.lock();
        let running = state.running.remove(&self.ticket);
        let replacement = state.overdue.remove(&self.ticket);
        self.timeouts.review(&state);
        drop((state, replacement));
        running.map(|running| running.reload)
    }
}

impl<R> Drop for Watch<R> {
    fn drop(&mut self) {
        self.take();
    }
}
