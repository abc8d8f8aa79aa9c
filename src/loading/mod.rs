//! Working out values that the cache lacks: one load per key, `compute`, and reloads.
//!
//! There is one engine, written with `async`. The blocking calls drive it on their own thread.

mod block_on;
mod bulk;
mod executor;
mod nesting;
mod refresh;
mod single;
mod tenure;

pub(crate) use block_on::block_on;
pub(crate) use bulk::load_many;
pub(crate) use executor::Pool;
pub use executor::{Executor, RefreshTask};
pub(crate) use refresh::{Refresher, Reloader};
pub(crate) use single::{compute, load};
pub(crate) use tenure::Backend;
