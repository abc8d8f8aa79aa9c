//! Storing and removing one key. Weights, deadlines and claims are optional parts of the one path.
//!
//! A write first gets a [`Place`]: its segment, locked, with room made for the entry. Only then does
//! it hand over its key and value, so that no panic of the user's code drops them under a lock.

use super::capacity::Reservation;
use super::eviction::Need;
use super::raw::Found;
use super::removals::{RejectionCause, Removal, RemovalCause, Removals};
use super::segments::{Caller, Edit, NOBODY, Segments};
use super::store::{Store, Traits};
use crate::address::Address;
use crate::cost::Cost;
use crate::expiry::{Life, Tick, UNREAD};
use crate::loading::{Claim, ClaimId};
use crate::policy::Slot;
use crate::sync::{Relaxed, thread};

/// A cache of up to this capacity stays in a core's own memory, and gains nothing by prefetching.
const FITS_IN_CORE: usize = 4_096;
/// With less than this part of the capacity free, a weighted cache is as good as full: the room is
/// what evictions have left over, and a segment that takes it gains on the others.
const LEFT_OVER: usize = 8;

/// When a write stops to ask a budget for room.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Growth {
    Never,
    /// If it outweighs all that the cache has.
    IfHeavy,
    BeforeEvicting,
}

pub(crate) enum NoPlace {
    Rejected(RejectionCause),
    /// It should ask for this many units, and try again.
    Lacks(usize),
    /// The same, because `keep_while` keeps all of its own that could go.
    AllKept(usize),
    /// Its premise is false. It should work out its life afresh, and try again.
    Mistimed,
}

/// What a write's life takes for granted about the end of the key's old entry.
#[derive(Clone, Copy)]
pub(crate) enum Premise {
    None,
    /// If the entry is still held, live or not, it ends then.
    EndsIfHeld(Tick),
    /// It is live and ends then, or there is no live one.
    LiveEnd(Option<Tick>),
}

impl Premise {
    #[inline(always)]
    fn holds<K, V>(self, store: &Store<K, V>, old: Option<Slot>, now: Tick) -> bool {
        let end_of = |slot| store.life(slot).end();
        match self {
            Self::None => true,
            Self::EndsIfHeld(end) => old.is_none_or(|slot| end_of(slot) == end),
            Self::LiveEnd(end) => old.filter(|&slot| store.is_live(slot, now)).map(end_of) == end,
        }
    }
}

/// All that a write has besides its key and value.
pub(crate) struct Write<'a, V> {
    pub(crate) at: Address,
    /// At least 1.
    pub(crate) weight: usize,
    /// `None` in a cache where all are equal.
    pub(crate) cost: Option<Cost>,
    pub(crate) life: Option<&'a Life>,
    pub(crate) premise: &'a Premise,
    /// With one, the write counts only while it stands. Without, it revokes any claim on the key.
    pub(crate) claim: Option<ClaimId>,
    /// The claim's value, for the purges that were made while it stood.
    pub(crate) loaded: Option<&'a V>,
    pub(crate) now: Tick,
    /// Whether the policy hears of a use at once.
    pub(crate) is_exact: bool,
    pub(crate) growth: Growth,
}

impl<V> Clone for Write<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Write<'_, V> {}

impl<V> Write<'_, V> {
    #[inline(always)]
    pub(crate) fn plain(at: Address) -> Self {
        Self {
            at,
            weight: 1,
            cost: None,
            life: None,
            premise: &Premise::None,
            claim: None,
            loaded: None,
            now: UNREAD,
            is_exact: false,
            growth: Growth::Never,
        }
    }
}

/// The room that a write could not make in its own segment.
#[derive(Clone, Copy)]
struct Shortage {
    /// The units that it needs in all.
    wanted: usize,
    is_heavy: bool,
}

enum Failure {
    Outdated,
    Mistimed,
    Lacks(usize),
    Shortage(Shortage),
}

