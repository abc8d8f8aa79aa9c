//! What each objective is judged by, in words and on a chart.

use super::axis::Axis;
use super::chart::{Chart, Emphasis, Series};
use super::numbers::{grouped, rough_bytes, rough_percent};
use crate::Objective;
use crate::sim::replay::Unit;

/// What the adaptive cache's line is called.
pub(super) const ADAPTIVE: &str = "adaptive";

pub(super) fn name(objective: Objective) -> &'static str {
    match objective {
        Objective::Misses => "hit ratio",
        Objective::Weight => "byte hit ratio",
        Objective::Cost => "cost saved",
    }
}

/// What a cache does, such as `hit`, and to how much, such as `61.2 % of reads`.
pub(super) fn phrase(objective: Objective, ratio: f64) -> (&'static str, String) {
    let (verb, whole) = match objective {
        Objective::Misses => ("hit", "reads"),
        Objective::Weight => ("hit", "bytes"),
        Objective::Cost => ("save", "the cost"),
    };
    (verb, format!("{} of {whole}", rough_percent(ratio)))
}

/// A capacity to the digits that matter in a sentence.
pub(super) fn amount(capacity: usize, unit: Unit) -> String {
    match (unit, capacity) {
        (Unit::Bytes, _) => rough_bytes(capacity as u64),
        (Unit::Entries, 1) => "1 entry".to_owned(),
        (Unit::Entries, _) => format!("{} entries", grouped(capacity as u64)),
    }
}

/// The share of a rival's misses that is saved, given what each of the two hits.
pub(super) fn misses_saved(own: f64, rival: f64) -> f64 {
    match rival < 1.0 {
        true => (own - rival) / (1.0 - rival),
        false => 0.0,
    }
}

/// A line of ratios, in percent.
pub(super) fn series(
    name: impl Into<String>,
    emphasis: Emphasis,
    ratios: impl IntoIterator<Item = (f64, Option<f64>)>,
) -> Series {
    let in_percent = |(x, ratio): (f64, Option<f64>)| Some((x, ratio? * 100.0));
    Series {
        name: name.into(),
        emphasis,
        points: ratios.into_iter().filter_map(in_percent).collect(),
    }
}

/// `what` follows the measure's name in the title.
pub(super) fn chart(objective: Objective, what: &str, x: Axis, series: Vec<Series>) -> Chart {
    let name = name(objective);
    let ratios = || (series.iter().flat_map(|series| &series.points)).map(|&(_, ratio)| ratio);
    let (lowest, highest) = (ratios().fold(99.0, f64::min), ratios().fold(0.0, f64::max));
    let top = (highest + (highest - lowest) * 0.05).floor() + 1.0;
    Chart {
        title: format!("{}{} {what}", name[..1].to_uppercase(), &name[1..]),
        x,
        y: Axis::between(format!("{name} in %"), lowest.floor(), top.min(100.0)),
        series,
        strip: None,
    }
}

/// `capacities` rise.
pub(super) fn against_capacity(
    objective: Objective,
    capacities: &[f64],
    unit: Unit,
    series: Vec<Series>,
) -> Chart {
    let x = Axis::logarithmic(format!("capacity in {unit}, on a log scale"), capacities);
    chart(objective, "against capacity", x, series)
}
