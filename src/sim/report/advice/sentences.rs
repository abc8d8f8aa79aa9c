//! The advice in words.

use crate::Objective;
use crate::sim::advice::{Advice, Doubt, LEAST_GAIN, Lifetimes, Point, Ratios};
use crate::sim::replay::Unit;
use crate::sim::report::measure::{self, amount, misses_saved, phrase};
use crate::sim::report::numbers::{counted, operations, rough_percent, rough_time};

/// A smaller share of the misses is within what a seed changes.
const NOTABLE_SAVING: f64 = 0.005;

pub(super) fn summary(advice: &Advice) -> String {
    let mut text = counted(advice.requests, "request", "requests");
    if let Some(duration) = advice.duration.filter(|duration| duration.as_secs() > 0) {
        text += &format!(" in {}", rough_time(duration.as_secs()));
    }
    if advice.reads < advice.requests {
        let operations = operations(advice.reads, advice.writes, advice.deletes);
        text += &format!(": {operations}. Only reads hit or miss");
    }
    text + "."
}

pub(super) fn verdict(advice: &Advice) -> String {
    let capacity = amount(advice.capacity(), advice.unit());
    let would = would(advice, &advice.recommended.point.ratios);
    format!("Give the cache {capacity}: it would {would}.")
}

pub(super) fn warnings(advice: &Advice) -> Vec<String> {
    let doubt = advice.doubt.map(|doubt| {
        let cause = match doubt {
            Doubt::FewReads => format!("it has only {}", counted(advice.reads, "read", "reads")),
            Doubt::FewReadsPerEntry => "the cache spends much of it filling".to_owned(),
            Doubt::StillGrowing(share) => {
                format!("at its end, about {} of reads are still for new keys", rough_percent(share))
            }
        };
        format!(
            "The log is too short to be sure: {cause}. A longer one may show more hits, and call for \
             a larger cache."
        )
    });
    let is_futile = advice.ceiling.of(advice.objective) < LEAST_GAIN;
    let futile = "Almost nothing is read twice, so no cache of any size would pay.";
    (is_futile
        .then(|| futile.to_owned())
        .into_iter()
        .chain(doubt))
    .collect()
}

pub(super) fn findings(advice: &Advice) -> impl Iterator<Item = String> {
    let always = [why, neighbours, ceiling, against_lru].map(|sentence| sentence(advice));
    (always.into_iter())
        .chain(admission(advice))
        .chain(objectives(advice))
        .chain(lifetimes(advice))
        .chain(sampling(advice))
}

/// Such as `hit 61.2 % of reads`.
fn would(advice: &Advice, ratios: &Ratios) -> String {
    let (verb, share) = phrase(advice.objective, ratios.of(advice.objective));
    format!("{verb} {share}")
}

fn why(advice: &Advice) -> String {
    let is_all = (advice.curve.last()).is_some_and(|most| most.capacity == advice.capacity());
    let cause = match is_all {
        true => "it holds the whole working set",
        false => "no larger cache gains a point for each doubling that it takes",
    };
    format!("More memory stops paying there, since {cause}.")
}

fn neighbours(advice: &Advice) -> String {
    let (half, twice) = (&advice.half, &advice.twice);
    if half.capacity == 0 {
        let capacity = amount(twice.capacity, advice.unit());
        return format!(
            "Twice as much, {capacity}, would {}.",
            would(advice, &twice.ratios)
        );
    }
    format!(
        "Half of it, {}, would {}; twice, {}, {}.",
        amount(half.capacity, advice.unit()),
        would(advice, &half.ratios),
        amount(twice.capacity, advice.unit()),
        rough_percent(twice.ratios.of(advice.objective)),
    )
}

fn ceiling(advice: &Advice) -> String {
    let keys = counted(advice.distinct_keys, "distinct key", "distinct keys");
    let about = if advice.distinct_keys_exact {
        ""
    } else {
        "about "
    };
    let size = match advice.unit() {
        Unit::Bytes => format!(", in {}", amount(advice.working_set, Unit::Bytes)),
        Unit::Entries => String::new(),
    };
    let others = match (advice.deletes > 0, advice.own_lifetimes != Lifetimes::None) {
        (false, false) => "",
        (true, false) => " or were deleted",
        (false, true) => " or have expired",
        (true, true) => ", were deleted or have expired",
    };
    let (verb, share) = phrase(advice.objective, advice.ceiling.of(advice.objective));
    format!(
        "The working set is {about}{keys}{size}. No cache can {verb} more than {share}: the rest is \
         for keys that are new{others}."
    )
}

