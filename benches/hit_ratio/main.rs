//! Hit ratios on the public traces beside those of other caches, as Markdown and a plot.
//!
//! `cargo bench --features sim --bench hit_ratio [-- [--ablate|--budget] DIR]`, where `DIR` holds the traces and their
//! `reference.csv`. `docs/hit-ratio.md` has the method. `--ablate` prints instead what each part of
//! the selection is worth, and `--budget` what a shared budget gains.

mod ablation;
mod budget;
#[path = "../../tests/traces/cells.rs"]
mod cells;
#[path = "../../tests/traces/mixes.rs"]
mod mixes;
mod objectives;
#[path = "../../tests/traces/play.rs"]
mod play;
#[path = "../common/plot.rs"]
mod plot;
#[path = "../../tests/traces/sized_cells.rs"]
mod sized_cells;

use std::env;
use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

use adaptive_cache::Policy;

use cells::{Cell, FOLDER};
use play::{Cache, belady_hits, each, hits, mean, pinned_hits, seeded_hits, set_mean, worst_gap};
use plot::Panel;

const PLOT: &str = "docs/hit-ratio.svg";
const SETS: [&str; 3] = ["single", "phased", "recent"];
const SEEDS: [u64; 5] = [0, 1, 2, 3, 4];

/// A heading, and a hit ratio in percent for each cell.
type Column = (&'static str, Vec<f64>);

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<(), Box<dyn Error + Send + Sync>> {
    // Cargo adds `--bench` to the user's arguments.
    let arguments = env::args_os().skip(1).filter(|text| text != "--bench");
    let (flags, folders): (Vec<_>, Vec<_>) =
        arguments.partition(|text| text == "--ablate" || text == "--budget");
    if let Some(extra) = folders.get(1) {
        return Err(format!("expected one folder at most, and found {extra:?} too").into());
    }
    let folder = folders.first().map_or(Path::new(FOLDER), Path::new);
    if flags.iter().any(|flag| flag == "--budget") {
        budget::compare(&sized_cells::load(&folder.join("sized"))?);
        return Ok(());
    }
    let mut cells = cells::load(folder)?;
    cells.extend(cells::load(&folder.join("recent"))?);
    cells.sort_by_key(|cell| SETS.iter().position(|&set| cell.set == set));
    if !flags.is_empty() {
        ablate(&cells);
        return Ok(());
    }
    let mut panels = objectives::compare(&sized_cells::load(&folder.join("sized"))?);
    panels.push(compare(&cells));
    Ok(plot::draw(PLOT, &panels)?)
}

fn compare(cells: &[Cell]) -> Panel {
    let measure = |hits: &(dyn Fn(&Cell) -> u64 + Sync)| each(cells, |c| c.percent(hits(c)));
    let by_seed = SEEDS.map(|seed| {
        eprintln!("Playing with seed {seed}");
        measure(&|cell| seeded_hits(cell, Cache::builder(cell.capacity), seed))
    });
    let seed_mean = |cell: usize| mean(by_seed.iter().map(|percents| percents[cell]));

    // One cell at a time, so that the background thread has a core as it would in a service.
    eprintln!("Playing with the background thread");
    let live = |cell: &Cell| cell.percent(hits(cell, &Cache::new(cell.capacity)));
    let live = cells.iter().map(live).collect();

    eprintln!("Playing LRU and Belady");
    let columns: [Column; 7] = [
        ("Adaptive", (0..cells.len()).map(seed_mean).collect()),
        ("With background thread", live),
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
        for set in SETS {
            let first = cells.iter().take_while(|cell| cell.set != set).count();
            let places = first..first + cells.iter().filter(|cell| cell.set == set).count();
            let (cell, gap) = worst_gap(&cells[places.clone()], &percents[places]);
            let peer = cell.best_peer().0;
            println!("- {heading}, {set}: the worst gap is {gap:+.2}, to {peer} on {cell}.");
        }
    }

    let bar = |name, column: usize| (name, set_mean(cells, &columns[column].1, "single"));
    let others = (2..6).map(|column| bar(columns[column].0, column));
    Panel {
        title: "Bounded in entries: percent of requests hit".to_owned(),
        bars: [bar("adaptive-cache", 0)]
            .into_iter()
            .chain(others)
            .collect(),
    }
}

fn ablate(cells: &[Cell]) {
    println!("| Taken away | single | phased | recent | Worst gap |\n|---|--:|--:|--:|--:|");
    for (name, change) in ablation::VARIANTS {
        let percents = each(cells, |cell| {
            let builder = change(Cache::builder(cell.capacity));
            cell.percent(seeded_hits(cell, builder, SEEDS[0]))
        });
        let [single, phased, recent] = SETS.map(|set| set_mean(cells, &percents, set));
        let gap = worst_gap(cells, &percents).1;
        println!("| {name} | {single:.2} | {phased:.2} | {recent:.2} | {gap:+.2} |");
    }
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
    for set in SETS {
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
