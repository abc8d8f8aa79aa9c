//! Answering with an expired value while its source fails.

use super::Engine;
use crate::event::event;
use crate::expiry::{ANY_TIME, Life};
use crate::flags::Flag;
use crate::loading::Claim;

impl<K: Eq, V: Clone> Engine<K, V> {
    /// The key's expired value and its life, if it is in its grace.
    pub(super) fn find_expired(&self, claim: &Claim<K, V>) -> Option<(V, Life)> {
        if self.lifetimes.grace == 0 {
            return None;
        }
        let segments = &self.segments;
        let (store, now) = segments.read(segments.caller(), claim.at.route(), segments.now());
        let (slot, value) = store.find_in_grace(claim.at, |held| *held == claim.key, now)?;
        Some((value.clone(), store.life(slot)))
    }

    /// Has loading calls take that value for a while, unless the key has been written since.
    pub(super) fn start_back_off(&self, claim: &Claim<K, V>, (value, life): &(V, Life)) {
        let (segments, at) = (&self.segments, claim.at);
        let wait = self.lifetimes.load_back_off(&claim.key, value, life);
        let until = segments.clock.now().saturating_add(wait);
        let (mut store, _) = segments.lock(segments.caller(), at.route(), ANY_TIME);
        if store.claims.get(at, claim.id()).is_some()
            && let Some((slot, _)) = store.find(at, |held| *held == claim.key)
        {
            store.back_off(slot, until);
            store.count_use(slot, segments.flags.load().has(Flag::ExactHits));
        }
        drop(store);
        event!(
            WARN,
            cache = self.name.as_deref(),
            "a load failed, and the expired value is served"
        );
    }
}
