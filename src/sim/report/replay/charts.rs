//! The plots of a replay.

use super::lineup::Lineup;
use crate::Objective;
use crate::sim::replay::{Contender, Outcome};
use crate::sim::report::axis::Axis;
use crate::sim::report::chart::Strip;
use crate::sim::report::document::Block;
use crate::sim::report::measure::{self, amount, series};

/// Lines, or bars if there is only one capacity.
pub(super) fn against_capacity(lineup: &Lineup<'_>) -> Block {
    let (measure, unit) = (lineup.measure, lineup.results.unit);
    let line = |&contender: &&Contender| {
        let own = lineup.outcomes_of(contender);
        let (name, emphasis) = lineup.line(own[0], measure);
        let point = |outcome: &Outcome| (outcome.capacity as f64, lineup.score(outcome));
        series(name, emphasis, own.into_iter().map(point))
    };
    let lines: Vec<_> = lineup.contenders.iter().map(line).collect();
    let outcomes = &lineup.results.outcomes;
    let mut capacities: Vec<f64> = outcomes.iter().map(|one| one.capacity as f64).collect();
    capacities.sort_by(f64::total_cmp);
    capacities.dedup();
    if capacities.len() > 1 {
        return Block::Chart(measure::against_capacity(measure, &capacities, unit, lines));
    }
    let what = format!("at {}", amount(outcomes[0].capacity, unit));
    Block::Bars(measure::chart(measure, &what, Axis::linear("", 1.0), lines))
}

/// `outcomes` are those of one capacity, and not empty.
pub(super) fn over_time(lineup: &Lineup<'_>, outcomes: &[Outcome]) -> Block {
    let line = |outcome: &Outcome| {
        // A last window of only a few requests would end the line in a spike.
        let windows = match &outcome.timeline[..] {
            [first, .., before, last] if (last.end - before.end) * 4 < first.end => {
                &outcome.timeline[..outcome.timeline.len() - 1]
            }
            all => all,
        };
        let (name, emphasis) = lineup.line(outcome, lineup.measure);
        let ratios = (windows.iter()).map(|w| (w.end as f64, (w.reads > 0).then(|| w.hit_ratio())));
        series(name, emphasis, ratios)
    };
    let capacity = amount(outcomes[0].capacity, lineup.results.unit);
    let mut chart = measure::chart(
        Objective::Misses,
        &format!("over time at {capacity}"),
        Axis::linear("requests", outcomes[0].counts.requests as f64),
        outcomes.iter().map(line).collect(),
    );
    chart.strip = outcomes.iter().find_map(active_policies);
    Block::Chart(chart)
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
