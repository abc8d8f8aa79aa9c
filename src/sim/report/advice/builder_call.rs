//! The code that builds the recommended cache.

use std::time::Duration;

use crate::Objective;
use crate::sim::advice::{Advice, Lifetimes};
use crate::sim::replay::Unit;
use crate::sim::report::numbers::grouped;

pub(super) fn of(advice: &Advice) -> String {
    let in_bytes = advice.unit() == Unit::Bytes;
    let weigher = ".weigher(|_, value: &Vec<u8>| value.len()) // or your value's size in bytes";
    let objective = match advice.objective {
        Objective::Misses => None,
        Objective::Weight if in_bytes => Some(".objective(Objective::Weight)"),
        Objective::Weight => Some(".cost(|_, value: &Vec<u8>| value.len() as u64)"),
        Objective::Cost => Some(".objective(Objective::Cost) // your loaders' time; or .cost(..)"),
    };
    let lifetime = match advice.own_lifetimes {
        Lifetimes::None => None,
        Lifetimes::Same(lifetime) => Some(format!(".time_to_live({})", duration(lifetime))),
        Lifetimes::Various => {
            Some("// Lifetimes differ: use insert_with_ttl or .expire_after(..)".into())
        }
    };
    let admission = advice.admit_selectively.map(|_| ".admit_selectively()");
    let settings = [
        in_bytes.then_some(weigher),
        admission,
        objective,
        lifetime.as_deref(),
    ];
    let mut calls: Vec<&str> = settings.into_iter().flatten().collect();
    let separator = if calls.is_empty() { "" } else { "\n    " };
    let capacity = literal(advice.capacity() as u128);
    let start = format!("let cache = AdaptiveCache::builder({capacity})");
    calls.insert(0, &start);
    calls.push(".build()?;");
    calls.join(separator)
}

fn literal(number: u128) -> String {
    grouped(number.try_into().unwrap_or(u64::MAX)).replace(',', "_")
}

/// In the largest unit that is exact.
fn duration(duration: Duration) -> String {
    let (unit, count) = match duration.subsec_nanos() {
        0 => ("secs", duration.as_secs().into()),
        nanos if nanos % 1_000_000 == 0 => ("millis", duration.as_millis()),
        _ => ("nanos", duration.as_nanos()),
    };
    format!("Duration::from_{unit}({})", literal(count))
}
