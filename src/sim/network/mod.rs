//! Cache invalidation over a simulated network.
//!
//! A [`Client`] reads through its [`ServiceNode`], which caches, and writes straight to the
//! [`VersionedDatabase`], which then tells every node to drop its copy. Each message takes time on
//! the [`Network`] and may be lost. Put a [`StalenessProbe`](super::datastore::StalenessProbe) in
//! front of a client to see what that costs.
//!
//! With 5 ms a message and storage that takes no time, a write sent at 0 is stored at 5 and known to
//! the node at 10. A read sent then misses at 15, reaches the database at 20, is cached at 25 and is
//! answered at 30.
//!
//! ```
//! use adaptive_cache::sim::datastore::{Cache, CacheSettings, KvStore, KvStoreSettings, Store};
//! use adaptive_cache::sim::engine::Simulation;
//! use adaptive_cache::sim::network::{
//!     Client, Network, NetworkSettings, ServiceNode, VersionedDatabase,
//! };
//!
//! let sim = Simulation::new(1);
//! let network = Network::new(&sim, NetworkSettings::default().loss(0.01))?;
//! let disk = KvStore::new(&sim, "disk", KvStoreSettings::default())?;
//! let database = VersionedDatabase::new("db", network, disk);
//! let cache = Cache::new(&sim, 1_000, CacheSettings::default())?;
//! let client = Client::new("client", ServiceNode::new("node", database, cache));
//!
//! sim.block_on(client.put(7, 36))??;
//! assert_eq!(sim.block_on(client.get(7))??, Some(36));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod client;
mod database;
mod node;
mod remote;
mod transport;

pub use client::Client;
pub use database::{VersionedDatabase, VersionedDatabaseStats};
pub use node::ServiceNode;
pub use transport::{Network, NetworkSettings, NetworkStats};
