//! The report of a scenario.

use std::time::Duration;

use super::Report;
use super::axis::Axis;
use super::chart::{Chart, Emphasis, Series};
use super::document::{Align, Block, Column, Table};
use super::numbers::{grouped, percent};
use crate::sim::engine::{Figure, ratio};
use crate::sim::scenario::{Outcome, PartOutcome, Scenario, Window};

impl Report {
    /// Tables of `outcomes`, and plots of hit ratio, latency and load.
    pub fn of_scenario(scenario: &Scenario, outcomes: &[Outcome]) -> Self {
        // A description may span lines, but must not drive a terminal.
        let words = scenario
            .description()
            .split(|c: char| c.is_control() || c == ' ');
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        let mut blocks =
            Vec::from_iter((!words.is_empty()).then(|| Block::Paragraph(words.join(" "))));
        if outcomes.iter().any(|outcome| outcome.has_sizes) {
            let note = "Requests have sizes, so capacities are in bytes unless capacity_unit says otherwise.";
            blocks.push(Block::Paragraph(note.to_owned()));
        }
        blocks.extend([reads(outcomes), load(outcomes)].map(Block::Table));
        blocks.extend(staleness(outcomes).map(Block::Table));
        blocks.extend(charts(outcomes).map(Block::Chart));
        let title = scenario.name().to_owned();
        Self { title, blocks }
    }

    /// Adds a table of the statistics of every store, tier and node, with a column for each variant.
    #[must_use]
    pub fn with_parts(mut self, outcomes: &[Outcome]) -> Self {
        self.blocks.push(Block::Table(parts(outcomes)));
        self
    }
}

type Cell<'a> = &'a dyn Fn(&Outcome) -> String;

