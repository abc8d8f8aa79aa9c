//! Ways to choose a key's shard.

use std::cell::RefCell;
use std::fmt;

use crate::sim::engine::{SettingError, ensure};
use crate::sim::hash::{hash, mix};

/// Chooses the shard of each key, the same one every time.
///
/// ```
/// use adaptive_cache::sim::datastore::ShardingStrategy;
///
/// #[derive(Debug)]
/// struct ByTenant;
///
/// impl ShardingStrategy for ByTenant {
///     fn shard(&self, key: u64, shards: usize) -> usize {
///         (key >> 32) as usize % shards
///     }
/// }
///
/// ByTenant.check(4)?;
/// assert_eq!(ByTenant.shard(3 << 32 | 99, 4), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait ShardingStrategy: fmt::Debug {
    /// The shard of `key`, below `shards`, which is at least 1.
    fn shard(&self, key: u64, shards: usize) -> usize;

    /// Called once when a store is built with this many shards.
    ///
    /// ```
    /// # use adaptive_cache::sim::datastore::{RangeSharding, ShardingStrategy};
    /// let two_ranges = RangeSharding::new(vec![10])?;
    /// assert!(two_ranges.check(2).is_ok() && two_ranges.check(3).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the strategy cannot serve that many.
    fn check(&self, shards: usize) -> Result<(), SettingError> {
        let _ = shards;
        Ok(())
    }
}

/// The key's hash modulo the number of shards: even, but nearly every key moves when that changes.
///
/// The hash is always the same, so behind another such store some shards get no keys, unless the two
/// numbers of shards share no factor.
///
/// ```
/// use adaptive_cache::sim::datastore::{HashSharding, ShardingStrategy};
///
/// assert!(HashSharding::default().shard(7, 4) < 4);
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct HashSharding;

impl ShardingStrategy for HashSharding {
    fn shard(&self, key: u64, shards: usize) -> usize {
        (mix(key) % shards.max(1) as u64) as usize
    }
}

/// A run of neighbouring keys on each shard: good for scans, prone to hot spots. The default cuts
/// the whole range of `u64` into equal parts, which suits keys hashed from text.
///
/// ```
/// use adaptive_cache::sim::datastore::{RangeSharding, ShardingStrategy};
///
/// assert_eq!(RangeSharding::new(vec![100, 500])?.shard(100, 3), 1);
/// assert_eq!(RangeSharding::even(1_000)?.shard(999, 4), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct RangeSharding(Ranges);

#[derive(Clone, Debug)]
enum Ranges {
    Even { keys: u64 },
    Boundaries(Vec<u64>),
}

impl RangeSharding {
    /// Each boundary is the first key of the next shard, so there is one fewer than shards.
    ///
    /// ```
    /// # use adaptive_cache::sim::datastore::{RangeSharding, ShardingStrategy};
    /// let ranges = RangeSharding::new(vec![100, 500])?;
    /// assert_eq!([99, 100, 500].map(|key| ranges.shard(key, 3)), [0, 1, 2]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the boundaries do not rise.
    pub fn new(boundaries: Vec<u64>) -> Result<Self, SettingError> {
        let rising = boundaries.is_sorted_by(|a, b| a < b);
        ensure(rising, "boundaries", "must each be above the one before")?;
        Ok(Self(Ranges::Boundaries(boundaries)))
    }

    /// Equal parts of `0..key_space`. Higher keys go to the last shard.
    ///
    /// ```
    /// # use adaptive_cache::sim::datastore::{RangeSharding, ShardingStrategy};
    /// let ranges = RangeSharding::even(100)?;
    /// assert_eq!([49, 50, 1_000].map(|key| ranges.shard(key, 2)), [0, 1, 1]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `key_space` is zero.
    pub fn even(key_space: u64) -> Result<Self, SettingError> {
        ensure(key_space > 0, "key_space", "must be at least 1")?;
        Ok(Self(Ranges::Even { keys: key_space }))
    }
}

