//! Loading one key.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use super::backend::Backend;
use super::block_on::block_on;
use super::claims::{Claim, Purpose};
use super::errors::Errors;
use super::guard::{LoadCounter, LoadGuard, Turn, take_turn};
use super::nesting;
use super::signal::{Line, Outcome, Waiter};
use crate::address::Address;
use crate::stats::Counter;

/// The waits that a call has come out of ahead of others, who sleep until it ends.
pub(super) struct Followers<K, V>(Vec<Waiter<K, V>>);

impl<K, V> Followers<K, V> {
    #[inline]
    pub(super) fn new() -> Self {
        Self(Vec::new())
    }

    pub(super) fn keep(&mut self, waiter: Waiter<K, V>) {
        self.0.push(waiter);
        self.0.retain(Waiter::has_followers);
    }

    /// Returns a call's result. They began before it last asked for the key, so that is good for
    /// them too. An expired value they find for themselves, and so count it.
    #[inline]
    pub(super) fn answer<E, S: Errors<E>>(
        self,
        backend: &impl Backend<K, V>,
        answer: Answer<V, E>,
    ) -> Result<V, E>
    where
        V: Clone,
    {
        let result = match answer {
            Answer::Loaded(result) => result,
            Answer::Expired(value) => {
                backend.count(Counter::StaleOnError);
                return Ok(value);
            }
        };
        for waiter in self.0 {
            match result.as_ref().map_err(S::share) {
                Ok(value) => waiter.answer_followers(Outcome::Value(Arc::new(value.clone()))),
                Err(Some(error)) => waiter.answer_followers(Outcome::Error(error)),
                Err(None) => {}
            }
        }
        result
    }
}

/// What a loading call comes away with.
pub(super) enum Answer<V, E> {
    /// From its own loader or another's.
    Loaded(Result<V, E>),
    /// It stands in for an error.
    Expired(V),
}

impl<V, E> Answer<V, E> {
    #[inline]
    fn new(result: Result<V, E>, fallback: Option<V>) -> Self {
        fallback.map_or(Self::Loaded(result), Self::Expired)
    }
}

#[inline]
pub(super) fn first_turn<K, V, B: Backend<K, V>>(
    backend: &B,
    at: Address,
    key: K,
) -> Turn<'_, K, V, B> {
    take_turn(backend, Claim::new(at, key, Purpose::Load), Line::New)
}

/// What an outcome is to a caller that takes such errors.
pub(super) fn receive<V: Clone, E, S: Errors<E>>(outcome: Outcome<V>) -> Option<Answer<V, E>> {
    match outcome {
        Outcome::Value(value) => Some(Answer::Loaded(Ok(Arc::unwrap_or_clone(value)))),
        Outcome::Expired(value) => Some(Answer::Expired(Arc::unwrap_or_clone(value))),
        Outcome::Error(error) => S::receive(error).map(Err).map(Answer::Loaded),
        Outcome::Nothing => None,
    }
}

/// Waits until the key is this caller's to load, or another's load has answered.
pub(super) async fn await_turn<'a, K, V: Clone, E, S: Errors<E>, B: Backend<K, V>>(
    backend: &'a B,
    mut turn: Turn<'a, K, V, B>,
    followers: &mut Followers<K, V>,
) -> ControlFlow<Answer<V, E>, LoadGuard<K, V, &'a B>> {
    let answer = loop {
        let (waiter, claim) = match turn {
            Turn::Mine(guard, _) => return Continue(guard),
            Turn::Cached(value) => break Answer::Loaded(Ok(value)),
            Turn::Expired(value) => return Break(Answer::Expired(value)),
            Turn::Wait(waiter, claim) => (waiter, claim),
        };
        if let Some(answer) = receive::<V, E, S>(waiter.wait().await) {
            break answer;
        }
        followers.keep(waiter);
        turn = take_turn(backend, claim, Line::Loads);
    };
    backend.count(Counter::CoalescedLoads);
    Break(answer)
}

/// Call after a miss. Runs `loader`, unless another caller's load answers.
///
/// Each `async fn` that holds a future has room for it twice or more, so `loader` should be small.
pub(crate) async fn load<K: Eq, V: Clone, E, S: Errors<E>>(
    backend: &impl Backend<K, V>,
    (at, key): (Address, K),
    _: S,
    loader: impl Future<Output = Result<V, E>>,
) -> Result<V, E> {
    let (mut followers, turn) = (Followers::new(), first_turn(backend, at, key));
    let mut guard = match await_turn::<_, _, _, S, _>(backend, turn, &mut followers).await {
        Continue(guard) => guard,
        Break(answer) => return followers.answer::<E, S>(backend, answer),
    };
    let counter = LoadCounter::new(backend);
    let result = nesting::run(&[guard.id()], loader).await;
    let fallback = guard.finish::<E, S>(counter, &result);
    followers.answer::<E, S>(backend, Answer::new(result, fallback))
}

/// The same for a loader that blocks.
#[inline]
pub(crate) fn load_blocking<K: Eq, V: Clone, E, S: Errors<E>>(
    backend: &impl Backend<K, V>,
    (at, key): (Address, K),
    _: S,
    loader: impl FnOnce() -> Result<V, E>,
) -> Result<V, E> {
    let mut followers = Followers::new();
    let turn = match first_turn(backend, at, key) {
        Turn::Mine(guard, _) => Continue(guard),
        turn => block_on(await_turn::<_, _, _, S, _>(backend, turn, &mut followers)),
    };
    let answer = match turn {
        Continue(mut guard) => {
            let counter = LoadCounter::new(backend);
            let result = nesting::within(&[guard.id()], loader);
            let fallback = guard.finish::<E, S>(counter, &result);
            Answer::new(result, fallback)
        }
        Break(answer) => answer,
    };
    followers.answer::<E, S>(backend, answer)
}
