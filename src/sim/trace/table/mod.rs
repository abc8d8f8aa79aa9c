//! Text with delimited fields: its rows, its delimiter and its header.

mod column;
mod header;
mod row;
mod shape;

pub use column::Column;
pub(super) use header::Layout;
pub(super) use row::{Row, Rows};
pub(super) use shape::{DELIMITERS, Shape};
