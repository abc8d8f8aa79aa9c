//! Simulated stores, and caches in front of them.
//!
//! Each store is a [`Store`], so any can back any cache, replica or shard. Each is built from a name and
//! its settings, and gives a snapshot of its statistics from `stats()`. Whatever caches holds a
//! [`Cache`]: the real [`AdaptiveCache`](crate::AdaptiveCache) on the simulation's clock. Shared
//! fetches and refreshes are that cache's own loads and reloads.
//!
//! ```
//! use adaptive_cache::sim::datastore::{
//!     Cache, CacheSettings, CachedStore, CachedStoreSettings, Database, DatabaseSettings, Store,
//! };
//! use adaptive_cache::sim::engine::Simulation;
//!
//! let sim = Simulation::new(1);
//! let database = Database::new(&sim, "db", DatabaseSettings::default())?;
//! let cache = Cache::new(&sim, 1_000, CacheSettings::default())?;
//! let table = database.create_table("users");
//! let users = CachedStore::new("users", table, cache, CachedStoreSettings::default())?;
//!
//! sim.block_on(users.put(7, 36))??;
//! assert_eq!(sim.block_on(users.get(7))??, Some(36));
//! assert_eq!(users.stats().hits, 1);
//! assert_eq!(database.stats().queries_executed, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cache;
mod cached;
mod database;
mod entry;
mod kv;
mod loading;
mod multi_tier;
mod query;
mod read_through;
mod record;
mod replicated;
mod rows;
mod sharded;
mod sharding;
mod soft_ttl;
mod staleness;
mod store;
mod table;
mod transaction;
mod warmer;
mod write_back;

pub use cache::{Cache, CacheSettings};
pub use cached::{CachedStore, CachedStoreSettings, CachedStoreStats, WritePolicy};
pub use database::{Database, DatabaseSettings, DatabaseStats};
pub use kv::{KvStore, KvStoreSettings, KvStoreStats};
pub use multi_tier::{MultiTierCache, MultiTierCacheStats, PromotionPolicy};
pub use query::{Query, QueryLatency};
pub use record::Record;
pub use replicated::{
    ConsistencyLevel, ReplicaStatus, ReplicatedStore, ReplicatedStoreSettings, ReplicatedStoreStats,
};
pub use sharded::{ShardedStore, ShardedStoreStats};
pub use sharding::{ConsistentHashSharding, HashSharding, RangeSharding, ShardingStrategy};
pub use soft_ttl::{SoftTtlCache, SoftTtlCacheStats};
pub use staleness::{StalenessProbe, StalenessStats};
pub use store::{Store, StoreError, StoreFuture, Written};
pub use transaction::{Transaction, TransactionState};
pub use warmer::{CacheWarmer, CacheWarmerSettings, CacheWarmerStats};
pub use write_back::WriteBackSettings;

pub(crate) use sharded::gather;
pub(crate) use store::identity;
