//! Taking a claim on a key, and making sure that it ends and is counted.

use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use super::backend::{Acquired, Backend};
use super::claims::{Claim, ClaimId, Purpose};
use super::errors::Errors;
use super::nesting::{self, Nesting};
use super::signal::{Line, Outcome, Waiter};
use crate::expiry::{Life, Term, Tick};
use crate::stats::Counter;
use crate::unwind::contain;

/// A claim that ends with the call that holds it, even by a panic or a dropped future.
pub(super) struct LoadGuard<K, V, H: Deref<Target: Backend<K, V>>> {
    backend: H,
    id: ClaimId,
    /// Gone once it is known to have ended.
    claim: Option<Arc<Claim<K, V>>>,
}

impl<K, V, H: Deref<Target: Backend<K, V>>> LoadGuard<K, V, H> {
    #[inline]
    fn new(backend: H, claim: Arc<Claim<K, V>>) -> Self {
        Self {
            backend,
            id: claim.id(),
            claim: Some(claim),
        }
    }

    pub(super) fn id(&self) -> ClaimId {
        self.id
    }

    /// For a load that is to outlive its call, which then waits for it.
    pub(super) fn detach<B: Backend<K, V>>(
        mut self,
        backend: Arc<B>,
    ) -> (LoadGuard<K, V, Arc<B>>, Waiter<K, V>) {
        let claim = self.claim.take().expect("it has only just begun");
        let waiter = claim.wait_as_owner();
        (LoadGuard::new(backend, claim), waiter)
    }

    #[inline]
    pub(super) fn commit(&mut self, value: Option<&V>, term: Term<'_>, took: Option<Tick>) {
        self.backend.commit(&mut self.claim, value, term, took);
    }

    /// The key's expired value, if it may stand in for a load that has failed.
    pub(super) fn fallback(&self) -> Option<(V, Life)> {
        self.backend.fallback(self.claim.as_ref()?)
    }

    /// Ends a failed load with that value, which its waiters get too.
    pub(super) fn fall_back(&mut self, fallback: (V, Life)) -> V
    where
        V: Clone,
    {
        if let Some(claim) = &self.claim {
            self.backend.back_off(claim, &fallback);
        }
        if let Some(claim) = self.release() {
            claim.answer_waiters_as(Outcome::Expired, &fallback.0);
        }
        fallback.0
    }

    fn release(&mut self) -> Option<Arc<Claim<K, V>>> {
        let claim = self.claim.take()?;
        self.backend.release(&claim, None);
        Some(claim)
    }

    /// Ends a load with what its loader returned. Returns the expired value that stands in for an
    /// error, if one does.
    #[inline]
    pub(super) fn finish<E, S: Errors<E>>(
        &mut self,
        counter: LoadCounter<'_, K, V, impl Backend<K, V>>,
        result: &Result<V, E>,
    ) -> Option<V>
    where
        V: Clone,
    {
        match result {
            Ok(value) => self.commit(Some(value), Term::Usual, counter.succeed()),
            Err(error) => {
                counter.fail();
                if let Some(fallback) = self.fallback() {
                    return Some(self.fall_back(fallback));
                }
                let claim = self.release()?;
                claim.fail_waiters(S::share(error)?);
            }
        }
        None
    }
}

impl<K, V, H: Deref<Target: Backend<K, V>>> Drop for LoadGuard<K, V, H> {
    #[inline]
    fn drop(&mut self) {
        if let Some(claim) = &self.claim {
            self.backend.release(claim, None);
        }
    }
}

pub(super) enum Turn<'a, K, V, B: Backend<K, V>> {
    /// A load found that the value had arrived meanwhile.
    Cached(V),
    /// A load found an expired value, whose source has just failed.
    Expired(V),
    /// The key is the caller's. A compute also gets the present value.
    Mine(LoadGuard<K, V, &'a B>, Option<(V, Life)>),
    /// The key is someone else's, and the claim is handed back for another try.
    Wait(Waiter<K, V>, Arc<Claim<K, V>>),
}

/// # Panics
///
/// If the caller would wait for a loader that is further up its own stack.
#[inline]
pub(super) fn take_turn<K, V, B: Backend<K, V>>(
    backend: &B,
    claim: Arc<Claim<K, V>>,
    line: Line,
) -> Turn<'_, K, V, B> {
    match backend.acquire(&claim) {
        Acquired::Cached(value) => {
            // A value already being returned would leak if the key's `Drop` panicked.
            drop(claim);
            Turn::Cached(value)
        }
        Acquired::Expired(value) => {
            drop(claim);
            Turn::Expired(value)
        }
        Acquired::Granted(present) => Turn::Mine(LoadGuard::new(backend, claim), present),
        Acquired::Taken(holder, mut waiter) => match nesting::of(holder) {
            Nesting::None => {
                waiter.line = line;
                Turn::Wait(waiter, claim)
            }
            // The listener cannot know whose call it runs in. It loads for itself, under a claim
            // that never stood.
            Nesting::ThroughListener if claim.purpose == Purpose::Load => {
                Turn::Mine(LoadGuard::new(backend, claim), None)
            }
            _ => panic!(
                "adaptive-cache: a loader or `compute` closure asked for the key that it is working \
                 on, and would wait for itself for ever"
            ),
        },
    }
}

/// Counts a call of a loader as a failure unless it is seen to succeed.
pub(super) struct LoadCounter<'a, K, V, B: Backend<K, V>> {
    backend: &'a B,
    /// Absent until the loader has returned.
    counter: Option<Counter>,
    began: Option<Tick>,
    types: PhantomData<fn(K, V)>,
}

impl<'a, K, V, B: Backend<K, V>> LoadCounter<'a, K, V, B> {
    #[inline]
    pub(super) fn new(backend: &'a B) -> Self {
        let began = backend.start_timing();
        backend.count(Counter::LoadsBegun);
        Self {
            backend,
            counter: None,
            began,
            types: PhantomData,
        }
    }

    pub(super) fn fail(mut self) {
        self.counter = Some(Counter::LoadFailures);
    }

    #[inline]
    pub(super) fn succeed(mut self) -> Option<Tick> {
        self.counter = Some(Counter::Loads);
        Some(self.backend.stop_timing(self.began.take()?))
    }
}

impl<K, V, B: Backend<K, V>> Drop for LoadCounter<'_, K, V, B> {
    #[inline]
    fn drop(&mut self) {
        self.backend
            .count(self.counter.unwrap_or(Counter::LoadFailures));
        if self.counter.is_none() && !std::thread::panicking() {
            self.backend.count(Counter::CancelledLoads);
        }
        if let Some(began) = self.began {
            // The loader may be panicking already.
            contain(|| self.backend.stop_timing(began));
        }
    }
}
