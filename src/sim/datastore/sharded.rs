//! Keys divided among several stores.

use std::collections::BTreeMap;
use std::rc::Rc;

use futures_util::future::join_all;

use super::store::in_order;
use super::{Record, ShardingStrategy, Store, StoreError, StoreFuture, Written, identity};
use crate::sim::Request;
use crate::sim::doc_setup::doc_setup;
use crate::sim::engine::{Handle, SettingError, Tally, ensure, ratio, statistics};

statistics! {
    /// What a [`ShardedStore`] has been asked to do.
    ///
    /// ```
    #[doc = doc_setup!()]
    /// use adaptive_cache::sim::datastore::{RangeSharding, ShardedStore, ShardedStoreStats};
    ///
    /// # let shard = |name| KvStore::new(&sim, name, Default::default());
    /// # let shards: Vec<Rc<dyn Store>> = vec![shard("a")?, shard("b")?];
    /// let store = ShardedStore::with_strategy("shards", shards, RangeSharding::new(vec![10])?)?;
    /// sim.block_on(store.scatter_gather(&[1, 2, 3, 10]))??;
    /// let stats: ShardedStoreStats = store.stats();
    /// assert_eq!(stats.shard_distribution(), [75.0, 25.0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ShardedStoreStats {
        /// Reads, one for each key of a scatter-gather.
        reads: u64,
        /// Values written.
        writes: u64,
        /// Deletes.
        deletes: u64,
        /// Reads of each shard.
        shard_reads: Vec<u64>,
        /// Values written to each shard.
        shard_writes: Vec<u64>,
    }
}

impl ShardedStoreStats {
    /// Each shard's share of the reads, in percent.
    ///
    /// ```
    #[doc = doc_setup!(sharded)]
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.stats().shard_distribution()[store.shard_for_key(7)], 100.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn shard_distribution(&self) -> Vec<f64> {
        let percent = |reads: &u64| 100.0 * ratio(*reads, self.reads);
        self.shard_reads.iter().map(percent).collect()
    }
}

/// A store that keeps each key on exactly one of its shards.
///
/// ```
#[doc = doc_setup!()]
/// use adaptive_cache::sim::datastore::{KvStore, ShardedStore, Store};
/// use std::rc::Rc;
///
/// let mut shards: Vec<Rc<dyn Store>> = Vec::new();
/// for name in ["a", "b"] {
///     shards.push(KvStore::new(&sim, name, Default::default())?);
/// }
/// let store = ShardedStore::new("shards", shards)?;
/// sim.block_on(store.put(7, 36))??;
///
/// let shard = store.shard_for_key(7);
/// assert_eq!(shard, store.strategy().shard(7, 2));
/// assert_eq!(store.shards()[shard].keys(), [7]);
/// assert_eq!((store.keys_per_shard()[shard], store.stats().shard_writes[shard]), (1, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct ShardedStore {
    name: String,
    sim: Handle,
    shards: Vec<Rc<dyn Store>>,
    strategy: Box<dyn ShardingStrategy>,
    stats: Tally<ShardedStoreStats>,
}

impl ShardedStore {
    /// A store with [`HashSharding`](super::HashSharding).
    ///
    /// ```
    #[doc = doc_setup!(stores)]
    /// let store = ShardedStore::new("shards", vec![a, b, c])?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there are no shards.
    pub fn new(
        name: impl Into<String>,
        shards: Vec<Rc<dyn Store>>,
    ) -> Result<Rc<Self>, SettingError> {
        Self::with_strategy(name, shards, super::HashSharding)
    }

    /// A store that places keys by `strategy`.
    ///
    /// ```
    #[doc = doc_setup!()]
    /// # let shard = |name| KvStore::new(&sim, name, Default::default());
    /// # let shards: Vec<Rc<dyn Store>> = vec![shard("a")?, shard("b")?];
    /// let store = ShardedStore::with_strategy("shards", shards, RangeSharding::new(vec![10])?)?;
    /// assert_eq!((store.shard_for_key(9), store.shard_for_key(10)), (0, 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there are no shards, or the strategy does not fit their number.
    pub fn with_strategy(
        name: impl Into<String>,
        shards: Vec<Rc<dyn Store>>,
        strategy: impl ShardingStrategy + 'static,
    ) -> Result<Rc<Self>, SettingError> {
        ensure(!shards.is_empty(), "shards", "must have at least one store")?;
        strategy.check(shards.len())?;
        let stats = Tally::<ShardedStoreStats>::default();
        stats.count(|s| {
            s.shard_reads = vec![0; shards.len()];
            s.shard_writes = vec![0; shards.len()];
        });
        Ok(Rc::new(Self {
            name: name.into(),
            sim: shards[0].simulation().clone(),
            shards,
            strategy: Box::new(strategy),
            stats,
        }))
    }

