use std::time::Duration;

use adaptive_cache::sim::Request;
use adaptive_cache::sim::datastore::{KvStore, KvStoreSettings, Record, Store};
use adaptive_cache::sim::engine::Simulation;
use futures_util::future::join_all;

use crate::support::{done, full_kv, kv, ms, refusal, timed};

#[test]
fn operations_take_their_time_and_are_counted() {
    let sim = Simulation::new(1);
    let store = kv(&sim, KvStoreSettings::default());
    assert_eq!(timed(&sim, store.get(1)), (Ok(None), ms(1)));
    assert_eq!(timed(&sim, store.put(1, 10)), (Ok(()), ms(5)));
    assert_eq!(timed(&sim, store.get(1)), (Ok(Some(10)), ms(1)));
    assert_eq!(timed(&sim, store.delete(1)), (Ok(true), ms(5)));
    assert!(!done(&sim, store.delete(1)));
    let s = store.stats();
    assert_eq!([s.reads, s.hits, s.misses], [2, 1, 1]);
    assert_eq!([s.writes, s.deletes, s.evictions], [1, 2, 0]);

    let store = kv(&sim, KvStoreSettings::default().delete_latency(ms(2)));
    assert_eq!(timed(&sim, store.delete(1)).1, ms(2));
}

#[test]
fn operations_overlap() {
    let sim = Simulation::new(1);
    let store = full_kv(&sim);
    let (values, took) = timed(&sim, join_all((0..100).map(|key| store.get(key))));
    assert_eq!((&values[42], took), (&Ok(Some(42)), ms(1)));
}

#[test]
fn a_full_store_loses_the_key_added_first() {
    let sim = Simulation::new(1);
    let store = kv(&sim, KvStoreSettings::default().capacity(2));
    for key in [1, 2, 1, 3] {
        store.put_now(key, 0);
    }
    assert_eq!(store.keys(), [2, 3]);
    assert!(store.delete_now(2));
    store.put_now(4, 0);
    assert_eq!((store.keys(), store.stats().evictions), (vec![3, 4], 1));
    store.clear();
    assert_eq!((store.len(), store.contains_key(3)), (0, false));
    assert_eq!(sim.now(), Duration::ZERO);
}

#[test]
fn a_late_write_does_not_undo_a_newer_delete() {
    let sim = Simulation::new(1);
    let store = full_kv(&sim);
    let late = Record::new(&sim, Some(5));
    assert!(done(&sim, store.delete(1)));
    assert!(done(&sim, store.write(1, late)).superseded);
    assert_eq!(store.get_now(1), None);
}

#[test]
fn cost_multiplies_the_time_of_a_read() {
    let sim = Simulation::new(1);
    let store = full_kv(&sim);
    for (cost, expected) in [(7.0, ms(7)), (-1.0, ms(0)), (f64::NAN, ms(0))] {
        let mut request = Request::read(1);
        request.cost = Some(cost);
        assert_eq!(timed(&sim, store.read(request)).1, expected);
    }
}

#[test]
fn bad_settings_are_refused() {
    let sim = Simulation::new(1);
    let build = |settings| refusal(KvStore::new(&sim, "kv", settings));
    let settings = KvStoreSettings::default;
    assert_eq!(build(settings().capacity(0)), "capacity must be at least 1");
    assert!(build(settings().capacity(1).prefilled(true)).contains("prefilled"));
}
