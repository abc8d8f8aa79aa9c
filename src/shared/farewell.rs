//! Seeing off what has left the cache, once no lock is held.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::{Listener, Shared};
use crate::segment::{Counter, Departure, Departures, RemovalCause};

/// On drop, counts the departures and gives each to the listener, or drops it.
pub(super) struct Farewell<'a, K, V> {
    shared: &'a Shared<K, V>,
    pub(super) out: Departures<K, V>,
}

impl<K, V> Shared<K, V> {
    #[inline(always)]
    pub(super) fn farewell(&self) -> Farewell<'_, K, V> {
        Farewell {
            shared: self,
            out: Departures::default(),
        }
    }
}

impl<K, V> Drop for Farewell<'_, K, V> {
    #[inline(always)]
    fn drop(&mut self) {
        for (cause, counter) in [
            (RemovalCause::Evicted, Counter::Evictions),
            (RemovalCause::Expired, Counter::Expirations),
            (RemovalCause::Removed, Counter::Removals),
        ] {
            if self.out.count(cause) > 0 {
                self.shared
                    .segments
                    .visit()
                    .count(counter, self.out.count(cause));
            }
        }
        let listener = self.shared.listener.as_ref();
        if listener.is_some() || self.out.has_more() {
            // By value, so that the usual departure can stay in registers.
            see_off(std::mem::take(&mut self.out), listener);
        }
    }
}

#[inline(never)]
pub(super) fn see_off<K, V>(mut out: Departures<K, V>, listener: Option<&Listener<K, V>>) {
    let more = out.take_more();
    let mut panics = FirstPanic::default();
    for Departure { key, value, cause } in out.take_first().into_iter().chain(more.entries) {
        match listener {
            Some(listener) => panics.catch(|| listener(key, value, cause)),
            None => panics.catch(|| drop((key, value))),
        };
    }
    for claim in more.revoked {
        panics.catch(|| drop(claim));
    }
    panics.resume();
}

/// Lets work on many entries finish although the user's code panics for some.
#[derive(Default)]
pub(super) struct FirstPanic(Option<Box<dyn Any + Send>>);

impl FirstPanic {
    pub(super) fn catch<R>(&mut self, step: impl FnOnce() -> R) -> Option<R> {
        catch_unwind(AssertUnwindSafe(step))
            .map_err(|panic| self.0.get_or_insert(panic))
            .ok()
    }

    pub(super) fn resume(self) {
        if let Some(panic) = self.0.filter(|_| !std::thread::panicking()) {
            resume_unwind(panic);
        }
    }
}
