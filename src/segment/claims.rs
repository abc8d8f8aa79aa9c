//! Keys whose next value is being worked out.
//!
//! A claim sits under its segment's lock. Any other write to the key revokes it, and its holder
//! may store a value only while it stands; so a load never overwrites something newer.

use std::sync::Arc;

use hashbrown::HashTable;

use super::signal::{Announcer, Waiter};
use crate::policy::KeyHash;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Load,
    Compute,
    /// A reload that has yet to start, and so is not worth waiting for.
    Queued,
}

/// The address of the key that a claim shares with its holder. No other claim has it meanwhile.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ClaimName(usize);

impl ClaimName {
    pub(crate) fn of<K>(key: *const K) -> Self {
        Self(key.addr())
    }
}

pub(crate) struct Claim<K, V> {
    hash: KeyHash,
    /// Shared with the holder.
    key: Arc<K>,
    pub(crate) purpose: Purpose,
    audience: Option<Announcer<V>>,
}

impl<K, V> Claim<K, V> {
    pub(crate) fn name(&self) -> ClaimName {
        ClaimName::of(Arc::as_ptr(&self.key))
    }

    pub(crate) fn wait(&mut self) -> Waiter<V> {
        self.audience.get_or_insert_with(Announcer::new).waiter()
    }

    pub(super) fn dismiss_waiters(&mut self) {
        self.audience = None;
    }

    /// Only while the holder has its own reference, so that this does not drop the key.
    pub(super) fn into_audience(self) -> Option<Announcer<V>> {
        self.audience
    }
}

pub(crate) struct Claims<K, V>(HashTable<Claim<K, V>>);

impl<K, V> Default for Claims<K, V> {
    fn default() -> Self {
        Self(HashTable::new())
    }
}

impl<K, V> Claims<K, V> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub(crate) fn name_of(&self, hash: KeyHash, is: impl Fn(&K) -> bool) -> Option<ClaimName> {
        if self.0.is_empty() {
            return None;
        }
        self.0
            .find(hash.to_u64(), |claim| claim.hash == hash && is(&claim.key))
            .map(Claim::name)
    }

    pub(crate) fn find(
        &mut self,
        hash: KeyHash,
        is: impl Fn(&K) -> bool,
    ) -> Option<&mut Claim<K, V>> {
        self.0
            .find_mut(hash.to_u64(), |claim| claim.hash == hash && is(&claim.key))
    }

    pub(super) fn stands(&self, hash: KeyHash, name: ClaimName) -> bool {
        self.0
            .find(hash.to_u64(), |claim| claim.name() == name)
            .is_some()
    }

    /// The key must have no claim on it.
    pub(crate) fn stake(&mut self, hash: KeyHash, key: &Arc<K>, purpose: Purpose) {
        let claim = Claim {
            hash,
            key: Arc::clone(key),
            purpose,
            audience: None,
        };
        self.0
            .insert_unique(hash.to_u64(), claim, |claim| claim.hash.to_u64());
    }

    /// Marks a queued reload as started. False if its claim has been revoked.
    pub(crate) fn begin(&mut self, hash: KeyHash, name: ClaimName) -> bool {
        let claim = self.0.find_mut(hash.to_u64(), |claim| claim.name() == name);
        claim.map(|claim| claim.purpose = Purpose::Load).is_some()
    }

    pub(crate) fn take(&mut self, hash: KeyHash, name: ClaimName) -> Option<Claim<K, V>> {
        Some(
            self.0
                .find_entry(hash.to_u64(), |claim| claim.name() == name)
                .ok()?
                .remove()
                .0,
        )
    }

    pub(super) fn take_if(
        &mut self,
        doomed: impl Fn(&Claim<K, V>) -> bool,
    ) -> impl Iterator<Item = Claim<K, V>> {
        self.0.extract_if(move |claim| doomed(claim))
    }
}
