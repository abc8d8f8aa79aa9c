//! Writing a detailed recording as a table of requests, which must not depend on what this cache
//! happened to hold.

use std::collections::HashMap;
use std::io::{self, Write};

use super::buffer::{Call, Kind};
use crate::expiry::NEVER;

/// The most that a table's cost may be. Only their ratios matter, so larger ones are scaled down.
const MAX_COST: f64 = 1e12;

pub(super) fn write(calls: Vec<Call>, has_weights: bool, out: &mut impl Write) -> io::Result<()> {
    let costs = Costs::of(&calls);
    let calls = fold_fills(calls);
    let has_lifetimes = calls.iter().any(|call| call.value.span != NEVER);
    let optional = [
        (has_weights, ",size"),
        (costs.is_some(), ",cost"),
        (has_lifetimes, ",ttl_ns"),
    ];
    let optional: Vec<&str> = (optional.into_iter())
        .filter_map(|(is_used, heading)| is_used.then_some(heading))
        .collect();
    writeln!(out, "key,op,time_ns{}", optional.concat())?;
    let no_value = ",".repeat(optional.len());

    let (start, mut time) = (calls.first().map_or(0, |call| call.time), 0);
    for call in &calls {
        let Call { key, value, .. } = call;
        // Threads read the clock and take their places in different orders.
        time = call.time.saturating_sub(start).max(time);
        let operation = match call.kind {
            Kind::Hit | Kind::Miss => "get",
            Kind::Write => "set",
            Kind::Remove => "del",
        };
        write!(out, "{key},{operation},{time}")?;
        if has_weights {
            write!(out, ",{}", value.weight)?;
        }
        if let Some(costs) = &costs {
            write!(out, ",{}", costs.of_call(call))?;
        }
        match value.span {
            _ if !has_lifetimes => writeln!(out)?,
            NEVER => writeln!(out, ",")?,
            // In a table, 0 is for ever.
            span => writeln!(out, ",{}", span.max(1))?,
        }
        if call.kind == Kind::Miss {
            // A replay stores whatever it misses, but this key has no value.
            writeln!(out, "{key},del,{time}{no_value}")?;
        }
    }
    Ok(())
}

/// Gives each miss the value that its key next had, and drops the write that brought it: a larger
/// cache would have hit, and made no such write. Only misses that never got a value are left as such.
fn fold_fills(mut calls: Vec<Call>) -> Vec<Call> {
    let mut waiting = HashMap::<u64, Vec<usize>>::new();
    let mut is_fill = vec![false; calls.len()];
    for place in 0..calls.len() {
        let Call {
            kind, key, value, ..
        } = calls[place];
        match kind {
            Kind::Miss => waiting.entry(key).or_default().push(place),
            Kind::Hit | Kind::Write => {
                for miss in waiting.remove(&key).unwrap_or_default() {
                    (calls[miss].kind, calls[miss].value) = (Kind::Hit, value);
                    is_fill[place] = kind == Kind::Write;
                }
            }
            Kind::Remove => {}
        }
    }
    let mut is_fill = is_fill.into_iter();
    calls.retain(|_| is_fill.next() == Some(false));
    calls
}

/// Costs for the calls that have none: a cache that does not aim at cost knows only its loads' times.
struct Costs {
    latest: HashMap<u64, f64>,
    median: f64,
    scale: f64,
}

impl Costs {
    /// `None` if no call has a cost.
    fn of(calls: &[Call]) -> Option<Self> {
        let known = || (calls.iter()).filter_map(|call| Some((call.key, call.value.cost?)));
        let highest = known().map(|(_, cost)| cost).reduce(f64::max)?;
        let latest: HashMap<u64, f64> = known().collect();
        let mut costs: Vec<f64> = latest.values().copied().collect();
        Some(Self {
            median: *costs
                .select_nth_unstable_by(latest.len() / 2, f64::total_cmp)
                .1,
            latest,
            scale: (MAX_COST / highest).min(1.0),
        })
    }

    fn of_call(&self, call: &Call) -> f64 {
        let own = (call.value.cost).or_else(|| self.latest.get(&call.key).copied());
        own.unwrap_or(self.median) * self.scale
    }
}
