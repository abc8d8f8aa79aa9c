//! The fields of one record, whatever their syntax, and finding them.

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::sim::trace::columns::Column;
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::Line;

/// Splits a line into its records.
pub(crate) type Syntax = for<'a> fn(&'a Line) -> Result<Vec<Record<'a>>, Fault>;

/// A field has one value as a rule, which then takes no allocation.
pub(crate) type Found<T> = SmallVec<[T; 1]>;

/// Names and values, in the order written.
pub(crate) struct Record<'a>(pub(super) Vec<(Cow<'a, str>, Value<'a>)>);

pub(super) enum Value<'a> {
    Text(Cow<'a, str>),
    /// Empty for `null`.
    List(Vec<Value<'a>>),
    Record(Record<'a>),
}

impl Value<'_> {
    pub(super) fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text.trim_ascii()),
            _ => None,
        }
    }

    /// Adds what is at `path` below this value, or the value itself. A list gives each of its items.
    fn collect<'v>(&'v self, path: Option<&str>, found: &mut Found<&'v Self>) {
        match (self, path) {
            (Self::List(items), _) => items.iter().for_each(|item| item.collect(path, found)),
            (Self::Record(record), Some(path)) => record.collect(path, found),
            (_, None) => found.push(self),
            (Self::Text(_), Some(_)) => {}
        }
    }
}

impl<'a> Record<'a> {
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| &**name)
    }

    /// The values of a field as text, which for an object is `{...}`.
    pub(crate) fn texts(&self, column: &Column) -> Found<&str> {
        let values = self.values(column).into_iter();
        values
            .map(|value| value.text().unwrap_or("{...}"))
            .collect()
    }

    /// The values of a field, by its position or by its dotted path.
    pub(super) fn values(&self, column: &Column) -> Found<&Value<'a>> {
        let mut found = Found::new();
        match column {
            Column::Name(path) => self.collect(path, &mut found),
            Column::Number(number) => {
                if let Some((_, value)) = number.checked_sub(1).and_then(|index| self.0.get(index))
                {
                    value.collect(None, &mut found);
                }
            }
        }
        found
    }

    /// A name may itself hold dots. One in the same case is preferred.
    fn collect<'v>(&'v self, path: &str, found: &mut Found<&'v Value<'a>>) {
        let fitting = self.0.iter().filter_map(|(name, value)| {
            let (start, rest) = path.split_at_checked(name.len())?;
            let rest = match rest {
                "" => None,
                _ => Some(rest.strip_prefix('.')?),
            };
            let rank = (rest.map(str::len), start != name);
            start
                .eq_ignore_ascii_case(name)
                .then_some((rank, value, rest))
        });
        if let Some((_, value, rest)) = fitting.min_by_key(|&(rank, ..)| rank) {
            value.collect(rest, found);
        }
    }
}
