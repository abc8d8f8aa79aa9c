//! Training and serving machine-learning models.

use crate::sim::Request;
use crate::sim::workload::definition::{Definition, define};
use crate::sim::workload::limits::MAX_FACTOR;
use crate::sim::workload::parameter::{
    BOOLEAN, Kind, UNIVERSE, count, factor, nested, parameter, share, skew,
};
use crate::sim::workload::parts::{Source, batches, drawn, permute};
use crate::sim::workload::setup::{Built, Setup};

pub(super) static WORKLOADS: &[Definition] = &[
    define(
        "embedding-lookup",
        "Batches of lookups in a huge table under a steep power law",
        &[
            count("table-size", "10000000", "rows"),
            skew("exponent", "1.5", "Zipf exponent"),
            factor("batch-size", "64", "lookups in a batch"),
            share(
                "batch-locality",
                "0.3",
                "chance of repeating a lookup of the batch",
            ),
        ],
        embedding_lookup,
    ),
    define(
        "feature-store",
        "Picks an entity by Zipf's law and reads a run of its features",
        &[
            count("entity-count", "1000000", "entities"),
            factor("features-per-entity", "100", "features of each"),
            skew("entity-exponent", "1", "Zipf exponent of the entities"),
            share(
                "feature-correlation",
                "0.8",
                "chance of going on to the next feature",
            ),
        ],
        feature_store,
    ),
    define(
        "batch-inference",
        "Batches of requests from another workload, with repeats inside each batch",
        &[
            factor("batch-size", "32", "requests in a batch"),
            share(
                "intra-batch-locality",
                "0.5",
                "chance of repeating a request of the batch",
            ),
            nested(
                "inter-batch-workload",
                "zipfian",
                "source of the other requests",
            ),
            UNIVERSE,
        ],
        batch_inference,
    ),
    define(
        "training-data-access",
        "Epochs that each read every sample once, in a new order",
        &[
            count("dataset-size", "4x", "samples"),
            factor("batch-size", "256", "samples in a batch"),
            parameter("shuffle", "true", BOOLEAN, "whether each epoch is shuffled"),
            parameter(
                "prefetch",
                "10",
                Kind::Whole(0, MAX_FACTOR),
                "batches loaded side by side, a sample from each in turn",
            ),
        ],
        training_data_access,
    ),
];

fn batched(setup: &mut Setup<'_>, locality: &str, mut fresh: Source) -> Built {
    let size = setup.count("batch-size");
    setup.reserve::<Request>("batch-size", size)?;
    Ok(batches(
        size,
        setup.real(locality),
        setup.random(),
        move |_, _| fresh(),
    ))
}

fn embedding_lookup(setup: &mut Setup<'_>) -> Built {
    let rows = super::basic::popular(setup, setup.zipf(setup.count("table-size"), "exponent"))?;
    batched(setup, "batch-locality", rows)
}

fn batch_inference(setup: &mut Setup<'_>) -> Built {
    let inputs = setup.child("inter-batch-workload")?;
    batched(setup, "intra-batch-locality", inputs)
}

fn feature_store(setup: &mut Setup<'_>) -> Built {
    let entities = setup.zipf(setup.count("entity-count"), "entity-exponent");
    let (features, correlation) = (
        setup.count("features-per-entity"),
        setup.real("feature-correlation"),
    );
    let (mut entity, mut feature, mut unread) = (0, 0, 0);
    Ok(drawn(setup.random(), move |random| {
        if unread > 0 && random.chance(correlation) {
            feature = (feature + 1) % features;
        } else {
            (entity, feature, unread) = (entities.draw(random), random.below(features), features);
        }
        unread -= 1;
        entity * features + feature
    }))
}

fn training_data_access(setup: &mut Setup<'_>) -> Built {
    let (samples, batch) = (setup.count("dataset-size"), setup.count("batch-size"));
    let (loaders, shuffle) = (
        setup.whole("prefetch").max(1),
        setup.text("shuffle") == "true",
    );
    let window = batch * loaders;
    let (mut made, mut order) = (samples, 0);
    Ok(drawn(setup.random(), move |random| {
        if made == samples {
            (made, order) = (0, random.below(u64::MAX));
        }
        let within = made % window;
        let start = made - within;
        // The batches left at the end of an epoch, too few to fill the window, load one by one.
        let place = if start + window <= samples {
            start + within % loaders * batch + within / loaders
        } else {
            made
        };
        made += 1;
        if shuffle {
            permute(order, place, samples)
        } else {
            place
        }
    }))
}
