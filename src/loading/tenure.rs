//! Taking a claim on a key, and making sure that it ends.

use std::sync::{Arc, Weak};

use super::backend::Backend;
use super::nesting;
use crate::segment::{Address, ClaimName, Purpose, Store, Tick, Waiter};

/// A claim, as its holder has it.
pub(super) struct Held<K> {
    pub(super) at: Address,
    /// Gone once it has been committed.
    key: Option<Arc<K>>,
    /// Keeps the claim's name, an address, from being reused.
    name: Weak<K>,
    settled: bool,
}

impl<K> Held<K> {
    pub(super) fn stake<V>(
        store: &mut Store<K, V>,
        at: Address,
        key: Arc<K>,
        purpose: Purpose,
    ) -> Self {
        store.claims.stake(at.hash, &key, purpose);
        Self {
            at,
            name: Arc::downgrade(&key),
            key: Some(key),
            settled: false,
        }
    }

    pub(super) fn name(&self) -> ClaimName {
        ClaimName::of(self.name.as_ptr())
    }

    pub(super) fn key(&self) -> Option<&K> {
        self.key.as_deref()
    }

    /// Whether the claim is known to have ended.
    pub(super) fn is_settled(&self) -> bool {
        self.settled
    }

    pub(super) fn commit<V>(
        &mut self,
        backend: &dyn Backend<K, V>,
        value: Option<&V>,
        own_span: Option<Tick>,
    ) {
        if let Some(key) = self.key.take() {
            backend.commit(self.at, key, value, own_span);
            self.settled = true;
        }
    }

    /// Ends a claim that was not committed, which wakes its waiters to try for themselves. If the
    /// claim stood until now, `also` runs under the same lock.
    pub(super) fn abandon<V>(
        &mut self,
        backend: &dyn Backend<K, V>,
        also: impl FnOnce(&mut Store<K, V>),
    ) {
        if !std::mem::replace(&mut self.settled, true) {
            let claim = backend.segments().lock(self.at.segment, |store| {
                store
                    .claims
                    .take(self.at.hash, self.name())
                    .inspect(|_| also(store))
            });
            drop(claim);
        }
    }
}

/// A claim that ends with the call that holds it, even by a panic or a dropped future.
pub(super) struct Tenure<'a, K, V> {
    backend: &'a dyn Backend<K, V>,
    pub(super) held: Held<K>,
}

impl<K, V> Drop for Tenure<'_, K, V> {
    fn drop(&mut self) {
        self.held.abandon(self.backend, |_| {});
    }
}

pub(super) enum Turn<'a, K, V> {
    /// A load found that the value had arrived meanwhile.
    Cached(V),
    /// The key is the caller's. A compute also gets the present value and its time to live.
    Mine(Tenure<'a, K, V>, Option<(V, Tick)>),
    /// The key is someone else's, and is handed back.
    Wait(Waiter<V>, Arc<K>),
}

/// # Panics
///
/// If the caller would wait for a loader that is further up its own stack.
pub(super) fn take_turn<'a, K: Eq, V: Clone>(
    backend: &'a dyn Backend<K, V>,
    at: Address,
    key: Arc<K>,
    purpose: Purpose,
) -> Turn<'a, K, V> {
    let now = backend.expiry_time();
    // These outlive the lock, so that no key is dropped under it.
    let (mut key, mut revoked, mut nested) = (Some(key), None, false);
    let turn = backend.segments().lock(at.segment, |store| {
        let is = |held: &K| key.as_deref() == Some(held);
        let slot = store.find_live(at.hash, is, now);
        let rival = store.claims.find(at.hash, is);
        match rival {
            _ if slot.is_some() && purpose == Purpose::Load => {
                return slot.map(|slot| Turn::Cached(store.pair(slot).1.clone()));
            }
            // A compute is a write, and so overrides a load.
            Some(rival) if rival.purpose == purpose || rival.purpose == Purpose::Compute => {
                nested = nesting::is_running(rival.name());
                return Some(Turn::Wait(rival.wait(), key.take()?));
            }
            _ => {}
        }
        let rival = rival.map(|rival| rival.name());
        let present = slot.map(|slot| (store.pair(slot).1.clone(), store.life(slot).span));
        revoked = rival.and_then(|name| store.claims.take(at.hash, name));
        let held = Held::stake(store, at, key.take()?, purpose);
        Some(Turn::Mine(Tenure { backend, held }, present))
    });
    // A tenure already being returned would leak if a key's `Drop` panicked.
    drop((key, revoked));
    assert!(
        !nested,
        "adaptive-cache: a loader or `compute` closure asked for the key that it is working on, \
         and would wait for itself for ever"
    );
    turn.expect("the key is taken only on the way out")
}
