//! `jsonl`: a JSON object on each line, or an array of them.
//!
//! Numbers stay as they were written, since a key may have more digits than a float holds. The
//! library must not link `serde_json`: its `PartialEq` impls break type inference in users' programs.

use json_event_parser::{JsonEvent, SliceJsonParser};
use smallvec::SmallVec;

use super::record::{Record, Value};
use crate::sim::excerpt::quoted;
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::Line;

/// Far more than any log has. It bounds the stack of whatever walks a record.
const MAX_DEPTH: usize = 128;

/// Room for these spares most records from growing.
const USUAL_FIELDS: usize = 12;

pub(crate) fn records(line: &Line) -> Result<Vec<Record<'_>>, Fault> {
    let text = line.text.trim_ascii();
    let values = match value(text) {
        Ok(Value::List(items)) => items,
        Ok(other) => vec![other],
        Err(cause) => return Err(line.fault(format!("the JSON {cause}: {}", quoted(text)))),
    };
    let record = |value| match value {
        Value::Record(record) => Ok(record),
        _ => Err(line.fault(format!("expected a JSON object, found {}", quoted(text)))),
    };
    values.into_iter().map(record).collect()
}

/// Whether `sample` starts a JSON document that is spread over many lines.
pub(crate) fn is_spread(sample: &[Line]) -> bool {
    let [first, second, ..] = sample else {
        return false;
    };
    matches!(first.text.trim_ascii(), "[" | "{" | "[{")
        && second.text.trim_ascii().starts_with(['{', '"'])
}

/// The value that is the whole of `text`, or what is wrong with it.
pub(super) fn value(text: &str) -> Result<Value<'_>, String> {
    let invalid = || "is cut short or not valid".to_owned();
    // The arrays and objects that are open, each with the name that it will have in its parent.
    let mut open = SmallVec::<[_; 4]>::new();
    let (mut name, mut whole) = (None, None);
    for event in SliceJsonParser::new(text.as_bytes()) {
        let value = match event.map_err(|_| invalid())? {
            JsonEvent::StartArray | JsonEvent::StartObject if open.len() == MAX_DEPTH => {
                return Err(format!("is nested deeper than the limit of {MAX_DEPTH}"));
            }
            JsonEvent::StartArray => {
                open.push((name.take(), Value::List(Vec::new())));
                continue;
            }
            JsonEvent::StartObject => {
                open.push((
                    name.take(),
                    Value::Record(Record(Vec::with_capacity(USUAL_FIELDS))),
                ));
                continue;
            }
            JsonEvent::ObjectKey(key) => {
                name = Some(key);
                continue;
            }
            JsonEvent::EndArray | JsonEvent::EndObject => {
                let (own_name, closed) = open.pop().ok_or_else(invalid)?;
                name = own_name;
                closed
            }
            JsonEvent::String(text) | JsonEvent::Number(text) => Value::Text(text),
            JsonEvent::Boolean(truth) => Value::Text(truth.to_string().into()),
            JsonEvent::Null => Value::List(Vec::new()),
        };
        match (open.last_mut(), name.take()) {
            (Some((_, Value::Record(record))), Some(name)) => record.0.push((name, value)),
            (Some((_, Value::List(items))), _) => items.push(value),
            _ => whole = Some(value),
        }
    }
    whole.ok_or_else(invalid)
}
