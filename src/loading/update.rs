//! Changing one key's value atomically.

use super::backend::Backend;
use super::claims::{Claim, Purpose};
use super::guard::{Turn, take_turn};
use super::nesting;
use super::signal::Line;
use super::single::Followers;
use crate::address::Address;
use crate::expiry::Term;

/// What [`update`](crate::AdaptiveCache::update) is to do with a key.
///
/// ```
/// use adaptive_cache::{AdaptiveCache, Change};
///
/// let highest = AdaptiveCache::new(10);
/// let bid = |offer: u32| move |best: Option<&u32>| match best {
///     Some(&best) if best >= offer => Change::Keep,
///     _ => Change::Insert(offer),
/// };
/// assert_eq!([5, 3, 8].map(|offer| highest.update("lot", bid(offer))), [5, 5, 8].map(Some));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Change<V> {
    /// Nothing is written, and the listener hears nothing.
    Keep,
    /// The value is stored, and its lifetime starts anew.
    Insert(V),
    /// The value is stored, and ends when the old one would have. A time to idle does start again.
    /// If there is no old value, this is `Insert`.
    Modify(V),
    /// The key is removed.
    Remove,
}

/// Returns the value that the change names, which `Keep` does not. An error leaves the entry as it
/// was too.
pub(crate) async fn update<K: Eq, V: Clone, E, F: Future<Output = Result<Change<V>, E>>>(
    backend: &impl Backend<K, V>,
    (at, key): (Address, K),
    change: impl FnOnce(Option<V>) -> F,
) -> Result<Option<V>, E> {
    let mut followers = Followers::new();
    let (mut claim, mut line) = (Claim::new(at, key, Purpose::Compute), Line::New);
    let (mut guard, present) = loop {
        let waiter;
        (waiter, claim) = match take_turn(backend, claim, line) {
            Turn::Mine(guard, present) => break (guard, present),
            Turn::Wait(waiter, claim) => (waiter, claim),
            Turn::Cached(_) | Turn::Expired(_) => {
                unreachable!("only a load is satisfied by a cached value")
            }
        };
        waiter.wait().await;
        followers.keep(waiter);
        line = Line::Computes;
    };
    let (present, life) = present.unzip();
    let change = nesting::run(&[guard.id()], async { change(present).await }).await?;
    let (value, term) = match change {
        Change::Keep => return Ok(None),
        Change::Insert(value) => (Some(value), life.as_ref().map(Term::Renewed)),
        Change::Modify(value) => (Some(value), life.as_ref().map(Term::Continued)),
        Change::Remove => (None, None),
    };
    guard.commit(value.as_ref(), term.unwrap_or(Term::Usual), None);
    Ok(value)
}
