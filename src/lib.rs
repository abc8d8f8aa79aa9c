// The model checkers compile this source too, but cannot run its unit tests and examples.
#![cfg(not(all(adaptive_cache_checked, any(test, doctest))))]
//! A concurrent in-process cache that picks its own eviction policy.
//!
//! No eviction policy is best for every workload. [`AdaptiveCache`] runs miniature shadows of
//! several on a sample of its keys, and moves to whichever would miss least.
//!
//! ```
//! use adaptive_cache::AdaptiveCache;
//!
//! let users = AdaptiveCache::new(10_000);
//! users.insert("ada".to_owned(), 36);
//! assert_eq!(users.get("ada"), Some(36));
//! assert_eq!(users.get_or_insert_with("alan", || 41), 41);
//! ```
//!
//! [`Builder`] adds weights, an [`Objective`], expiry, background refresh, listeners and metrics.
//! Many caches can share one [`Budget`] of memory.
//! [`AdaptiveCache::report`] says which policy suits the traffic and what more memory would buy.
//!
//! | Feature | Adds |
//! |---|---|
//! | `metrics` (default) | Export of named caches' statistics through `metrics` 0.25 |
//! | `metrics-024` | The same through `metrics` 0.24 |
//! | `tokio` | A runtime for async reloaders, listeners and spawned loads |
//! | `tracing` | Events for policy switches, moves of a budget, failed reloads and lost connections |
//! | `snapshot` | Saving a cache, and restoring it after a restart |
//! | `redis` | `NearCache`, a local tier in front of Redis that the server keeps coherent |
//! | `redis-tls` | TLS for it |
//! | `sim` | The simulation harness |
//! | `cli` | The `adaptive-cache` command |

mod address;
mod budget;
mod builder;
mod cache;
mod cost;
mod engine;
mod error;
mod event;
mod expiry;
mod flags;
mod hasher;
mod heap;
mod loading;
mod maintenance;
mod min_tree;
#[cfg(feature = "redis")]
mod near;
mod padded;
mod platform;
pub mod policy;
mod query;
mod segment;
mod select;
#[cfg(feature = "sim")]
pub mod sim;
#[allow(unsafe_code)]
mod simd;
#[cfg(feature = "snapshot")]
mod snapshot;
mod sort;
mod stats;
mod sync;
mod unwind;
mod warmer;

pub use budget::{Budget, BudgetReport, MemberReport};
pub use builder::Builder;
pub use cache::{AdaptiveCache, Iter, Keys, Values, WeakCache};
pub use cost::Objective;
pub use engine::{Entry, Insertion, Recording};
#[cfg(feature = "snapshot")]
pub use engine::{Restored, Saved};
pub use equivalent::Equivalent;
pub use error::ConfigError;
pub use expiry::{Clock, ManualClock};
pub use hasher::{DefaultHashBuilder, DefaultHasher};
pub use loading::{Change, Executor, RefreshTask};
#[cfg(feature = "redis")]
pub use near::{BytesCodec, Codec, NearBuilder, NearCache, NearError, NearErrorKind, TextCodec};
pub use policy::{EvictionPolicy, Policy};
pub use query::{QueryCache, QueryConfig, QueryStats};
pub use segment::{Migration, RejectionCause, RemovalCause};
pub use select::{Bandit, CapacityEstimate, Epoch, EpochResult, PolicyEstimate, Report, Switch};
#[cfg(feature = "snapshot")]
pub use snapshot::{SnapshotError, SnapshotErrorKind};
pub use stats::Stats;
#[cfg(adaptive_cache_checked)]
pub use sync::checker;
pub use warmer::{CacheWarmer, WarmerHandle, WarmerState, WarmerStats};

/// Compiles and runs the code in the manual.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../docs/services.md")]
    struct Services;

    #[doc = include_str!("../docs/freshness.md")]
    struct Freshness;

    #[doc = include_str!("../docs/sizing.md")]
    struct Sizing;

    #[doc = include_str!("../docs/memory.md")]
    struct Memory;

    #[doc = include_str!("../docs/budget.md")]
    struct Budgets;

    #[doc = include_str!("../docs/migrating.md")]
    struct Migrating;

    #[cfg(feature = "snapshot")]
    #[doc = include_str!("../docs/snapshots.md")]
    struct Snapshots;

    #[cfg(feature = "redis")]
    #[doc = include_str!("../docs/near-cache.md")]
    struct Near;
}
