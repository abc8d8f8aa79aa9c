//! All of the crate's `unsafe` code, and what its soundness rests on.

mod index;
mod lock;
mod stripes;
mod table;
mod tags;
mod thread_index;

pub(crate) use stripes::{Stripes, Visit};
pub(crate) use table::Table;
