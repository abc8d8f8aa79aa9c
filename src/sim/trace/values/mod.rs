//! Reading one field as people and programs write it. Each function gives `None` for anything else.

pub(super) mod duration;
pub(super) mod http;
pub(super) mod number;
pub(super) mod operation;
pub(super) mod time;
