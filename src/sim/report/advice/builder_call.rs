//! The code that builds the recommended cache.

use std::time::Duration;

use crate::sim::advice::{Advice, Lifetimes};
use crate::sim::replay::Unit;
use crate::sim::report::numbers::grouped;
use crate::{AdaptiveCache, Objective};

/// What a key is taken to own. An advisor sees only hashes.
const KEY_BYTES: usize = 64;

/// The memory that holds the advised bytes, as a cache like the advised one weighs them.
fn memory(advice: &Advice) -> usize {
    let (bytes, entries) = (
        advice.capacity(),
        advice.recommended.entries.max(1) as usize,
    );
    let owned = KEY_BYTES + bytes.div_ceil(entries);
    let builder = AdaptiveCache::<String, Vec<u8>>::builder(
        bytes.saturating_add(entries * KEY_BYTES).max(1 << 10),
    )
    .weigh_memory(move |_, _| owned)
    .objective(advice.objective)
    .deterministic(0);
    let builder = match advice.own_lifetimes {
        Lifetimes::None => builder,
        Lifetimes::Same(lifetime) => builder.time_to_live(lifetime),
        Lifetimes::Various => builder.expire_after(|_, _| Duration::MAX),
    };
    let cache = builder.build().expect("the settings are valid");
    // An entry is counted as missed even if it does not fit.
    cache.insert(String::new(), Vec::new());
    let memory = (cache.stats().weight_missed as usize).saturating_mul(entries);
    let unit = 10_usize.pow(memory.max(1).ilog10().saturating_sub(2));
    memory.checked_next_multiple_of(unit).unwrap_or(usize::MAX)
}

pub(super) fn of(advice: &Advice) -> String {
    let in_bytes = advice.unit() == Unit::Bytes;
    let weigher =
        ".weigh_memory(|key: &String, value: &Vec<u8>| key.capacity() + value.capacity())";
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
    let (mut capacity, mut remark) = (advice.capacity(), String::new());
    if in_bytes {
        let [bytes, entries] = [capacity as u64, advice.recommended.entries].map(grouped);
        remark = format!(
            "// The advised {bytes} bytes, plus the overhead of {entries} entries with keys of {KEY_BYTES} bytes.\n"
        );
        capacity = memory(advice).max(capacity);
    }
    let start = format!(
        "{remark}let cache = AdaptiveCache::builder({})",
        literal(capacity as u128)
    );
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
