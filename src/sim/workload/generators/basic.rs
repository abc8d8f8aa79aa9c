//! The patterns that most cache benchmarks start from.

use crate::sim::workload::definition::{Definition, define};
use crate::sim::workload::parameter::{
    EXPONENT, Parameter, UNIVERSE, count, positive, share, skew,
};
use crate::sim::workload::parts::{Curve, Regions, cycle, drawn, source};
use crate::sim::workload::setup::{Built, Setup};
use crate::sim::{Operation, Request};

const HOT_FRACTION: Parameter = share("hot-fraction", "0.1", "share of the keys that are hot");
const HOT_PROB: Parameter = share("hot-prob", "0.9", "share of the requests for hot keys");

pub(super) static WORKLOADS: &[Definition] = &[
    define(
        "uniform",
        "Every key is equally likely",
        &[UNIVERSE],
        uniform,
    ),
    define(
        "hotset",
        "A fixed set of hot keys takes most of the requests",
        &[HOT_FRACTION, HOT_PROB, UNIVERSE],
        hotset,
    ),
    define(
        "scan",
        "All keys in order, over and over",
        &[UNIVERSE],
        |setup| Ok(cycle(setup.universe)),
    ),
    define(
        "zipfian",
        "Popularity falls as a power of rank; key 0 leads",
        &[EXPONENT, UNIVERSE],
        zipfian,
    ),
    define(
        "scrambled-zipfian",
        "Zipf ranks spread over the keys by FNV-1a, so a few ranks share a key",
        &[EXPONENT, UNIVERSE],
        scrambled_zipfian,
    ),
    define(
        "latest",
        "Writes add new keys, and reads follow Zipf's law back from the newest",
        &[
            EXPONENT,
            share(
                "insert-prob",
                "0.05",
                "share of the requests that add a key",
            ),
            UNIVERSE,
        ],
        latest,
    ),
    define(
        "feed",
        "Reads alone, by Zipf's law back from a newest key that keeps moving on",
        &[
            skew("exponent", "0.9", "Zipf exponent"),
            count("window", "0.9x", "the newest keys, which are the ones read"),
            count(
                "new-key-every",
                "4",
                "requests from one new key to the next",
            ),
        ],
        feed,
    ),
    define(
        "shifting-hotspot",
        "A hot set that moves on to the next stretch of keys at intervals",
        &[
            count("shift-interval", "10000", "requests between moves"),
            HOT_FRACTION,
            HOT_PROB,
            UNIVERSE,
        ],
        shifting_hotspot,
    ),
    define(
        "exponential",
        "Popularity decays exponentially from key 0",
        &[positive("lambda", "0.05", "decay per key"), UNIVERSE],
        exponential,
    ),
];

/// Independent reads from a popularity curve.
pub(super) fn popular(setup: &mut Setup<'_>, curve: Curve) -> Built {
    Ok(drawn(setup.random(), move |random| curve.draw(random)))
}

fn uniform(setup: &mut Setup<'_>) -> Built {
    let universe = setup.universe;
    Ok(drawn(setup.random(), move |random| random.below(universe)))
}

fn hot_region(setup: &Setup<'_>) -> Regions {
    Regions::new(
        setup.universe,
        &[(setup.real("hot-prob"), setup.real("hot-fraction"))],
    )
}

fn hotset(setup: &mut Setup<'_>) -> Built {
    let regions = hot_region(setup);
    Ok(drawn(setup.random(), move |random| regions.draw(random)))
}

fn zipfian(setup: &mut Setup<'_>) -> Built {
    popular(setup, setup.zipf(setup.universe, "exponent"))
}

fn scrambled_zipfian(setup: &mut Setup<'_>) -> Built {
    let universe = setup.universe;
    let ranks = setup.zipf(universe, "exponent");
    Ok(drawn(setup.random(), move |random| {
        fnv_1a(ranks.draw(random)) % universe
    }))
}

fn fnv_1a(number: u64) -> u64 {
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x100_0000_01b3;
    let bytes = number.to_le_bytes().into_iter();
    bytes.fold(OFFSET_BASIS, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(PRIME)
    })
}

fn latest(setup: &mut Setup<'_>) -> Built {
    let ages = setup.zipf(setup.universe, "exponent");
    let insert_prob = setup.real("insert-prob");
    let (mut newest, mut random) = (setup.universe - 1, setup.random());
    Ok(source(move || {
        if random.chance(insert_prob) {
            newest += 1;
            return Some(Request::new(newest, Operation::Write));
        }
        Some(Request::read(newest - ages.draw(&mut random)))
    }))
}

fn feed(setup: &mut Setup<'_>) -> Built {
    let (window, period) = (setup.count("window"), setup.count("new-key-every"));
    let (ages, mut step) = (setup.zipf(window, "exponent"), 0);
    Ok(drawn(setup.random(), move |random| {
        let newest = window - 1 + step / period;
        step += 1;
        newest - ages.draw(random)
    }))
}

fn shifting_hotspot(setup: &mut Setup<'_>) -> Built {
    let (regions, universe) = (hot_region(setup), setup.universe);
    let interval = setup.count("shift-interval");
    let (mut offset, mut left) = (0, interval);
    Ok(drawn(setup.random(), move |random| {
        if left == 0 {
            (offset, left) = ((offset + regions.first_len()) % universe, interval);
        }
        left -= 1;
        (regions.draw(random) + offset) % universe
    }))
}

fn exponential(setup: &mut Setup<'_>) -> Built {
    let ratio = (-setup.real("lambda")).exp();
    popular(setup, Curve::geometric(setup.universe, ratio))
}
