//! Patterns that aim at a policy's weak point. They size themselves from the capacity.

use super::replay;
use crate::sim::workload::definition::{Definition, define};
use crate::sim::workload::parameter::{Kind, count, factor, nested, parameter, share};
use crate::sim::workload::parts::{Run, cycle, drawn, runs};
use crate::sim::workload::setup::{Built, Setup};
use crate::sim::workload::spec::Spec;

pub(super) const BELADY: &str = "belady";
/// How often `pathological` sweeps the keys it wants a policy to protect.
const FILLER_SWEEPS: u64 = 4;

pub(super) static WORKLOADS: &[Definition] = &[
    define(
        "cache-thrash",
        "A loop a little larger than the cache",
        &[parameter(
            "overflow-factor",
            "1.1",
            Kind::Real(1.0, 1e6),
            "keys over capacity; the loop has at least one key too many",
        )],
        cache_thrash,
    ),
    define(
        "adversarial",
        "The shortest loop on which LRU always misses",
        &[count("cycle-size", "1x+1", "keys in the loop")],
        |setup| Ok(cycle(setup.count("cycle-size"))),
    ),
    define(
        "anti-lfu",
        "Mostly keys seen only once; the rest go to a small set that is dropped once its counts have grown",
        &[
            share(
                "unique-fraction",
                "0.8",
                "share of the requests for one-time keys",
            ),
            count("working-set-size", "0.1x", "keys in the set"),
            factor(
                "uses",
                "8",
                "mean requests per key before the set is dropped",
            ),
        ],
        anti_lfu,
    ),
    define(
        "flip-flop",
        "Uniform requests over one of two disjoint sets, in turn",
        &[
            count("set-a-size", "1x", "keys in the first set"),
            count("set-b-size", "1x", "keys in the second"),
            count("flip-interval", "10x", "requests between flips"),
        ],
        flip_flop,
    ),
    define(
        BELADY,
        "Another workload or a trace file, also played against Belady's optimum",
        &[
            nested("trace", "", "the workload, if there is no path"),
            replay::PATH,
            replay::FORMAT,
            replay::KEY_COLUMN,
            replay::SIZE_COLUMN,
            replay::HEADER,
            replay::SIZES,
        ],
        belady,
    )
    .checked(check_belady),
];

/// Listed among the edge cases.
pub(super) const PATHOLOGICAL: Definition = define(
    "pathological",
    "A pattern on which one policy misses nearly always, though the optimum does well",
    &[
        parameter(
            "target-policy",
            "lfu",
            Kind::Word(&["lru", "fifo", "clock", "lfu", "slru", "2q", "s3-fifo"]),
            "the policy to defeat; for lru, fifo and clock the pattern is that of adversarial",
        ),
        count("cache-size", "1x", "entries in the cache to defeat"),
    ],
    pathological,
);

fn cache_thrash(setup: &mut Setup<'_>) -> Built {
    let keys = (setup.capacity() as f64 * setup.real("overflow-factor")).round() as u64;
    Ok(cycle(keys.max(setup.capacity().saturating_add(1))))
}

/// One-time keys are even, and the others odd.
fn anti_lfu(setup: &mut Setup<'_>) -> Built {
    let (unique_prob, size) = (
        setup.real("unique-fraction"),
        setup.count("working-set-size"),
    );
    let lifespan = size * setup.count("uses");
    let (mut unique, mut reused) = (0, 0);
    Ok(drawn(setup.random(), move |random| {
        if random.chance(unique_prob) {
            unique += 1;
            return 2 * (unique - 1);
        }
        let first = reused / lifespan * size;
        reused += 1;
        2 * (first + random.below(size)) + 1
    }))
}

fn flip_flop(setup: &mut Setup<'_>) -> Built {
    let (a, b) = (setup.count("set-a-size"), setup.count("set-b-size"));
    let (interval, mut place) = (setup.count("flip-interval"), 0);
    Ok(drawn(setup.random(), move |random| {
        let key = if place < interval {
            random.below(a)
        } else {
            a + random.below(b)
        };
        place = (place + 1) % (2 * interval);
        key
    }))
}

fn check_belady(spec: &Spec) -> Result<(), String> {
    if spec.is_set("trace") && spec.given.len() == 1 {
        return Ok(());
    }
    if spec.is_set("path") && !spec.is_set("trace") {
        return replay::check(spec);
    }
    Err("it needs either trace=WORKLOAD alone, or path=FILE with its format".to_owned())
}

fn belady(setup: &mut Setup<'_>) -> Built {
    if setup.is_set("trace") {
        setup.child("trace")
    } else {
        replay::file_trace(setup)
    }
}

fn pathological(setup: &mut Setup<'_>) -> Built {
    let size = setup.count("cache-size");
    // The filler takes up what the policy protects with keys that never return. What follows is
    // reused soon, but not before it has left the little room that remains.
    // Under LFU that room is one slot, so two keys take turns. The others promote a key on its
    // second request, so that is made its last, and comes only after the key has left probation.
    let (filler, lag, advance) = match setup.text("target-policy") {
        "lru" | "fifo" | "clock" => return Ok(cycle(size + 1)),
        "lfu" => (size - 1, 1, 0),
        // 2Q protects only keys that return after being evicted, so its filler must overflow.
        "2q" => (size + size.div_ceil(4), size.div_ceil(3), 1),
        _ => (size, size.div_ceil(3), 1),
    };
    let (mut sweeps, mut older) = (0, filler);
    Ok(runs(move |runs| {
        if sweeps < FILLER_SWEEPS && filler > 0 {
            sweeps += 1;
            return runs.push(Run::reads(0, filler));
        }
        runs.extend([Run::reads(older, 1), Run::reads(older + lag, 1)]);
        older += advance;
    }))
}
