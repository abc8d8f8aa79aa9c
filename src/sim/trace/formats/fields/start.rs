//! The first records of a file, which tell what its fields hold.

use std::collections::{HashSet, VecDeque};

use super::record::{Record, Syntax, Value};
use crate::sim::excerpt::quoted;
use crate::sim::trace::columns::{Choices, Column, Key, Source};
use crate::sim::trace::error::{Fault, Place, TraceErrorKind};
use crate::sim::trace::input::Line;
use crate::sim::trace::table::DEFAULT_KEY_COLUMN;

/// How many distinct names are looked at for obvious ones, from the outermost on.
const MAX_NAMES: usize = 512;

/// No usual heading has a longer path.
const MAX_PATH_BYTES: usize = 256;

/// How many names a message lists.
const LISTED_NAMES: usize = 20;

pub(crate) struct Start<'a> {
    records: Vec<Record<'a>>,
    /// Dotted paths, the outermost first.
    names: Vec<String>,
}

impl<'a> Start<'a> {
    pub(crate) fn of(syntax: Syntax, sample: &'a [Line]) -> Self {
        Self::new(sample.iter().flat_map(syntax).flatten().collect())
    }

    pub(super) fn new(records: Vec<Record<'a>>) -> Self {
        let (mut names, mut seen) = (Vec::new(), HashSet::new());
        let mut open: VecDeque<_> = records
            .iter()
            .map(|record| (String::new(), record))
            .collect();
        while let Some((parent, record)) = open.pop_front() {
            for (name, value) in &record.0 {
                let path = format!("{parent}{name}");
                let values = match value {
                    Value::List(items) => &items[..items.len().min(1)],
                    _ => std::slice::from_ref(value),
                };
                match values {
                    [Value::Record(inner)] if path.len() < MAX_PATH_BYTES => {
                        open.push_back((format!("{path}."), inner));
                    }
                    _ => {}
                }
                if names.len() < MAX_NAMES && seen.insert(path.clone()) {
                    names.push(path);
                }
            }
        }
        Self { records, names }
    }

    pub(crate) fn has(&self, column: &Column) -> bool {
        self.records
            .iter()
            .any(|record| !record.values(column).is_empty())
    }

    /// The chosen field, the one called `key`, or else a guess.
    pub(crate) fn key(&self, choices: &Choices) -> Option<Key> {
        let default = || Some(DEFAULT_KEY_COLUMN.into()).filter(|key| self.has(key));
        (choices.key.clone().or_else(default).map(Key::Named)).or_else(|| Key::guess(self))
    }

    /// The same, or a refusal that shows the `first` line.
    pub(super) fn require_key(
        &self,
        choices: &Choices,
        first: Option<&Line>,
    ) -> Result<Key, Fault> {
        self.key(choices).ok_or_else(|| {
            let line =
                first.map(|line| format!("; line {} is {}", line.number, quoted(&line.text)));
            let cause = format!(
                "cannot tell which field holds the keys; {}{}",
                listed(&self.names),
                line.unwrap_or_default()
            );
            Fault::new(TraceErrorKind::KeyColumnNeeded, Place::File, cause)
        })
    }

    pub(super) fn names(&self) -> &[String] {
        &self.names
    }
}

pub(super) fn listed(names: &[String]) -> String {
    match &Vec::from_iter(names.iter().take(LISTED_NAMES).map(|name| quoted(name)))[..] {
        [] => "the first lines have no fields".to_owned(),
        names => format!("the first lines have {}", names.join(", ")),
    }
}

impl Source for Start<'_> {
    fn locate(&self, column: &Column) -> Result<Column, Fault> {
        Ok(column.clone())
    }

    fn headings(&self) -> Vec<(Column, &str)> {
        (self
            .names
            .iter()
            .map(|name| (Column::Name(name.clone()), &**name)))
        .collect()
    }

    fn rows(&self) -> usize {
        self.records.len()
    }

    fn sample(&self, column: &Column) -> Vec<&str> {
        (self.records.iter().flat_map(|record| record.texts(column))).collect()
    }
}