fn column(heading: &str, align: Align, cells: impl Iterator<Item = String>) -> Column {
    Column {
        heading: heading.to_owned(),
        align,
        cells: cells.collect(),
    }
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

fn reads(outcomes: &[Outcome]) -> Table {
    let of_reads = |outcome: &Outcome, cell| if outcome.reads > 0 { cell } else { "-".into() };
    let at = |percent| move |o: &Outcome| of_reads(o, time(o.read_latency.percentile(percent)));
    let figures: [(&str, Cell<'_>); 7] = [
        ("reads", &|o| grouped(o.reads)),
        ("hit ratio", &|o| of_reads(o, percent(o.hit_ratio()))),
        ("mean", &|o| of_reads(o, time(o.read_latency.mean()))),
        ("p50", &at(50.0)),
        ("p95", &at(95.0)),
        ("p99", &at(99.0)),
        ("p99.9", &at(99.9)),
    ];
    table("Reads and their latency", outcomes, &figures)
}

fn load(outcomes: &[Outcome]) -> Table {
    let any = |count: fn(&Outcome) -> u64| outcomes.iter().any(|outcome| count(outcome) > 0);
    let write_p99 = |o: &Outcome| time(o.write_latency.percentile(99.0));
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
fn staleness(outcomes: &[Outcome]) -> Option<Table> {
    let age = |percent| {
        move |outcome: &Outcome| match outcome.staleness.stale_reads {
            0 => "-".to_owned(),
            _ => time(outcome.staleness.staleness.percentile(percent)),
        }
    };
    let figures: [(&str, Cell<'_>); 5] = [
        ("stale reads", &|o| grouped(o.staleness.stale_reads)),
        ("share", &|o| percent(o.staleness.stale_ratio())),
        ("stale by p50", &age(50.0)),
        ("p99", &age(99.0)),
        ("max", &age(100.0)),
    ];
    let writes = outcomes.iter().any(|outcome| outcome.writes > 0);
    writes.then(|| table("Staleness", outcomes, &figures))
}

fn parts(outcomes: &[Outcome]) -> Table {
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
                row(" mean", time(times.mean()));
                for percent in [50.0, 95.0, 99.0] {
                    row(&format!(" p{percent}"), time(times.percentile(percent)));
                }
            }
        }
    }
    rows
}

fn charts(outcomes: &[Outcome]) -> [Chart; 4] {
    let end = outcomes
        .iter()
        .map(|o| o.duration)
        .max()
        .unwrap_or_default();
    let seconds = || Axis::linear("simulated seconds", end.as_secs_f64());
    let hit_ratio = over_time(outcomes, |w| {
        (w.reads > 0).then(|| 100.0 * ratio(w.hits, w.reads))
    });
    let p99 = over_time(outcomes, |w| {
        (w.reads > 0).then(|| millis(w.read_latency.percentile(99.0)))
    });
    let load = over_time(outcomes, |w| {
        Some(w.store_operations as f64 / w.duration.as_secs_f64())
    });
    let tail = lines(outcomes, |outcome| {
        // Eight points for each factor of ten, as far as there are reads.
        let one_in = (0..).map(|step| 10f64.powf(f64::from(step) / 8.0));
        let one_in = one_in.take_while(|one_in| *one_in <= outcome.reads as f64);
        let latency = |n: f64| {
            (
                n,
                millis(outcome.read_latency.percentile(100.0 - 100.0 / n)),
            )
        };
        one_in.map(latency).collect()
    });
    let most_reads = outcomes.iter().map(|o| o.reads).max().unwrap_or_default();
    let one_in = Axis::logarithmic(
        "one read in this many is slower (100 is p99)",
        &decades(most_reads as f64),
    );
    let latency = |series: &[Series]| {
        let marks = [vec![0.0], decades(highest(series))].concat();
        Axis::logarithmic("milliseconds, on a log scale", &marks)
    };
    let chart = |title: &str, x, y, series| Chart {
        title: title.to_owned(),
        x,
        y,
        series,
        strip: None,
    };
    let operations = Axis::linear("operations a second", highest(&load) * 1.05);
    [
        chart(
            "Hit ratio over time",
            seconds(),
            Axis::linear("hit ratio in %", 100.0),
            hit_ratio,
        ),
        chart("Read latency by percentile", one_in, latency(&tail), tail),
        chart("p99 read latency over time", seconds(), latency(&p99), p99),
        chart(
            "Load on the backing store over time",
            seconds(),
            operations,
            load,
        ),
    ]
}

fn lines(outcomes: &[Outcome], points: impl Fn(&Outcome) -> Vec<(f64, f64)>) -> Vec<Series> {
    let line = |(index, outcome): (usize, &Outcome)| Series {
        name: outcome.variant.clone(),
        emphasis: if index == 0 {
            Emphasis::Subject
        } else {
            Emphasis::Plain
        },
        points: points(outcome),
    };
    outcomes.iter().enumerate().map(line).collect()
}

fn over_time(outcomes: &[Outcome], value: fn(&Window) -> Option<f64>) -> Vec<Series> {
    lines(outcomes, |outcome| {
        // A sliver at the end holds too little to show anything but noise.
        let full = outcome
            .timeline
            .first()
            .map_or(Duration::ZERO, |w| w.duration);
        let windows = outcome.timeline.iter().filter(|w| w.duration > full / 2);
        let point = |w: &Window| Some(((w.start + w.duration / 2).as_secs_f64(), value(w)?));
        windows.filter_map(point).collect()
    })
}

fn highest(series: &[Series]) -> f64 {
    let points = series.iter().flat_map(|series| &series.points);
    points.map(|&(_, y)| y).fold(0.0, f64::max)
}

/// 1, 10, 100 and so on below `end`, and then the first of 1, 2 or 5 times those that reaches it.
fn decades(end: f64) -> Vec<f64> {
    let mut marks: Vec<f64> = (0..)
        .map(|n| 10f64.powi(n))
        .take_while(|m| *m < end)
        .collect();
    let last = marks.last().copied().unwrap_or(0.1);
    let top = [2.0, 5.0]
        .map(|factor| factor * last)
        .into_iter()
        .find(|top| *top >= end);
    marks.push(top.unwrap_or(10.0 * last));
    marks
}

fn millis(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1e3
}

/// In seconds, milliseconds or microseconds, to about three digits.
fn time(duration: Duration) -> String {
    let (number, unit) = match millis(duration) {
        millis if millis >= 999.5 => (millis / 1e3, "s"),
        millis if millis >= 0.9995 => (millis, "ms"),
        millis => (millis * 1e3, "µs"),
    };
    let decimals = [99.95, 9.995].iter().filter(|from| number < **from).count();
    format!("{number:.decimals$} {unit}")
}
