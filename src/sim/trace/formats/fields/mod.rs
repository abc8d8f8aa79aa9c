//! Lines of named fields: `jsonl`, `logfmt`, `w3c`, and the groups of a key pattern.

pub(crate) mod json;
pub(crate) mod logfmt;
mod parser;
pub(crate) mod pattern;
mod record;
mod start;
pub(crate) mod w3c;

pub(crate) use parser::FieldsParser;
pub(crate) use start::Start;
