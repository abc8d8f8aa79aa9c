use std::rc::Rc;

use adaptive_cache::sim::Request;
use adaptive_cache::sim::datastore::{
    KvStore, KvStoreSettings, Record, StalenessProbe, StalenessStats, Store, StoreError,
    StoreFuture, Written,
};
use adaptive_cache::sim::engine::{Handle, Latency, Simulation};
use adaptive_cache::sim::network::{
    Client, Network, NetworkSettings, ServiceNode, VersionedDatabase,
};
use futures_util::future::{join, join_all};

use crate::caching::lru;
use crate::support::{HIT, done, kv, ms, refusal, timed};

struct World {
    sim: Simulation,
    network: Rc<Network>,
    storage: Rc<KvStore>,
    database: Rc<VersionedDatabase>,
    node: Rc<ServiceNode>,
    client: Rc<Client>,
}

/// One client and one node, and a database that takes no time of its own.
fn world(settings: NetworkSettings) -> World {
    let sim = Simulation::new(1);
    let network = Network::new(&sim, settings).unwrap();
    let instant = KvStoreSettings::default().read_latency(ms(0));
    let storage = kv(&sim, instant.write_latency(ms(0)));
    let database = VersionedDatabase::new("db", network.clone(), storage.clone());
    let node = ServiceNode::new("node", database.clone(), lru(&sim, 10));
    let client = Client::new("client", node.clone());
    World {
        sim,
        network,
        storage,
        database,
        node,
        client,
    }
}

#[test]
fn a_write_at_0_and_a_read_at_10_give_version_1_at_30() {
    let w = world(NetworkSettings::default().latency(ms(5)));
    let writer = w.client.clone();
    w.sim.spawn(async move { writer.put(7, 70).await });
    let (reader, handle) = (w.client.clone(), w.sim.handle());
    let read = w.sim.spawn(async move {
        handle.sleep_until(ms(10)).await;
        reader.read(Request::read(7)).await
    });
    let milestones: [(u64, &dyn Fn() -> bool); 5] = [
        (5, &|| w.storage.contains_key(7)),
        (10, &|| w.database.stats().invalidations_delivered == 1),
        (15, &|| w.node.store().stats().misses == 1),
        (20, &|| w.database.stats().reads == 1),
        (25, &|| w.node.store().cache().contains_key(7)),
    ];
    for (time, reached) in milestones {
        w.sim.run_until(ms(time) - HIT);
        assert!(!reached(), "before {time}");
        w.sim.run_until(ms(time));
        assert!(reached(), "at {time}");
    }
    let record = done(&w.sim, read);
    assert_eq!((record.value, record.version), (Some(70), 1));
    assert_eq!(w.sim.now(), ms(30));
}

#[test]
fn every_reader_of_a_pending_key_is_answered() {
    let w = world(NetworkSettings::default());
    w.storage.put_now(7, 70);
    let second = Client::new("second", w.node.clone());
    let later = async {
        w.sim.sleep(ms(3)).await;
        second.get(7).await
    };
    let answers = timed(&w.sim, join(w.client.get(7), later));
    assert_eq!(answers, ((Ok(Some(70)), Ok(Some(70))), ms(20)));
    assert_eq!(w.database.stats().reads, 1);
}

#[test]
fn a_missing_key_is_answered() {
    let w = world(NetworkSettings::default());
    assert_eq!(timed(&w.sim, w.client.get(7)), (Ok(None), ms(20)));
}

#[test]
fn lost_messages_are_sent_again() {
    let w = world(NetworkSettings::default().loss(0.2).attempts(40));
    timed(
        &w.sim,
        join_all((0..500).map(|key| w.client.put(key, key + 1))),
    );
    let (values, _) = timed(&w.sim, join_all((0..500).map(|key| w.client.get(key))));
    assert!((1..).zip(values).all(|(value, got)| got == Ok(Some(value))));
    w.sim.run();
    let s = w.network.stats();
    assert!((s.lost as f64 / s.sent as f64 - 0.2).abs() < 0.02);
    assert_eq!((s.delivered + s.lost, s.unanswered), (s.sent, 0));
    assert!(s.retries > 500);
}

