//! Working out values that the cache lacks: one load per key, `compute`, and reloads.
//!
//! There is one engine, written with `async`. The blocking calls drive it on their own thread.

mod backend;
mod block_on;
mod bulk;
mod executor;
mod nesting;
mod outcome;
mod pool;
mod refresh;
mod single;
mod tenure;

pub(crate) use backend::Backend;
pub(crate) use block_on::block_on;
pub(crate) use bulk::load_many;
pub use executor::{Executor, RefreshTask};
pub(crate) use pool::Pool;
pub(crate) use refresh::{Refresher, Reloader};
pub(crate) use single::{compute, load};
