//! The plots of a scenario.

use std::time::Duration;

use crate::sim::report::axis::Axis;
use crate::sim::report::chart::{Chart, Emphasis, Series};
use crate::sim::report::numbers::millis;
use crate::sim::scenario::{Outcome, Window};

/// With more variants, a chart starts with the first two and the one of the rest that hits most.
pub(super) const MOST_LINES: usize = 5;

pub(super) fn charts(outcomes: &[Outcome]) -> [Chart; 4] {
    let end = outcomes
        .iter()
        .map(|o| o.duration)
        .max()
        .unwrap_or_default();
    let seconds = || Axis::linear("simulated seconds", end.as_secs_f64());
    let hit_ratio = over_time(outcomes, |w| (w.reads > 0).then(|| 100.0 * w.hit_ratio()));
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
    let hits = |&index: &usize| outcomes[index].hit_ratio();
    let rival = (2..outcomes.len()).min_by(|one, other| hits(other).total_cmp(&hits(one)));
    let line = |(index, outcome): (usize, &Outcome)| Series {
        name: outcome.variant.clone(),
        emphasis: match index {
            0 => Emphasis::Subject,
            2.. if outcomes.len() > MOST_LINES && rival != Some(index) => Emphasis::OnRequest,
            _ => Emphasis::Plain,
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
