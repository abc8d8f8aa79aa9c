//! Hit ratios on the public traces beside those of other caches, as Markdown.
//!
//! `cargo bench --features sim --bench hit_ratio [-- DIR]`, where `DIR` holds the traces and their
//! `reference.csv`. `docs/replay.md` has the method.

#[path = "../tests/traces/cells.rs"]
mod cells;
#[path = "../tests/traces/play.rs"]
mod play;

use std::env;
use std::path::PathBuf;
use std::process::ExitCode;

use adaptive_cache::{Migration, Policy};

use cells::{Cell, FOLDER};
use play::{Cache, belady_hits, each, hits, mean, pinned_hits, seeded_hits, set_mean, worst_gap};

const SEEDS: [u64; 5] = [0, 1, 2, 3, 4];

/// A heading, and a hit ratio in percent for each cell.
type Column = (&'static str, Vec<f64>);

fn main() -> ExitCode {
    // Cargo adds `--bench` to the user's arguments.
    let mut arguments = env::args_os().skip(1).filter(|text| text != "--bench");
    let folder = arguments.next().map_or(FOLDER.into(), PathBuf::from);
    let cells = match arguments.next() {
        Some(extra) => Err(format!("expected one folder at most, and found {extra:?} too").into()),
        None => cells::load(&folder),
    };
    match cells {
        Ok(cells) => {
            compare(&cells);
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn compare(cells: &[Cell]) {
    let measure = |hits: &(dyn Fn(&Cell) -> u64 + Sync)| each(cells, |c| c.percent(hits(c)));
    let migrating = |migration: Migration, seed: u64| {
        eprintln!("Playing {migration:?} migration with seed {seed}");
        measure(&|cell| {
            seeded_hits(
                cell,
                Cache::builder(cell.capacity).migration(migration),
                seed,
            )
        })
    };
    let by_seed = SEEDS.map(|seed| migrating(Migration::default(), seed));
    let seed_mean = |cell: usize| mean(by_seed.iter().map(|percents| percents[cell]));

    // One cell at a time, so that the epoch thread has a core as it would in a service.
    eprintln!("Playing with the epoch thread");
    let live = |cell: &Cell| cell.percent(hits(cell, &Cache::new(cell.capacity)));
    let live = cells.iter().map(live).collect();

    eprintln!("Playing LRU and Belady");
    let columns: [Column; 7] = [
        ("Adaptive", (0..cells.len()).map(seed_mean).collect()),
        ("With epoch thread", live),
        ("Caffeine", measure(&|cell| cell.reference("caffeine"))),
        (
            "quick_cache",
            measure(&|cell| cell.reference("quick_cache")),
        ),
        ("moka", measure(&|cell| cell.reference("moka"))),
        ("LRU", measure(&|cell| pinned_hits(cell, &Policy::lru()))),
        ("Belady", measure(&belady_hits)),
    ];
    print_cells(cells, &columns);
    print_means(cells, &columns);
    for (heading, percents) in &columns[..2] {
        let (cell, gap) = worst_gap(cells, percents);
        let peer = cell.best_peer().0;
        println!("- {heading}: the worst gap to the best peer is {gap:+.2}, to {peer} on {cell}.");
    }

    let migrations = [
        ("Cold", Migration::Cold),
        ("Warm", Migration::Warm),
        ("Gradual", Migration::Gradual),
    ];
    let columns = migrations.map(|(heading, migration)| {
        if migration == Migration::default() {
            (heading, by_seed[0].clone())
        } else {
            (heading, migrating(migration, SEEDS[0]))
        }
    });
    println!("\nUnder each migration, with seed {}:\n", SEEDS[0]);
    print_means(cells, &columns);
}

fn print_cells(cells: &[Cell], columns: &[Column]) {
    println!("Hit ratios in percent.\n");
    print_headings(["Trace", "Capacity"], columns);
    for (index, cell) in cells.iter().enumerate() {
        let percents = columns.iter().map(|column| column.1[index]);
        print_row(&cell.trace, cell.capacity, percents);
    }
    println!();
}

fn print_means(cells: &[Cell], columns: &[Column]) {
    print_headings(["Set", "Cells"], columns);
    for set in ["single", "phased"] {
        let count = cells.iter().filter(|cell| cell.set == set).count();
        if count > 0 {
            let means = columns.iter().map(|column| set_mean(cells, &column.1, set));
            print_row(set, count, means);
        }
    }
    println!();
}

fn print_headings(first: [&str; 2], columns: &[Column]) {
    let headings = Vec::from_iter(
        first
            .into_iter()
            .chain(columns.iter().map(|column| column.0)),
    );
    println!("| {} |", headings.join(" | "));
    println!("|---|{}", "--:|".repeat(headings.len() - 1));
}

fn print_row(name: &str, number: usize, percents: impl Iterator<Item = f64>) {
    let percents = Vec::from_iter(percents.map(|percent| format!("{percent:.2}")));
    println!("| {name} | {number} | {} |", percents.join(" | "));
}
