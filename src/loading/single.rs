//! Loading or computing one key.

use std::sync::Arc;

use super::backend::Backend;
use super::nesting;
use super::outcome::Outcome;
use super::tenure::{Turn, take_turn};
use crate::segment::{Address, Counter, Purpose};

/// Call after a miss. Runs `loader`, unless another caller's load supplies the value.
pub(crate) async fn load<K: Eq, V: Clone, E>(
    backend: &dyn Backend<K, V>,
    at: Address,
    key: K,
    loader: impl Future<Output = Result<V, E>>,
) -> Result<V, E> {
    let mut key = Arc::new(key);
    let mut tenure = loop {
        let waiter;
        (waiter, key) = match take_turn(backend, at, key, Purpose::Load) {
            Turn::Mine(tenure, _) => break tenure,
            Turn::Wait(waiter, key) => (waiter, key),
            Turn::Cached(value) => {
                backend.count(Counter::CoalescedLoads);
                return Ok(value);
            }
        };
        if let Some(value) = waiter.await {
            backend.count(Counter::CoalescedLoads);
            return Ok(Arc::unwrap_or_clone(value));
        }
    };
    let outcome = Outcome::new(backend);
    let value = nesting::run(&[tenure.held.name()], loader).await?;
    outcome.succeed();
    tenure.held.commit(backend, Some(&value), None);
    Ok(value)
}

/// An error from `change` leaves the entry as it was.
pub(crate) async fn compute<K: Eq, V: Clone, E, F: Future<Output = Result<Option<V>, E>>>(
    backend: &dyn Backend<K, V>,
    at: Address,
    key: K,
    change: impl FnOnce(Option<V>) -> F,
) -> Result<Option<V>, E> {
    let mut key = Arc::new(key);
    let (mut tenure, present) = loop {
        let waiter;
        (waiter, key) = match take_turn(backend, at, key, Purpose::Compute) {
            Turn::Mine(tenure, present) => break (tenure, present),
            Turn::Wait(waiter, key) => (waiter, key),
            Turn::Cached(_) => unreachable!("only a load is satisfied by a cached value"),
        };
        waiter.await;
    };
    let (present, span) = present.unzip();
    let value = nesting::run(&[tenure.held.name()], async { change(present).await }).await?;
    tenure.held.commit(backend, value.as_ref(), span);
    Ok(value)
}
