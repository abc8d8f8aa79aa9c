use std::rc::Rc;

use adaptive_cache::sim::datastore::ConsistencyLevel::{self, All, One, Quorum};
use adaptive_cache::sim::datastore::{
    KvStoreSettings, ReplicatedStore, ReplicatedStoreSettings, StalenessProbe, StalenessStats,
    Store, StoreError,
};
use adaptive_cache::sim::engine::{Latency, Simulation};
use rand::RngExt;

use crate::support::{done, kv, ms, refusal, rng, stores, timed};

fn replicated(
    sim: &Simulation,
    latencies: &[Latency],
    read: ConsistencyLevel,
    write: ConsistencyLevel,
) -> Rc<ReplicatedStore> {
    let replica = |latency: &Latency| {
        let settings = KvStoreSettings::default().read_latency(*latency);
        kv(sim, settings.write_latency(*latency))
    };
    let replicas: Vec<_> = latencies.iter().map(replica).collect();
    let settings = ReplicatedStoreSettings::default()
        .read_consistency(read)
        .write_consistency(write);
    ReplicatedStore::new("r", stores(&replicas), settings).unwrap()
}

fn three(sim: &Simulation, level: ConsistencyLevel) -> Rc<ReplicatedStore> {
    replicated(sim, &[1, 5, 20].map(|t| ms(t).into()), level, level)
}

#[test]
fn an_operation_waits_for_as_many_replicas_as_its_level() {
    for (level, expected) in [(One, ms(1)), (Quorum, ms(5)), (All, ms(20))] {
        let sim = Simulation::new(1);
        let store = three(&sim, level);
        assert_eq!(timed(&sim, store.put(1, 10)), (Ok(()), expected));
        assert_eq!(timed(&sim, store.get(1)), (Ok(Some(10)), expected));
        sim.run();
        let status = store.replica_status();
        assert!(status.iter().all(|r| r.keys == 1), "slow ones catch up");
        let stats = store.stats();
        assert_eq!(stats.read_latencies.percentile(50.0), expected);
        assert_eq!(stats.write_latencies.percentile(99.0), expected);
    }
}

/// Overlapping reads, writes and deletes of a few keys, while one replica after another fails.
fn staleness(read: ConsistencyLevel, write: ConsistencyLevel) -> StalenessStats {
    let sim = Simulation::new(1);
    let store = replicated(&sim, &[Latency::exponential(ms(5)); 5], read, write);
    let (probe, mut rng) = (StalenessProbe::new(store.clone()), rng(1));
    for step in 0..6_000 {
        for replica in 0..5 {
            let failed = step / 100 % 10 == replica;
            store.set_available(replica, !failed).unwrap();
        }
        let (probe, key, choice) = (probe.clone(), rng.random_range(0..8), rng.random::<u8>());
        sim.spawn(async move {
            match choice % 8 {
                0 => drop(probe.delete(key).await),
                1 | 2 => drop(probe.put(key, step as u64).await),
                _ => drop(probe.get(key).await),
            }
        });
        sim.run_until(sim.now() + ms(1));
    }
    sim.run();
    probe.stats()
}

#[test]
fn quorum_reads_see_quorum_writes() {
    for (read, write) in [(Quorum, Quorum), (One, All), (All, One)] {
        let stats = staleness(read, write);
        assert!(stats.reads > 1_500);
        assert_eq!(stats.stale_reads, 0, "{read:?} after {write:?}");
    }
    assert!(staleness(One, One).stale_reads > 100);
    assert!(staleness(One, Quorum).stale_reads > 10);
}

#[test]
fn a_replica_that_missed_a_delete_does_not_bring_the_key_back() {
    let sim = Simulation::new(1);
    let store = three(&sim, Quorum);
    done(&sim, store.put(1, 10));
    sim.run();
    store.set_available(0, false).unwrap();
    assert!(done(&sim, store.delete(1)));
    store.set_available(0, true).unwrap();
    assert_eq!(done(&sim, store.replicas()[0].get(1)), Some(10));
    assert_eq!(done(&sim, store.get(1)), None);
}

#[test]
fn too_many_failed_replicas_time_out() {
    let sim = Simulation::new(1);
    let store = three(&sim, Quorum);
    assert_eq!(store.quorum_size(), 2);
    store.set_available(0, false).unwrap();
    assert_eq!(timed(&sim, store.put(1, 10)), (Ok(()), ms(20)));
    store.set_available(1, false).unwrap();
    let (answer, took) = timed(&sim, store.get(1));
    let error = answer.unwrap_err();
    assert!(matches!(
        error,
        StoreError::TooFewReplicas { needed: 2, .. }
    ));
    assert_eq!(took, ms(1_000));
    assert_eq!(timed(&sim, store.put(1, 11)), (Err(error), ms(2_000)));
    sim.run();
    let s = store.stats();
    assert_eq!([s.reads, s.read_successes, s.read_failures], [1, 0, 1]);
    assert_eq!([s.writes, s.write_successes, s.write_failures], [2, 1, 1]);
    assert_eq!(s.replica_timeouts, 5);
    assert!(!store.replica_status()[1].available);
}

#[test]
fn bad_settings_are_refused() {
    let sim = Simulation::new(1);
    let settings = ReplicatedStoreSettings::default;
    let store = three(&sim, One);
    let none = ReplicatedStore::new("r", vec![], settings());
    assert_eq!(refusal(none), "replicas must have at least one store");
    let hasty = ReplicatedStore::new("r", vec![store.clone()], settings().read_timeout(ms(0)));
    assert_eq!(refusal(hasty), "read_timeout must be above zero");
    let beyond = store.set_available(3, false);
    assert_eq!(refusal(beyond), "replica must be from 0 to 2");
}
