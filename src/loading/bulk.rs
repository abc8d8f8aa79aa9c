//! Loading many keys with one call.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use super::backend::Backend;
use super::nesting;
use super::outcome::Outcome;
use super::tenure::{Turn, take_turn};
use crate::segment::{Address, Counter, Purpose};

/// Adds to `found` what there is for the distinct keys in `missing`.
///
/// It loads the keys that nobody else is loading before it waits for the rest, and holds no claim
/// while it waits, so two calls with overlapping keys cannot deadlock.
pub(crate) async fn load_many<K, V, E, I, F>(
    backend: &dyn Backend<K, V>,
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
    while !missing.is_empty() {
        // The tenures are not in the map, which may leak its values if a key's `Drop` panics.
        let (mut tenures, mut places) = (Vec::new(), HashMap::new());
        let (mut keys, mut waits) = (Vec::new(), Vec::new());
        for (at, key) in std::mem::take(&mut missing) {
            match take_turn(backend, at, Arc::new(key.clone()), Purpose::Load) {
                Turn::Cached(value) => {
                    backend.count(Counter::CoalescedLoads);
                    found.insert(key, value);
                }
                Turn::Mine(tenure, _) => {
                    keys.push(key.clone());
                    places.insert(key, tenures.len());
                    tenures.push(tenure);
                }
                Turn::Wait(waiter, _) => waits.push((at, key, waiter)),
            }
        }
        if !keys.is_empty() {
            let names: Vec<_> = tenures.iter().map(|tenure| tenure.held.name()).collect();
            let outcome = Outcome::new(backend);
            // Collected here, since a lazy iterator does its loading as it is read.
            let loading = async { loader(keys).await.map(Vec::from_iter) };
            let pairs = nesting::run(&names, loading).await?;
            outcome.succeed();
            for (key, value) in pairs {
                if let Some(place) = places.remove(&key) {
                    tenures[place].held.commit(backend, Some(&value), None);
                    found.insert(key, value);
                }
            }
        }
        drop(tenures);
        for (at, key, waiter) in waits {
            match waiter.await {
                Some(value) => {
                    backend.count(Counter::CoalescedLoads);
                    found.insert(key, Arc::unwrap_or_clone(value));
                }
                None => missing.push((at, key)),
            }
        }
    }
    Ok(())
}
