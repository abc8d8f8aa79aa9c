use std::rc::Rc;

use adaptive_cache::sim::datastore::{
    Cache, CacheSettings, CachedStore, CachedStoreSettings, KvStoreSettings, ReplicatedStore,
    Store, WriteBackSettings, WritePolicy,
};
use adaptive_cache::sim::engine::{SettingError, Simulation};
use adaptive_cache::{Migration, Policy};

use crate::support::{HIT, done, full_kv, kv, ms, refusal, timed};

/// A cache of two entries that starts in LRU and can switch cold to LFU.
fn write_back(
    sim: &Simulation,
    backing: Rc<dyn Store>,
    when: WriteBackSettings,
) -> Result<Rc<CachedStore>, SettingError> {
    let settings = CacheSettings::default()
        .policies([Policy::lru(), Policy::lfu()])
        .migration(Migration::Cold);
    let cache = Cache::new(sim, 2, settings)?;
    let settings = CachedStoreSettings::default().write_policy(WritePolicy::WriteBack(when));
    CachedStore::new("cached", backing, cache, settings)
}

#[test]
fn a_dirty_entry_that_leaves_the_cache_stays_readable_and_is_never_lost() {
    type Removal = fn(&Simulation, &CachedStore);
    let removals: [(&str, Removal); 4] = [
        ("evicted", |sim, store| {
            for key in 10..20 {
                done(sim, store.get(key));
            }
        }),
        ("invalidated", |_, store| store.invalidate(1)),
        ("all invalidated", |_, store| store.invalidate_all()),
        ("switched cold", |_, store| {
            let to_lru = store.cache().active_policy() != Policy::lru();
            let other = if to_lru { Policy::lru() } else { Policy::lfu() };
            store.cache().switch_to(other).unwrap();
        }),
    ];
    for (how, remove) in removals {
        let sim = Simulation::new(1);
        let slow = KvStoreSettings::default().prefilled(true);
        let backing = kv(&sim, slow.write_latency(ms(100)));
        let store = write_back(&sim, backing.clone(), WriteBackSettings::default()).unwrap();
        assert_eq!(timed(&sim, store.put(1, 100)).1, HIT);
        // Before the flush, and while it is under way.
        for time in [ms(500), ms(1_010)] {
            sim.run_until(time);
            remove(&sim, &store);
            assert!(!store.cache().contains_key(1), "{how}");
            assert_eq!(backing.get_now(1), Some(1), "{how}");
            assert_eq!(timed(&sim, store.get(1)), (Ok(Some(100)), HIT), "{how}");
            assert_eq!(store.dirty_keys(), [1], "{how}");
        }
        remove(&sim, &store);
        sim.run();
        assert_eq!((sim.now(), backing.get_now(1)), (ms(1_100), Some(100)));
        assert_eq!((store.dirty_keys(), store.stats().writebacks), (vec![], 1));
    }
}

#[test]
fn enough_dirty_keys_start_a_flush_early() {
    let sim = Simulation::new(1);
    let backing = full_kv(&sim);
    let store = write_back(
        &sim,
        backing.clone(),
        WriteBackSettings::default().max_dirty(3),
    )
    .unwrap();
    for key in [1, 2, 2, 2] {
        done(&sim, store.put(key, 0));
    }
    sim.run_until(ms(100));
    assert_eq!(backing.stats().writes, 0);
    done(&sim, store.put(3, 0));
    sim.run_until(ms(105));
    assert_eq!((backing.stats().writes, store.dirty_keys()), (3, vec![]));
}

#[test]
fn a_write_during_a_flush_stays_dirty() {
    let sim = Simulation::new(1);
    let backing = full_kv(&sim);
    let store = write_back(&sim, backing.clone(), WriteBackSettings::default()).unwrap();
    done(&sim, store.put(1, 100));
    sim.run_until(ms(1_002));
    done(&sim, store.put(1, 101));
    sim.run_until(ms(1_010));
    assert_eq!(
        (backing.get_now(1), store.dirty_keys()),
        (Some(100), vec![1])
    );
    assert_eq!(done(&sim, store.flush()), 1);
    assert_eq!(backing.get_now(1), Some(101));
}

#[test]
fn a_failed_flush_is_tried_again() {
    let sim = Simulation::new(1);
    let backing = full_kv(&sim);
    let link = ReplicatedStore::new("r", vec![backing.clone()], Default::default()).unwrap();
    let store = write_back(&sim, link.clone(), WriteBackSettings::default()).unwrap();
    link.set_available(0, false).unwrap();
    done(&sim, store.put(1, 100));
    assert!(timed(&sim, store.flush()).0.is_err());
    sim.run_until(ms(20_000));
    assert_eq!(store.dirty_keys(), [1]);
    link.set_available(0, true).unwrap();
    sim.run();
    assert_eq!(
        (backing.get_now(1), store.dirty_keys()),
        (Some(100), vec![])
    );
}

#[test]
fn a_flush_does_not_undo_a_delete() {
    let sim = Simulation::new(1);
    let backing = full_kv(&sim);
    backing.delete_now(1);
    let store = write_back(&sim, backing.clone(), WriteBackSettings::default()).unwrap();
    done(&sim, store.put(1, 100));
    store.invalidate(1);
    sim.run_until(ms(998));
    assert!(done(&sim, store.delete(1)));
    sim.run();
    assert_eq!((done(&sim, store.get(1)), backing.get_now(1)), (None, None));
}

#[test]
fn bad_settings_are_refused() {
    let sim = Simulation::new(1);
    let build = |when| refusal(write_back(&sim, full_kv(&sim), when));
    let when = WriteBackSettings::default;
    assert_eq!(build(when().max_dirty(0)), "max_dirty must be at least 1");
    assert!(build(when().flush_interval(ms(0))).starts_with("flush_interval"));
}