#[test]
fn a_request_that_never_gets_through_fails() {
    let w = world(NetworkSettings::default().loss(1.0));
    let failure = (Err(StoreError::NoAnswer), ms(500));
    assert_eq!(timed(&w.sim, w.client.get(7)), failure);
    assert_eq!(timed(&w.sim, w.node.store().get(7)), failure);
    let s = w.network.stats();
    assert_eq!([s.sent, s.retries, s.unanswered], [10, 8, 2]);
}

#[test]
fn a_reply_overtaken_by_an_invalidation_is_not_cached() {
    let latency = Latency::uniform(ms(1), ms(40)).unwrap();
    let w = world(NetworkSettings::default().latency(latency));
    let (node, mut overtaken) = (w.node.store(), 0);
    for key in 0..300 {
        w.storage.put_now(key, 1);
        let ((read, _), _) = timed(
            &w.sim,
            join(node.read(Request::read(key)), w.client.put(key, 2)),
        );
        let old_and_uncached = read.unwrap().value == Some(1) && !node.cache().contains_key(key);
        overtaken += u32::from(old_and_uncached);
        w.sim.run();
        assert_eq!(done(&w.sim, w.client.get(key)), Some(2));
    }
    assert!(overtaken > 20, "the race came about {overtaken} times");
}

#[test]
fn a_late_invalidation_leaves_a_newer_copy_alone() {
    let w = world(NetworkSettings::default());
    let old = Record::new(&w.sim, Some(1));
    done(&w.sim, w.client.put(7, 2));
    done(&w.sim, w.client.get(7));
    done(&w.sim, w.client.write(7, old));
    w.sim.run();
    assert_eq!(timed(&w.sim, w.node.store().get(7)), (Ok(Some(2)), HIT));
}

#[test]
fn staleness_runs_from_the_first_write_missed() {
    let w = world(NetworkSettings::default());
    // Writes go behind the back of the cache, as if their invalidations were lost.
    #[derive(Debug)]
    struct Unannounced(Rc<dyn Store>, Rc<KvStore>);
    impl Store for Unannounced {
        fn name(&self) -> &str {
            self.0.name()
        }
        fn simulation(&self) -> &Handle {
            self.0.simulation()
        }
        fn read(&self, request: Request) -> StoreFuture<'_, Record> {
            self.0.read(request)
        }
        fn write(&self, key: u64, record: Record) -> StoreFuture<'_, Written> {
            self.1.write(key, record)
        }
        fn keys(&self) -> Vec<u64> {
            self.1.keys()
        }
    }
    let probe = StalenessProbe::new(Rc::new(Unannounced(w.node.store().clone(), w.storage)));
    done(&w.sim, probe.put(7, 1));
    done(&w.sim, probe.get(7));
    for time in [100, 200, 300] {
        w.sim.run_until(ms(time));
        done(&w.sim, probe.put(7, time));
    }
    w.sim.run_until(ms(1_000));
    assert_eq!(done(&w.sim, probe.get(7)), Some(1));
    let stats = probe.stats();
    assert_eq!((stats.stale_reads, stats.stale_ratio()), (1, 0.5));
    assert_eq!(stats.stale_by.max(), ms(900) + HIT);
}

fn staleness(settings: NetworkSettings) -> StalenessStats {
    let w = world(settings.attempts(40));
    let probe = StalenessProbe::new(w.client);
    for value in 0..400 {
        done(&w.sim, probe.put(7, value));
        w.sim.run();
        done(&w.sim, probe.get(7));
    }
    probe.stats()
}

#[test]
fn lost_invalidations_cause_stale_reads_unless_they_are_sent_again() {
    let settings = NetworkSettings::default;
    assert_eq!(staleness(settings()).stale_reads, 0);
    let lossy = staleness(settings().loss(0.2)).stale_ratio();
    assert!((0.1..0.25).contains(&lossy), "{lossy}");
    let acknowledged = staleness(settings().loss(0.2).invalidation_attempts(40));
    assert_eq!(acknowledged.stale_reads, 0);
}

#[test]
fn bad_settings_are_refused() {
    let build = |settings| refusal(Network::new(&Simulation::new(1), settings));
    let settings = NetworkSettings::default;
    for loss in [-0.1, 1.1, f64::NAN] {
        assert_eq!(build(settings().loss(loss)), "loss must be from 0 to 1");
    }
    assert_eq!(
        build(settings().timeout(ms(0))),
        "timeout must be above zero"
    );
    assert_eq!(
        build(settings().attempts(0)),
        "attempts must be from 1 to 100"
    );
}
