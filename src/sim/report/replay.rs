//! The report of a replay.

use super::Report;
use super::axis::Axis;
use super::chart::{Chart, Emphasis, Series, Strip};
use super::document::{Align, Block, Column, Table};
use super::numbers::{counted, grouped, percent};
use crate::Objective;
use crate::sim::replay::{Contender, Counts, Outcome, Results, Unit};

impl Report {
    /// A table of `results`, and plots of its objective's measure against capacity and of hit ratio
    /// over time.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, replay::Replay, report::Report};
    /// let results = Replay::new([2]).run([1, 2, 1].map(Request::read))?;
    /// println!("{}", Report::from_replay("Three reads", &results));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_replay(title: impl Into<String>, results: &Results) -> Self {
        let by_capacity: Vec<&[Outcome]> = results
            .outcomes
            .chunk_by(|one, next| one.capacity == next.capacity)
            .collect();
        let mut blocks = Vec::new();
        if let Some(first) = by_capacity.first() {
            blocks.push(Block::Paragraph(summary(results)));
            blocks.extend(aim(results).map(|text| Block::Paragraph(text.to_owned())));
            blocks.extend(caveat(results).map(|text| Block::Paragraph(text.to_owned())));
            blocks.push(Block::Chart(against_capacity(results)));
            let over_time = by_capacity
                .iter()
                .map(|outcomes| over_time(outcomes, results.unit));
            blocks.extend(over_time.map(Block::Chart));
            blocks.push(Block::Table(table(results, first.len())));
        }
        let title = title.into();
        Self { title, blocks }
    }
}

/// There must be an outcome.
fn summary(results: &Results) -> String {
    let (counts, unit) = (results.outcomes[0].counts, results.unit);
    let requests = counted(counts.requests, "request", "requests");
    let all = |holds: &dyn Fn(Counts) -> bool| {
        results.outcomes.iter().all(|outcome| holds(outcome.counts))
    };
    if all(&|other| other.reads == other.requests) {
        return format!("{requests}. Capacity is in {unit}.");
    }
    // A workload may size itself from the capacity, and so differ from one to the next.
    if !all(&|other| (other.reads, other.writes) == (counts.reads, counts.writes)) {
        return format!("{requests}. Only reads hit or miss. Capacity is in {unit}.");
    }
    format!(
        "{requests}: {}, {} and {}. Only reads hit or miss. Capacity is in {unit}.",
        counted(counts.reads, "read", "reads"),
        counted(counts.writes, "write", "writes"),
        counted(counts.deletes, "delete", "deletes"),
    )
}

/// The objective, unless it is the default and the requests allow no other.
fn aim(results: &Results) -> Option<&'static str> {
    let has = |objective| has_measure(results, objective);
    Some(match results.objective {
        Objective::Misses if !has(Objective::Weight) && !has(Objective::Cost) => return None,
        Objective::Misses => "The objective is misses: the caches aim at the hit ratio.",
        Objective::Weight if has(Objective::Weight) => {
            "The objective is weight: the caches aim at the byte hit ratio."
        }
        Objective::Weight => "The objective is weight, but no read has a size.",
        Objective::Cost if has(Objective::Cost) => {
            "The objective is cost: the caches aim at the cost saved."
        }
        Objective::Cost => "The objective is cost, but no read has a cost.",
    })
}

fn has_measure(results: &Results, objective: Objective) -> bool {
    let mut outcomes = results.outcomes.iter();
    outcomes.any(|outcome| outcome.counts.share_saved(objective).is_some())
}

/// What Belady's hits do not prove in this replay.
fn caveat(results: &Results) -> Option<&'static str> {
    let mut outcomes = results.outcomes.iter();
    outcomes.find(|outcome| outcome.contender == Contender::Belady)?;
    match (results.unit, results.has_lifetimes) {
        (Unit::Entries, false) => None,
        (Unit::Entries, true) => {
            Some("Belady ignores lifetimes, so its hits may be out of any cache's reach.")
        }
        (Unit::Bytes, false) => Some(
            "In bytes Belady is not a ceiling: it evicts what is needed last, whatever its size.",
        ),
        (Unit::Bytes, true) => Some(
            "In bytes Belady is not a ceiling: it evicts what is needed last, whatever its size or lifetime.",
        ),
    }
}

fn table(results: &Results, group_rows: usize) -> Table {
    // A column in which no row has a value is left out.
    let column = |heading: &str, align, cell: &dyn Fn(&Outcome) -> Option<String>| {
        let cells: Vec<Option<String>> = results.outcomes.iter().map(cell).collect();
        cells.iter().any(Option::is_some).then(|| Column {
            heading: heading.to_owned(),
            align,
            cells: cells.into_iter().map(Option::unwrap_or_default).collect(),
        })
    };
    let number = |heading, cell| column(heading, Align::Right, cell);
    let columns = [
        number("capacity", &|row| Some(grouped(row.capacity as u64))),
        column("policy", Align::Left, &|row| {
            Some(row.contender.to_string())
        }),
        number("hits", &|row| Some(grouped(row.counts.hits))),
        number("misses", &|row| Some(grouped(row.counts.misses()))),
        number("hit ratio", &|row| {
            row.counts.share_saved(Objective::Misses).map(percent)
        }),
        number("byte hit ratio", &|row| {
            row.counts.byte_hit_ratio().map(percent)
        }),
        number("miss cost", &|row| {
            Some(grouped(row.counts.miss_cost?.round() as u64))
        }),
        number("cost saved", &|row| {
            row.counts.share_saved(Objective::Cost).map(percent)
        }),
        number("misses/s", &|row| {
            Some(grouped(row.miss_rate?.mean.round() as u64))
        }),
        number("p99 misses/s", &|row| {
            Some(grouped(row.miss_rate?.p99.round() as u64))
        }),
        column("note", Align::Left, &|row| note(row, results.objective)),
    ];
    Table {
        title: "Totals",
        columns: columns.into_iter().flatten().collect(),
        group_rows,
    }
}