fn against_lru(advice: &Advice) -> String {
    let saving = |point: &Point| {
        let [own, lru] = [point.ratios, point.lru].map(|ratios| ratios.of(advice.objective));
        let saved = misses_saved(own, lru);
        let word = if saved > 0.0 { "less" } else { "more" };
        let reads = (own - lru).abs() * advice.reads as f64;
        let count = match advice.objective {
            Objective::Misses => {
                format!(" (by {})", counted(reads.round() as u64, "miss", "misses"))
            }
            Objective::Weight => ", in bytes".to_owned(),
            Objective::Cost => ", in cost".to_owned(),
        };
        let share = rough_percent(saved.abs());
        (saved.abs() >= NOTABLE_SAVING).then(|| format!("{share} {word} than LRU{count}"))
    };
    let own = saving(&advice.recommended.point).unwrap_or("about as much as LRU".to_owned());
    let half = saving(&advice.half).map(|saving| format!(", and at half the capacity {saving}"));
    format!(
        "The advised cache would miss {own}{}.",
        half.unwrap_or_default()
    )
}

fn admission(advice: &Advice) -> Option<String> {
    let selective = advice.admit_selectively?;
    let [from, to] = [selective.without, selective.with]
        .map(|ratios| rough_percent(ratios.of(advice.objective)));
    Some(format!(
        "At {}, admit_selectively() raises the {} from {from} to {to}, by refusing large objects that would \
         push out more than they are worth. The other figures are with it.",
        amount(selective.capacity, advice.unit()),
        measure::name(advice.objective),
    ))
}

fn objectives(advice: &Advice) -> impl Iterator<Item = String> {
    let (own, advised) = (advice.objective, advice.recommended.point.ratios);
    let others = (advice.objectives.iter()).filter(move |aim| aim.objective != own);
    others.map(move |aim| {
        let (other, name) = (aim.objective, measure::name(aim.objective));
        let change = |of| {
            let [from, to] = [advised, aim.ratios].map(|ratios| rough_percent(ratios.of(of)));
            format!("from {from} to {to}")
        };
        match misses_saved(aim.ratios.of(other), advised.of(other)) < NOTABLE_SAVING {
            true => format!("Objective::{other:?} would add nothing to the {name} there."),
            false => format!(
                "Objective::{other:?} would raise the {name} {}, and move the {} {}.",
                change(other),
                measure::name(own),
                change(own),
            ),
        }
    })
}

fn lifetimes(advice: &Advice) -> Option<String> {
    let of = |ratios: &Ratios| ratios.of(advice.objective);
    let advised = of(&advice.recommended.point.ratios);
    let endless = (advice.lifetimes.iter()).find(|lifetime| lifetime.seconds.is_none());
    let endless = endless.map(|lifetime| of(&lifetime.ratios));
    let points = |ratio: f64| {
        format!(
            "{:.1}",
            100.0 * (endless.unwrap_or(advised) - ratio).max(0.0)
        )
    };
    let mut costs = (advice.lifetimes.iter())
        .filter_map(|lifetime| Some((rough_time(lifetime.seconds?), points(of(&lifetime.ratios)))));

    let own = endless.map(|_| format!("The present lifetimes cost {} points.", points(advised)));
    let others = costs.next().map(|(time, cost)| {
        let rest: String = costs
            .map(|(time, cost)| format!("; of {time}, {cost}"))
            .collect();
        let instead = if own.is_some() { " instead" } else { "" };
        format!("A lifetime of {time}{instead} would cost {cost} points{rest}.")
    });
    own.into_iter()
        .chain(others)
        .reduce(|own, others| format!("{own} {others}"))
}

fn sampling(advice: &Advice) -> Option<String> {
    let margin = advice.margin?;
    let capacity = (margin.capacity > 0.0).then(|| {
        format!(
            ", at a capacity within {} of the advised one",
            rough_percent(margin.capacity)
        )
    });
    Some(format!(
        "The log is long, so the caches played samples of it. At two standard errors, the {} is within \
         {:.1} points{}, and within {:.1} anywhere on the curve.",
        measure::name(advice.objective),
        100.0 * margin.ratio,
        capacity.unwrap_or_default(),
        100.0 * margin.curve,
    ))
}