impl Default for RangeSharding {
    fn default() -> Self {
        Self(Ranges::Even { keys: u64::MAX })
    }
}

impl ShardingStrategy for RangeSharding {
    fn shard(&self, key: u64, shards: usize) -> usize {
        match &self.0 {
            Ranges::Even { keys } => {
                (u128::from(key.min(keys - 1)) * shards as u128 / u128::from(*keys)) as usize
            }
            Ranges::Boundaries(boundaries) => {
                let passed = boundaries.partition_point(|first| *first <= key);
                passed.min(shards.saturating_sub(1))
            }
        }
    }

    fn check(&self, shards: usize) -> Result<(), SettingError> {
        match &self.0 {
            Ranges::Boundaries(boundaries) if boundaries.len() + 1 != shards => {
                let given = boundaries.len();
                let reason = format!("must be one fewer than the {shards} shards, not {given}");
                Err(SettingError::new("boundaries", reason))
            }
            _ => Ok(()),
        }
    }
}

/// Shards own points on a ring, and a key belongs to the next point after its hash. A new shard
/// takes about its fair share of keys, and no other key moves (Karger et al., 1997).
///
/// ```
/// use adaptive_cache::sim::datastore::{ConsistentHashSharding, ShardingStrategy};
///
/// let ring = ConsistentHashSharding::new(100, 0)?;
/// let (before, after) = (ring.shard(7, 4), ring.shard(7, 5));
/// assert!(after == before || after == 4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ConsistentHashSharding {
    virtual_nodes: usize,
    seed: u64,
    /// Points and their shards, in order, for the number of shards last asked about.
    ring: RefCell<Vec<(u64, usize)>>,
}

impl ConsistentHashSharding {
    /// Enough points for shares within about a tenth of even.
    pub(crate) const DEFAULT_VIRTUAL_NODES: usize = 100;
    /// Evens shares to about 1 %, with a ring of 160 kB a shard.
    const MAX_VIRTUAL_NODES: usize = 10_000;

    /// A ring with `virtual_nodes` points for each shard, placed by `seed`. The default has 100
    /// and seed 0.
    ///
    /// ```
    /// # use adaptive_cache::sim::datastore::ConsistentHashSharding;
    /// let smoother = ConsistentHashSharding::new(1_000, 42)?;
    /// assert!(ConsistentHashSharding::new(0, 42).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `virtual_nodes` is not from 1 to 10,000.
    pub fn new(virtual_nodes: usize, seed: u64) -> Result<Self, SettingError> {
        let valid = (1..=Self::MAX_VIRTUAL_NODES).contains(&virtual_nodes);
        let reason = format!("must be from 1 to {}", Self::MAX_VIRTUAL_NODES);
        ensure(valid, "virtual_nodes", &reason)?;
        Ok(Self {
            virtual_nodes,
            seed,
            ring: RefCell::default(),
        })
    }

    fn ring(&self, shards: usize) -> Vec<(u64, usize)> {
        let points = |shard: usize| {
            let origin = hash(self.seed, shard as u64);
            (0..self.virtual_nodes as u64).map(move |node| (mix(origin ^ node), shard))
        };
        let mut ring: Vec<_> = (0..shards).flat_map(points).collect();
        ring.sort_unstable();
        ring
    }
}

impl Default for ConsistentHashSharding {
    fn default() -> Self {
        Self {
            virtual_nodes: Self::DEFAULT_VIRTUAL_NODES,
            seed: 0,
            ring: RefCell::default(),
        }
    }
}

impl ShardingStrategy for ConsistentHashSharding {
    fn shard(&self, key: u64, shards: usize) -> usize {
        let shards = shards.max(1);
        let mut ring = self.ring.borrow_mut();
        if ring.len() != shards * self.virtual_nodes {
            *ring = self.ring(shards);
        }
        let place = mix(key);
        ring[ring.partition_point(|(point, _)| *point < place) % ring.len()].1
    }
}
