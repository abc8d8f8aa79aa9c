//! Giving entries their deadlines: at a write, at a hit, and on request.

use std::ops::Deref;

use super::{Engine, reentry};
use crate::address::Address;
use crate::expiry::{Life, Term, Tick, UNREAD};
use crate::flags::{Flag, FlagSet};
use crate::policy::Slot;
use crate::segment::{Caller, Locked, Premise, Retiming, Store, Write};

/// How often a write works out its life again because the old entry's changed meanwhile. Hits on a
/// hot key can move that for ever, so the write then goes by its last look.
const MOST_RETRIES: u32 = 16;

/// The life of a value that is written now and the time, where either matters.
pub(super) struct Timing {
    pub(super) life: Option<Life>,
    pub(super) now: Tick,
    premise: Premise,
}

impl Timing {
    #[inline(always)]
    pub(super) fn of<'a, V>(&'a self, untimed: Write<'a, V>) -> Write<'a, V> {
        Write {
            life: self.life.as_ref(),
            premise: &self.premise,
            now: self.now,
            ..untimed
        }
    }
}

/// A locked segment, in which a hit is to give its entry a new life.
pub(super) struct RetimingHit<'a, K, V> {
    engine: &'a Engine<K, V>,
    store: Retiming<'a, K, V>,
    life: Option<Life>,
    now: Tick,
}

impl<K, V> Deref for RetimingHit<'_, K, V> {
    type Target = Store<K, V>;

    fn deref(&self) -> &Store<K, V> {
        &self.store
    }
}

impl<K, V> Locked<K, V> for RetimingHit<'_, K, V> {
    fn count_hit(mut self, slot: Slot) {
        let is_exact = self.engine.segments.flags.load().has(Flag::ExactHits);
        self.store.count_use(slot, is_exact);
        if self.store.finish(slot, self.life) {
            self.engine.plan_sweep(self.now);
        }
    }
}

impl<K: Eq, V> Engine<K, V> {
    #[inline(always)]
    pub(super) fn life_of(
        &self,
        pair: (&K, &V),
        term: Term<'_>,
        flags: FlagSet,
    ) -> (Option<Life>, Tick) {
        if !flags.has(Flag::Timed) && !term.ends() {
            return (None, UNREAD);
        }
        (self.lifetimes).of_write(pair, term, || self.segments.clock.now())
    }

    /// The user's closures run under no lock, so a life that depends on the old entry's rests on a
    /// premise, which the write checks.
    #[inline(always)]
    pub(super) fn time_write(
        &self,
        (at, key, value): (Address, &K, &V),
        term: Term<'_>,
        flags: FlagSet,
    ) -> Timing {
        if flags.has(Flag::Timed) && self.lifetimes.after_update.is_some() {
            return self.time_write_afresh((at, key, value), term, 0);
        }
        let (life, now) = self.life_of((key, value), term, flags);
        let premise = match term {
            Term::Renewed(old) | Term::Continued(old) => Premise::EndsIfHeld(old.end()),
            _ => Premise::None,
        };
        Timing { life, now, premise }
    }

    /// The same, after a look at the key's entry. `retries` is how often the premise has failed.
    #[cold]
    pub(super) fn time_write_afresh(
        &self,
        (at, key, value): (Address, &K, &V),
        term: Term<'_>,
        retries: u32,
    ) -> Timing {
        let segments = &self.segments;
        let (store, now) = segments.read(segments.caller(), at.route(), segments.clock.now());
        let slot = store.find(at, |held| held == key).map(|(slot, _)| slot);
        let is_live = slot.is_some_and(|slot| store.is_live(slot, now));
        let held = slot.map(|slot| store.life(slot));
        drop(store);
        let term = match (term, &held) {
            (Term::Renewed(_), Some(held)) => Term::Renewed(held),
            (Term::Continued(_), Some(held)) => Term::Continued(held),
            _ => term,
        };
        let (term, premise) = match (term, held.filter(|_| is_live)) {
            (Term::Usual | Term::Renewed(_), live) if self.lifetimes.after_update.is_some() => (
                live.map_or(term, |old| Term::Updated(old.left(now))),
                Premise::LiveEnd(live.map(|old| old.end())),
            ),
            (Term::Renewed(old) | Term::Continued(old), _) => {
                (term, Premise::EndsIfHeld(old.end()))
            }
            _ => (term, Premise::None),
        };
        Timing {
            life: self.lifetimes.of_write((key, value), term, || now).0,
            now,
            premise: if retries < MOST_RETRIES {
                premise
            } else {
                Premise::None
            },
        }
    }

    /// Locks a key's segment for a lookup, and works out what a hit would do to its entry.
    pub(super) fn lock_to_retime<'a>(
        &'a self,
        caller: Caller<'a, K, V>,
        at: Address,
        is: impl Fn(&K) -> bool,
    ) -> (RetimingHit<'a, K, V>, Tick) {
        let (store, now) = self.segments.retime(caller, at.route());
        let life = store.find_live(at, is, now).and_then(|(slot, _)| {
            let (pair, old) = (store.pair(slot), store.life(slot));
            reentry::forbid(self, false, || self.lifetimes.after_hit(pair, old, now))
        });
        let hit = RetimingHit {
            engine: self,
            store,
            life,
            now,
        };
        (hit, now)
    }

    pub(crate) fn set_ttl(&self, at: Address, is: impl Fn(&K) -> bool, span: Tick) -> bool {
        let (store, now) = self.segments.retime(self.segments.caller(), at.route());
        let Some((slot, _)) = store.find_live(at, is, now) else {
            return false;
        };
        let life = self.lifetimes.with_own(span, store.life(slot), now);
        if store.finish(slot, Some(life)) {
            self.plan_sweep(now);
        }
        true
    }
}
