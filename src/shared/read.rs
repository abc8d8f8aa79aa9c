//! Lookups.

use super::{Shared, detour};
use crate::adapt::{Event, Sample};
use crate::policy::Slot;
use crate::segment::{Address, Counter, Life, NEVER, Store, Tick};
use crate::sync::Relaxed;

/// What a hit learned of its entry while it had the lock.
struct Found<R> {
    result: R,
    weight: usize,
    span: Tick,
    stale: bool,
    needs_reload: bool,
}

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Shared<K, V> {
    /// A lookup that counts as a use.
    #[inline(always)]
    pub(crate) fn get<R>(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V) -> R,
    ) -> Option<R> {
        if self.adapter.gate().diverts(at.hash) {
            return self.get_with_detours(at, is, read);
        }
        self.segments.look_up(at, is, read)
    }

    #[inline(never)]
    fn get_with_detours<R>(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V) -> R,
    ) -> Option<R> {
        let (detours, now, visit) = (self.detours(), self.expiry_time(), self.segments.visit());
        let sampled = self.adapter.wants(at.id());
        let find_and_extend = |store: &Store<K, V>| {
            let (slot, idle) = (store.find_live(at.hash, &is, now)?, self.lifetimes.to_idle);
            match &store.timers {
                Some(timers) if idle != NEVER => timers
                    .extend(slot, now.saturating_add(idle))
                    .then_some(slot),
                _ => Some(slot),
            }
        };
        let use_entry = |store: &Store<K, V>, slot: Slot| {
            // Fetching it is a cache miss that most hits can do without.
            let life = if sampled || self.refresher.is_some() {
                store.life(slot)
            } else {
                Life::ENDLESS
            };
            let stale = now >= life.refresh;
            let needs_reload = stale && store.claims.name_of(at.hash, &is).is_none();
            let (result, weight) = (read(&store.pair(slot).1), store.entries.weight(slot));
            Found {
                result,
                weight,
                span: life.span,
                stale,
                needs_reload,
            }
        };
        let found = if detours & detour::EXACT == 0 {
            visit.read(at.segment, |store| {
                let slot = find_and_extend(store)?;
                store.entries.mark(slot);
                Some(use_entry(store, slot))
            })
        } else {
            self.segments.lock(at.segment, |store| {
                let slot = find_and_extend(store)?;
                store.hit_at_once(slot);
                Some(use_entry(store, slot))
            })
        };
        let count = visit.count(
            if found.is_some() {
                Counter::Hits
            } else {
                Counter::Misses
            },
            1,
        );

        if sampled {
            let sample = match found {
                Some(Found { weight, span, .. }) => {
                    Sample::new(Event::Hit, at.id(), now).of_value(weight, span)
                }
                None => Sample::new(Event::Miss, at.id(), now),
            };
            self.adapter.record(self, sample);
        }
        if detours & !detour::EXACT != 0 {
            if detours & detour::COUNT_LOOKUPS != 0 {
                self.adapter.count_lookup(self, count);
            }
            if detours & detour::RECORDING != 0 {
                self.record_lookup(at);
            }
            self.after_call(detours, now);
        }
        let found = found?;
        if found.stale {
            visit.count(Counter::StaleHits, 1);
            if let Some(refresher) = self.refresher.as_ref().filter(|_| found.needs_reload)
                && !self.background.closed.load(Relaxed)
            {
                refresher.start(self.as_backend.clone(), at, is, now);
            }
        }
        Some(found.result)
    }

    /// A lookup that leaves no trace.
    #[inline]
    pub(crate) fn peek<R>(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V) -> R,
    ) -> Option<R> {
        let now = self.expiry_time();
        self.segments.visit().read(at.segment, |store| {
            Some(read(&store.pair(store.find_live(at.hash, is, now)?).1))
        })
    }
}
