//! Reading typed values from a document, with errors that say what would be valid.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::Duration;

use fundu::{CustomDurationParser, CustomTimeUnit, TimeUnit};

use super::document::{Node, Value};
use super::error::{Fault, Result};
use crate::sim::engine::{Latency, SettingError};

/// Longer than any cache experiment, and far from where sums of durations would overflow.
const MAX_DURATION: Duration = Duration::from_secs(365 * 24 * 3600);

/// Names head the rows of tables and the lines of charts.
const MAX_NAME_CHARS: usize = 64;

pub(super) trait FromNode: Sized {
    fn from_node(node: &Node) -> Result<Self>;
}

impl Node {
    pub(super) fn read<T: FromNode>(&self) -> Result<T> {
        T::from_node(self)
    }

    pub(super) fn list(&self) -> Result<&[Node]> {
        match &self.value {
            Value::List(items) => Ok(items),
            _ => Err(self.expected("a list")),
        }
    }

    pub(super) fn entries(&self) -> Result<&BTreeMap<String, Node>> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => Err(self.expected("a table")),
        }
    }

    /// A table that may have only the fields in `known`.
    pub(super) fn fields(&self, known: &[&'static str]) -> Result<Fields<'_>> {
        for (name, field) in self.entries()? {
            if !known.contains(&name.as_str()) {
                let valid = known.join(", ");
                return Err(field.fault(format_args!("unknown field; valid here: {valid}")));
            }
        }
        Ok(Fields(self))
    }

    /// What goes with the name that it holds, in any case.
    pub(super) fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T> {
        let text = self.read::<String>().unwrap_or_default();
        let alike = choices
            .iter()
            .filter(|(name, _)| name.eq_ignore_ascii_case(&text));
        let chosen = alike.min_by_key(|(name, _)| *name != text);
        let chosen = chosen.map(|(_, value)| value.clone());
        chosen.ok_or_else(|| self.expected(one_of(choices)))
    }

    /// The choice in the field `name`, read first because it decides what the other fields may be.
    pub(super) fn kind<T: Clone>(&self, name: &str, choices: &[(&str, T)]) -> Result<T> {
        match self.entries()?.get(name) {
            Some(field) => field.choice(choices),
            None => Err(self.fault(format_args!("missing field {name}: {}", one_of(choices)))),
        }
    }

    pub(super) fn count(&self, range: RangeInclusive<u64>) -> Result<u64> {
        let count = self.read().ok().filter(|count| range.contains(count));
        let (min, max) = range.into_inner();
        count.ok_or_else(|| self.expected(format_args!("a whole number from {min} to {max}")))
    }

    pub(super) fn name(&self) -> Result<String> {
        let name: String = self.read()?;
        self.check_name(&name).map(|()| name)
    }

    /// Checks a name that stands at this node, as its key or its value.
    pub(super) fn check_name(&self, name: &str) -> Result<()> {
        let fits = (1..=MAX_NAME_CHARS).contains(&name.chars().count());
        if fits && !name.contains(char::is_control) {
            return Ok(());
        }
        Err(self.fault(format_args!(
            "a name has 1 to {MAX_NAME_CHARS} characters, and no control characters"
        )))
    }
}

fn one_of<T>(choices: &[(&str, T)]) -> String {
    let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
    format!("one of {}", names.join(", "))
}

/// A table whose fields all have known names.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a>(pub(super) &'a Node);

impl<'a> Fields<'a> {
    pub(super) fn get(self, name: &str) -> Option<&'a Node> {
        self.0.field(name)
    }

    pub(super) fn require(self, name: &str) -> Result<&'a Node> {
        let missing = || self.0.fault(format_args!("missing field {name}"));
        self.get(name).ok_or_else(missing)
    }

    pub(super) fn optional<T: FromNode>(self, name: &str) -> Result<Option<T>> {
        self.get(name).map(Node::read).transpose()
    }

    /// Overwrites `setting` if the field is there.
    pub(super) fn update<T: FromNode>(self, name: &str, setting: &mut T) -> Result<()> {
        if let Some(value) = self.optional(name)? {
            *setting = value;
        }
        Ok(())
    }

    /// Refuses fields that would have no effect.
    pub(super) fn only_with(self, condition: &str, names: &[&str]) -> Result<()> {
        match names.iter().find_map(|name| self.get(name)) {
            Some(field) => Err(field.fault(format_args!("applies only with {condition}"))),
            None => Ok(()),
        }
    }

    /// Places an entity's refusal at the field that it names.
    pub(super) fn check<T>(self, built: Result<T, SettingError>) -> Result<T> {
        built.map_err(|error| self.refusal(&error))
    }

    fn refusal(self, error: &SettingError) -> Fault {
        match self.get(error.setting()) {
            Some(field) => field.fault(error.reason()),
            None => self.0.fault(error),
        }
    }
}

