//! Storing and removing one key, whatever its weight, lifetime and claims.

use std::sync::Arc;

use super::budget::Credit;
use super::claims::ClaimName;
use super::departures::{Departures, RemovalCause};
use super::room::Donor;
use super::segments::{Address, Segments};
use super::store::Store;
use super::timers::{Life, Tick};
use crate::policy::{KeyHash, Slot};

/// What an insert did. It may be ignored.
///
/// ```
/// let cache = adaptive_cache::AdaptiveCache::new(1);
/// assert!(cache.insert("a", 1).stored());
/// assert!(cache.insert("a", 2).replaced());
/// assert_eq!(cache.insert("b", 3).evicted(), 1);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Insertion {
    evicted: usize,
    replaced: bool,
    stored: bool,
}

impl Insertion {
    pub(crate) const OUTDATED: Self = Self {
        evicted: 0,
        replaced: false,
        stored: false,
    };

    pub(crate) const fn plain(evicted: bool, replaced: bool) -> Self {
        Self {
            evicted: evicted as usize,
            replaced,
            stored: true,
        }
    }

    /// How many other entries were evicted to make room.
    ///
    /// ```
    /// let cache = adaptive_cache::AdaptiveCache::new(2);
    /// assert_eq!([1, 2, 3].map(|key| cache.insert(key, ()).evicted()), [0, 0, 1]);
    /// ```
    pub fn evicted(&self) -> usize {
        self.evicted
    }

    /// Whether the key had a value, which is now gone.
    ///
    /// ```
    /// let cache = adaptive_cache::AdaptiveCache::new(2);
    /// assert_eq!([1, 2, 1].map(|key| cache.insert(key, ()).replaced()), [false, false, true]);
    /// ```
    pub fn replaced(&self) -> bool {
        self.replaced
    }

    /// Whether the value was stored. It is not if it outweighs the capacity or has no time to live.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let cache = AdaptiveCache::builder(4).weigher(|_, text: &&str| text.len()).build()?;
    /// assert!(cache.insert(1, "fits").stored());
    /// assert!(!cache.insert(2, "too long").stored());
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn stored(&self) -> bool {
        self.stored
    }
}

pub(crate) enum Key<K> {
    /// Overrides any claim on the key.
    Owned(K),
    /// Counts only while its claim stands.
    Claimed(Arc<K>),
}

impl<K> Key<K> {
    #[inline]
    pub(crate) fn get(&self) -> &K {
        match self {
            Self::Owned(key) => key,
            Self::Claimed(key) => key,
        }
    }

    #[inline]
    fn claim(&self) -> Option<ClaimName> {
        match self {
            Self::Owned(_) => None,
            Self::Claimed(key) => Some(ClaimName::of(Arc::as_ptr(key))),
        }
    }

    #[inline]
    fn into_inner(self) -> K {
        match self {
            Self::Owned(key) => key,
            Self::Claimed(key) => Arc::into_inner(key).expect("the claim has let go of the key"),
        }
    }
}

pub(crate) struct Incoming<'a, K, V> {
    pub(crate) key: Key<K>,
    pub(crate) value: V,
    /// At least 1.
    pub(crate) weight: usize,
    pub(crate) life: Option<&'a Life>,
}

/// A write in progress.
struct Write<'a, K, V> {
    at: Address,
    /// Until an attempt stores them.
    pair: Option<(Key<K>, V)>,
    weight: usize,
    life: Option<&'a Life>,
    now: Tick,
    has_asked_others: bool,
}

/// What a write found when it looked its key up.
struct Target {
    slot: Option<Slot>,
    /// The claim on the key, and whether it is the writer's own.
    claim: Option<(ClaimName, bool)>,
}

enum Attempt {
    Stored,
    /// The writer's claim had been revoked.
    Outdated,
    /// This many tokens must be found in other segments.
    NoRoom(usize, Donor),
}

impl<K, V> Store<K, V> {
    /// `None` if the writer's claim no longer stands.
    #[inline(always)]
    fn target(
        &self,
        hash: KeyHash,
        is: impl Fn(&K) -> bool,
        own_claim: Option<ClaimName>,
    ) -> Option<Target> {
        let claim = match own_claim {
            Some(name) => Some(self.claims.stands(hash, name).then_some((name, true))?),
            None => self.claims.name_of(hash, &is).map(|name| (name, false)),
        };
        Some(Target {
            slot: self.find(hash, is),
            claim,
        })
    }

    #[inline(never)]
    fn end_claim(
        &mut self,
        hash: KeyHash,
        (name, own): (ClaimName, bool),
        out: &mut Departures<K, V>,
    ) {
        match self.claims.take(hash, name) {
            Some(claim) if own => claim
                .into_audience()
                .into_iter()
                .for_each(|a| out.keep_audience(a)),
            Some(claim) => out.revoke(claim),
            None => {}
        }
    }
}

impl<K, V> Segments<K, V> {
    /// Removes a key, unless `own_claim` has been revoked. Says whether it went ahead.
    pub(crate) fn remove(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        own_claim: Option<ClaimName>,
        (cause, now): (RemovalCause, Tick),
        out: &mut Departures<K, V>,
    ) -> bool {
        self.modify(at.segment, &mut self.budget.credit(), 0, |place, _| {
            let Some(store) = place else {
                return own_claim.is_none();
            };
            let Some(target) = store.target(at.hash, is, own_claim) else {
                return false;
            };
            if let Some(claim) = target.claim {
                store.end_claim(at.hash, claim, out);
            }
            if let Some(slot) = target.slot {
                let cause = store.cause(slot, cause, now);
                out.push(store.remove(slot), cause);
            }
            true
        })
    }
}