    /// What it has been asked to do so far.
    ///
    /// ```
    #[doc = doc_setup!(sharded)]
    /// sim.block_on(store.scatter_gather(&[6, 7, 8]))??;
    /// assert_eq!(store.stats().reads, 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stats(&self) -> ShardedStoreStats {
        self.stats.snapshot()
    }

    /// Its shards.
    ///
    /// ```
    #[doc = doc_setup!(stores)]
    /// let store = ShardedStore::new("shards", vec![a, b])?;
    /// assert!(store.shards().iter().map(|shard| shard.name()).eq(["a", "b"]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn shards(&self) -> &[Rc<dyn Store>] {
        &self.shards
    }

    /// How it places keys.
    ///
    /// ```
    #[doc = doc_setup!(sharded)]
    /// let one_more = store.shards().len() + 1;
    /// let moves = |&key: &u64| store.strategy().shard(key, one_more) != store.shard_for_key(key);
    /// println!("Another shard would move {} keys in 100", (0..100).filter(moves).count());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn strategy(&self) -> &dyn ShardingStrategy {
        &*self.strategy
    }

    /// The index of the shard that holds `key`.
    ///
    /// ```
    #[doc = doc_setup!(sharded)]
    /// sim.block_on(store.put(7, 36))??;
    /// assert_eq!(store.shards()[store.shard_for_key(7)].keys(), [7]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn shard_for_key(&self, key: u64) -> usize {
        self.strategy.shard(key, self.shards.len())
    }

    /// How many keys each shard has.
    ///
    /// ```
    #[doc = doc_setup!(stores)]
    /// let store = ShardedStore::with_strategy("shards", vec![a, b], RangeSharding::new(vec![10])?)?;
    /// sim.block_on(store.put(7, 36))??;
    /// assert_eq!(store.keys_per_shard(), [1, 0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn keys_per_shard(&self) -> Vec<usize> {
        self.shards.iter().map(|shard| shard.keys().len()).collect()
    }

    /// Reads all `keys` at once, so it takes as long as the slowest. Keys with no value are left out.
    ///
    /// ```
    #[doc = doc_setup!(sharded)]
    /// sim.block_on(store.put(7, 36))??;
    /// let found = sim.block_on(store.scatter_gather(&[6, 7, 8]))??;
    /// assert_eq!(Vec::from_iter(found), [(7, 36)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If any of the reads fails.
    pub async fn scatter_gather(&self, keys: &[u64]) -> Result<BTreeMap<u64, u64>, StoreError> {
        let reads = Vec::from_iter(keys.iter().copied().map(Request::read));
        let records = gather(self, &reads).await?.into_iter();
        Ok(records
            .filter_map(|(key, record)| Some((key, record.value?)))
            .collect())
    }

    fn locate(&self, key: u64) -> Result<usize, StoreError> {
        match self.shard_for_key(key) {
            shard if shard < self.shards.len() => Ok(shard),
            shard => Err(StoreError::NoSuchShard { shard }),
        }
    }
}

/// A scatter-gather over any store: each key is read once, all at the same time.
pub(crate) async fn gather(
    store: &dyn Store,
    reads: &[Request],
) -> Result<BTreeMap<u64, Record>, StoreError> {
    let reads = BTreeMap::from_iter(reads.iter().map(|read| (read.key, *read)));
    let records = join_all(reads.values().map(|read| store.read(*read))).await;
    let records = reads.into_keys().zip(records);
    records.map(|(key, record)| Ok((key, record?))).collect()
}

impl Store for ShardedStore {
    identity!();

    fn read(&self, request: Request) -> StoreFuture<'_, Record> {
        Box::pin(async move {
            let shard = self.locate(request.key)?;
            self.stats.count(|s| {
                s.reads += 1;
                s.shard_reads[shard] += 1;
            });
            self.shards[shard].read(request).await
        })
    }

    fn write(&self, key: u64, record: Record) -> StoreFuture<'_, Written> {
        Box::pin(async move {
            let shard = self.locate(key)?;
            self.stats.count(|s| {
                if record.value.is_some() {
                    s.writes += 1;
                    s.shard_writes[shard] += 1;
                } else {
                    s.deletes += 1;
                }
            });
            self.shards[shard].write(key, record).await
        })
    }

    fn keys(&self) -> Vec<u64> {
        in_order(self.shards.iter().flat_map(|shard| shard.keys()))
    }
}
