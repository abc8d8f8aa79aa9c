//! Dates, and the units that numbers count time in.

use std::time::Duration;

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime};

use super::number::amount;

/// What a bare number counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TimeUnit {
    pub(crate) name: &'static str,
    pub(crate) length: Duration,
    short_names: &'static [&'static str],
}

pub(crate) const SECONDS: TimeUnit = TimeUnit {
    name: "seconds",
    length: Duration::from_secs(1),
    short_names: &["s", "sec", "secs"],
};

pub(crate) const MILLISECONDS: TimeUnit = TimeUnit {
    name: "milliseconds",
    length: Duration::from_millis(1),
    short_names: &["ms", "msec", "millis"],
};

const MICROSECONDS: TimeUnit = TimeUnit {
    name: "microseconds",
    length: Duration::from_micros(1),
    short_names: &["us", "\u{b5}s", "\u{3bc}s", "usec", "micros"],
};

const NANOSECONDS: TimeUnit = TimeUnit {
    name: "nanoseconds",
    length: Duration::from_nanos(1),
    short_names: &["ns", "nsec", "nanos"],
};

const MINUTES: TimeUnit = TimeUnit {
    name: "minutes",
    length: Duration::from_secs(60),
    short_names: &["min", "mins"],
};

const HOURS: TimeUnit = TimeUnit {
    name: "hours",
    length: Duration::from_secs(3_600),
    short_names: &["h"],
};

impl TimeUnit {
    pub(crate) fn named(word: &str) -> Option<Self> {
        [
            SECONDS,
            MILLISECONDS,
            MICROSECONDS,
            NANOSECONDS,
            MINUTES,
            HOURS,
        ]
        .into_iter()
        .find(|unit| unit.name == word || unit.short_names.contains(&word))
    }

    /// The unit in which `number`, counted from the epoch, falls between 1989 and 2106.
    pub(crate) fn of_timestamp(number: f64) -> Option<Self> {
        [SECONDS, MILLISECONDS, MICROSECONDS, NANOSECONDS]
            .into_iter()
            .find(|unit| (6e8..4.3e9).contains(&(number * unit.length.as_secs_f64())))
    }

    /// `number` of this unit. A float would round the last digits of a timestamp.
    pub(crate) fn times(self, number: &str) -> Option<Duration> {
        let (whole, fraction) = number.split_at(number.find('.').unwrap_or(number.len()));
        let (whole, fraction): (u64, f64) = match whole.parse() {
            Ok(whole) if fraction.len() <= 1 => (whole, 0.0),
            Ok(whole) if !fraction.contains(['e', 'E']) => (whole, amount(fraction)?),
            _ => (0, amount(number)?),
        };
        let nanos = self.length.as_nanos();
        let nanos =
            (u128::from(whole) * nanos).checked_add((fraction * nanos as f64).round() as u128)?;
        u64::try_from(nanos).ok().map(Duration::from_nanos)
    }
}

/// The time since the epoch of a date in ISO 8601, or as an access log writes it. One without an
/// offset is taken for UTC.
pub(crate) fn date(text: &str) -> Option<Duration> {
    const LAYOUTS: [&str; 9] = [
        "%d/%b/%Y:%H:%M:%S%.f",
        "%Y-%m-%d %H:%M:%S%.f",
        "%Y-%m-%dT%H:%M:%S%.f",
        "%Y/%m/%d %H:%M:%S%.f",
        "%Y%m%dT%H%M%S%.f",
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M",
        "%d/%b/%Y %H:%M:%S%.f",
        "%Y/%m/%d - %H:%M:%S",
    ];
    let moment = DateTime::parse_from_rfc3339(text).ok().or_else(|| {
        let text = text.trim_matches(['[', ']']).replace(',', ".");
        let (local, zone) = LAYOUTS
            .iter()
            .find_map(|layout| NaiveDateTime::parse_and_remainder(&text, layout).ok())
            .or_else(|| Some((text.parse::<NaiveDate>().ok()?.into(), "")))?;
        local.and_local_timezone(offset(zone.trim())?).single()
    })?;
    let seconds = moment.timestamp().try_into().ok()?;
    Some(Duration::new(seconds, moment.timestamp_subsec_nanos()))
}

/// The same of a `clock` such as `10:00:00` on a `day` such as `2024-03-01`, in UTC.
pub(crate) fn on_day(day: &str, clock: &str) -> Option<Duration> {
    let moment = day
        .parse::<NaiveDate>()
        .ok()?
        .and_time(clock.parse().ok()?)
        .and_utc();
    let seconds = moment.timestamp().try_into().ok()?;
    Some(Duration::new(seconds, moment.timestamp_subsec_nanos()))
}

fn offset(zone: &str) -> Option<FixedOffset> {
    match zone {
        "" | "Z" | "UTC" | "GMT" => FixedOffset::east_opt(0),
        hours if hours.len() == 3 => format!("{hours}00").parse().ok(),
        _ => zone.parse().ok(),
    }
}
