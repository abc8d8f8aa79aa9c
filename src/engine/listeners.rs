//! The user's listeners, which never run inside themselves.
//!
//! A notice that arises while its thread is in one of the cache's listeners waits until that has
//! returned. So a listener may cause any number of notices without deepening the stack.

use std::cell::RefCell;
use std::collections::HashMap;

use crate::budget::Deferred;
use crate::loading::within_listener;
use crate::segment::{RejectionCause, Removal, RemovalCause};
use crate::sync::{Mutex, thread_local};
use crate::unwind::FirstPanic;

pub(crate) type Listener<K, V, C> = Box<dyn Fn(K, V, C) + Send + Sync>;

pub(super) enum Notice<K, V> {
    Removal(Removal<K, V>),
    Rejection(K, V, RejectionCause),
    /// For another member of the budget.
    Foreign(Deferred),
}

/// One thread's holding back of one cache's notices.
struct Hold {
    /// The address of the `Listeners`.
    cache: usize,
    has_queued: bool,
}

thread_local! {
    static HOLDS: RefCell<Vec<Hold>> = const { RefCell::new(Vec::new()) };
}

/// Shows `look` this thread's holds, and a number that no other thread has.
fn with_holds<R>(look: impl FnOnce(&mut Vec<Hold>, usize) -> Option<R>) -> Option<R> {
    let look = |holds: &RefCell<_>| look(&mut holds.borrow_mut(), std::ptr::from_ref(holds).addr());
    HOLDS.try_with(look).ok().flatten()
}

type ByThread<T> = HashMap<usize, T, foldhash::fast::FixedState>;

pub(super) struct Listeners<K, V> {
    pub(super) on_removal: Option<Listener<K, V, RemovalCause>>,
    on_rejection: Option<Listener<K, V, RejectionCause>>,
    queued: Mutex<ByThread<Vec<Notice<K, V>>>>,
}

impl<K, V> Listeners<K, V> {
    pub(super) fn new(
        on_removal: Option<Listener<K, V, RemovalCause>>,
        on_rejection: Option<Listener<K, V, RejectionCause>>,
        has_budget: bool,
    ) -> Option<Box<Self>> {
        (has_budget || on_removal.is_some() || on_rejection.is_some()).then(|| {
            Box::new(Self {
                on_removal,
                on_rejection,
                queued: Mutex::default(),
            })
        })
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn call(&self, notices: impl IntoIterator<Item = Notice<K, V>>, panics: &mut FirstPanic) {
        let call = |notice| match (notice, &self.on_removal, &self.on_rejection) {
            (Notice::Removal(gone), Some(listener), _) => {
                listener(gone.key, gone.value, gone.cause)
            }
            (Notice::Rejection(key, value, cause), _, Some(listener)) => {
                listener(key, value, cause)
            }
            (Notice::Foreign(notices), ..) => notices(),
            (unwanted, ..) => drop(unwanted),
        };
        within_listener(|| {
            notices
                .into_iter()
                .for_each(|notice| _ = panics.catch(|| call(notice)))
        });
    }

    /// Call under no lock.
    pub(super) fn tell(&self, notices: impl IntoIterator<Item = Notice<K, V>>) {
        let held_by = with_holds(|holds, thread| {
            holds
                .iter_mut()
                .find(|hold| hold.cache == self.address())?
                .has_queued = true;
            Some(thread)
        });
        match held_by {
            Some(thread) => self
                .queued
                .lock()
                .entry(thread)
                .or_default()
                .extend(notices),
            None => self.hold(|panics| self.call(notices, panics)),
        }
    }

    /// Holds this thread's notices back during `work`, which leaves its panics with its argument.
    pub(super) fn hold(&self, work: impl FnOnce(&mut FirstPanic)) {
        let (cache, mut panics) = (self.address(), FirstPanic::default());
        let is_outermost = with_holds(|holds, _| {
            let has_queued = false;
            holds
                .iter()
                .all(|hold| hold.cache != cache)
                .then(|| holds.push(Hold { cache, has_queued }))
        });
        work(&mut panics);
        let next_batch = |holds: &mut Vec<Hold>, thread| {
            if std::mem::take(&mut holds.last_mut()?.has_queued) {
                return Some(thread);
            }
            holds.pop().and(None)
        };
        while let Some(thread) = is_outermost.and_then(|()| with_holds(next_batch)) {
            let batch = self.queued.lock().remove(&thread);
            self.call(batch.into_iter().flatten(), &mut panics);
        }
        panics.resume();
    }
}
