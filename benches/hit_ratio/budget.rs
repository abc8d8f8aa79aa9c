//! A budget against one cache of its size, and against every fixed split of it into twelfths.

use crate::mixes::{MIXES, Mix, Sharing, evenly, trace};
use crate::play::{each, mean};
use crate::sized_cells::SizedCell;

const PARTS: usize = 12;
const SEEDS: [u64; 3] = [0, 1, 2];
/// A web log with a few objects of over a third of the limit, and two others.
const WITH_GIANTS: (usize, [&str; 3]) = (3_000_000, ["nasa", "adaptsize", "tencent2706"]);

/// Nine tenths of the first trace play in the first half of the time, and of the other in the second.
fn in_turn(number: usize, time: f64) -> f64 {
    let early = (1.8 * time).min(0.8 + 0.2 * time);
    if number == 0 {
        early
    } else {
        2.0 * time - early
    }
}

/// The most hits that `parts` can give, if each row has one trace's for each number of parts.
fn best_split(rows: &[Vec<u64>], parts: usize) -> u64 {
    let Some((first, rest)) = rows.split_first() else {
        return 0;
    };
    (0..=parts)
        .map(|own| first[own] + best_split(rest, parts - own))
        .max()
        .unwrap_or(0)
}

fn row(name: &str, mix: &Mix<'_>) {
    // A fixed split's caches do not affect each other, so each plays alone.
    let sizes = Vec::from_iter((0..=PARTS).map(|parts| mix.capacity * parts / PARTS));
    let alone = |trace, capacity| Mix {
        traces: vec![trace],
        capacity,
        progress: evenly,
        ..*mix
    };
    let rows = Vec::from_iter((mix.traces.iter()).map(|&trace| {
        each(&sizes, |&size| {
            alone(trace, size).hits(Sharing::OneCache, 0)
        })
    }));
    let even: u64 = rows.iter().map(|row| row[PARTS / rows.len()]).sum();
    let [even, best] = [even, best_split(&rows, PARTS)].map(|hits| mix.percent(hits));
    let [one, ours] = [Sharing::OneCache, Sharing::Budget]
        .map(|sharing| mean(each(&SEEDS, |&seed| mix.percent(mix.hits(sharing, seed)))));
    let megabytes = mix.capacity / 1_000_000;
    println!("| {megabytes} MB | {name} | {even:.2} | {best:.2} | {one:.2} | {ours:.2} |");
}

pub(crate) fn compare(cells: &[SizedCell]) {
    println!("| Limit | Traces | Even split | Best fixed split | One cache | Budget |");
    println!("|--:|---|--:|--:|--:|--:|");
    let mix =
        |capacity, names: &[&str]| Mix::new(capacity, names.iter().map(|name| trace(cells, name)));
    for (capacity, names) in MIXES {
        row(&names.join(", "), &mix(capacity, &names));
    }
    let in_turn = Mix {
        progress: in_turn,
        ..mix(30_000_000, &["oltp-given", "orm-busy-given"])
    };
    row("oltp-given, then orm-busy-given", &in_turn);
    let (capacity, names) = WITH_GIANTS;
    row(&names.join(", "), &mix(capacity, &names));
    row(
        "The same, with `admit_selectively`",
        &Mix {
            is_selective: true,
            ..mix(capacity, &names)
        },
    );
}
