//! Racing calls behave, key by key, as if they had taken turns. A cache may forget a value that it
//! had reason to evict, but never invents one or brings one back.

use crate::history::Trial;
use crate::history::search::unexplained;
use crate::history::step::Claim::{Compute, Load};
use crate::history::step::Effect::{
    Abandon, Commit, OutdateLoad, PerhapsUse, Purge, Read, Retime, Stake, Use, Write,
};
use crate::history::step::Sight::{Nothing, Servable, Something, Unknown, Value};
use crate::history::step::{Claim, Effect, Entry, Moment, Sight, Step};
use crate::support::*;

#[test]
fn the_histories_of_racing_threads_are_linearizable() {
    for seed in 0..120 {
        let trial = Trial::new(seed, [3, 12, 200][seed as usize % 3]);
        in_parallel(4, |thread| trial.play(thread, 1_000));
        trial.judge(|settled| eventually("the cache's threads have let go", settled));
    }
}

/// The clock shows the place in the order.
fn during(start: u64, end: u64, (saw, effect): (Sight, Effect)) -> Step {
    let [start, end] = [start, end].map(|order| Moment {
        order,
        clock: order,
    });
    Step {
        start,
        end,
        saw,
        effect,
    }
}

/// Step n lasts from 10n to 10n + 1.
fn in_turn(steps: &[(Sight, Effect)]) -> Vec<Step> {
    let timed = |(place, step): (u64, &_)| during(10 * place, 10 * place + 1, *step);
    (0..).zip(steps).map(timed).collect()
}

const REMOVE: (Sight, Effect) = (Unknown, Write(None));
const MISS: (Sight, Effect) = (Nothing, Read);
const LOAD: (Sight, Effect) = (Nothing, Stake(Load(1)));

const EVER: u64 = u64::MAX;
/// The value 1 with a time to idle of 15, and reads of it.
const IDLER: (Sight, Effect) = (Unknown, Write(entry(1, EVER, 15)));
const USE: (Sight, Effect) = (Value(1), Use(15));

const fn entry(value: u64, lifetime: u64, idle: u64) -> Option<Entry> {
    Some(Entry {
        value,
        lifetime,
        idle,
        grace: 0,
    })
}

/// The value 1, which has expired by the next step and stays for two more.
const GRACED: (Sight, Effect) = (
    Unknown,
    Write(Some(Entry {
        value: 1,
        lifetime: 5,
        idle: EVER,
        grace: 20,
    })),
);
const FALLBACK: (Sight, Effect) = (Servable(1), Read);

fn put_for(value: u64, lifetime: u64) -> (Sight, Effect) {
    (Unknown, Write(entry(value, lifetime, EVER)))
}

fn put(value: u64) -> (Sight, Effect) {
    put_for(value, EVER)
}

fn hit(value: u64) -> (Sight, Effect) {
    (Value(value), Read)
}

fn commit(claim: Claim, value: u64) -> (Sight, Effect) {
    (Unknown, Commit(claim, entry(value, EVER, EVER)))
}

/// Only the value 9 may be evicted.
fn culprit(steps: &[Step]) -> Option<usize> {
    unexplained(steps, &|value| value == 9)
}

