//! The tables of a scenario.

use crate::sim::engine::{Figure, Histogram};
use crate::sim::report::document::{Align, Column, Table};
use crate::sim::report::numbers::{grouped, percent, time};
use crate::sim::scenario::{Outcome, PartOutcome};

type Cell<'a> = &'a dyn Fn(&Outcome) -> String;

fn column(heading: &str, align: Align, cells: impl Iterator<Item = String>) -> Column {
    Column {
        heading: heading.to_owned(),
        align,
        cells: cells.collect(),
    }
}

/// A figure about `count` things. Of none there is nothing to say, and a zero would mislead.
fn if_any(count: u64, figure: String) -> String {
    if count > 0 { figure } else { "-".to_owned() }
}

fn mean(times: &Histogram) -> String {
    if_any(times.count(), time(times.mean()))
}

fn percentile(times: &Histogram, percent: f64) -> String {
    if_any(times.count(), time(times.percentile(percent)))
}

/// A row for each variant.
fn table(title: &'static str, outcomes: &[Outcome], figures: &[(&str, Cell<'_>)]) -> Table {
    let names = outcomes.iter().map(|outcome| outcome.variant.clone());
    let mut columns = vec![column("variant", Align::Left, names)];
    for (heading, cell) in figures {
        columns.push(column(heading, Align::Right, outcomes.iter().map(cell)));
    }
    Table {
        title,
        columns,
        group_rows: 1,
    }
}

pub(super) fn reads(outcomes: &[Outcome]) -> Table {
    let at = |percent| move |o: &Outcome| percentile(&o.read_latency, percent);
    let figures: [(&str, Cell<'_>); 7] = [
        ("reads", &|o| grouped(o.reads)),
        ("hit ratio", &|o| if_any(o.reads, percent(o.hit_ratio()))),
        ("mean", &|o| mean(&o.read_latency)),
        ("p50", &at(50.0)),
        ("p95", &at(95.0)),
        ("p99", &at(99.0)),
        ("p99.9", &at(99.9)),
    ];
    table("Reads and their latency", outcomes, &figures)
}

pub(super) fn load(outcomes: &[Outcome]) -> Table {
    let any = |count: fn(&Outcome) -> u64| outcomes.iter().any(|outcome| count(outcome) > 0);
    let write_p99 = |o: &Outcome| percentile(&o.write_latency, 99.0);
    let figures: [(bool, (&str, Cell<'_>)); 7] = [
        (true, ("store reads", &|o| grouped(o.store_reads))),
        (
            any(|o| o.writes),
            ("store writes", &|o| grouped(o.store_writes)),
        ),
        (true, ("peak per second", &|o| grouped(o.peak_store_rate))),
        (any(|o| o.writes), ("writes", &|o| grouped(o.writes))),
        (any(|o| o.writes), ("write p99", &write_p99)),
        (any(|o| o.failed), ("failed", &|o| grouped(o.failed))),
        (any(|o| o.rejected), ("rejected", &|o| grouped(o.rejected))),
    ];
    let figures: Vec<_> = figures.into_iter().filter(|f| f.0).map(|f| f.1).collect();
    table("Load", outcomes, &figures)
}

/// Without writes, nothing can be stale.
pub(super) fn staleness(outcomes: &[Outcome]) -> Option<Table> {
    let age = |percent| move |o: &Outcome| percentile(&o.staleness.stale_by, percent);
    let figures: [(&str, Cell<'_>); 5] = [
        ("stale reads", &|o| grouped(o.staleness.stale_reads)),
        ("share", &|o| {
            if_any(o.staleness.reads, percent(o.staleness.stale_ratio()))
        }),
        ("stale by p50", &age(50.0)),
        ("p99", &age(99.0)),
        ("max", &age(100.0)),
    ];
    let writes = outcomes.iter().any(|outcome| outcome.writes > 0);
    writes.then(|| table("Staleness", outcomes, &figures))
}

pub(super) fn parts(outcomes: &[Outcome]) -> Table {
    /// A statistic, and its value in each variant that has it.
    type Row = (String, Vec<String>);
    let mut rows: Vec<(&str, Vec<Row>)> = Vec::new();
    for (variant, outcome) in outcomes.iter().enumerate() {
        for part in &outcome.parts {
            let statistics = entry(&mut rows, &part.name, Vec::new);
            for (name, value) in shown(part) {
                entry(statistics, name, || vec![String::new(); outcomes.len()])[variant] = value;
            }
        }
    }
    let rows = || {
        let parts = rows.iter();
        parts.flat_map(|(part, rows)| rows.iter().enumerate().map(move |row| (part, row)))
    };
    let names = rows().map(|(part, (index, _))| if index == 0 { part } else { "" }.to_string());
    let statistics = rows().map(|(_, (_, row))| row.0.clone());
    let mut columns = vec![
        column("part", Align::Left, names),
        column("statistic", Align::Left, statistics),
    ];
    for (variant, outcome) in outcomes.iter().enumerate() {
        let cells = rows().map(|(_, (_, row))| row.1[variant].clone());
        columns.push(column(&outcome.variant, Align::Right, cells));
    }
    Table {
        title: "Parts",
        columns,
        group_rows: 1,
    }
}

/// The value of `key` in a list that keeps the order of first mention.
fn entry<K: PartialEq, V>(list: &mut Vec<(K, V)>, key: K, new: impl FnOnce() -> V) -> &mut V {
    let index = list.iter().position(|(known, _)| *known == key);
    let index = index.unwrap_or_else(|| {
        list.push((key, new()));
        list.len() - 1
    });
    &mut list[index].1
}

fn shown(part: &PartOutcome) -> Vec<(String, String)> {
    let mut rows = Vec::new();
    for (name, figure) in &part.figures {
        let mut row = |suffix: &str, value| rows.push((name.replace('_', " ") + suffix, value));
        match figure {
            Figure::Count(count) => row("", grouped(*count)),
            Figure::Time(duration) => row("", time(*duration)),
            Figure::Text(text) => row("", text.clone()),
            Figure::Counts(counts) => {
                for (index, count) in counts.iter().enumerate() {
                    row(&format!(" [{index}]"), grouped(*count));
                }
            }
            Figure::Times(times) => {
                row(" mean", mean(times));
                for percent in [50.0, 95.0, 99.0] {
                    row(&format!(" p{percent}"), percentile(times, percent));
                }
            }
        }
    }
    rows
}
