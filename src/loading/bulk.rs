//! Loading many keys with one call.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use super::backend::Backend;
use super::claims::{Claim, Purpose};
use super::guard::{LoadCounter, LoadGuard, Turn, take_turn};
use super::nesting;
use super::signal::{Line, Outcome};
use crate::address::Address;
use crate::expiry::{Term, Tick};
use crate::stats::Counter;

/// Adds to `found` what there is for the distinct keys in `missing`.
///
/// It loads the keys that nobody else is loading before it waits for the rest, and holds no claim
/// while it waits, so two calls with overlapping keys cannot deadlock.
pub(crate) async fn load_many<K, V, E, I, F>(
    backend: &impl Backend<K, V>,
    mut missing: Vec<(Address, K)>,
    found: &mut HashMap<K, V>,
    mut loader: impl FnMut(Vec<K>) -> F,
) -> Result<(), E>
where
    K: Hash + Eq + Clone,
    V: Clone,
    F: Future<Output = Result<I, E>>,
    I: IntoIterator<Item = (K, V)>,
{
    // The wait that ended without a value, for the first of `missing`. Others may sleep behind it.
    let (mut ahead, mut line) = (None, Line::New);
    let mut expired = 0;
    while !missing.is_empty() {
        // The guards are not in the map, which may leak its values if a key's `Drop` panics.
        let (mut guards, mut places) = (Vec::new(), HashMap::new());
        let (mut keys, mut waits) = (Vec::new(), Vec::new());
        for (at, key) in std::mem::take(&mut missing) {
            match take_turn(backend, Claim::new(at, key.clone(), Purpose::Load), line) {
                Turn::Cached(value) => {
                    backend.count(Counter::CoalescedLoads);
                    found.insert(key, value);
                }
                Turn::Expired(value) => {
                    expired += 1;
                    found.insert(key, value);
                }
                Turn::Mine(guard, _) => {
                    keys.push(key.clone());
                    places.insert(key, guards.len());
                    guards.push(guard);
                }
                Turn::Wait(waiter, _) => waits.push((at, key, waiter)),
            }
            if guards.is_empty() {
                ahead = None;
            }
        }
        if !keys.is_empty() {
            let ids: Vec<_> = guards.iter().map(LoadGuard::id).collect();
            let counter = LoadCounter::new(backend);
            // Collected here, since a lazy iterator does its loading as it is read.
            let loading = async { loader(keys).await.map(Vec::from_iter) };
            match nesting::run(&ids, loading).await {
                Ok(pairs) => {
                    let took = counter.succeed().map(|took| took / ids.len() as u64);
                    store(backend, (guards, places), pairs, took, found);
                }
                Err(error) => {
                    counter.fail();
                    expired += fall_back((guards, places), found).ok_or(error)?;
                }
            }
        }
        drop(ahead.take());
        // Nobody may sleep behind a call that is waiting for another key, so each wait is polled
        // only while it is the one that matters, and the first to fail ends the round.
        for (at, key, waiter) in waits {
            let outcome = if ahead.is_none() {
                waiter.wait().await
            } else {
                waiter.outcome_so_far()
            };
            expired += usize::from(matches!(outcome, Outcome::Expired(_)));
            if let Outcome::Value(value) | Outcome::Expired(value) = outcome {
                backend.count(Counter::CoalescedLoads);
                found.insert(key, Arc::unwrap_or_clone(value));
            } else {
                missing.push((at, key));
                ahead.get_or_insert(waiter);
            }
        }
        line = Line::Loads;
    }
    (0..expired).for_each(|_| backend.count(Counter::StaleOnError));
    Ok(())
}

/// The claims of one call of the loader, and each key's place among them.
type Batch<'a, K, V, B> = (Vec<LoadGuard<K, V, &'a B>>, HashMap<K, usize>);

/// Ends a batch with what its loader returned.
fn store<K: Hash + Eq, V, B: Backend<K, V>>(
    backend: &B,
    (guards, mut places): Batch<'_, K, V, B>,
    pairs: Vec<(K, V)>,
    took: Option<Tick>,
    found: &mut HashMap<K, V>,
) {
    let mut batch = Some((guards, pairs));
    // A listener may load a key of the batch, and so must not run until all have ended.
    backend.hold_notices(&mut || {
        let (mut guards, pairs) = batch.take().unwrap_or_default();
        for (key, value) in pairs {
            if let Some(place) = places.remove(&key) {
                guards[place].commit(Some(&value), Term::Usual, took);
                found.insert(key, value);
            } else {
                backend.reject_unrequested(key, value);
            }
        }
        // The source no longer has the keys that it left out, so a later error must not revive them.
        for guard in &mut guards {
            if guard.fallback().is_some() {
                guard.commit(None, Term::Usual, None);
            }
        }
    });
}

/// Ends a batch whose loader has failed with its keys' expired values, if every key has one. Returns
/// their number.
fn fall_back<K: Hash + Eq + Clone, V: Clone, B: Backend<K, V>>(
    (mut guards, places): Batch<'_, K, V, B>,
    found: &mut HashMap<K, V>,
) -> Option<usize> {
    let fallbacks: Option<Vec<_>> = guards.iter().map(LoadGuard::fallback).collect();
    let ended = guards.iter_mut().zip(fallbacks?);
    let mut values = Vec::from_iter(ended.map(|(guard, old)| Some(guard.fall_back(old))));
    let pair = |(key, &place): (&K, &usize)| Some((key.clone(), values[place].take()?));
    found.extend(places.iter().filter_map(pair));
    Some(guards.len())
}