#[test]
fn the_checker_rejects_each_kind_of_bad_history_at_its_last_step() {
    let compute = |claim, old| (Value(old), Stake(Compute(claim)));
    let (loaded, retain) = (commit(Load(1), 1), (Nothing, OutdateLoad));
    let histories: [(&str, &[_]); 30] = [
        ("hit in its grace", &[GRACED, hit(1)]),
        ("past its grace", &[GRACED, FALLBACK, FALLBACK, FALLBACK]),
        ("grace after remove", &[GRACED, REMOVE, FALLBACK]),
        (
            "grace after purge",
            &[GRACED, (Nothing, Purge(1)), FALLBACK],
        ),
        ("retimed too late", &[GRACED, (Something, Retime(99, EVER))]),
        (
            "not shortened",
            &[put(1), (Something, Retime(5, EVER)), hit(1)],
        ),
        (
            "not lengthened",
            &[put_for(1, 15), (Something, Retime(99, EVER)), MISS],
        ),
        ("invented", &[put(1), hit(2)]),
        ("present unwritten", &[(Something, Read)]),
        ("replaced", &[put(1), put(2), hit(1)]),
        ("removed", &[put(1), REMOVE, hit(1)]),
        ("evicted and back", &[put(9), MISS, hit(9)]),
        ("older than the evicted", &[put(1), put(9), MISS, hit(1)]),
        ("lost", &[put(1), MISS]),
        ("expired early", &[put_for(1, 12), MISS]),
        ("expired late", &[put_for(1, 9), hit(1)]),
        ("idle though used", &[IDLER, USE, MISS]),
        ("kept by a peek", &[IDLER, hit(1), hit(1)]),
        (
            "kept past its life",
            &[(Unknown, Write(entry(1, 18, 15))), USE, USE],
        ),
        ("load over insert", &[LOAD, put(2), loaded, hit(1)]),
        ("load over remove", &[LOAD, REMOVE, loaded, hit(1)]),
        ("load over retain", &[LOAD, retain, loaded, hit(1)]),
        (
            "load over purge",
            &[LOAD, (Nothing, Purge(1)), loaded, hit(1)],
        ),
        (
            "load lost to another's purge",
            &[LOAD, (Nothing, Purge(0)), loaded, MISS],
        ),
        (
            "joined too late",
            &[LOAD, REMOVE, (Value(1), PerhapsUse(EVER))],
        ),
        ("load not stored", &[LOAD, loaded, MISS]),
        ("load of a cached key", &[put(1), LOAD]),
        ("two loads", &[LOAD, (Nothing, Stake(Load(2)))]),
        ("two computes", &[put(1), compute(1, 1), compute(2, 1)]),
        (
            "update lost",
            &[put(1), compute(1, 1), commit(Compute(1), 2), compute(2, 1)],
        ),
    ];
    for (name, steps) in histories {
        assert_eq!(culprit(&in_turn(steps)), Some(steps.len() - 1), "{name}");
    }
}

#[test]
fn the_checker_accepts_what_a_cache_may_do() {
    let (loaded, compute) = (commit(Load(1), 1), (Nothing, Stake(Compute(2))));
    let (computed, retain) = (commit(Compute(2), 2), (Nothing, OutdateLoad));
    let histories: [&[_]; 12] = [
        &[GRACED, MISS, FALLBACK],
        &[put_for(1, 15), (Something, Retime(15, EVER)), hit(1), MISS],
        &[MISS, put(9), hit(9), MISS, put(1), hit(1), REMOVE, MISS],
        &[put_for(1, 15), hit(1), MISS],
        &[IDLER, USE, USE, hit(1), MISS],
        &[IDLER, (Value(1), PerhapsUse(15)), hit(1)],
        &[IDLER, (Value(1), PerhapsUse(15)), MISS],
        &[LOAD, MISS, loaded, hit(1)],
        &[LOAD, (Value(1), PerhapsUse(EVER)), REMOVE, loaded, MISS],
        &[LOAD, (Nothing, Purge(0)), loaded, hit(1)],
        &[LOAD, (Unknown, Abandon(Load(1))), (Nothing, Stake(Load(2)))],
        &[LOAD, compute, retain, computed, loaded, hit(2)],
    ];
    for steps in histories {
        assert_eq!(culprit(&in_turn(steps)), None, "{steps:?}");
    }
}

#[test]
fn the_checker_lets_overlapping_writes_come_in_any_order_but_only_one() {
    let seen_in_turn = |values: &[u64]| {
        let mut steps = vec![during(0, 99, put(1)), during(1, 98, put(2))];
        steps.extend(
            (1..)
                .zip(values)
                .map(|(at, &value)| during(10 * at, 10 * at + 1, hit(value))),
        );
        culprit(&steps)
    };
    assert_eq!(seen_in_turn(&[1, 1, 2]), None);
    assert_eq!(seen_in_turn(&[2, 1, 1]), None);
    assert_eq!(seen_in_turn(&[1, 2, 1]), Some(4));
    assert_eq!(seen_in_turn(&[2, 1, 2]), Some(4));
}

#[test]
fn the_checker_lets_no_slow_hit_bring_back_what_was_seen_to_have_idled() {
    let mut steps = vec![
        during(0, 1, IDLER),
        during(14, 22, USE),
        during(23, 24, hit(1)),
    ];
    assert_eq!(culprit(&steps), None);
    steps.push(during(20, 21, MISS));
    assert_eq!(culprit(&steps), Some(2));
}
