//! Settling what is read beside the key: the columns that were chosen, and those whose headings are
//! obvious.

use super::detail::Detail;
use super::headings::{Found, find, rank};
use super::{Choices, Column, Key, Role, Source, web};
use crate::sim::excerpt::quoted;
use crate::sim::trace::error::Fault;
use crate::sim::trace::notes::Notes;
use crate::sim::trace::values::{http, number, time};

/// What Meta's traces call the number of requests that a row stands for.
const COUNTS: &str = "opcount";

/// What a column is read for.
pub(super) enum Use {
    Host,
    Query,
    /// Of HTTP, so that only `GET` and `HEAD` are played.
    Method,
    Status,
    Count,
    /// For a later column that has only the time of day.
    Day,
    Value {
        detail: Detail,
        is_chosen: bool,
    },
}

pub(super) struct Plan {
    pub(super) uses: Vec<(Column, Use)>,
    /// Whether a size is that of an answer, which may have come without its body.
    pub(super) is_web: bool,
}

impl Plan {
    /// Also notes what it is.
    pub(super) fn new(
        source: &impl Source,
        key: &Key,
        choices: &Choices,
        notes: &mut Notes,
    ) -> Result<Self, Fault> {
        let mut planner = Planner {
            source,
            choices,
            key: source.heading(key.column()),
            taken: Vec::new(),
            plan: Self {
                uses: Vec::new(),
                is_web: Key::target(source).is_some(),
            },
        };
        planner.taken.push(planner.label(key.column()));
        for column in choices.all() {
            planner.taken.push(planner.label(&source.locate(column)?));
        }
        planner.add_key(key, notes);
        if !choices.only_chosen {
            let is_count = |text: &str| number::count(text).is_some();
            if let Some(count) = planner.add_first(COUNTS, is_count, Use::Count) {
                notes.uses(format!("counts from {count}"));
            }
        }
        for role in Role::ALL {
            match choices.of(role) {
                Some(column) => _ = planner.add_value(role, source.locate(column)?, true, notes),
                None if choices.only_chosen => {}
                None if role == Role::Operation && matches!(key, Key::Target(_)) => {
                    let is_word = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphabetic());
                    if let Some(method) = planner.add_first(web::METHODS, is_word, Use::Method) {
                        notes.uses(format!("GET and HEAD from {method}"));
                    } else if source.mostly(key.column(), http::is_target) {
                        notes.remark(
                            "Every row is taken for a read, since no column shows a method."
                                .to_owned(),
                        );
                    }
                }
                None => planner.guess_value(role, notes),
            }
        }
        if !choices.only_chosen && planner.plan.has(Role::Size) {
            planner.plan.is_web |= planner
                .add_first(web::STATUSES, http::is_status, Use::Status)
                .is_some();
        } else if !choices.only_chosen && planner.plan.is_web {
            notes.remark("No sizes are read, since no column holds them for certain.".to_owned());
        }
        Ok(planner.plan)
    }

    pub(super) fn has(&self, role: Role) -> bool {
        (self.uses.iter())
            .any(|(_, used)| matches!(used, Use::Value { detail, .. } if detail.role == role))
    }
}

struct Planner<'a, S> {
    source: &'a S,
    choices: &'a Choices,
    /// The key's heading.
    key: String,
    /// The labels of the key's column and of the chosen ones.
    taken: Vec<String>,
    plan: Plan,
}

