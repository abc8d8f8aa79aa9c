//! Making requests of records: one for each value of the key's field.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::record::{Found, Record, Syntax, Value};
use crate::sim::Request;
use crate::sim::excerpt::quoted;
use crate::sim::trace::columns::{Choices, Column, Details, Source};
use crate::sim::trace::error::{Fault, Place, TraceErrorKind};
use crate::sim::trace::formats::by_line::LineParser;
use crate::sim::trace::input::Line;
use crate::sim::trace::notes::Notes;
use crate::sim::trace::spelling::suggestion;
use crate::sim::trace::table::DEFAULT_KEY_COLUMN;

/// How many distinct names of the first records are looked at for obvious ones.
const MAX_NAMES: usize = 256;

/// How many of them a message lists.
const LISTED_NAMES: usize = 20;

pub(crate) struct FieldsParser {
    syntax: Syntax,
    key: Column,
    details: Details,
    /// Chosen fields that no record has had yet. Any record may lack one, but not all.
    unseen: Vec<Column>,
    /// What the first records have, for messages.
    names: Vec<String>,
}

impl FieldsParser {
    pub(crate) fn new(
        syntax: Syntax,
        sample: &[Line],
        choices: &Choices,
        notes: &mut Notes,
    ) -> Result<Self, Fault> {
        let start = Start(sample.iter().flat_map(syntax).flatten().collect());
        let names: Vec<String> = start
            .headings()
            .into_iter()
            .map(|(_, name)| name.to_owned())
            .collect();
        let key = choices.key.clone().unwrap_or(DEFAULT_KEY_COLUMN.into());
        if choices.key.is_none() && start.0.iter().all(|record| record.values(&key).is_empty()) {
            let cause = format!("cannot tell which field holds the keys; {}", listed(&names));
            return Err(Fault::new(
                TraceErrorKind::KeyColumnNeeded,
                Place::File,
                cause,
            ));
        }
        Ok(Self {
            syntax,
            details: Details::new(&start, &key, choices, notes)?,
            key,
            unseen: choices.all().cloned().collect(),
            names,
        })
    }
}

impl LineParser for FieldsParser {
    fn parse(
        &mut self,
        line: &Line,
        requests: &mut VecDeque<Request>,
        notes: &mut Notes,
    ) -> Result<(), Fault> {
        for record in (self.syntax)(line)? {
            self.unseen
                .retain(|column| record.values(column).is_empty());
            let keys = record.values(&self.key);
            if keys.is_empty() {
                notes.count("Rows left out for having no key");
            }
            let details: SmallVec<[_; 8]> = self
                .details
                .columns()
                .map(|column| texts(&record, column))
                .collect();
            for (index, key) in keys.iter().enumerate() {
                let key = match key.text() {
                    None => {
                        return Err(
                            line.fault("the key is an object; name a field in it, as in user.id")
                        );
                    }
                    Some("") => return Err(line.fault("the key is empty")),
                    Some(key) => key,
                };
                // An array as long as the keys' has a value for each.
                let values = details.iter().map(|texts| match texts[..] {
                    [] => "",
                    [shared] => shared,
                    _ if texts.len() == keys.len() => texts[index],
                    _ => "[...]",
                });
                requests.extend(self.details.request(key, values, line.number, notes)?);
            }
        }
        Ok(())
    }

    fn finish(&self) -> Result<(), Fault> {
        let (field, suggestion) = match self.unseen.first() {
            None => return Ok(()),
            Some(Column::Name(name)) => (quoted(name), suggestion(name, &self.names)),
            Some(Column::Number(number)) => (number.to_string(), String::new()),
        };
        let cause = format!(
            "no line has a field {field}; {}{suggestion}",
            listed(&self.names)
        );
        Err(Fault::malformed(Place::File, cause))
    }
}

fn listed(names: &[String]) -> String {
    match &Vec::from_iter(names.iter().take(LISTED_NAMES).map(|name| quoted(name)))[..] {
        [] => "the first lines have no fields".to_owned(),
        names => format!("the first lines have {}", names.join(", ")),
    }
}

fn texts<'r>(record: &'r Record<'_>, column: &Column) -> Found<&'r str> {
    let values = record.values(column).into_iter();
    values
        .map(|value| Value::text(value).unwrap_or("{...}"))
        .collect()
}

/// The first records.
struct Start<'a>(Vec<Record<'a>>);

impl Source for Start<'_> {
    fn locate(&self, column: &Column) -> Result<Column, Fault> {
        Ok(column.clone())
    }

    fn headings(&self) -> Vec<(Column, &str)> {
        let mut names = Vec::new();
        for name in self.0.iter().flat_map(Record::names) {
            if names.len() < MAX_NAMES && !names.contains(&name) {
                names.push(name);
            }
        }
        let located = |name: &str| Column::Name(name.to_owned());
        names
            .into_iter()
            .map(|name| (located(name), name))
            .collect()
    }

    fn sample(&self, column: &Column) -> Vec<&str> {
        self.0
            .iter()
            .flat_map(|record| texts(record, column))
            .collect()
    }
}
