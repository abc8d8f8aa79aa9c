//! Capacities as they are typed, and what they count.

use adaptive_cache::sim::replay::Unit;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::arguments::count;

/// Longer names first, since all end in `B`.
const BYTE_UNITS: [(&str, u64); 9] = [
    ("kib", 1 << 10),
    ("mib", 1 << 20),
    ("gib", 1 << 30),
    ("tib", 1 << 40),
    ("kb", 1_000),
    ("mb", 1_000_000),
    ("gb", 1_000_000_000),
    ("tb", 1_000_000_000_000),
    ("b", 1),
];

#[derive(Clone, Copy)]
pub(crate) struct Capacity {
    pub(crate) amount: usize,
    /// Whether it was written with a unit of bytes.
    is_bytes: bool,
}

/// Reads a [`count`], or bytes such as `10MB` and `1.5GiB`.
pub(crate) fn capacity(text: &str) -> Result<Capacity, &'static str> {
    let lower = text.trim().to_ascii_lowercase();
    let bytes = BYTE_UNITS
        .iter()
        .find_map(|&(name, scale)| Some((lower.strip_suffix(name)?, scale)));
    let Some((number, scale)) = bytes else {
        let amount = count(text)?;
        return Ok(Capacity {
            amount,
            is_bytes: false,
        });
    };
    let (whole, fraction) = number
        .trim_end()
        .split_once('.')
        .unwrap_or((number.trim_end(), "0"));
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    if !is_digits(&whole.replace('_', "")) || !is_digits(fraction) {
        return Err("expected a number of bytes, such as 10MB, 64MiB or 1.5GB");
    }
    let fraction: f64 = format!("0.{fraction}").parse().expect("these are digits");
    let amount = u128::from(count::<u64>(whole)?) * u128::from(scale)
        + (fraction * scale as f64).round() as u128;
    Ok(Capacity {
        amount: amount.try_into().map_err(|_| "the number is too large")?,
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
