//! The totals of a replay, ranked at each capacity.

use super::lineup::Lineup;
use crate::Objective;
use crate::sim::replay::{Contender, Outcome};
use crate::sim::report::document::{Align, Column, Table};
use crate::sim::report::numbers::{counted, grouped, percent};

struct Row<'a> {
    outcome: &'a Outcome,
    /// Among the caches, where there are several. Those that tie share one.
    rank: Option<usize>,
}

pub(super) fn table(lineup: &Lineup<'_>, by_capacity: &[&[Outcome]]) -> Table {
    let rows: Vec<Row<'_>> = (by_capacity.iter())
        .flat_map(|outcomes| ranked(lineup, outcomes))
        .collect();
    let number = |heading, cell: &dyn Fn(&Outcome) -> Option<String>| {
        Column::of(heading, Align::Right, &rows, |row| cell(row.outcome))
    };
    let share = |heading, of| number(heading, &|row| row.counts.share_saved(of).map(percent));
    let columns = [
        number("capacity", &|row| Some(grouped(row.capacity as u64))),
        Column::of("rank", Align::Right, &rows, |row| {
            row.rank
                .map(|rank| format!("{}{rank}", if rank == 1 { "best " } else { "" }))
        }),
        Column::of("policy", Align::Left, &rows, |row| {
            Some(row.outcome.contender.to_string())
        }),
        number("hits", &|row| Some(grouped(row.counts.hits))),
        number("misses", &|row| Some(grouped(row.counts.misses()))),
        share("hit ratio", Objective::Misses),
        share("byte hit ratio", Objective::Weight),
        number("miss cost", &|row| {
            Some(grouped(row.counts.miss_cost?.round() as u64))
        }),
        share("cost saved", Objective::Cost),
        number("misses/s", &|row| {
            Some(grouped(row.miss_rate?.mean.round() as u64))
        }),
        number("p99 misses/s", &|row| {
            Some(grouped(row.miss_rate?.p99.round() as u64))
        }),
        Column::of("note", Align::Left, &rows, |row| {
            note(row.outcome, lineup.results.objective)
        }),
    ];
    Table {
        title: "Every policy, ranked",
        columns: columns.into_iter().flatten().collect(),
        group_rows: by_capacity[0].len(),
    }
}

/// The caches from the best, and then Belady, which is none.
fn ranked<'a>(lineup: &Lineup<'_>, outcomes: &'a [Outcome]) -> Vec<Row<'a>> {
    let is_cache = |outcome: &Outcome| outcome.contender != Contender::Belady;
    let score = |outcome: &Outcome| lineup.score(outcome).filter(|_| is_cache(outcome));
    let scores: Vec<f64> = outcomes.iter().filter_map(score).collect();
    let rank = |own: f64| 1 + scores.iter().filter(|&&other| other > own).count();
    let row = |outcome| Row {
        outcome,
        rank: score(outcome).filter(|_| scores.len() > 1).map(rank),
    };
    let mut rows: Vec<Row<'_>> = outcomes.iter().map(row).collect();
    rows.sort_by_key(|row| (!is_cache(row.outcome), row.rank));
    rows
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
