//! Keys that differ in size or in what a miss costs.

use super::replay;
use crate::sim::Request;
use crate::sim::workload::definition::{Definition, define};
use crate::sim::workload::parameter::{
    AUTO, Kind, Parameter, UNIVERSE, count, nested, parameter, positive, share,
};
use crate::sim::workload::parts::{MAGNITUDES, Magnitude, Regions, TAIL_SHAPE, source};
use crate::sim::workload::setup::{Built, Setup};
use crate::sim::workload::spec::Spec;

const COST_BENEFIT: &str = "cost-benefit";
const ACCESS: Parameter = nested("access", "zipfian", "source of the keys");
/// Sizes shrink with a small capacity, so that the cache still holds hundreds of entries. The mean
/// size is three times the least, so this gives a third as many.
const LEAST_SIZES_PER_CACHE: u64 = 1000;
const USUAL_LEAST_SIZE: u64 = 100;
/// Likewise; a request's mean size is eleven times the small one.
const SMALL_SIZES_PER_CACHE: u64 = 3000;
const USUAL_SMALL_SIZE: u64 = 1000;
const LARGE_OVER_SMALL: u64 = 100;

pub(super) static WORKLOADS: &[Definition] = &[
    define(
        "variable-size",
        "Each key has a fixed size, unrelated to its popularity",
        &[
            ACCESS,
            parameter(
                "size-distribution",
                "pareto",
                Kind::Word(MAGNITUDES),
                "distribution of the sizes; all have the mean of the Pareto one",
            ),
            count(
                "min",
                AUTO,
                "least size in bytes; auto is capacity / 1000, from 1 to 100",
            ),
            parameter("shape", "1.5", Kind::Real(1.01, 1000.0), "Pareto shape"),
            UNIVERSE,
        ],
        variable_size,
    )
    .sized(),
    define(
        "small-hot-large-cold",
        "A few small objects take most requests, and the rest are large",
        &[
            count(
                "small-size",
                AUTO,
                "bytes; auto is capacity / 3000, from 1 to 1000",
            ),
            count(
                "large-size",
                AUTO,
                "bytes; auto is 100 times the small size",
            ),
            share("small-fraction", "0.1", "share of the keys that are small"),
            share("small-access-prob", "0.9", "share of the requests for them"),
            UNIVERSE,
        ],
        small_hot_large_cold,
    )
    .sized(),
    define(
        COST_BENEFIT,
        "Each key has a fixed cost of a miss, unrelated to its popularity",
        &[
            ACCESS,
            parameter(
                "cost-distribution",
                "exponential",
                Kind::Word(MAGNITUDES),
                "distribution of the costs",
            ),
            positive("mean", "10", "mean cost, in ordinary fetches"),
            UNIVERSE,
        ],
        cost_benefit,
    ),
];

/// Whether the workload, or any inside it, gives its requests sizes.
pub(in crate::sim::workload) fn has_sizes(spec: &Spec) -> bool {
    spec.any(|spec| spec.sized || replay::has_sizes(spec))
}

/// The same for costs.
pub(in crate::sim::workload) fn has_costs(spec: &Spec) -> bool {
    spec.any(|spec| spec.name == COST_BENEFIT)
}

fn variable_size(setup: &mut Setup<'_>) -> Built {
    let (mut access, salt) = (setup.child("access")?, setup.salt("size"));
    let auto = (setup.capacity() / LEAST_SIZES_PER_CACHE).clamp(1, USUAL_LEAST_SIZE);
    let (least, shape) = (setup.count_or("min", auto), setup.real("shape"));
    let excess = Magnitude::new(
        setup.text("size-distribution"),
        least as f64 / (shape - 1.0),
        shape,
    );
    Ok(source(move || {
        let request = access()?;
        let size = least.saturating_add(excess.of_key(salt, request.key) as u64);
        Some(Request {
            size: Some(size),
            ..request
        })
    }))
}

fn small_hot_large_cold(setup: &mut Setup<'_>) -> Built {
    let auto = (setup.capacity() / SMALL_SIZES_PER_CACHE).clamp(1, USUAL_SMALL_SIZE);
    let small = setup.count_or("small-size", auto);
    let large = setup.count_or("large-size", small * LARGE_OVER_SMALL);
    let hot = (
        setup.real("small-access-prob"),
        setup.real("small-fraction"),
    );
    let (regions, mut random) = (Regions::new(setup.universe, &[hot]), setup.random());
    Ok(source(move || {
        let key = regions.draw(&mut random);
        let size = if key < regions.first_len() {
            small
        } else {
            large
        };
        Some(Request {
            size: Some(size),
            ..Request::read(key)
        })
    }))
}

fn cost_benefit(setup: &mut Setup<'_>) -> Built {
    let (mut access, salt) = (setup.child("access")?, setup.salt("cost"));
    let costs = Magnitude::new(
        setup.text("cost-distribution"),
        setup.real("mean"),
        TAIL_SHAPE,
    );
    Ok(source(move || {
        let request = access()?;
        Some(Request {
            cost: Some(costs.of_key(salt, request.key)),
            ..request
        })
    }))
}