/// The slot that an entry is to take.
#[derive(Clone, Copy)]
enum Vacancy {
    OldValue(Found),
    /// The policy has given it up.
    Victim(Slot),
    Unused,
}

/// Where an entry goes. Any claim on its key has ended.
#[must_use = "the policy is expecting the entry"]
pub(crate) struct Place<'a, K, V> {
    edit: Edit<'a, K, V>,
    reservation: Reservation<'a>,
    vacancy: Vacancy,
}

impl<K, V> Place<'_, K, V> {
    /// Returns the entry whose slot it took, and whether the cache's earliest deadline came forward.
    #[inline(always)]
    pub(crate) fn fill(
        self,
        pair: (K, V),
        write: Write<'_, V>,
        is_plain: bool,
    ) -> (Option<Removal<K, V>>, bool) {
        let Self {
            mut edit,
            mut reservation,
            vacancy,
        } = self;
        let (store, at) = (&mut *edit.store, write.at);
        let traits = Traits {
            weight: write.weight,
            cost: write.cost,
            life: write.life,
        };
        let ((key, value), cause) = match vacancy {
            Vacancy::OldValue(old) => (store.replace(old, pair, traits), RemovalCause::Replaced),
            Vacancy::Victim(slot) => {
                let is_live = is_plain || store.is_live(slot, edit.now);
                let cause = if is_live {
                    RemovalCause::Evicted
                } else {
                    RemovalCause::Expired
                };
                (store.insert_over(slot, at, pair, traits), cause)
            }
            Vacancy::Unused => {
                store.insert(at, pair, traits);
                return (None, edit.commit_with(&mut reservation, 0).1);
            }
        };
        // A plain entry that takes another's slot leaves the totals as they are.
        let is_sooner = !is_plain && edit.commit_with(&mut reservation, 0).1;
        (Some(Removal { key, value, cause }), is_sooner)
    }
}

/// The claim on a key, which is `own` if the writer has one. An error if that has been revoked,
/// or its value purged.
#[inline(always)]
fn claim_on<K, V>(
    store: &Store<K, V>,
    at: Address,
    is: impl Fn(&K) -> bool,
    (own, loaded): (Option<ClaimId>, Option<&V>),
) -> Result<Option<ClaimId>, Failure> {
    match own {
        Some(id) => store
            .claims
            .get(at, id)
            .filter(|claim| !loaded.is_some_and(|value| claim.is_purged(value)))
            .map(|_| own)
            .ok_or(Failure::Outdated),
        None => Ok(store.claims.find(at, is).map(Claim::id)),
    }
}

impl<K, V> Segments<K, V> {
    /// Removes a key and ends any claim on it, unless `own_claim` has been revoked. Says whether it
    /// went ahead.
    pub(crate) fn remove(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        own_claim: Option<ClaimId>,
        (cause, now): (RemovalCause, Tick),
        out: &mut Removals<K, V>,
    ) -> bool {
        let mut edit = self.edit(self.caller(), at.route(), now);
        let store = &mut *edit.store;
        let Ok(claim) = claim_on(store, at, &is, (own_claim, None)) else {
            return false;
        };
        let slot = store.find(at, is).map(|(slot, _)| slot);
        if let Some(id) = claim {
            store.end_claim(at, id, own_claim.is_some(), out);
        }
        if let Some(slot) = slot {
            let cause = store.cause(slot, cause, edit.now);
            out.push(store.remove(slot), cause);
        }
        edit.commit();
        true
    }

