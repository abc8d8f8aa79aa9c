//! The write path: storing and removing one key.

use std::sync::Arc;

use super::Engine;
use super::admission::Verdict;
use super::budget::{ForeignNotices, NewKey};
use super::insertion::Insertion;
use super::listeners::Notice;
use super::notify::RemovalGuard;
use super::recording::{Kind, Traits};
use super::reentry;
use crate::address::Address;
use crate::budget::Member;
use crate::cost::Cost;
use crate::expiry::{NEVER, Term, Tick, UNREAD};
use crate::flags::{Flag, FlagSet};
use crate::loading::{Backend, Claim, ClaimId, Purpose};
use crate::segment::{Caller, RejectionCause, Removal, RemovalCause, Removals, Write};
use crate::select::{Event, Sample};
use crate::stats::Counter;

pub(super) enum Key<'a, K, V> {
    Owned(K),
    /// It is taken once it has ended. With it are the value for its waiters, and the time of its load.
    Claimed(&'a mut Option<Arc<Claim<K, V>>>, &'a V, Option<Tick>),
}

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Engine<K, V> {
    /// The path is compiled twice: here with every option off, and out of line for the rest.
    #[inline(always)]
    pub(crate) fn insert(&self, at: Address, key: K, value: V) -> Insertion {
        if self.has_plain_writes
            && self.segments.flags.load().is_plain(at.hash())
            && let Some(caller) = self.segments.known_caller()
            && let Some(place) = self.segments.find_plain_place(caller, at, &key)
        {
            let (displaced, _) = place.fill((key, value), Write::plain(at), true);
            let insertion = Insertion::over(displaced.as_ref());
            if insertion.evicted > 0 {
                caller.count(Counter::Evictions, 1);
            }
            self.after_write(caller, insertion, FlagSet::NONE, UNREAD);
            return insertion;
        }
        self.store(at, Key::Owned(key), value, Term::Usual)
    }

    pub(crate) fn insert_for(&self, at: Address, key: K, value: V, span: Tick) -> Insertion {
        self.store(at, Key::Owned(key), value, Term::Own(span))
    }

    /// An entry that weighed nothing would let the cache grow without bound.
    #[inline(always)]
    pub(super) fn weigh(&self, key: &K, value: &V) -> usize {
        let weight = (self.weigher.as_ref()).map_or(1, |weigh| weigh(key, value));
        let Some(footprint) = &self.footprint else {
            return weight.max(1);
        };
        let mut fixed_part = footprint.fixed_part(self.capacity(), 1);
        if let Some((capacity, members)) = self.member.as_ref().map(Member::budget_size) {
            fixed_part = fixed_part.max(footprint.fixed_part(capacity, members));
        }
        footprint.weight(
            weight,
            self.segments.active(),
            self.segments.flags.load().has(Flag::Timed),
            fixed_part,
        )
    }

    #[inline(always)]
    pub(super) fn store(
        &self,
        at: Address,
        key: Key<'_, K, V>,
        value: V,
        term: Term<'_>,
    ) -> Insertion {
        match &self.member {
            Some(member) if !reentry::locked().is_empty() => {
                self.store_nested(member, at, key, value, term)
            }
            _ => self.store_now(at, key, value, term),
        }
    }

    /// A write to a member from a closure that runs under another cache's lock.
    #[cold]
    fn store_nested(
        &self,
        member: &Member,
        at: Address,
        key: Key<'_, K, V>,
        value: V,
        term: Term<'_>,
    ) -> Insertion {
        let locked = reentry::locked();
        match (member.begin_nested(&locked), key, self.this.upgrade()) {
            // Even refusing it takes a lock, to remove the key's old value.
            (None, Key::Owned(key), Some(engine)) => {
                reentry::defer(Box::new(move || {
                    let mut removed = engine.removal_guard(engine.segments.caller());
                    engine.unstore(
                        at,
                        |held| *held == key,
                        None,
                        RemovalCause::Replaced,
                        &mut removed,
                    );
                    engine.reject(key, value, RejectionCause::NoRoom);
                }));
                Insertion::NONE
            }
            (_nested, key, _) => self.store_now(at, key, value, term),
        }
    }

    #[inline(never)]
    fn store_now(&self, at: Address, key: Key<'_, K, V>, value: V, term: Term<'_>) -> Insertion {
        let (borrowed, claim, loaded, took) = match &key {
            Key::Owned(key) => (key, None, None, None),
            Key::Claimed(Some(claim), loaded, took) => {
                (&claim.key, Some(claim.id()), Some(*loaded), *took)
            }
            Key::Claimed(None, ..) => return Insertion::NONE,
        };
        let weight = self.weigh(borrowed, &value);
        let cost = self.costs.of(borrowed, &value, weight, took);
        let worth = cost.map_or(1.0, Cost::value);
        let (growth, free_before) = (
            self.growth(weight),
            self.member.as_ref().map(|_| self.segments.free()),
        );
        let verdict = self.judge(at, weight, worth);
        let flags = self.segments.flags.load();
        self.restores.note_key(flags, at);
        let mut timing = self.time_write((at, borrowed, &value), term, flags);
        let untimed = Write {
            weight,
            cost,
            claim,
            loaded,
            is_exact: flags.has(Flag::ExactHits),
            growth,
            ..Write::plain(at)
        };
        let caller = self.segments.caller();
        let (mut foreign, mut removed) = (ForeignNotices::new(self), self.removal_guard(caller));
        removed.ghost_bound = self.member.as_ref().map_or(0, Member::ghost_bound);
        let mut retries = 0;
        let place = loop {
            let write = timing.of(untimed);
            if verdict == Verdict::Refuse {
                let cause = RejectionCause::NotAdmitted;
                break Err(self.segments.refuse(borrowed, write, cause, &mut removed));
            }
            if let Some(place) =
                self.find_place(caller, borrowed, write, &mut removed, &mut foreign)
            {
                break place;
            }
            retries += 1;
            timing = self.time_write_afresh((at, borrowed, &value), term, retries);
        };
        let (life, now) = (timing.life.as_ref(), timing.now);
        let mut insertion = match place {
            Ok(place) => {
                let (key, waiters) = match key {
                    Key::Owned(key) => (key, None),
                    Key::Claimed(claim, ..) => Claim::into_parts(claim.take()),
                };
                let (displaced, is_due_sooner) =
                    place.fill((key, value), timing.of(untimed), false);
                let insertion = Insertion::over(displaced.as_ref());
                if let Some(displaced) = displaced {
                    removed.entries.push(displaced);
                }
                if verdict == Verdict::AdmitBriefly {
                    self.segments.send_next(at);
                    self.member.iter().for_each(Member::offer_entries);
                }
                if is_due_sooner {
                    self.plan_sweep(now);
                }
                if let (Some(waiters), Some(value)) = (waiters, loaded) {
                    waiters.send(value);
                }
                insertion
            }
            Err(cause) => {
                self.offer_unused();
                self.reject(self.give_up(key, cause), value, cause);
                if cause == RejectionCause::Outdated {
                    return Insertion::NONE;
                }
                Insertion::NONE
            }
        };
        if removed.entries.len() > insertion.evicted + usize::from(insertion.replaced) {
            insertion.evicted = removed.count(RemovalCause::Evicted);
            insertion.replaced = removed.count(RemovalCause::Replaced) > 0;
        }
        let is_new = flags.has(Flag::Uneven)
            && !insertion.replaced
            && removed.count(RemovalCause::Replaced) == 0;
        if is_new {
            caller.count_up_to_most(Counter::WeightMissed, weight as u64);
        }
        if let (Some(member), Some(free_before)) = (&self.member, free_before) {
            let new = is_new.then_some(NewKey {
                at,
                weight,
                worth,
                now,
            });
            self.tell_budget(member, new, free_before, &removed);
        }
        let span = life.map_or(NEVER, |life| life.span);
        if flags.has(Flag::Recording) {
            let mut value = self.traits(weight, worth, span);
            let is_known = matches!(cost, Some(Cost::Known(_)));
            value.cost = (value.cost.filter(|_| is_known)).or(took.map(|took| took as f64));
            self.record_call(flags, Kind::Write, at, value);
        }
        if self.is_sampled(flags, at, weight) {
            let event = match (insertion.stored, insertion.replaced) {
                (true, false) => Event::Insert,
                (true, true) => Event::Update,
                (false, _) => Event::Remove,
            };
            (self.selector).record(
                self,
                Sample::new(event, at, now).of_value(weight, worth, span),
            );
        }
        if self.listeners.is_some() {
            self.executors.remember_runtime();
        }
        self.after_write(caller, insertion, flags, now);
        insertion
    }

    /// Sees to the claim of a write that was rejected, and returns its key.
    #[cold]
    fn give_up(&self, key: Key<'_, K, V>, cause: RejectionCause) -> K {
        let (claim, loaded) = match key {
            Key::Owned(key) => return key,
            Key::Claimed(claim, loaded, _) => (claim, loaded),
        };
        if let Some(claim) = claim {
            let is_outdated = cause == RejectionCause::Outdated;
            if is_outdated {
                // It still stands if its value was purged.
                self.release(claim, None);
            }
            if !(is_outdated && claim.purpose == Purpose::Compute) {
                claim.answer_waiters(loaded);
            }
        }
        Claim::into_parts(claim.take()).0
    }

    #[cold]
    pub(super) fn reject(&self, key: K, value: V, cause: RejectionCause) {
        self.count(Counter::Rejections);
        if cause == RejectionCause::Outdated {
            self.count(Counter::Outdated);
        }
        if let Some(listeners) = &self.listeners {
            listeners.tell([Notice::Rejection(key, value, cause)]);
        }
    }

    #[inline(always)]
    fn after_write(
        &self,
        caller: Caller<'_, K, V>,
        insertion: Insertion,
        flags: FlagSet,
        now: Tick,
    ) {
        if insertion.stored && insertion.replaced {
            caller.count(Counter::Updates, 1);
        } else if insertion.stored {
            let count = caller.count(Counter::Additions, 1);
            let is_full = || insertion.evicted > 0 || self.segments.is_full();
            self.selector.on_insert(self, count, is_full);
        }
        self.reorganize_if_needed();
        self.after_call(flags, now);
    }

    pub(crate) fn remove(&self, at: Address, is: impl Fn(&K) -> bool) -> Option<V> {
        let mut removed = self.removal_guard(self.segments.caller());
        self.unstore(at, is, None, RemovalCause::Removed, &mut removed);
        self.value_removed(removed)
    }

    pub(crate) fn remove_if(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        matches: impl FnOnce(&V) -> bool,
    ) -> Option<V> {
        let _call = self.locking_call();
        let (flags, mut removed) = (
            self.segments.flags.load(),
            self.removal_guard(self.segments.caller()),
        );
        let now = self.segments.now_if(flags);
        let matches = |value: &V| {
            let matches = self.under_lock(|| matches(value));
            if matches {
                self.restores.note_key(flags, at);
            }
            matches
        };
        if self
            .segments
            .remove_if((at, now), is, matches, &mut removed)
        {
            self.sample_removal(at, now);
            self.offer_unused();
        }
        self.after_call(flags, now);
        self.value_removed(removed)
    }

    fn value_removed(&self, mut removed: RemovalGuard<'_, K, V>) -> Option<V> {
        let is_live = |gone: &&Removal<K, V>| gone.cause == RemovalCause::Removed;
        let gone = removed.entries.first().filter(is_live)?;
        if self.removal_listener().is_some() {
            let value = gone.value.clone();
            // A value already being returned would leak if the listener panicked.
            drop(removed);
            return Some(value);
        }
        self.segments.caller().count(Counter::Removals, 1);
        removed.entries.pop().map(|gone| gone.value)
    }

    pub(super) fn unstore(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        claim: Option<ClaimId>,
        cause: RemovalCause,
        out: &mut Removals<K, V>,
    ) {
        let flags = self.segments.flags.load();
        let now = self.segments.now_if(flags);
        self.restores.note_key(flags, at);
        // A shadow may hold a key that the cache does not, so it hears of every removal.
        if (self.segments).remove(at, is, claim, (cause, now), out) {
            self.sample_removal(at, now);
            if !out.entries.is_empty() {
                self.offer_unused();
            }
        }
        self.after_call(flags, now);
    }
}

impl<K, V> Engine<K, V> {
    /// Whether the shadows are to hear of a value of this weight.
    #[inline(always)]
    pub(super) fn is_sampled(&self, flags: FlagSet, at: Address, weight: usize) -> bool {
        flags.samples(at.hash())
            || (flags.has(Flag::Uneven) && self.segments.flags.samples_heavy(at.hash(), weight))
    }

    /// Tells the recording and the shadows.
    pub(super) fn sample_removal(&self, at: Address, now: Tick) {
        let flags = self.segments.flags.load();
        self.record_call(flags, Kind::Remove, at, Traits::NONE);
        if flags.samples(at.hash()) {
            (self.selector).record(self, Sample::new(Event::Remove, at, now));
        }
    }
}