fn note(outcome: &Outcome, objective: Objective) -> Option<String> {
    if outcome.contender == Contender::Belady {
        let what = match (outcome.is_ceiling, objective) {
            (true, Objective::Misses) => "the ceiling",
            (true, _) => "the ceiling on hits only",
            (false, _) => "not a ceiling",
        };
        return Some(format!("knows the future; {what}"));
    }
    let policy = outcome.final_policy()?;
    Some(match outcome.switches {
        0 => format!("stayed in {policy}"),
        switches => format!(
            "{}, ended in {policy}",
            counted(switches, "switch", "switches")
        ),
    })
}

fn against_capacity(results: &Results) -> Chart {
    let objective = Some(results.objective).filter(|&own| has_measure(results, own));
    let objective = objective.unwrap_or_default();
    let (title, measure) = match objective {
        Objective::Misses => ("Hit ratio", "hit ratio"),
        Objective::Weight => ("Byte hit ratio", "byte hit ratio"),
        Objective::Cost => ("Cost saved", "cost saved"),
    };
    let mut outcomes: Vec<&Outcome> = results.outcomes.iter().collect();
    outcomes.sort_by_key(|outcome| outcome.capacity);
    let mut contenders = Vec::new();
    for outcome in &outcomes {
        if !contenders.contains(&&outcome.contender) {
            contenders.push(&outcome.contender);
        }
    }
    let line = |contender: &Contender| {
        let own = outcomes
            .iter()
            .filter(|outcome| outcome.contender == *contender);
        series(
            contender,
            own.map(|outcome| {
                (
                    outcome.capacity as f64,
                    outcome.counts.share_saved(objective),
                )
            }),
        )
    };
    let mut capacities: Vec<f64> = outcomes
        .iter()
        .map(|outcome| outcome.capacity as f64)
        .collect();
    capacities.dedup();
    percent_chart(
        format!("{title} against capacity"),
        measure,
        Axis::logarithmic(
            format!("capacity in {}, on a log scale", results.unit),
            &capacities,
        ),
        contenders.into_iter().map(line).collect(),
    )
}

/// `outcomes` are those of one capacity, and not empty.
fn over_time(outcomes: &[Outcome], unit: Unit) -> Chart {
    let line = |outcome: &Outcome| {
        // A last window of only a few requests would end the line in a spike.
        let windows = match &outcome.timeline[..] {
            [first, .., before, last] if (last.end - before.end) * 4 < first.end => {
                &outcome.timeline[..outcome.timeline.len() - 1]
            }
            all => all,
        }
        .iter();
        series(
            &outcome.contender,
            windows.map(|w| (w.end as f64, (w.reads > 0).then(|| w.hit_ratio()))),
        )
    };
    let capacity = grouped(outcomes[0].capacity as u64);
    Chart {
        strip: outcomes.iter().find_map(active_policies),
        ..percent_chart(
            format!("Hit ratio over time at {capacity} {unit}"),
            "hit ratio",
            Axis::linear("requests", outcomes[0].counts.requests as f64),
            outcomes.iter().map(line).collect(),
        )
    }
}

fn active_policies(outcome: &Outcome) -> Option<Strip> {
    let mut spans = Vec::new();
    let mut start = 0.0;
    for run in outcome
        .timeline
        .chunk_by(|one, next| one.active_policy == next.active_policy)
    {
        let last = run.last()?;
        let end = last.end as f64;
        spans.push((start..end, last.active_policy.as_ref()?.to_string()));
        start = end;
    }
    Some(Strip {
        title: "The adaptive cache's active policy",
        spans,
    })
}

fn series(contender: &Contender, ratios: impl Iterator<Item = (f64, Option<f64>)>) -> Series {
    Series {
        name: contender.to_string(),
        emphasis: match contender {
            Contender::Adaptive => Emphasis::Subject,
            Contender::Pinned(_) => Emphasis::Plain,
            Contender::Belady => Emphasis::Reference,
        },
        points: ratios
            .filter_map(|(x, ratio)| Some((x, ratio? * 100.0)))
            .collect(),
    }
}

fn percent_chart(title: String, measure: &str, x: Axis, series: Vec<Series>) -> Chart {
    let points = series.iter().flat_map(|series| &series.points);
    let highest = points.map(|&(_, ratio)| ratio).fold(0.0, f64::max);
    Chart {
        title,
        x,
        y: Axis::linear(
            format!("{measure} in %"),
            (highest * 1.05).ceil().min(100.0),
        ),
        series,
        strip: None,
    }
}
