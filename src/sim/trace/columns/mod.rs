//! Which columns or fields hold what, and making a request of them.

mod choices;
mod column;
mod detail;
mod details;
mod headings;
mod key;
mod plan;
mod role;
mod source;
mod web;

pub(super) use choices::Choices;
pub use column::Column;
pub(super) use details::Details;
pub(super) use key::Key;
pub(super) use role::Role;
pub(super) use source::Source;