/// Sets the listed fields of `$settings` from the fields of the same names.
macro_rules! update {
    ($settings:ident from $fields:ident: $($name:ident),+) => {
        $( $fields.update(stringify!($name), &mut $settings.$name)?; )+
    };
}
pub(super) use update;

impl<T: FromNode> FromNode for Option<T> {
    fn from_node(node: &Node) -> Result<Self> {
        node.read().map(Some)
    }
}

impl FromNode for String {
    fn from_node(node: &Node) -> Result<Self> {
        match &node.value {
            Value::Text(text) => Ok(text.clone()),
            _ => Err(node.expected("text in quotes")),
        }
    }
}

impl FromNode for bool {
    fn from_node(node: &Node) -> Result<Self> {
        match node.value {
            Value::Boolean(flag) => Ok(flag),
            _ => Err(node.expected("true or false")),
        }
    }
}

impl FromNode for u64 {
    fn from_node(node: &Node) -> Result<Self> {
        let number = match node.value {
            Value::Integer(number) => number.try_into().ok(),
            _ => None,
        };
        number.ok_or_else(|| node.expected("a whole number that is not negative and fits 64 bits"))
    }
}

impl FromNode for usize {
    fn from_node(node: &Node) -> Result<Self> {
        Ok(node.read::<u64>()?.try_into().unwrap_or(usize::MAX))
    }
}

impl FromNode for f64 {
    fn from_node(node: &Node) -> Result<Self> {
        match node.value {
            Value::Float(number) => Ok(number),
            Value::Integer(number) => Ok(number as f64),
            _ => Err(node.expected("a number")),
        }
    }
}

impl FromNode for Duration {
    fn from_node(node: &Node) -> Result<Self> {
        let duration = node.read::<String>().ok().and_then(|t| parse_duration(&t));
        duration.filter(|d| *d <= MAX_DURATION).ok_or_else(|| {
            node.expected("a duration of up to 365d, such as \"5ms\" (ns, us, ms, s, m, h or d)")
        })
    }
}

/// The number may be written as any float is, as in `.5s` and `1e-3ms`, which `humantime` refuses.
fn parse_duration(text: &str) -> Option<Duration> {
    const UNITS: [CustomTimeUnit<'_>; 7] = [
        CustomTimeUnit::with_default(TimeUnit::NanoSecond, &["ns"]),
        // The micro sign, and the Greek letter that looks the same.
        CustomTimeUnit::with_default(TimeUnit::MicroSecond, &["us", "\u{b5}s", "\u{3bc}s"]),
        CustomTimeUnit::with_default(TimeUnit::MilliSecond, &["ms"]),
        CustomTimeUnit::with_default(TimeUnit::Second, &["s"]),
        CustomTimeUnit::with_default(TimeUnit::Minute, &["m"]),
        CustomTimeUnit::with_default(TimeUnit::Hour, &["h"]),
        CustomTimeUnit::with_default(TimeUnit::Day, &["d"]),
    ];
    let parser = CustomDurationParser::builder()
        .time_units(&UNITS)
        .allow_time_unit_delimiter();
    let spaced = text.trim_start().replace(char::is_whitespace, " ");
    let duration = parser.build().parse(&spaced).ok()?;
    // A bare number would be taken for seconds.
    (duration.try_into().ok()).filter(|_| text.ends_with(char::is_alphabetic))
}

impl FromNode for Latency {
    fn from_node(node: &Node) -> Result<Self> {
        type Reader = fn(&Node) -> Result<Latency>;
        const DISTRIBUTIONS: [(&str, Reader); 3] = [
            ("uniform", |node| {
                let fields = node.fields(&["distribution", "min", "max"])?;
                let (min, max) = (fields.require("min")?, fields.require("max")?);
                fields.check(Latency::uniform(min.read()?, max.read()?))
            }),
            ("exponential", |node| {
                let fields = node.fields(&["distribution", "mean"])?;
                Ok(Latency::exponential(fields.require("mean")?.read()?))
            }),
            ("log-normal", |node| {
                let fields = node.fields(&["distribution", "median", "sigma"])?;
                let (median, sigma) = (fields.require("median")?, fields.require("sigma")?);
                fields.check(Latency::log_normal(median.read()?, sigma.read()?))
            }),
        ];
        match node.value {
            Value::Table(_) => node.kind("distribution", &DISTRIBUTIONS)?(node),
            _ => node.read::<Duration>().map(Latency::from),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_is_any_float_and_one_unit() {
        for text in [
            "1500us",
            "1.5ms",
            " +1.5 ms",
            "1.5\u{a0}ms",
            ".0015s",
            "1500.us",
            "15E-4s",
            "0.000025m",
        ] {
            assert_eq!(
                parse_duration(text),
                Some(Duration::from_micros(1_500)),
                "{text}"
            );
        }
        assert_eq!(parse_duration("0.0001h"), Some(Duration::from_millis(360)));
        for text in ["", "5", "ms", "-1s", "5M", "5 sec", "1m30s", "1 5s", "nans"] {
            assert_eq!(parse_duration(text), None, "{text}");
        }
    }
}
