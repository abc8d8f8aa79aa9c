//! The cache, as loading sees it.

use std::sync::Arc;

use super::claims::{Claim, ClaimId};
use super::signal::Waiter;
use crate::expiry::{Life, Term, Tick};
use crate::stats::Counter;

/// What came of asking for a claim.
pub(crate) enum Acquired<K, V> {
    /// A load found that the value had arrived meanwhile.
    Cached(V),
    /// A load found an expired value, whose source has just failed.
    Expired(V),
    /// A compute also gets the key's value.
    Granted(Option<(V, Life)>),
    /// This other claim has the key.
    Taken(ClaimId, Waiter<K, V>),
}

pub(crate) trait Backend<K, V>: Send + Sync {
    /// The time, in a cache where anything can expire.
    fn now(&self) -> Tick;

    /// The time, in a cache that times its loads.
    fn start_timing(&self) -> Option<Tick>;

    /// Counts the time since then as spent loading, and returns it.
    fn stop_timing(&self, began: Tick) -> Tick;

    fn acquire(&self, claim: &Arc<Claim<K, V>>) -> Acquired<K, V>;

    fn stands(&self, claim: &Claim<K, V>) -> bool;

    /// Stores the value, or removes the key, if the claim stands. It takes the claim as soon as
    /// that has ended, so what a panic leaves there must be released.
    fn commit(
        &self,
        claim: &mut Option<Arc<Claim<K, V>>>,
        value: Option<&V>,
        term: Term<'_>,
        took: Option<Tick>,
    );

    /// Ends a claim without a value, and says whether it stood until now. If so, the key's next
    /// reload waits for `retry_at`. Dropping the claim then wakes its waiters to try for themselves.
    fn release(&self, claim: &Claim<K, V>, retry_at: Option<Tick>) -> bool;

    /// The key's expired value and its life, if it is in its grace.
    fn fallback(&self, claim: &Claim<K, V>) -> Option<(V, Life)>;

    /// Has loads of the key take that value for a while, if the claim stands.
    fn back_off(&self, claim: &Claim<K, V>, fallback: &(V, Life));

    /// Call when a reload that starts `now` is the next to run out of time.
    fn plan_timeout(&self, now: Tick);

    /// Keeps this thread's notices from the listeners until `work` has returned.
    fn hold_notices(&self, work: &mut dyn FnMut());

    /// Takes a pair that a bulk loader returned unasked.
    fn reject_unrequested(&self, key: K, value: V);

    /// Takes a pair that a reloader returned after its time was up.
    fn reject_overdue(&self, key: K, value: V);

    /// Call under no lock.
    fn count(&self, counter: Counter);
}
