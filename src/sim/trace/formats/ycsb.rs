//! `ycsb`: what YCSB's `basic` database prints, such as `READ usertable user42 [ <all fields>]`.
//!
//! The properties, status and measurements printed around the operations are not requests. A scan
//! names only the key it starts at, and counts as one read of that key.

use super::{Reader, unlike};
use crate::sim::trace::error::Fault;
use crate::sim::trace::input::{Line, Lines};
use crate::sim::trace::key;
use crate::sim::trace::logged::Logged;
use crate::sim::trace::notes::Notes;
use crate::sim::{Operation, Request};

/// Whether a line is one that only YCSB prints. A bare `DELETE a b` could be anyone's key.
pub(crate) fn matches(line: &Line) -> bool {
    line.text.starts_with("***************** properties")
        || (line.text.contains(" [ ") && matches!(parse(line), Ok(Some(_))))
}

pub(crate) struct YcsbReader(pub(crate) Lines);

impl Reader for YcsbReader {
    fn read(&mut self, _: &mut Notes) -> Result<Option<Logged>, Fault> {
        while let Some(line) = self.0.next_filled()? {
            if let Some(request) = parse(line)? {
                return Ok(Some(request.into()));
            }
        }
        Ok(None)
    }
}

fn parse(line: &Line) -> Result<Option<Request>, Fault> {
    let mut words = line.text.split_ascii_whitespace();
    let (operation, layout) = match words.next() {
        Some("READ") => (Operation::Read, "READ table key [ fields ]"),
        Some("SCAN") => (Operation::Read, "SCAN table key count [ fields ]"),
        Some("UPDATE") => (Operation::Write, "UPDATE table key [ values ]"),
        Some("INSERT") => (Operation::Write, "INSERT table key [ values ]"),
        Some("DELETE") => (Operation::Delete, "DELETE table key"),
        _ => return Ok(None),
    };
    let whole = operation == Operation::Delete || line.text.trim_ascii_end().ends_with(']');
    match (words.next(), words.next()) {
        (Some(table), Some(name)) if whole => {
            let key = key::within(key::from_text(table), key::from_text(name));
            Ok(Some(Request::new(key, operation)))
        }
        _ => Err(unlike(layout, line)),
    }
}
