//! The cache, as loading sees it: claims, under their segments' locks.

use std::sync::Arc;

use super::Engine;
use super::write::Key;
use crate::address::Address;
use crate::event::event;
use crate::expiry::{ANY_TIME, Life, Term, Tick};
use crate::flags::Flag;
use crate::loading::{Acquired, Backend, Claim, Purpose};
use crate::segment::{RejectionCause, RemovalCause};
use crate::stats::Counter;
use crate::sync::Relaxed;

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Engine<K, V> {
    /// Starts a reload of a stale entry, unless its key is already being worked on.
    #[cold]
    pub(super) fn start_reload(&self, at: Address, is: impl Fn(&K) -> bool, now: Tick) {
        let Some(refresher) = (self.refresher.as_ref()).filter(|_| !self.is_closed.load(Relaxed))
        else {
            return;
        };
        // Outlives the lock, so that a panic in cloning the value does not drop the key under it.
        let mut claim = None;
        let (mut store, now) = self.segments.lock(self.segments.caller(), at.route(), now);
        let Some((slot, value)) = store.find_live(at, &is, now) else {
            return;
        };
        let life = store.life(slot);
        if now < life.refresh || store.claims.find(at, &is).is_some() {
            return;
        }
        let shared = Arc::clone(claim.insert(refresher.claim(at, &store.pair(slot).0)));
        let old = value.clone();
        store.claims.insert(shared);
        drop(store);
        self.count(Counter::ReloadsBegun);
        let back_off = |key: &K, old: &V| self.lifetimes.reload_back_off(key, old);
        refresher.start(self.as_backend.clone(), claim, (old, life), now, back_off);
    }
}

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Backend<K, V>
    for Engine<K, V>
{
    fn now(&self) -> Tick {
        self.segments.now()
    }

    #[inline]
    fn start_timing(&self) -> Option<Tick> {
        self.times_loads.then(|| self.segments.clock.now())
    }

    #[inline]
    fn stop_timing(&self, began: Tick) -> Tick {
        let took = self.segments.clock.now().saturating_sub(began);
        (self.segments.caller()).count_up_to_most(Counter::LoadTime, took);
        took
    }

    #[inline]
    fn acquire(&self, claim: &Arc<Claim<K, V>>) -> Acquired<K, V> {
        let (segments, at, is) = (&self.segments, claim.at, |held: &K| *held == claim.key);
        // As a rule a load finds no entry, and so has no need of the time.
        let (mut store, _) = segments.lock(segments.caller(), at.route(), ANY_TIME);
        let mut found = store.find(at, is);
        if found.is_some() && store.timers().is_some() {
            drop(store);
            let now;
            (store, now) = segments.lock(segments.caller(), at.route(), segments.now());
            found = store.find_live(at, is, now);
            if let (None, Purpose::Load) = (found, claim.purpose)
                && let Some((slot, value)) = store.find_in_grace(at, is, now)
                && now < store.life(slot).backs_off_until
            {
                let value = value.clone();
                store.count_use(slot, segments.flags.load().has(Flag::ExactHits));
                return Acquired::Expired(value);
            }
        }
        if let (Some((_, value)), Purpose::Load) = (found, claim.purpose) {
            return Acquired::Cached(value.clone());
        }
        let rival = store.claims.find(at, is);
        if let Some(rival) = rival.filter(|rival| rival.purpose >= claim.purpose) {
            return Acquired::Taken(rival.id(), rival.wait());
        }
        let present = found.map(|(slot, value)| (value.clone(), store.life(slot)));
        if present.is_some() {
            claim.note_input();
        }
        // It is no compute, so those who wait for it go on waiting.
        if let Some(outdated) = rival.map(Claim::id) {
            store.claims.take(at, outdated);
        }
        store.claims.insert(Arc::clone(claim));
        Acquired::Granted(present)
    }

    fn stands(&self, claim: &Claim<K, V>) -> bool {
        let (store, _) = (self.segments).read(self.segments.caller(), claim.at.route(), ANY_TIME);
        store.claims.get(claim.at, claim.id()).is_some()
    }

    #[inline]
    fn commit(
        &self,
        claim: &mut Option<Arc<Claim<K, V>>>,
        value: Option<&V>,
        term: Term<'_>,
        took: Option<Tick>,
    ) {
        let Some(held) = claim.as_deref() else { return };
        let at = held.at;
        match value {
            Some(value) => {
                _ = self.store(at, Key::Claimed(claim, value, took), value.clone(), term)
            }
            None => {
                let mut removed = self.removal_guard(self.segments.caller());
                self.unstore(
                    at,
                    |key| *key == held.key,
                    Some(held.id()),
                    RemovalCause::Removed,
                    &mut removed,
                );
                *claim = None;
            }
        }
    }

    fn release(&self, claim: &Claim<K, V>, retry_at: Option<Tick>) -> bool {
        let (mut store, _) =
            (self.segments).lock(self.segments.caller(), claim.at.route(), ANY_TIME);
        let stood = store.claims.take(claim.at, claim.id()).is_some();
        if let Some(retry_at) = retry_at.filter(|_| stood) {
            store.postpone_refresh(claim.at, retry_at);
        }
        stood
    }

    fn fallback(&self, claim: &Claim<K, V>) -> Option<(V, Life)> {
        self.find_expired(claim)
    }

    fn back_off(&self, claim: &Claim<K, V>, fallback: &(V, Life)) {
        self.start_back_off(claim, fallback);
    }

    fn plan_timeout(&self, now: Tick) {
        if let Some(delay) = self.time_to_timeout(now) {
            self.background.wake_after(delay);
        }
    }

    fn hold_notices(&self, work: &mut dyn FnMut()) {
        match &self.listeners {
            Some(listeners) => listeners.hold(|panics| _ = panics.catch(work)),
            None => work(),
        }
    }

    fn reject_unrequested(&self, key: K, value: V) {
        self.reject(key, value, RejectionCause::Unrequested);
    }

    fn reject_overdue(&self, key: K, value: V) {
        self.reject(key, value, RejectionCause::Outdated);
    }

    #[inline]
    fn count(&self, counter: Counter) {
        self.segments.caller().count(counter, 1);
        if matches!(counter, Counter::RefreshFailures) {
            event!(
                WARN,
                cache = self.name.as_deref(),
                "a reload failed, and the old value stays"
            );
        }
        if self.segments.flags.load().has(Flag::ExportPaused) {
            self.resume_exporting();
        }
    }
}
