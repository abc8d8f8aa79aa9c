//! Capacities as they are typed, and what they count.

use adaptive_cache::sim::replay::Unit;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use parse_size::parse_size;

use crate::arguments::{TOO_LARGE, count};

#[derive(Clone, Copy)]
pub(crate) struct Capacity {
    pub(crate) amount: usize,
    /// Whether it was written with a unit of bytes.
    is_bytes: bool,
}

/// Reads a [`count`], or bytes such as `10MB` and `1.5GiB`.
pub(crate) fn capacity(text: &str) -> Result<Capacity, &'static str> {
    let text = text.trim();
    if !text.ends_with(['b', 'B']) {
        let amount = count(text)?;
        return Ok(Capacity {
            amount,
            is_bytes: false,
        });
    }
    let amount = parse_size(text).map_err(|error| match error {
        parse_size::Error::PosOverflow => TOO_LARGE,
        _ => "expected a number of bytes, such as 10MB, 64MiB or 1.5GB",
    })?;
    // A list is split at its commas, so `1,000MB` arrives as `1` and `000MB`.
    count::<u64>(
        text.split(|c: char| !c.is_ascii_digit() && c != '_')
            .next()
            .unwrap_or_default(),
    )?;
    Ok(Capacity {
        amount: amount.try_into().map_err(|_| TOO_LARGE)?,
        is_bytes: true,
    })
}

/// What `capacities` count. Bare numbers count what was `asked` for, or else bytes if the input
/// `is_sized`.
pub(crate) fn unit(
    capacities: &[Capacity],
    asked: Option<Unit>,
    is_sized: bool,
) -> Result<Unit, &'static str> {
    let bare = asked.unwrap_or(if is_sized { Unit::Bytes } else { Unit::Entries });
    let in_bytes = capacities
        .iter()
        .filter(|capacity| capacity.is_bytes)
        .count();
    if in_bytes == 0 || bare == Unit::Bytes {
        Ok(bare)
    } else if asked.is_some() {
        Err("--capacity is in bytes, but --unit is entries")
    } else if in_bytes < capacities.len() {
        Err("--capacity mixes bytes and entries; give each a unit such as MB, or none")
    } else {
        Ok(Unit::Bytes)
    }
}

pub(crate) fn unit_parser() -> impl TypedValueParser<Value = Unit> {
    PossibleValuesParser::new(["entries", "bytes"]).map(|name| match name.as_str() {
        "bytes" => Unit::Bytes,
        _ => Unit::Entries,
    })
}
