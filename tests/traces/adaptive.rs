//! The cache with its default settings, in deterministic mode.
//!
//! Each figure is a mean of the seeds, and each floor is a little under what `docs/hit-ratio.md` gives.

use std::path::Path;
use std::sync::LazyLock;

use crate::all_cells;
use crate::cells::{self, Cell, FOLDER};
use crate::play::{Cache, each, mean, seeded_hits, set_mean, worst_gap};

const SEEDS: [u64; 3] = [0, 1, 2];

/// Each cell's hit ratio, in percent.
fn percents(cells: &[Cell]) -> Vec<f64> {
    each(cells, |cell| {
        let hits = |seed| seeded_hits(cell, Cache::builder(cell.capacity), seed);
        mean(SEEDS.map(|seed| cell.percent(hits(seed))))
    })
}

static PERCENTS: LazyLock<Vec<f64>> = LazyLock::new(|| percents(all_cells()));

fn assert_mean_reaches(set: &str, target: f64) {
    let mean = set_mean(all_cells(), &PERCENTS, set);
    println!("Mean hit ratio on {set} cells: {mean:.2} %");
    assert!(mean >= target, "{mean:.2} % is under {target} %");
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn the_mean_on_single_cells_reaches_its_target() {
    assert_mean_reaches("single", 57.1);
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn the_mean_on_phased_cells_reaches_its_target() {
    assert_mean_reaches("phased", 72.5);
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn no_cell_is_more_than_two_points_under_its_best_peer() {
    let (cell, gap) = worst_gap(all_cells(), &PERCENTS);
    println!(
        "Worst gap: {gap:+.2} points to {} on {cell}",
        cell.best_peer().0
    );
    assert!(gap >= -2.0);
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn the_mean_on_recent_cells_reaches_its_target() {
    let cells = cells::load(&Path::new(FOLDER).join("recent")).unwrap();
    let percents = percents(&cells);
    let (mean, (cell, gap)) = (
        set_mean(&cells, &percents, "recent"),
        worst_gap(&cells, &percents),
    );
    println!("Mean hit ratio on recent cells: {mean:.2} %; worst gap {gap:+.2} on {cell}");
    assert!(mean >= 57.0 && gap >= -2.0);
}
