//! Making requests of records: one for each value of the key's field.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::record::Syntax;
use super::start::{Start, listed};
use crate::sim::excerpt::quoted;
use crate::sim::trace::columns::{Choices, Column, Details};
use crate::sim::trace::error::{Fault, Place};
use crate::sim::trace::formats::by_line::LineParser;
use crate::sim::trace::input::Line;
use crate::sim::trace::logged::Logged;
use crate::sim::trace::notes::Notes;
use crate::sim::trace::spelling::suggestion;

pub(crate) struct FieldsParser {
    syntax: Syntax,
    key: Column,
    details: Details,
    /// Whether plain messages are to be expected among the records.
    is_mixed: bool,
    /// Chosen fields that no record has had yet. Any record may lack one, but not all.
    unseen: Vec<Column>,
    /// What the first records have, for messages.
    names: Vec<String>,
}

impl FieldsParser {
    /// A log that `is_wrapped` is all that a program printed.
    pub(crate) fn new(
        syntax: Syntax,
        sample: &[Line],
        is_wrapped: bool,
        choices: &Choices,
        notes: &mut Notes,
    ) -> Result<Self, Fault> {
        let start = Start::of(syntax, sample);
        let key = start.require_key(choices, sample.first())?;
        let details = Details::new(&start, &key, choices, notes)?;
        Ok(Self {
            syntax,
            key: key.column().clone(),
            is_mixed: is_wrapped || details.has_targets(),
            details,
            unseen: choices.all().cloned().collect(),
            names: start.names().to_vec(),
        })
    }
}

impl LineParser for FieldsParser {
    fn parse(
        &mut self,
        line: &Line,
        requests: &mut VecDeque<Logged>,
        notes: &mut Notes,
    ) -> Result<(), Fault> {
        let records = match (self.syntax)(line) {
            Err(_) if self.is_mixed && !line.text.contains("{\"") && !line.text.contains("=\"") => {
                notes.leave_out_line(line.number, &line.text);
                return Ok(());
            }
            records => records?,
        };
        for record in records {
            self.unseen
                .retain(|column| record.values(column).is_empty());
            let keys = record.values(&self.key);
            if keys.is_empty() {
                notes.count("Rows left out for having no key");
            }
            let details: SmallVec<[_; 8]> = self
                .details
                .columns()
                .map(|column| record.texts(column))
                .collect();
            for (index, key) in keys.iter().enumerate() {
                let key = match key.text() {
                    None => {
                        return Err(
                            line.fault("the key is an object; name a field in it, as in user.id")
                        );
                    }
                    Some("") if !self.details.has_targets() => {
                        return Err(line.fault("the key is empty"));
                    }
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
