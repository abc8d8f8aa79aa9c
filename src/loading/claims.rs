//! Keys whose next value is being worked out.
//!
//! A claim sits under its segment's lock. Any other write to the key revokes it, and its holder
//! may store a value only while it stands; so a load never overwrites something newer.
//!
//! The holder keeps its handle until it has seen the claim end, under that lock. So the segment's
//! handle is never the last, and the holder always gets its key back.

// Not from `crate::sync`: the segment's lock orders every change of these.
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use hashbrown::HashTable;

use super::signal::{AnyError, Outcome, Purge, Sender, Waiter};
use crate::address::Address;

/// A load that lasts through this many purges is outdated, so that a hung one does not collect them.
const MOST_PURGES: usize = 4_096;

/// Each overrides those before it, and waits for the others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Purpose {
    /// It may be queued or hung, and so is not worth waiting for.
    Reload,
    Load,
    Compute,
}

/// A claim's address, which no other has for as long as its holder keeps it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ClaimId(usize);

/// Shared by its holder and, while it stands, its segment.
pub(crate) struct Claim<K, V> {
    /// First, so that waiters are woken before the key's `Drop` runs.
    signal: OnceLock<Sender<K, V>>,
    pub(crate) at: Address,
    pub(crate) key: K,
    pub(crate) purpose: Purpose,
    /// Whether a compute was given a value.
    has_input: AtomicBool,
}

impl<K, V> Claim<K, V> {
    #[inline]
    pub(super) fn new(at: Address, key: K, purpose: Purpose) -> Arc<Self> {
        Arc::new(Self {
            signal: OnceLock::new(),
            at,
            key,
            purpose,
            has_input: AtomicBool::new(false),
        })
    }

    #[inline]
    pub(crate) fn id(&self) -> ClaimId {
        ClaimId(std::ptr::from_ref(self).addr())
    }

    pub(crate) fn has_input(&self) -> bool {
        self.has_input.load(Relaxed)
    }

    pub(crate) fn note_input(&self) {
        self.has_input.store(true, Relaxed);
    }

    /// Only while the claim stands.
    pub(crate) fn wait(&self) -> Waiter<K, V> {
        self.signal.get_or_init(Sender::new).waiter()
    }

    /// The same for its holder.
    pub(super) fn wait_as_owner(&self) -> Waiter<K, V> {
        self.signal.get_or_init(Sender::new).owner()
    }

    /// Has `purge` judge the value when it comes. If that returns false, revoke the claim.
    pub(crate) fn add_purge(&self, purge: &Purge<K, V>) -> bool {
        self.signal.get_or_init(Sender::new).add_purge(purge) < MOST_PURGES
    }

    /// It runs the user's code.
    #[inline]
    pub(crate) fn is_purged(&self, value: &V) -> bool {
        (self.signal.get()).is_some_and(|signal| signal.judge(&self.key, value))
    }

    /// Call when it is revoked, and drop the result under no lock. Those who wait for a compute then
    /// try again. Those who wait for a load came before the write, and still get its value.
    pub(crate) fn revoked(&self) -> Option<Sender<K, V>> {
        let signal = self
            .signal
            .get()
            .filter(|_| self.purpose == Purpose::Compute);
        signal.map(Sender::duplicate)
    }

    /// Call under no lock, once the claim has ended with a value that was not stored.
    pub(crate) fn answer_waiters(&self, value: &V)
    where
        V: Clone,
    {
        self.answer_waiters_as(Outcome::Value, value);
    }

    pub(super) fn answer_waiters_as(&self, outcome: fn(Arc<V>) -> Outcome<V>, value: &V)
    where
        V: Clone,
    {
        if let Some(signal) = self.signal.get() {
            signal.judge(&self.key, value);
            signal.send_as(outcome, value);
        }
    }

    /// The same for an error.
    pub(super) fn fail_waiters(&self, error: AnyError) {
        if let Some(signal) = self.signal.get() {
            signal.fail(error);
        }
    }

    /// For its holder, once it has ended.
    #[inline]
    pub(crate) fn into_parts(claim: Option<Arc<Self>>) -> (K, Option<Sender<K, V>>) {
        let claim = claim.and_then(Arc::into_inner);
        let claim = claim.expect("its segment has let go of it");
        (claim.key, claim.signal.into_inner())
    }
}

type Table<K, V> = HashTable<Arc<Claim<K, V>>>;

/// The claims that stand in one segment. As a rule there is one at most, which needs no table.
pub(crate) struct Claims<K, V> {
    first: Option<Arc<Claim<K, V>>>,
    rest: Option<Box<Table<K, V>>>,
}

impl<K, V> Default for Claims<K, V> {
    fn default() -> Self {
        Self {
            first: None,
            rest: None,
        }
    }
}

fn hash(at: Address) -> u64 {
    at.hash().to_u64()
}

impl<K, V> Claims<K, V> {
    #[inline(always)]
    fn search(&self, at: Address, is: impl Fn(&Claim<K, V>) -> bool) -> Option<&Claim<K, V>> {
        let first = self.first.as_deref().filter(|claim| is(claim));
        first.or_else(|| Some(self.rest.as_ref()?.find(hash(at), |claim| is(claim))?))
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_none() & self.rest.is_none()
    }

    /// The claim on a key.
    #[inline(always)]
    pub(crate) fn find(&self, at: Address, is: impl Fn(&K) -> bool) -> Option<&Claim<K, V>> {
        self.search(at, |claim| claim.at.id() == at.id() && is(&claim.key))
    }

    /// `None` if it has been revoked.
    #[inline(always)]
    pub(crate) fn get(&self, at: Address, id: ClaimId) -> Option<&Claim<K, V>> {
        self.search(at, |claim| claim.id() == id)
    }

    /// The key must have no claim on it.
    #[inline]
    pub(crate) fn insert(&mut self, claim: Arc<Claim<K, V>>) {
        if self.first.is_none() {
            self.first = Some(claim);
        } else {
            let rest = self.rest.get_or_insert_default();
            rest.insert_unique(hash(claim.at), claim, |claim| hash(claim.at));
        }
    }

    #[inline]
    pub(crate) fn take(&mut self, at: Address, id: ClaimId) -> Option<Arc<Claim<K, V>>> {
        self.first.take_if(|claim| claim.id() == id).or_else(|| {
            let rest = self.rest.as_mut()?;
            let found = rest.find_entry(hash(at), |claim| claim.id() == id);
            let (claim, _) = found.ok()?.remove();
            if rest.is_empty() {
                self.rest = None;
            }
            Some(claim)
        })
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Claim<K, V>> {
        let rest = self.rest.iter().flat_map(|rest| rest.iter());
        self.first.iter().chain(rest).map(|claim| &**claim)
    }

    pub(crate) fn take_if(&mut self, is: impl Fn(&Claim<K, V>) -> bool) -> Vec<Arc<Claim<K, V>>> {
        let mut taken = Vec::from_iter(self.first.take_if(|claim| is(claim)));
        if let Some(mut rest) = self.rest.take() {
            taken.extend(rest.extract_if(|claim| is(claim)));
            self.rest = Some(rest).filter(|rest| !rest.is_empty());
        }
        taken
    }
}
