//! Races too large for loom, each run under random schedules.

extern crate adaptive_cache_shuttle as adaptive_cache;

#[path = "../../../tests/cache/history/mod.rs"]
mod history;

use adaptive_cache::checker;
use history::Trial;

/// Each schedule also has settings and calls of its own.
fn race(schedules: usize, threads: u64, calls: usize, keys: u64) {
    checker::check(schedules, move || {
        let trial = Trial::new(checker::seed(), keys);
        trial.play(threads, calls);
        let start = |thread| {
            let trial = trial.clone();
            checker::spawn(move || trial.play(thread, calls))
        };
        for player in Vec::from_iter((0..threads).map(start)) {
            player.join().unwrap();
        }
        trial.judge(|settled| {
            checker::join_all();
            assert!(settled(), "the cache outlived its handles and threads");
        });
    });
}

#[test]
fn short_races_of_many_threads_are_linearizable() {
    race(300, 5, 6, 2);
}

#[test]
fn long_races_are_linearizable() {
    race(150, 3, 30, 5);
}
