//! All of the crate's `unsafe` code, and what its soundness rests on.

mod slab;
mod stripes;
mod thread_index;

pub(crate) use slab::Slab;
pub(crate) use stripes::{Stripes, Visit};
