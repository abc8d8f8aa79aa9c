//! Making a request of a row's key and the columns beside it.

use super::detail::Effect;
use super::plan::{Plan, Use};
use super::{Choices, Column, Key, Role, Source};
use crate::sim::excerpt::quoted;
use crate::sim::trace::error::Fault;
use crate::sim::trace::logged::{Body, Logged, MAX_COUNT};
use crate::sim::trace::notes::Notes;
use crate::sim::trace::values::{http, number, time};
use crate::sim::{Operation, Request};

pub(crate) struct Details {
    plan: Plan,
    has_targets: bool,
}

/// The values that are not the request's own. What a row lacks is empty.
#[derive(Default)]
struct Parts<'a> {
    host: &'a str,
    query: &'a str,
    /// `None` if no column says that it is HTTP's.
    method: Option<&'a str>,
    operation: &'a str,
    status: &'a str,
    day: Option<&'a str>,
    lacks_size: bool,
}

impl Details {
    /// Settles what is read beside `key`, and notes it.
    pub(crate) fn new(
        source: &impl Source,
        key: &Key,
        choices: &Choices,
        notes: &mut Notes,
    ) -> Result<Self, Fault> {
        Ok(Self {
            plan: Plan::new(source, key, choices, notes)?,
            has_targets: matches!(key, Key::Target(_)),
        })
    }

    /// Whether the keys are URLs. A web log has rows without one, for connections that sent none.
    pub(crate) fn has_targets(&self) -> bool {
        self.has_targets
    }

    /// The located columns whose values [`request`](Self::request) takes, in order.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &Column> {
        self.plan.uses.iter().map(|(column, _)| column)
    }

    /// The request on line `line`, unless it is left out.
    ///
    /// Only a chosen column can make a row bad: nobody asked for the others.
    pub(crate) fn request<'a>(
        &self,
        key: &'a str,
        values: impl Iterator<Item = &'a str>,
        line: u64,
        notes: &mut Notes,
    ) -> Result<Option<Logged>, Fault> {
        let (mut logged, mut parts) = (Logged::from(Request::read(0)), Parts::default());
        for ((_, used), text) in self.plan.uses.iter().zip(values) {
            match used {
                Use::Host => parts.host = text,
                Use::Query => parts.query = text,
                Use::Method => parts.method = Some(text),
                Use::Status => parts.status = text,
                Use::Day => parts.day = Some(text),
                Use::Count => match number::count(text) {
                    Some(0) => return Ok(leave_out("Rows left out for a count of 0", notes)),
                    Some(count) if count <= MAX_COUNT.into() => logged.count = count as u32,
                    Some(count) => {
                        let cause = format!("a count of {count} is over the limit of {MAX_COUNT}");
                        return Err(Fault::bad_row(line, cause));
                    }
                    None => notes.ignore_value(line, text),
                },
                Use::Value { detail, is_chosen } => {
                    let (role, request) = (detail.role, &mut logged.request);
                    let effect = match parts.day.take().and_then(|day| time::on_day(day, text)) {
                        Some(time) => {
                            request.arrival = Some(time);
                            Effect::Applied
                        }
                        None => detail.apply(text, request),
                    };
                    if *is_chosen {
                        self.check(role, &effect, text, line)?;
                    }
                    match (effect, role) {
                        (Effect::LeftOut | Effect::NotUnderstood, Role::Operation) => {
                            notes.leave_out_operation(text);
                            return Ok(None);
                        }
                        (_, Role::Operation) => parts.operation = text,
                        (Effect::NotUnderstood, _) => notes.ignore_value(line, text),
                        (Effect::Absent, Role::Cost) if request.operation == Operation::Read => {
                            notes.count("Reads without a cost, taken to cost 1");
                        }
                        _ => {}
                    }
                    if role == Role::Size {
                        parts.lacks_size = request.size.is_none();
                        request.size.get_or_insert(0);
                    }
                }
            }
        }
        Ok(self.with_key(logged, key, parts, notes))
    }

    /// Refuses a chosen column's value that will not do.
    fn check(&self, role: Role, effect: &Effect, text: &str, line: u64) -> Result<(), Fault> {
        // Where there are operations, not all of them have a size.
        let is_needed = || {
            role == Role::Operation
                || (role == Role::Size && !self.has_targets && !self.plan.has(Role::Operation))
        };
        if *effect == Effect::NotUnderstood || (*effect == Effect::Absent && is_needed()) {
            let (name, expected) = (role.name(), role.expected());
            let cause = format!("the {name} must be {expected}, but is {}", quoted(text));
            return Err(Fault::bad_row(line, cause));
        }
        Ok(())
    }

    fn with_key<'a>(
        &self,
        mut logged: Logged,
        mut key: &'a str,
        mut parts: Parts<'a>,
        notes: &mut Notes,
    ) -> Option<Logged> {
        if self.has_targets {
            match http::request_line(key) {
                Some((method, target)) => (parts.method, key) = (Some(method), target),
                // Such as the bytes of a handshake, where a request should be.
                None if parts.method.is_none() && !http::is_target(key) => key = "",
                None => {}
            }
            if matches!(key, "" | "-") || matches!(parts.method, Some("" | "-")) {
                return leave_out("Rows left out for holding no request", notes);
            }
            if let Some(method) = parts.method.filter(|method| !http::is_read(method)) {
                notes.leave_out_operation(method);
                return None;
            }
        }
        logged.request.key = notes.key(&http::url(parts.host, key, parts.query));
        if self.plan.is_web && logged.request.operation == Operation::Read {
            logged.body = match parts.lacks_size && self.has_targets {
                true => Body::Omitted,
                false => Body::of_answer(parts.method.unwrap_or(parts.operation), parts.status),
            };
        }
        Some(logged)
    }
}

fn leave_out(why: &'static str, notes: &mut Notes) -> Option<Logged> {
    notes.count(why);
    None
}
