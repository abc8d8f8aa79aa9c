//! Working out values that the cache lacks: one load per key, updates, and reloads.
//!
//! There is one engine. Its waits are futures, which the blocking calls drive on their own thread.

mod backend;
mod block_on;
mod bulk;
mod claims;
mod errors;
mod executor;
mod executors;
mod guard;
mod nesting;
mod pool;
mod refresh;
mod resume;
#[cfg_attr(not(feature = "tokio"), path = "no_runtime.rs")]
mod runtime;
mod signal;
mod single;
mod spawn;
mod timeouts;
mod update;

pub(crate) use backend::{Acquired, Backend};
pub(crate) use block_on::block_on;
pub(crate) use bulk::load_many;
pub(crate) use claims::{Claim, ClaimId, Claims, Purpose};
pub(crate) use errors::{Errors, Private, Shared};
pub use executor::{Executor, RefreshTask};
pub(crate) use executors::{AsyncTasks, Executors};
pub(crate) use nesting::within_listener;
pub(crate) use refresh::{Refresher, Reloader};
pub(crate) use signal::{Purge, Sender};
pub(crate) use single::{load, load_blocking};
pub(crate) use spawn::spawn;
pub use update::Change;
pub(crate) use update::update;
