use std::cell::RefCell;
use std::future::pending;
use std::rc::Rc;
use std::time::Duration;

use adaptive_cache::sim::datastore::{KvStoreSettings, Store};
use adaptive_cache::sim::engine::{Latency, Simulation};

use crate::support::{kv, ms, refusal, timed};

type Log = Rc<RefCell<Vec<&'static str>>>;

fn note_at(sim: &Simulation, log: &Log, time: Duration, note: &'static str) {
    let (handle, log) = (sim.handle(), log.clone());
    sim.spawn(async move {
        handle.sleep_until(time).await;
        log.borrow_mut().push(note);
    });
}

#[test]
fn events_run_by_time_and_then_by_creation() {
    let (sim, log) = (Simulation::new(1), Log::default());
    for (time, note) in [(20, "d"), (10, "b"), (10, "c"), (5, "a"), (20, "e")] {
        note_at(&sim, &log, ms(time), note);
    }
    sim.run();
    assert_eq!(*log.borrow(), ["a", "b", "c", "d", "e"]);
    assert_eq!((sim.now(), sim.events()), (ms(20), 10));
}

#[test]
fn a_woken_task_runs_after_the_events_already_due() {
    let (sim, log) = (Simulation::new(1), Log::default());
    let handle = sim.handle();
    let first = sim.spawn(async move { handle.sleep(ms(10)).await });
    let waiter_log = log.clone();
    sim.spawn(async move {
        first.await;
        waiter_log.borrow_mut().push("woken");
    });
    note_at(&sim, &log, ms(10), "due");
    sim.run();
    assert_eq!(*log.borrow(), ["due", "woken"]);
}

#[test]
fn stopping_at_a_time_limit_loses_no_event() {
    let (sim, log) = (Simulation::new(1), Log::default());
    note_at(&sim, &log, ms(10), "at the limit");
    note_at(&sim, &log, ms(20), "beyond");
    sim.run_until(ms(10));
    sim.run_until(ms(15));
    assert_eq!((sim.now(), log.borrow().len()), (ms(15), 1));
    sim.run_until(ms(1));
    assert_eq!(sim.now(), ms(15), "the clock never goes back");
    sim.run();
    assert_eq!(*log.borrow(), ["at the limit", "beyond"]);
}

#[test]
fn a_timeout_that_does_not_fire_leaves_no_event() {
    let sim = Simulation::new(1);
    let (outcome, took) = timed(&sim, sim.timeout(ms(500), sim.sleep(ms(3))));
    assert_eq!((outcome.is_ok(), took), (true, ms(3)));
    let (outcome, took) = timed(&sim, sim.timeout(ms(4), sim.sleep(Duration::MAX)));
    assert_eq!((outcome.is_ok(), took), (false, ms(4)));
    sim.run();
    assert_eq!(sim.now(), ms(7));
}

#[test]
fn a_deadlock_is_reported() {
    let sim = Simulation::new(1);
    assert!(sim.block_on(pending::<()>()).is_err());
    assert_eq!(sim.block_on(sim.spawn(async { 7 })), Ok(7));
}

#[test]
fn dropping_the_simulation_drops_its_tasks() {
    let (sim, log) = (Simulation::new(1), Log::default());
    note_at(&sim, &log, ms(10), "asleep");
    sim.run_until(ms(1));
    note_at(&sim, &log, ms(10), "not started");
    drop(sim);
    assert_eq!(Rc::strong_count(&log), 1);
}

#[test]
#[should_panic(expected = "cannot be run from inside itself")]
fn running_from_inside_is_refused() {
    let sim = Simulation::new(1);
    let _ = sim.block_on(async { sim.run() });
}

/// 20,000 draws in milliseconds, in order of size.
fn draws(seed: u64, latency: Latency) -> Vec<f64> {
    let sim = Simulation::new(seed);
    let store = kv(&sim, KvStoreSettings::default().read_latency(latency));
    let draw = |_| timed(&sim, store.get(0)).1.as_secs_f64() * 1e3;
    let mut draws: Vec<f64> = (0..20_000).map(draw).collect();
    draws.sort_by(f64::total_cmp);
    draws
}

#[test]
fn latencies_follow_their_distributions() {
    let cases = [
        (Latency::uniform(ms(10), ms(20)).unwrap(), 15.0, 19.9),
        (Latency::exponential(ms(10)), 6.931, 46.05),
        (Latency::log_normal(ms(10), 0.5).unwrap(), 10.0, 32.0),
    ];
    for (latency, median, p99) in cases {
        let draws = draws(1, latency);
        assert!((draws[10_000] / median - 1.0).abs() < 0.03, "{latency:?}");
        assert!((draws[19_800] / p99 - 1.0).abs() < 0.05, "{latency:?}");
    }
}

#[test]
fn the_seed_decides_every_draw() {
    let latency = Latency::exponential(ms(1));
    assert!(draws(1, latency) == draws(1, latency));
    assert!(draws(1, latency) != draws(2, latency));
}

#[test]
fn bad_distributions_are_refused() {
    let backwards = Latency::uniform(ms(2), ms(1));
    assert_eq!(refusal(backwards), "max must be at least min");
    for sigma in [-1.0, f64::NAN, f64::INFINITY] {
        let latency = Latency::log_normal(ms(1), sigma);
        assert_eq!(refusal(latency), "sigma must be from 0 to 10");
    }
}
