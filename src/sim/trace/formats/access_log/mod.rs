//! `access-log`: lines of text that each hold an HTTP request.
//!
//! The request is found wherever it stands. The words around it tell whose layout the file has, and
//! so which of them are the status, the size and the host.

mod entry;
mod layouts;
mod parser;
mod survey;

pub(crate) use parser::AccessLog;
pub(crate) use survey::{has_known_layout, has_requests, is_common};
