//! One column beside the key, and how its values are read.

use std::time::Duration;

use super::Role;
use super::headings::split_heading;
use crate::sim::Request;
use crate::sim::excerpt::quoted;
use crate::sim::trace::values::time::{self, MILLISECONDS, SECONDS, TimeUnit};
use crate::sim::trace::values::{duration, number, operation};

/// No size, time or operation is longer, and one value may serve many keys.
const MAX_VALUE_BYTES: usize = 64;

/// The cache is told costs in millionths, which must fit in 64 bits.
const MAX_COST: f64 = 1e13;

/// How logs and spreadsheets write that there is no value.
const ABSENT: [&str; 6] = ["", "-", "null", "none", "n/a", "na"];

/// What a value does to its request.
#[derive(PartialEq, Eq)]
pub(super) enum Effect {
    Applied,
    /// There is no value.
    Absent,
    /// It is an operation that is not played.
    LeftOut,
    NotUnderstood,
}

pub(super) struct Detail {
    pub(super) role: Role,
    /// What bare numbers count, if the heading or the values tell.
    unit: Option<TimeUnit>,
    has_decimal_commas: bool,
}

impl Detail {
    pub(super) fn new(role: Role, heading: &str, sample: &[&str]) -> Self {
        let has_decimal_commas = sample.iter().any(|text| number::shows_decimal_comma(text));
        let mut numbers = (sample.iter())
            .filter_map(|text| number::amount(&number::plain(text, has_decimal_commas)));
        let unit = match (role, split_heading(heading).1) {
            (Role::Time, None) => numbers.find_map(TimeUnit::of_timestamp),
            (_, unit) => unit,
        };
        Self {
            role,
            unit,
            has_decimal_commas,
        }
    }

    pub(super) fn apply(&self, text: &str, request: &mut Request) -> Effect {
        if text.len() > MAX_VALUE_BYTES {
            return Effect::NotUnderstood;
        }
        let plain = || number::plain(text, self.has_decimal_commas);
        let applied = match self.role {
            Role::Size => number::size(text).map(|size| request.size = Some(size)),
            Role::Operation => operation::played(text).map(|played| request.operation = played),
            Role::Lifetime => self.lifetime(&plain()).map(|time| request.lifetime = time),
            Role::Time => self.time(text).map(|time| request.arrival = Some(time)),
            Role::Cost => self.cost(&plain()).map(|cost| request.cost = Some(cost)),
        };
        match applied {
            Some(()) => Effect::Applied,
            None if ABSENT.iter().any(|word| word.eq_ignore_ascii_case(text)) => Effect::Absent,
            None if self.role == Role::Operation && operation::is_other(text) => Effect::LeftOut,
            None => Effect::NotUnderstood,
        }
    }

    /// Caches write 0 or -1 for an entry that does not expire.
    fn lifetime(&self, text: &str) -> Option<Option<Duration>> {
        if text == "-1" {
            return Some(None);
        }
        let lifetime =
            (self.unit.unwrap_or(SECONDS).times(text)).or_else(|| duration::with_units(text))?;
        Some(Some(lifetime).filter(|lifetime| !lifetime.is_zero()))
    }

    fn time(&self, text: &str) -> Option<Duration> {
        let number = number::plain(text, self.has_decimal_commas);
        (self.unit.unwrap_or(SECONDS).times(&number)).or_else(|| time::date(text))
    }

    /// Only the ratios of costs matter, so a bare number stays as it is.
    fn cost(&self, text: &str) -> Option<f64> {
        let unit = self.unit.unwrap_or(MILLISECONDS).length;
        number::amount(text)
            .or_else(|| Some(duration::with_units(text)?.div_duration_f64(unit)))
            .filter(|&cost| cost <= MAX_COST)
    }

    /// What the bare numbers of `sample` are read as, if they are times or lifetimes.
    pub(super) fn unit_name(&self, sample: &[&str]) -> Option<&'static str> {
        let is_number = |text: &&str| number::amount(&number::plain(text, false)).is_some();
        (matches!(self.role, Role::Time | Role::Lifetime) && sample.iter().any(is_number))
            .then(|| self.unit.unwrap_or(SECONDS).name)
    }

    /// Why a column whose heading fits should not be used, judging by `sample`. Times in no known
    /// unit will do only for a log that `takes_seconds`.
    pub(super) fn objection(&self, sample: &[&str], takes_seconds: bool) -> Option<String> {
        let (mut applied, mut left_out, mut others, mut times) = (0, 0, Vec::new(), Vec::new());
        for &text in sample {
            let mut request = Request::read(0);
            match self.apply(text, &mut request) {
                Effect::Applied => applied += 1,
                Effect::LeftOut => left_out += 1,
                Effect::NotUnderstood => others.push(text),
                Effect::Absent => {}
            }
            times.extend(request.arrival);
        }
        // A damaged row or two must not cost the whole column.
        let understood = applied + left_out;
        let allowed = (understood / 10).max(usize::from(understood > 1));
        if others.len() > allowed {
            let (value, expected) = (quoted(others[0]), self.role.expected());
            return Some(format!("{value} is not {expected}"));
        }
        if applied == 0 && left_out > 0 {
            return Some("none of its operations is played".to_owned());
        }
        if self.role != Role::Time {
            return None;
        }
        let steps_back = times.windows(2).filter(|pair| pair[1] < pair[0]).count();
        let is_dated = |time: &Duration| TimeUnit::of_timestamp(time.as_secs_f64()).is_some();
        if steps_back * 3 > times.len() && !times.iter().any(is_dated) {
            Some("its values do not rise".to_owned())
        } else if self.unit.is_none() && self.unit_name(sample).is_some() && !takes_seconds {
            Some("its numbers have no known unit".to_owned())
        } else {
            None
        }
    }
}
