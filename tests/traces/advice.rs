//! What `report()` says of other capacities, against running at them.

use crate::all_cells;
use crate::cells::Cell;
use crate::play::{Cache, each, hits, mean, seeded_hits};

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn estimates_for_other_capacities_are_within_two_points_on_average() {
    let is_long = |cell: &&Cell| cell.set == "single" && cell.reference("requests") > 1_000_000;
    let mut cells = Vec::from_iter(all_cells().iter().filter(is_long));
    // Each trace at its smallest capacity.
    cells.dedup_by_key(|cell| cell.trace.clone());
    let estimates = each(&cells, |cell| {
        let builder = Cache::builder(cell.capacity).advise_capacity();
        let cache = builder.deterministic(0).build().unwrap();
        hits(cell, &cache);
        let estimates = cache.report().capacities;
        let capacities = Vec::from_iter(estimates.iter().map(|estimate| estimate.capacity));
        assert_eq!(
            capacities,
            [1, 4, 8].map(|halves| cell.capacity * halves / 2)
        );
        estimates
    });

    let runs = cells
        .iter()
        .zip(estimates)
        .flat_map(|(&cell, estimates)| estimates.into_iter().map(move |estimate| (cell, estimate)));
    let errors = each(&Vec::from_iter(runs), |(cell, estimate)| {
        let (capacity, estimated) = (estimate.capacity, 100.0 * estimate.hit_ratio);
        let real = cell.percent(seeded_hits(cell, Cache::builder(capacity), 0));
        println!(
            "{} at {capacity}: {real:.2} %, estimated as {estimated:.2} %",
            cell.trace
        );
        (estimated - real).abs()
    });

    let count = errors.len();
    let error = mean(errors);
    println!("Mean error of {count} estimates: {error:.2} points");
    assert!(error <= 2.0);
}
