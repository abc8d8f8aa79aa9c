//! The plot and the tables behind the advice.

use crate::Policy;
use crate::sim::advice::{Advice, Fixed, OBJECTIVES, Point, Ratios};
use crate::sim::report::chart::{Chart, Emphasis};
use crate::sim::report::document::{Align, Column, Table};
use crate::sim::report::measure::{self, ADAPTIVE, amount, series};
use crate::sim::report::numbers::{grouped, percent, rough_time};

pub(super) fn chart(advice: &Advice) -> Chart {
    let objective = advice.objective;
    let capacities: Vec<f64> = (advice.curve.iter().map(|point| point.capacity as f64)).collect();
    let along = |name: &str, emphasis, ratios: &dyn Fn(&Point) -> Ratios| {
        let ratios = (advice.curve.iter()).map(|point| ratios(point).get(objective));
        series(name, emphasis, capacities.iter().copied().zip(ratios))
    };
    let mut lines = vec![
        along("ceiling", Emphasis::Reference, &|_| advice.ceiling),
        along(ADAPTIVE, Emphasis::Subject, &|point| point.ratios),
    ];
    if (advice.fixed.first()).is_none_or(|best| best.policy != Policy::lru()) {
        lines.push(along("lru", Emphasis::Plain, &|point| point.lru));
    }
    for (rank, Fixed { policy, points }) in advice.fixed.iter().enumerate() {
        let points = (points.iter().filter(|(capacity, _)| *capacity > 0))
            .map(|(capacity, ratios)| (*capacity as f64, ratios.get(objective)));
        match rank {
            0 => lines.push(series(
                format!("best fixed: {policy}"),
                Emphasis::Plain,
                points,
            )),
            _ if *policy == Policy::lru() => {}
            _ => lines.push(series(policy.to_string(), Emphasis::OnRequest, points)),
        }
    }
    let mut chart = measure::against_capacity(objective, &capacities, advice.unit(), lines);
    let advised = amount(advice.capacity(), advice.unit());
    chart.x.highlight = Some((advice.capacity() as f64, advised));
    chart
}

pub(super) fn tables(advice: &Advice) -> impl Iterator<Item = Table> {
    let curve = &advice.curve;
    let mut by_capacity = table(
        ("Each capacity", &advice.unit().to_string()),
        curve
            .iter()
            .map(|point| (grouped(point.capacity as u64), point.ratios)),
    );
    let heading = format!("LRU's {}", measure::name(advice.objective));
    let lru = |point: &Point| point.lru.get(advice.objective).map(percent);
    let note = |point: &Point| match point.capacity {
        capacity if capacity == advice.capacity() => Some("advised".to_owned()),
        capacity if capacity == advice.working_set => Some("the working set".to_owned()),
        _ => None,
    };
    by_capacity
        .columns
        .extend(Column::of(&heading, Align::Right, curve, lru));
    by_capacity
        .columns
        .extend(Column::of("", Align::Left, curve, note));

    let by_objective = table(
        ("Each objective, at the advised capacity", "objective"),
        (advice.objectives.iter()).map(|aim| (format!("{:?}", aim.objective), aim.ratios)),
    );
    let name = |seconds: Option<u64>| seconds.map_or("none".to_owned(), rough_time);
    let by_lifetime = table(
        ("Each lifetime, at the advised capacity", "lifetime"),
        (advice.lifetimes.iter()).map(|lifetime| (name(lifetime.seconds), lifetime.ratios)),
    );
    [by_capacity, by_objective, by_lifetime]
        .into_iter()
        .filter(|table| table.rows() > 0)
}

/// Named rows, with a column for each measure that the reads have.
fn table(
    (title, heading): (&'static str, &str),
    rows: impl Iterator<Item = (String, Ratios)>,
) -> Table {
    let rows: Vec<(String, Ratios)> = rows.collect();
    let names = Column::of(heading, Align::Right, &rows, |(name, _)| Some(name.clone()));
    let measures = OBJECTIVES.map(|objective| {
        let cell = |(_, ratios): &(String, Ratios)| ratios.get(objective).map(percent);
        Column::of(measure::name(objective), Align::Right, &rows, cell)
    });
    Table {
        title,
        columns: [names].into_iter().chain(measures).flatten().collect(),
        group_rows: 1,
    }
}
