//! One message from the holder of a claim to everyone who waits on it.
//!
//! If the message does not answer them, the waiters race for the key. Those that lose wait again,
//! and are from then on woken one at a time, each by the one before. So a crowd on a key whose loads
//! keep failing costs time in proportion to its size.

use std::any::Any;
use std::collections::BTreeMap;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use super::executor::RefreshTask;
use crate::sync::Mutex;

/// The closure of an `invalidate_if`.
pub(crate) type Purge<K, V> = Arc<dyn Fn(&K, &V) -> bool + Send + Sync>;
pub(crate) type AnyError = Arc<dyn Any + Send + Sync>;

/// Behind `Arc`s, so that waiters clone values outside the lock.
#[derive(Clone)]
pub(super) enum Outcome<V> {
    Value(Arc<V>),
    /// The load failed, and the key's expired value stands in.
    Expired(Arc<V>),
    Error(AnyError),
    Nothing,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Line {
    /// It has yet to lose a race for the key.
    New,
    Loads,
    Computes,
}

type Ticket = u64;

struct State<K, V> {
    outcome: Option<Outcome<V>>,
    sleepers: BTreeMap<(Line, Ticket), Waker>,
    tickets_issued: Ticket,
    waiters: usize,
    /// Those made while the claim stood.
    purges: Vec<Purge<K, V>>,
    /// The first of them to reject the value. Waiters that came after it do not get the value.
    rejected_by: Option<usize>,
    /// A spawned load, and the waiter that polls it. It is dropped with the last waiter.
    task: Option<RefreshTask>,
    driver: Option<Ticket>,
}

impl<K, V> State<K, V> {
    fn first_in(&self, line: Line) -> Option<(Line, Ticket)> {
        let mut sleepers = self.sleepers.range((line, 0)..=(line, Ticket::MAX));
        sleepers.next().map(|(place, _)| *place)
    }

    fn take_first_in(&mut self, line: Line) -> Option<Waker> {
        self.sleepers.remove(&self.first_in(line)?)
    }
}

type Shared<K, V> = Arc<Mutex<State<K, V>>>;

/// Ends the wait with `outcome`, if what it has ended with so far `may_change`.
fn finish<K, V>(
    shared: &Shared<K, V>,
    outcome: Outcome<V>,
    may_change: fn(&Option<Outcome<V>>) -> bool,
) {
    let mut state = shared.lock();
    if !may_change(&state.outcome) {
        return;
    }
    let first_unanswered = match outcome {
        Outcome::Nothing => Line::Loads,
        _ => Line::Computes,
    };
    let is_first = state.outcome.replace(outcome).is_none();
    let unanswered = state.sleepers.split_off(&(first_unanswered, 0));
    let answered = std::mem::replace(&mut state.sleepers, unanswered);
    let next =
        [Line::Loads, Line::Computes].map(|line| is_first.then(|| state.take_first_in(line)));
    drop(state);
    let wakers = answered
        .into_values()
        .chain(next.into_iter().flatten().flatten());
    wakers.for_each(Waker::wake);
}

/// Dropping it wakes the waiters with nothing.
pub(crate) struct Sender<K, V>(Shared<K, V>);

impl<K, V> Sender<K, V> {
    pub(super) fn new() -> Self {
        Self(Arc::new(Mutex::new(State {
            outcome: None,
            sleepers: BTreeMap::new(),
            tickets_issued: 0,
            waiters: 0,
            purges: Vec::new(),
            rejected_by: None,
            task: None,
            driver: None,
        })))
    }

    /// The first of the two to be dropped wakes the waiters.
    pub(super) fn duplicate(&self) -> Self {
        Self(Arc::clone(&self.0))
    }

    pub(super) fn waiter(&self) -> Waiter<K, V> {
        let purges_seen = self.0.lock().purges.len();
        Waiter::new(&self.0, purges_seen)
    }

    /// One that no purge keeps from the value, since the load is its own.
    pub(super) fn owner(&self) -> Waiter<K, V> {
        Waiter::new(&self.0, 0)
    }

    /// Returns how many there are now.
    pub(super) fn add_purge(&self, purge: &Purge<K, V>) -> usize {
        let purges = &mut self.0.lock().purges;
        purges.push(Arc::clone(purge));
        purges.len()
    }

    /// Shows the value to the purges, and says whether one rejects it.
    pub(super) fn judge(&self, key: &K, value: &V) -> bool {
        let state = &mut *self.0.lock();
        let purges = &state.purges;
        let judge = || purges.iter().position(|purge| purge(key, value));
        state.rejected_by = state.rejected_by.or_else(judge);
        state.rejected_by.is_some()
    }

    pub(crate) fn send(&self, value: &V)
    where
        V: Clone,
    {
        self.send_as(Outcome::Value, value);
    }