impl<S: Source> Planner<'_, S> {
    fn label(&self, column: &Column) -> String {
        match (self.source.heading(column).as_str(), column) {
            ("", Column::Number(number)) => format!("column {number}"),
            (heading, _) => quoted(heading),
        }
    }

    /// The columns that are not taken, and have one of the `known` headings.
    fn free(&self, known: &str, is_wrong: fn(&str, &str) -> bool) -> Vec<Found> {
        let mut found = find(self.source, known, |parent, name| {
            web::belongs(parent, &self.key) && !is_wrong(parent, name)
        });
        found.retain(|found| {
            let label = self.label(&found.column);
            !self
                .taken
                .iter()
                .any(|taken| taken.eq_ignore_ascii_case(&label))
        });
        found
    }

    fn first(&self, known: &str, usual: impl Fn(&Column, &str) -> bool) -> Option<Column> {
        let mut columns = self
            .free(known, |_, _| false)
            .into_iter()
            .map(|found| found.column);
        columns.find(|column| self.source.mostly(column, |text| usual(column, text)))
    }

    /// Returns the column's label.
    fn add(&mut self, column: Column, used: Use) -> String {
        let label = self.label(&column);
        self.plan.uses.push((column, used));
        label
    }

    fn add_first(&mut self, known: &str, usual: fn(&str) -> bool, used: Use) -> Option<String> {
        let column = self.first(known, |_, text| usual(text))?;
        Some(self.add(column, used))
    }

    fn add_key(&mut self, key: &Key, notes: &mut Notes) {
        let mut parts = vec![match key {
            Key::Matched(_) => "the pattern".to_owned(),
            _ => self.label(key.column()),
        }];
        if let Key::Target(target) = key {
            let host = self.first(web::HOSTS, |column, text| {
                !web::is_vague_host(&self.source.heading(column)) || http::is_host(text)
            });
            parts.splice(..0, host.map(|host| self.add(host, Use::Host)));
            // The first lines may have no query at all, so its values tell little.
            let is_whole = self
                .source
                .sample(target)
                .iter()
                .any(|text| text.contains('?'));
            let is_query = |found: &Found| {
                let is_vague =
                    rank(web::VAGUE_QUERIES, &self.source.heading(&found.column)).is_some();
                let is_object = self.source.mostly(&found.column, |text| text == "{...}");
                !(is_object || (is_vague && is_whole))
            };
            let query = self
                .free(web::QUERIES, |_, _| false)
                .into_iter()
                .find(is_query);
            parts.extend(query.map(|query| self.add(query.column, Use::Query)));
        }
        notes.uses(format!("keys from {}", parts.join(" + ")));
    }

    fn guess_value(&mut self, role: Role, notes: &mut Notes) {
        let known = match (self.plan.is_web, role) {
            (false, _) => role.headings().to_owned(),
            // In a web log, `content_length` is as often the request's.
            (true, Role::Size) => format!("{} {}", web::headings(role), role.headings()),
            (true, _) => format!("{} {}", role.headings(), web::headings(role)),
        };
        let found = self.free(
            &known,
            if role == Role::Size {
                web::is_upload
            } else {
                |_, _| false
            },
        );
        for alike in found.chunk_by(Found::is_as_likely_as) {
            match alike {
                [one, other, ..] if one.is_nested() => {
                    let [one, other] = [one, other].map(|found| self.label(&found.column));
                    let name = role.name();
                    return notes.remark(format!(
                        "Ignored {one} and {other}: either may be the {name}."
                    ));
                }
                _ if self.add_value(role, alike[0].column.clone(), false, notes) => return,
                _ => {}
            }
        }
    }

    /// Says whether it is used: one that was not chosen must have values that are understood.
    fn add_value(
        &mut self,
        role: Role,
        column: Column,
        is_chosen: bool,
        notes: &mut Notes,
    ) -> bool {
        let (heading, mut label) = (self.source.heading(&column), self.label(&column));
        let sample = self.source.sample(&column);
        let detail = Detail::new(role, &heading, &sample);
        let is_clock = |text: &str| time::on_day("2000-01-01", text).is_some();
        let day = (role == Role::Time
            && !self.choices.only_chosen
            && self.source.mostly(&column, is_clock))
        .then(|| self.first("date", |_, text| time::on_day(text, "00:00:00").is_some()));
        let takes_seconds = notes.has_default_lifetime
            || self.plan.has(Role::Lifetime)
            || (self.plan.uses.iter()).any(|(_, used)| matches!(used, Use::Count));
        if let Some(day) = day.flatten() {
            label = format!("{} + {label}", self.add(day, Use::Day));
        } else if !is_chosen && let Some(cause) = detail.objection(&sample, takes_seconds) {
            notes.remark(format!("Ignored {label}: {cause}."));
            return false;
        }
        let unit =
            (detail.unit_name(&sample)).map_or_else(String::new, |unit| format!(" in {unit}"));
        notes.uses(format!("{}s from {label}{unit}", role.name()));
        self.plan.is_web |= role == Role::Operation && rank(web::METHODS, &heading).is_some();
        self.add(column, Use::Value { detail, is_chosen });
        true
    }
}
