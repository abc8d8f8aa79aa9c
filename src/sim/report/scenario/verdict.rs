//! What a scenario comes to.

use std::cmp::Ordering;

use crate::sim::report::numbers::{grouped, rough_percent, time};
use crate::sim::scenario::Outcome;

/// Which variant is best in each respect that they differ in. `None` without reads.
pub(super) fn verdict(outcomes: &[Outcome]) -> Option<String> {
    let with_reads: Vec<&Outcome> = outcomes.iter().filter(|one| one.reads > 0).collect();
    let p99 = |outcome: &Outcome| outcome.read_latency.percentile(99.0);
    let first = with_reads.first()?;
    // Of those that tie, the first, unless all do.
    let best = |what: &str,
                order: &dyn Fn(&Outcome, &Outcome) -> Ordering,
                figure: &dyn Fn(&Outcome) -> String| {
        let best = with_reads.iter().min_by(|one, other| order(one, other))?;
        let is_alike = with_reads.iter().all(|other| figure(other) == figure(best));
        (!is_alike).then(|| format!("{what}: {}, with “{}”.", figure(best), best.variant))
    };
    let bests = [
        best("Fewest failures", &|a, b| a.failed.cmp(&b.failed), &|o| {
            grouped(o.failed)
        }),
        best(
            "Fewest stale reads",
            &|a, b| a.staleness.stale_reads.cmp(&b.staleness.stale_reads),
            &|o| grouped(o.staleness.stale_reads),
        ),
        best(
            "Most hits",
            &|a, b| b.hit_ratio().total_cmp(&a.hit_ratio()),
            &|o| rough_percent(o.hit_ratio()),
        ),
        best("Lowest p99", &|a, b| p99(a).cmp(&p99(b)), &|o| time(p99(o))),
    ];
    let bests = bests
        .into_iter()
        .flatten()
        .reduce(|text, more| format!("{text} {more}"));
    Some(bests.unwrap_or_else(|| {
        let (hits, p99) = (rough_percent(first.hit_ratio()), time(p99(first)));
        format!("{hits} of reads hit, and their p99 is {p99}.")
    }))
}