    pub(super) fn send_as(&self, outcome: fn(Arc<V>) -> Outcome<V>, value: &V)
    where
        V: Clone,
    {
        let is_awaited = self.0.lock().waiters > 0;
        if is_awaited {
            finish(&self.0, outcome(Arc::new(value.clone())), Option::is_none);
        }
    }

    pub(super) fn fail(&self, error: AnyError) {
        finish(&self.0, Outcome::Error(error), Option::is_none);
    }
}

impl<K, V> Drop for Sender<K, V> {
    fn drop(&mut self) {
        finish(&self.0, Outcome::Nothing, Option::is_none);
    }
}

/// Resolves to what came of a claim. Dropping it after that wakes the next in its line.
pub(crate) struct Waiter<K, V> {
    shared: Shared<K, V>,
    ticket: Ticket,
    /// Not to be changed once it has been polled.
    pub(super) line: Line,
    purges_seen: usize,
}

impl<K, V> Waiter<K, V> {
    fn new(shared: &Shared<K, V>, purges_seen: usize) -> Self {
        let mut state = shared.lock();
        state.waiters += 1;
        state.tickets_issued += 1;
        Self {
            shared: Arc::clone(shared),
            ticket: state.tickets_issued,
            line: Line::New,
            purges_seen,
        }
    }

    pub(super) fn duplicate(&self) -> Self {
        Self::new(&self.shared, self.purges_seen)
    }

    /// Makes it the one to poll `task`, which works out the claim's value. If it is dropped,
    /// another waiter takes over.
    pub(super) fn drive(&self, task: RefreshTask) {
        let mut state = self.shared.lock();
        (state.task, state.driver) = (Some(task), Some(self.ticket));
    }

    /// Takes over a task that no waiter polls, and says whether there was one.
    pub(super) fn adopt(&self) -> bool {
        let mut state = self.shared.lock();
        state.task.is_some() && *state.driver.get_or_insert(self.ticket) == self.ticket
    }

    pub(super) fn has_followers(&self) -> bool {
        self.line != Line::New && self.shared.lock().first_in(self.line).is_some()
    }

    /// Gives the loads behind it what it got by trying again.
    pub(super) fn answer_followers(&self, outcome: Outcome<V>) {
        let is_nothing = |outcome: &Option<_>| matches!(outcome, Some(Outcome::Nothing));
        finish(&self.shared, outcome, is_nothing);
    }

    fn outcome(&self, state: &State<K, V>) -> Option<Outcome<V>> {
        let is_rejected = state
            .rejected_by
            .is_some_and(|purge| purge < self.purges_seen);
        Some(match state.outcome.as_ref()? {
            Outcome::Value(value) if !is_rejected => Outcome::Value(Arc::clone(value)),
            Outcome::Expired(value) if !is_rejected => Outcome::Expired(Arc::clone(value)),
            Outcome::Error(error) => Outcome::Error(Arc::clone(error)),
            _ => Outcome::Nothing,
        })
    }

    pub(super) fn outcome_so_far(&self) -> Outcome<V> {
        self.outcome(&self.shared.lock())
            .unwrap_or(Outcome::Nothing)
    }

    pub(super) async fn wait(&self) -> Outcome<V> {
        std::future::poll_fn(|context| self.poll(context)).await
    }

    fn poll(&self, context: &mut Context<'_>) -> Poll<Outcome<V>> {
        // Declared first, so that the waker it ends up with is dropped after the lock.
        let mut waker = Some(context.waker().clone());
        let (mut state, place) = (self.shared.lock(), (self.line, self.ticket));
        if let Some(outcome) = self.outcome(&state) {
            let own = state.sleepers.remove(&place);
            drop((state, own));
            return Poll::Ready(outcome);
        }
        waker = waker.and_then(|waker| state.sleepers.insert(place, waker));
        let drives =
            state.task.is_some() && *state.driver.get_or_insert(self.ticket) == self.ticket;
        let task = state.task.take_if(|_| drives);
        drop((state, waker));
        if let Some(mut task) = task {
            if Pin::new(&mut task).poll(context).is_ready() {
                drop(task);
                return self.poll(context);
            }
            self.shared.lock().task = Some(task);
        }
        Poll::Pending
    }
}

impl<K, V> Drop for Waiter<K, V> {
    fn drop(&mut self) {
        let mut state = self.shared.lock();
        let own = state.sleepers.remove(&(self.line, self.ticket));
        state.waiters -= 1;
        state.driver.take_if(|driver| *driver == self.ticket);
        let is_last = state.waiters == 0;
        let abandoned = state.task.take_if(|_| is_last);
        let next = if state.outcome.is_some() {
            state.take_first_in(self.line)
        } else if state.task.is_some() && state.driver.is_none() {
            state.sleepers.pop_first().map(|(_, waker)| waker)
        } else {
            None
        };
        drop(state);
        next.into_iter().for_each(Waker::wake);
        drop((own, abandoned));
    }
}