impl<K: Eq, V> Segments<K, V> {
    /// Stores an entry, unless the writer's claim has been revoked. `out` must start empty.
    #[inline(always)]
    pub(crate) fn write(
        &self,
        at: Address,
        incoming: Incoming<'_, K, V>,
        now: Tick,
        out: &mut Departures<K, V>,
    ) -> Option<Insertion> {
        let Incoming {
            key,
            value,
            weight,
            life,
        } = incoming;
        // Declared before the credit, so that a refused pair is dropped after it is released.
        let mut write = Write {
            at,
            pair: Some((key, value)),
            weight,
            life,
            now,
            has_asked_others: false,
        };
        let mut credit = self.budget.credit();
        let stillborn = life.is_some_and(|life| life.expires <= now);
        let stored = loop {
            if stillborn || weight > self.capacity() {
                if !self.refuse(&write, out) {
                    return None;
                }
                break false;
            }
            if now >= self.next_due() {
                self.expire_for(weight, now, out);
            }
            let attempt = self.modify(at.segment, &mut credit, 0, |place, credit| {
                let store = self.store_in(place, at.segment);
                self.attempt(store, &mut write, credit, out)
            });
            match attempt {
                Attempt::Stored => break true,
                Attempt::Outdated => return None,
                Attempt::NoRoom(tokens, donor) => {
                    self.make_room(tokens, donor, &mut credit, out);
                    write.has_asked_others = true;
                }
            }
        };
        let replaced = out.count(RemovalCause::Replaced) > 0;
        Some(Insertion {
            evicted: out.count(RemovalCause::Evicted),
            replaced,
            stored,
        })
    }

    #[inline(always)]
    pub(super) fn count_use(&self, store: &mut Store<K, V>, slot: Slot) {
        if self.exact {
            store.hit_at_once(slot)
        } else {
            store.entries.mark(slot)
        }
    }

    /// A refused value still ends its key's old one, which would otherwise be served as current.
    #[cold]
    fn refuse(&self, write: &Write<'_, K, V>, out: &mut Departures<K, V>) -> bool {
        let &Write {
            at, ref pair, now, ..
        } = write;
        pair.as_ref().is_some_and(|(key, _)| {
            self.remove(
                at,
                |held| held == key.get(),
                key.claim(),
                (RemovalCause::Replaced, now),
                out,
            )
        })
    }

    #[inline(always)]
    fn attempt(
        &self,
        store: &mut Store<K, V>,
        write: &mut Write<'_, K, V>,
        credit: &mut Credit<'_>,
        out: &mut Departures<K, V>,
    ) -> Attempt {
        let &mut Write {
            at: Address { segment, hash },
            ref mut pair,
            weight,
            life,
            now,
            has_asked_others,
        } = write;
        if self.budget.free() < weight {
            self.prefetch_eviction(store, hash);
        }
        let Some((key, _)) = pair else {
            return Attempt::Outdated;
        };
        let Some(target) = store.target(hash, |held| held == key.get(), key.claim()) else {
            return Attempt::Outdated;
        };
        let paid_for = store.entries.total_weight();
        let mut existing = target.slot;
        if let Some(slot) = existing {
            if !store.is_live(slot, now) {
                out.push(store.remove(slot), RemovalCause::Expired);
                existing = None;
            } else if !has_asked_others {
                self.count_use(store, slot);
            }
        }

        // What the entry needs beyond the tokens that this segment and this call already have.
        let shortfall = |store: &Store<K, V>, existing: Option<Slot>, credit: &Credit<'_>| {
            let kept =
                store.entries.total_weight() - existing.map_or(0, |s| store.entries.weight(s));
            weight.saturating_sub(paid_for - kept + credit.tokens())
        };
        let lacking = match shortfall(store, existing, credit) {
            0 => 0,
            wanted => credit.draw(wanted),
        };
        // An old value stays readable until the new one takes its place, so room for a heavier one
        // is sought elsewhere only once, and then made here, under the same lock.
        let can_fit_here = paid_for >= weight.saturating_sub(credit.tokens());
        let must_stay = existing.is_some() && has_asked_others && can_fit_here;
        let last_resort = (existing.is_some() && !can_fit_here).then_some(Donor::FULLEST);
        if lacking > 0
            && !must_stay
            && let Some(donor) = self.donor_for(segment, store, lacking).or(last_resort)
        {
            let held = existing.map_or(0, |slot| store.entries.weight(slot));
            let donor = if existing.is_some() {
                donor.other_than(segment)
            } else {
                donor
            };
            return Attempt::NoRoom(weight - held, donor);
        }
        if existing.is_none() {
            store.order.before_insert(hash, weight, &store.entries);
        }
        if lacking > 0 {
            store.entries.mark_full();
            loop {
                let Some((slot, victim)) = store.evict() else {
                    return Attempt::NoRoom(weight, Donor::FULLEST);
                };
                if existing == Some(slot) {
                    out.push(victim, RemovalCause::Replaced);
                    existing = None;
                    store.order.before_insert(hash, weight, &store.entries);
                } else {
                    out.push(victim, RemovalCause::Evicted);
                }
                if shortfall(store, existing, credit) == 0 {
                    break;
                }
            }
        }

        if let Some(claim) = target.claim {
            store.end_claim(hash, claim, out);
        }
        let Some((key, value)) = pair.take() else {
            return Attempt::Outdated;
        };
        let pair = (key.into_inner(), value);
        match existing {
            Some(slot) => out.push(
                store.replace(slot, pair, weight, life),
                RemovalCause::Replaced,
            ),
            None => store.insert(hash, pair, weight, life),
        }
        Attempt::Stored
    }
}
