//! Storing and removing one key.

use std::sync::Arc;

use super::{Shared, detour};
use crate::adapt::{Event, Sample};
use crate::loading::Backend;
use crate::segment::{
    Address, ClaimName, Counter, Departures, Exchange, Incoming, Insertion, Key, NEVER,
    RemovalCause, Segments, Tick, Visit,
};

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Shared<K, V> {
    #[inline(always)]
    pub(crate) fn insert(&self, at: Address, key: K, value: V) -> Insertion {
        let plain = self.detours() & !detour::EXACT == 0
            && self.weigher.is_none()
            && self.listener.is_none();
        let Some(visit) = plain.then(|| self.segments.revisit()).flatten() else {
            return self.insert_fully(at, key, value);
        };
        let mut pair = Some((key, value));
        let insertion = match self.segments.exchange(&visit, at, &mut pair) {
            Exchange::Replaced => Insertion::plain(false, true),
            Exchange::Added => Insertion::plain(false, false),
            Exchange::Evicted => {
                visit.count(Counter::Evictions, 1);
                Insertion::plain(true, false)
            }
            Exchange::Declined => {
                let (key, value) = pair.expect("a declined pair is left as it was");
                return self.insert_fully(at, key, value);
            }
        };
        self.note_write(&visit, at, insertion, (1, NEVER), 0);
        insertion
    }

    #[inline(never)]
    fn insert_fully(&self, at: Address, key: K, value: V) -> Insertion {
        self.store(at, Key::Owned(key), value, None, |_| {})
    }

    pub(crate) fn insert_for(&self, at: Address, key: K, value: V, span: Tick) -> Insertion {
        if self.detours() & detour::TIMED == 0 {
            self.adapter.gate().raise(detour::TIMED);
        }
        self.store(at, Key::Owned(key), value, Some(span), |_| {})
    }

    /// `written` runs as soon as the lock is released, before any of the user's code.
    #[inline(always)]
    fn store(
        &self,
        at: Address,
        key: Key<K>,
        value: V,
        own_span: Option<Tick>,
        written: impl FnOnce(&mut Departures<K, V>),
    ) -> Insertion {
        // An entry that weighed nothing would let the cache grow without bound.
        let weight = self
            .weigher
            .as_ref()
            .map_or(1, |weigh| weigh(key.get(), &value).max(1));
        let (detours, mut now, mut life) = (self.detours(), 0, None);
        if detours & detour::TIMED != 0 {
            let expirer = self.expirer.as_ref();
            let own_span =
                own_span.or_else(|| Some(expirer?(key.get(), &value).min(self.lifetimes.to_live)));
            now = self.clock.now();
            let begun = self.lifetimes.begin(now, own_span);
            life = (begun.span != NEVER || self.lifetimes.any()).then_some(begun);
        }
        let mut farewell = self.farewell();
        let incoming = Incoming {
            key,
            value,
            weight,
            life: life.as_ref(),
        };
        let insertion = self.segments.write(at, incoming, now, &mut farewell.out);
        written(&mut farewell.out);

        if let Some(insertion) = insertion {
            self.note_write(
                &self.segments.visit(),
                at,
                insertion,
                (weight, life.map_or(NEVER, |life| life.span)),
                now,
            );
        }
        if detours & !detour::EXACT != 0 {
            self.schedule_expiry(now);
            self.after_call(detours, now);
        }
        insertion.unwrap_or(Insertion::OUTDATED)
    }

    /// Tells the statistics and the shadows of a write, whose value has this weight and span.
    #[inline(always)]
    fn note_write(
        &self,
        visit: &Visit<'_, K, V>,
        at: Address,
        insertion: Insertion,
        (weight, span): (usize, Tick),
        now: Tick,
    ) {
        if self.adapter.wants(at.id()) {
            let event = match (insertion.stored(), insertion.replaced()) {
                (true, false) => Event::Insert,
                (true, true) => Event::Update,
                (false, _) => Event::Remove,
            };
            self.adapter.record(
                self,
                Sample::new(event, at.id(), now).of_value(weight, span),
            );
        }
        if insertion.stored() && insertion.replaced() {
            visit.count(Counter::Updates, 1);
        } else if insertion.stored() {
            let count = visit.count(Counter::Additions, 1);
            self.adapter.note_insert(self, count, || {
                insertion.evicted() > 0 || self.segments.is_full()
            });
        }
    }

    pub(crate) fn remove(&self, at: Address, is: impl Fn(&K) -> bool) -> Option<V> {
        let mut farewell = self.farewell();
        self.unstore(at, is, None, &mut farewell.out);
        let removed = farewell
            .out
            .first()
            .filter(|gone| gone.cause == RemovalCause::Removed)?;
        if self.listener.is_some() {
            let value = removed.value.clone();
            // A value already being returned would leak if the listener panicked.
            drop(farewell);
            return Some(value);
        }
        farewell.out.take_first().map(|gone| gone.value)
    }

    fn unstore(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        claim: Option<ClaimName>,
        out: &mut Departures<K, V>,
    ) {
        let now = self.expiry_time();
        // A shadow may hold a key that the cache does not, so it hears of every removal.
        if self
            .segments
            .remove(at, is, claim, (RemovalCause::Removed, now), out)
        {
            self.sample_removal(at, now);
        }
        self.after_call(self.detours(), now);
    }
}

impl<K, V> Shared<K, V> {
    pub(super) fn sample_removal(&self, at: Address, now: Tick) {
        if self.adapter.wants(at.id()) {
            self.adapter
                .record(self, Sample::new(Event::Remove, at.id(), now));
        }
    }
}

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Backend<K, V>
    for Shared<K, V>
{
    fn segments(&self) -> &Segments<K, V> {
        &self.segments
    }

    fn expiry_time(&self) -> Tick {
        Shared::expiry_time(self)
    }

    fn count(&self, counter: Counter) {
        self.segments.visit().count(counter, 1);
        if self.detours() & detour::EXPORT_ASLEEP != 0 {
            self.resume_exporting();
        }
    }

    fn commit(&self, at: Address, key: Arc<K>, value: Option<&V>, own_span: Option<Tick>) {
        match value {
            Some(value) => {
                // The old value's span is no guide where spans follow from values.
                let own_span = own_span.filter(|_| self.expirer.is_none());
                self.store(at, Key::Claimed(key), value.clone(), own_span, |out| {
                    out.announce(value)
                });
            }
            None => {
                let claim = Some(ClaimName::of(Arc::as_ptr(&key)));
                self.unstore(at, |held| *held == *key, claim, &mut self.farewell().out);
            }
        }
    }
}
