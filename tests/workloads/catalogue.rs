//! What every workload promises.

use std::collections::HashSet;
use std::fmt::Write;

use adaptive_cache::sim::workload::{Requests, Workload, catalogue};

use crate::measure::{CAPACITY, parse, play, requests, synthetic};

#[test]
fn there_are_79_with_distinct_kebab_case_names() {
    let names: HashSet<_> = catalogue().iter().map(|workload| workload.name()).collect();
    assert_eq!((catalogue().len(), names.len()), (80, 80));
    assert!(names.iter().all(|name| {
        name.bytes()
            .all(|byte| byte.is_ascii_lowercase() || byte == b'-')
    }));
}

#[test]
fn each_runs_at_any_capacity() {
    for workload in synthetic() {
        let (name, sized) = (workload.name(), parse(workload.name()).has_sizes());
        for capacity in [0, 1, 2, 3, CAPACITY, 1 << 30, usize::MAX] {
            let requests = play(name, capacity, 1, 2_000);
            assert_eq!(requests.len(), 2_000, "{name}");
            assert!(
                requests
                    .iter()
                    .all(|request| request.size.is_some_and(|size| size > 0) == sized),
                "{name}"
            );
            assert!(
                requests.is_sorted_by_key(|request| request.arrival),
                "{name}"
            );
        }
        assert_eq!(play(name, CAPACITY, 1, 0), []);
    }
}

#[test]
fn the_seed_decides_the_stream() {
    let fixed = [
        "scan",
        "loop",
        "cache-thrash",
        "adversarial",
        "pathological",
        "single-key",
        "all-unique",
    ];
    for name in synthetic().map(|workload| workload.name()) {
        let stream = |seed| play(name, CAPACITY, seed, 5_000);
        assert!(stream(1) == stream(1), "{name}");
        assert_eq!(stream(1) == stream(2), fixed.contains(&name), "{name}");
    }
}

/// No name goes into the seed, so two workloads that drew alike would give equal streams.
#[test]
fn no_two_give_the_same_stream() {
    let streams: Vec<_> = synthetic()
        .map(|workload| (workload.name(), play(workload.name(), CAPACITY, 1, 10_000)))
        .collect();
    let mut same = Vec::new();
    for (index, (name, stream)) in streams.iter().enumerate() {
        for (other, _) in streams[index + 1..]
            .iter()
            .filter(|other| other.1 == *stream)
        {
            if requests(name) == requests(other) {
                same.push((*name, *other));
            }
        }
    }
    assert_eq!(same, []);
}

#[test]
fn the_listed_defaults_are_the_ones_used() {
    for workload in synthetic() {
        let mut text = workload.name().to_owned();
        for parameter in workload.parameters() {
            write!(
                text,
                ":{}={}",
                parameter.name(),
                parameter.default_value().unwrap()
            )
            .unwrap();
        }
        assert!(
            play(&text, CAPACITY, 1, 2_000) == play(workload.name(), CAPACITY, 1, 2_000),
            "{text}"
        );
    }
}

#[test]
fn workloads_and_streams_cross_threads() {
    let workload: Workload = parse("mixture");
    let stream: Requests = workload.requests(CAPACITY, 1, 100).unwrap();
    std::thread::scope(|scope| {
        let moved = scope.spawn(|| stream.flatten().collect::<Vec<_>>());
        let shared = scope.spawn(|| play(workload.name(), CAPACITY, 1, 100));
        assert_eq!(moved.join().unwrap(), shared.join().unwrap());
    });
}
