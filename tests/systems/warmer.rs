use adaptive_cache::sim::Request;
use adaptive_cache::sim::datastore::{CacheWarmer, CacheWarmerSettings};
use adaptive_cache::sim::engine::Simulation;

use crate::caching::cached;
use crate::support::{full_kv, ms, refusal};

#[test]
fn warming_keeps_its_pace_and_fills_the_cache() {
    let sim = Simulation::new(1);
    let backing = full_kv(&sim);
    backing.delete_now(3);
    let store = cached(&sim, backing, 100, Default::default());
    let keys = || (0..10).map(Request::read).collect();
    let warmer = CacheWarmer::new("w", store.clone(), keys, Default::default()).unwrap();
    assert_eq!((warmer.is_started(), warmer.progress()), (false, 0.0));

    warmer.start();
    sim.run_until(ms(45));
    assert_eq!((warmer.is_complete(), warmer.progress()), (false, 0.5));
    sim.block_on(warmer.warm()).unwrap();
    assert_eq!((warmer.is_complete(), warmer.progress()), (true, 1.0));
    let s = warmer.stats();
    assert_eq!([s.keys_to_warm, s.keys_warmed, s.keys_failed], [10, 9, 1]);
    assert_eq!(s.warmup_time, ms(92));
    assert_eq!(store.cache().keys(), [0, 1, 2, 4, 5, 6, 7, 8, 9]);
    assert_eq!(store.stats().reads, 10, "starting twice warms once");
}

#[test]
fn nothing_to_warm_is_complete_at_once() {
    let sim = Simulation::new(1);
    let warmer = CacheWarmer::new("w", full_kv(&sim), Vec::new, Default::default()).unwrap();
    sim.block_on(warmer.warm()).unwrap();
    assert_eq!((warmer.progress(), sim.now()), (1.0, ms(0)));
}

#[test]
fn bad_rates_are_refused() {
    let sim = Simulation::new(1);
    for rate in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let settings = CacheWarmerSettings::default().warmup_rate(rate);
        let built = CacheWarmer::new("w", full_kv(&sim), Vec::new, settings);
        assert!(refusal(built).starts_with("warmup_rate"));
    }
}
