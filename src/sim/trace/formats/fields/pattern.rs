//! Lines of any text, in which a regular expression finds the key.

use std::collections::VecDeque;

use regex::{CaptureLocations, Regex};

use super::record::{Record, Value};
use super::start::Start;
use crate::sim::excerpt::quoted;
use crate::sim::trace::columns::{Choices, Column, Details, Key, Role};
use crate::sim::trace::error::{Fault, Place};
use crate::sim::trace::formats::by_line::LineParser;
use crate::sim::trace::input::Line;
use crate::sim::trace::logged::Logged;
use crate::sim::trace::notes::Notes;
use crate::sim::trace::table::DEFAULT_KEY_COLUMN;

/// The names of the groups that are not part of the key.
const GROUPS: [(&str, Role); 5] = [
    ("size", Role::Size),
    ("op", Role::Operation),
    ("ttl", Role::Lifetime),
    ("time", Role::Time),
    ("cost", Role::Cost),
];

pub(crate) fn compile(pattern: &str) -> Result<Regex, Fault> {
    Regex::new(pattern).map_err(|error| {
        // The lines above the last draw the pattern.
        let error = error.to_string();
        let cause = error
            .lines()
            .last()
            .unwrap_or_default()
            .trim_start_matches("error: ");
        let cause = format!("the key pattern {} is not valid: {cause}", quoted(pattern));
        Fault::malformed(Place::File, cause)
    })
}

pub(crate) struct PatternParser {
    regex: Regex,
    places: CaptureLocations,
    /// The groups that make up the key, where 0 is the whole match.
    key_groups: Vec<usize>,
    /// Those of the details' columns.
    value_groups: Vec<usize>,
    details: Details,
    /// The first line in quotes, until some line matches.
    unmatched: Option<String>,
}

impl PatternParser {
    pub(crate) fn new(regex: Regex, sample: &[Line], notes: &mut Notes) -> Result<Self, Fault> {
        let names: Vec<_> = regex
            .capture_names()
            .map(Option::unwrap_or_default)
            .collect();
        let group = |name: &str| names.iter().position(|&other| other == name);
        let is_part = |&index: &usize| GROUPS.iter().all(|&(name, _)| name != names[index]);
        let parts: Vec<usize> = (1..names.len()).filter(is_part).collect();
        let key_groups = match group(DEFAULT_KEY_COLUMN) {
            Some(key) => vec![key],
            None if !parts.is_empty() => parts,
            None if names.len() == 1 => vec![0],
            None => {
                let cause = "the key pattern has no group for the key; put it in parentheses";
                return Err(Fault::malformed(Place::File, cause));
            }
        };
        let mut choices = Choices::default();
        choices.only_chosen = true;
        for (name, role) in GROUPS.into_iter().filter(|(name, _)| group(name).is_some()) {
            choices.choose(role, name.into());
        }
        let records = sample.iter().filter_map(|line| {
            let captures = regex.captures(&line.text)?;
            let field = |&(name, _): &(&'static str, _)| {
                Some((
                    name.into(),
                    Value::Text(captures.name(name)?.as_str().into()),
                ))
            };
            Some(Record(GROUPS.iter().filter_map(field).collect()))
        });
        let key = Key::Matched(DEFAULT_KEY_COLUMN.into());
        let details = Details::new(&Start::new(records.collect()), &key, &choices, notes)?;
        let value_group = |column: &Column| match column {
            Column::Name(name) => group(name),
            Column::Number(_) => None,
        };
        Ok(Self {
            places: regex.capture_locations(),
            key_groups,
            value_groups: details.columns().filter_map(value_group).collect(),
            details,
            unmatched: sample.first().map(|line| quoted(&line.text)),
            regex,
        })
    }
}

impl LineParser for PatternParser {
    fn parse(
        &mut self,
        line: &Line,
        requests: &mut VecDeque<Logged>,
        notes: &mut Notes,
    ) -> Result<(), Fault> {
        let is_match = self
            .regex
            .captures_read(&mut self.places, &line.text)
            .is_some();
        let text = |&group: &usize| {
            let (start, end) = self.places.get(group).filter(|_| is_match)?;
            Some(line.text[start..end].trim_ascii())
        };
        let key = Vec::from_iter(self.key_groups.iter().filter_map(text)).join(" ");
        if key.trim_ascii().is_empty() {
            notes.count("Lines left out for not matching the pattern");
            return Ok(());
        }
        self.unmatched = None;
        let values = self
            .value_groups
            .iter()
            .map(|group| text(group).unwrap_or_default());
        requests.extend(self.details.request(&key, values, line.number, notes)?);
        Ok(())
    }

    fn finish(&self) -> Result<(), Fault> {
        self.unmatched.as_ref().map_or(Ok(()), |first| {
            let cause = format!("the key pattern finds a key in no line; the first is {first}");
            Err(Fault::malformed(Place::File, cause))
        })
    }
}