    /// The same for a key whose value `matches`, and is live or in its grace.
    pub(crate) fn remove_if(
        &self,
        (at, now): (Address, Tick),
        is: impl Fn(&K) -> bool,
        matches: impl FnOnce(&V) -> bool,
        out: &mut Removals<K, V>,
    ) -> bool {
        let mut edit = self.edit(self.caller(), at.route(), now);
        let store = &mut *edit.store;
        let found = (store.find(at, &is)).filter(|&(slot, _)| store.may_be_served(slot, edit.now));
        let Some((slot, _)) = found.filter(|(_, value)| matches(value)) else {
            return false;
        };
        if let Some(id) = store.claims.find(at, is).map(Claim::id) {
            store.end_claim(at, id, false, out);
        }
        let cause = store.cause(slot, RemovalCause::Removed, edit.now);
        out.push(store.remove(slot), cause);
        edit.commit();
        true
    }
}

impl<K: Eq, V> Segments<K, V> {
    /// [`find_place`](Self::find_place), compiled for [`Write::plain`] in a cache with no weights.
    /// `None` if the segment has deadlines or claims, or room must come from another; nothing has
    /// changed then.
    #[inline(always)]
    pub(crate) fn find_plain_place<'a>(
        &'a self,
        caller: Caller<'a, K, V>,
        at: Address,
        key: &K,
    ) -> Option<Place<'a, K, V>> {
        let mut edit = self.edit_if_plain(caller, at)?;
        let mut reservation = self.capacity.reservation();
        let vacancy = self
            .attempt(
                &mut edit,
                key,
                Write::plain(at),
                false,
                &mut reservation,
                None,
            )
            .ok()?;
        Some(Place {
            edit,
            reservation,
            vacancy,
        })
    }

    /// Adds to `out` what leaves to make room, but for the entry whose slot is to be taken.
    #[inline(always)]
    pub(crate) fn find_place<'a>(
        &'a self,
        caller: Caller<'a, K, V>,
        key: &K,
        write: Write<'_, V>,
        out: &mut Removals<K, V>,
    ) -> Result<Place<'a, K, V>, NoPlace> {
        let Write {
            at, weight, now, ..
        } = write;
        // In this order, so that the units are freed before the turn to wait for them is.
        let mut turn = None;
        let (mut reservation, mut is_retry) = (self.capacity.reservation(), false);
        loop {
            let refuse =
                |cause, out: &mut _| Err(NoPlace::Rejected(self.refuse(key, write, cause, out)));
            let limit = self.limit();
            if weight > limit && write.growth == Growth::Never {
                return refuse(RejectionCause::TooHeavy, out);
            }
            if write.life.is_some_and(|life| life.expires <= now) {
                if !self.has_true_premise(key, write) {
                    return Err(NoPlace::Mistimed);
                }
                return refuse(RejectionCause::ZeroLifetime, out);
            }
            if weight > limit {
                return Err(NoPlace::Lacks(weight - limit));
            }
            if now >= self.next_due() {
                self.expire_for(weight.saturating_sub(reservation.units()), now, out);
            }
            if !is_retry {
                self.count_written(weight);
            }
            let mut edit = self.edit(caller, at.route(), now);
            let shortage =
                match self.attempt(&mut edit, key, write, is_retry, &mut reservation, Some(out)) {
                    Ok(vacancy) => {
                        return Ok(Place {
                            edit,
                            reservation,
                            vacancy,
                        });
                    }
                    Err(Failure::Outdated) => {
                        return Err(NoPlace::Rejected(RejectionCause::Outdated));
                    }
                    Err(Failure::Mistimed) => return Err(NoPlace::Mistimed),
                    Err(Failure::Lacks(units)) => {
                        edit.commit_with(&mut reservation, 0);
                        return Err(NoPlace::Lacks(units));
                    }
                    Err(Failure::Shortage(shortage)) => shortage,
                };
            edit.commit_with(&mut reservation, weight);
            if self.has_spared_enough(out) {
                if write.growth != Growth::Never {
                    return Err(NoPlace::AllKept(reservation.top_up(shortage.wanted).max(1)));
                }
                return refuse(RejectionCause::NoRoom, out);
            }
            is_retry = true;
            if !self.make_room_anywhere((at, key), shortage, now, &mut reservation, out)
                && !self.free_cleared(out)
            {
                // The rest is with other calls. Only one may wait for it without giving up its own.
                if turn.is_none() {
                    reservation.release_beyond(0);
                    turn = Some(self.capacity.lock());
                } else {
                    thread::yield_now();
                }
            }
        }
    }

    #[cold]
    fn has_true_premise(&self, key: &K, write: Write<'_, V>) -> bool {
        let (store, now) = self.read(self.caller(), write.at.route(), write.now);
        let old = store.locate(write.at, |held| held == key);
        write.premise.holds(&store, old.map(Found::slot), now)
    }

    /// A refused value still ends its key's old one, which would otherwise be served as current.
    /// Returns `cause`, unless the write was outdated anyway.
    #[cold]
    pub(crate) fn refuse(
        &self,
        key: &K,
        write: Write<'_, V>,
        cause: RejectionCause,
        out: &mut Removals<K, V>,
    ) -> RejectionCause {
        let (is, removal) = (|held: &K| held == key, (RemovalCause::Replaced, write.now));
        if self.remove(write.at, is, write.claim, removal, out) {
            cause
        } else {
            RejectionCause::Outdated
        }
    }

    /// Finds a slot under one hold of the lock, unless room must come from other segments. A plain
    /// write has no `out`, since nothing leaves for it but what has that slot.
    #[inline(always)]
    fn attempt(
        &self,
        edit: &mut Edit<'_, K, V>,
        key: &K,
        write: Write<'_, V>,
        is_retry: bool,
        reservation: &mut Reservation<'_>,
        mut out: Option<&mut Removals<K, V>>,
    ) -> Result<Vacancy, Failure> {
        let (store, Write { at, weight, .. }) = (&mut *edit.store, write);
        if self.limit() > FITS_IN_CORE && self.capacity.free() < weight {
            store.prefetch_eviction(at.hash());
        }
        let is = |held: &K| held == key;
        let claim = if out.is_some() {
            claim_on(store, at, is, (write.claim, write.loaded))?
        } else {
            None
        };
        let (mut old, mut wanted) = (store.locate(at, is), weight);
        if !write.premise.holds(store, old.map(Found::slot), edit.now) {
            return Err(Failure::Mistimed);
        }
        if let Some(slot) = old.map(Found::slot) {
            wanted = weight.saturating_sub(store.entries.weight(slot).max(1));
            if let Some(out) = out.as_deref_mut()
                && !store.is_live(slot, edit.now)
            {
                out.push(store.remove(slot), RemovalCause::Expired);
                old = None;
            } else if !is_retry {
                store.count_use(slot, write.is_exact);
            }
        }
        let lacking = reservation.top_up(wanted).min(wanted);
        let vacancy = match old {
            Some(old) if lacking == 0 => Vacancy::OldValue(old),
            None if lacking == 0 => self.expect_entry(edit, write, is_retry),
            _ if write.growth == Growth::BeforeEvicting => return Err(Failure::Lacks(lacking)),
            _ => (self.make_room_here(edit, write, old, lacking, out.as_deref_mut()))
                .map_err(|is_heavy| Failure::Shortage(Shortage { wanted, is_heavy }))?,
        };
        if let (Some(id), Some(out)) = (claim, out) {
            edit.store.end_claim(at, id, write.claim.is_some(), out);
        }
        Ok(vacancy)
    }

    /// For a new key whose room is in hand.
    #[inline(always)]
    fn expect_entry(
        &self,
        edit: &mut Edit<'_, K, V>,
        write: Write<'_, V>,
        is_retry: bool,
    ) -> Vacancy {
        let store = &mut *edit.store;
        if store.generation().is_none() {
            self.start(store, self.generation(), edit.segment.id());
        }
        store.before_insert(write.at.hash(), write.weight);
        if is_retry || (self.is_weighted && self.capacity.free() < self.limit() / LEFT_OVER) {
            (self.balance).count(edit.segment.header(), 0, 1, store.entries.len());
        }
        Vacancy::Unused
    }

    /// Evicts for `lacking` units in the write's own segment. An `old` value stays readable
    /// meanwhile. The error says whether the entry is too heavy for that.
    #[inline(always)]
    fn make_room_here(
        &self,
        edit: &mut Edit<'_, K, V>,
        write: Write<'_, V>,
        old: Option<Found>,
        mut lacking: usize,
        mut out: Option<&mut Removals<K, V>>,
    ) -> Result<Vacancy, bool> {
        let (store, header, spared) = (
            &mut *edit.store,
            edit.segment.header(),
            old.map(Found::slot),
        );
        let (len, total) = store.size();
        let is_only_segment = || edit.segment.id().level() == 0 && len > 0;
        let allowance = || self.balance.allowance(header.load(), len);
        let is_heavy =
            lacking > 1 && lacking.saturating_mul(len) > allowance().saturating_mul(total);
        if (is_heavy || !self.balance.may_evict(header.load())) && !is_only_segment() {
            return Err(is_heavy);
        }
        if out.is_some() && self.next_to_go.load(Relaxed) != NOBODY {
            return Err(is_heavy);
        }
        store.entries.mark_full();
        let next_victim = |store: &mut Store<K, V>, out: Option<&mut Removals<K, V>>| match out {
            Some(out) => self.victim(store, spared, out),
            None => store.victim(spared),
        };
        let mut victim = if old.is_none() && (out.is_none() || self.keeper.is_none()) {
            store.first_victim(write.at.hash(), write.weight)
        } else {
            if old.is_none() {
                store.before_insert(write.at.hash(), write.weight);
            }
            next_victim(store, out.as_deref_mut())
        };
        let mut evicted = 0;
        while let Some(slot) = victim {
            evicted += 1;
            if let Some(out) = out.as_deref_mut() {
                store.note_victim(slot, out);
            }
            lacking = lacking.saturating_sub(store.entries.weight(slot).max(1));
            if let Some(out) = out.as_deref_mut().filter(|_| lacking > 0 || old.is_some()) {
                let cause = store.cause(slot, RemovalCause::Evicted, edit.now);
                out.push(store.vacate(slot), cause);
            }
            if lacking == 0 {
                self.balance
                    .count(header, evicted, usize::from(old.is_none()), len);
                return Ok(old.map_or(Vacancy::Victim(slot), Vacancy::OldValue));
            }
            if evicted >= 2 * allowance() && !is_only_segment() {
                break;
            }
            victim = next_victim(store, out.as_deref_mut());
        }
        self.balance.count(header, evicted, 0, len);
        Err(true)
    }

    /// Evicts from the segments that are behind, until the write is worth trying again. Returns
    /// false if there is nothing to evict but the key's old value.
    #[inline(never)]
    fn make_room_anywhere(
        &self,
        (at, key): (Address, &K),
        Shortage { wanted, is_heavy }: Shortage,
        now: Tick,
        reservation: &mut Reservation<'_>,
        out: &mut Removals<K, V>,
    ) -> bool {
        let caller = self.caller();
        self.review_level(false);
        let need = Need {
            wanted,
            old_value: &|store| Some(store.find(at, |held| held == key)?.0),
            overrides_keeping: false,
            now,
        };
        if self.next_to_go.load(Relaxed) != NOBODY {
            self.evict_if_unread(Some(at), &need, reservation, out);
            return true;
        }
        // A segment that has nothing but that value.
        let mut bare = None;
        while reservation.top_up(wanted) > 0 && !self.has_spared_enough(out) {
            let Some(donor) = self.find_donor(caller, bare) else {
                return false;
            };
            // The search may have moved the mark on.
            if !is_heavy
                && (self.balance).may_evict(self.locate(caller, at.route()).header().load())
            {
                break;
            }
            if self.evict(donor, &need, reservation, out) == 0 && bare.replace(donor).is_some() {
                return false;
            }
        }
        true
    }
}
