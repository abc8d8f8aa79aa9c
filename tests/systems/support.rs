use std::fmt::Debug;
use std::rc::Rc;
use std::time::Duration;

use adaptive_cache::sim::datastore::{KvStore, KvStoreSettings, Store};
use adaptive_cache::sim::engine::{SettingError, Simulation};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

pub(crate) const HIT: Duration = Duration::from_micros(100);

pub(crate) fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub(crate) fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// Runs an operation that must succeed.
#[track_caller]
pub(crate) fn done<T, E: Debug>(sim: &Simulation, work: impl Future<Output = Result<T, E>>) -> T {
    sim.block_on(work).unwrap().unwrap()
}

/// Runs an operation, and also gives the virtual time it took.
#[track_caller]
pub(crate) fn timed<T>(sim: &Simulation, work: impl Future<Output = T>) -> (T, Duration) {
    let start = sim.now();
    (sim.block_on(work).unwrap(), sim.now() - start)
}

pub(crate) fn kv(sim: &Simulation, settings: KvStoreSettings) -> Rc<KvStore> {
    KvStore::new(sim, "kv", settings).unwrap()
}

/// Every key has itself as its value. Reads take 1 ms and writes 5 ms.
pub(crate) fn full_kv(sim: &Simulation) -> Rc<KvStore> {
    kv(sim, KvStoreSettings::default().prefilled(true))
}

pub(crate) fn stores<S: Store + 'static>(stores: &[Rc<S>]) -> Vec<Rc<dyn Store>> {
    stores.iter().map(|store| store.clone() as _).collect()
}

#[track_caller]
pub(crate) fn refusal<T: Debug>(built: Result<T, SettingError>) -> String {
    built.unwrap_err().to_string()
}
