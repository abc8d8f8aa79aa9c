//! The settings of a query cache.

use crate::error::ConfigError;

/// The settings of a [`QueryCache`](crate::QueryCache). Start from the default and set fields.
///
/// ```
/// use adaptive_cache::{QueryCache, QueryConfig};
///
/// let mut config = QueryConfig::default();
/// (config.query_capacity, config.item_capacity) = (200, 2_000);
/// (config.decay_factor, config.decay_threshold) = (0.8, 5_000);
/// config.adaptive = true;
/// let cache = QueryCache::from_config(config, |track: &(u32, String)| track.0)?;
/// cache.insert("queen", [(7, "Innuendo".to_owned())]);
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct QueryConfig {
    /// The most queries held; by default 100.
    pub query_capacity: usize,
    /// The most items held; by default 1,000.
    pub item_capacity: usize,
    /// What a decay multiplies the items' use counts by, from 0 to 1; by default 0.5. The lower it
    /// is, the sooner old favourites are forgotten; with 1 they never are.
    pub decay_factor: f64,
    /// The number of uses of items, in all, from one decay to the next; by default 1,000.
    pub decay_threshold: usize,
    /// Whether each tier picks its own policy; by default they are LRU and LFU.
    ///
    /// Adaptive tiers are also split into segments and read under shared locks, where a fixed tier
    /// has one lock so that its order is exact. The decay settings then apply to the LFU among the
    /// item tier's policies, each segment decaying after its share of the threshold.
    pub adaptive: bool,
}

impl Default for QueryConfig {
    fn default() -> Self {
        Self {
            query_capacity: 100,
            item_capacity: 1_000,
            decay_factor: 0.5,
            decay_threshold: 1_000,
            adaptive: false,
        }
    }
}

impl QueryConfig {
    pub(super) fn check(&self) -> Result<(), ConfigError> {
        if !(0.0..=1.0).contains(&self.decay_factor) {
            let reason = format!("must be from 0 to 1, not {}", self.decay_factor);
            return Err(ConfigError::new("decay_factor", reason));
        }
        if self.decay_threshold == 0 {
            return Err(ConfigError::new("decay_threshold", "must be at least 1"));
        }
        Ok(())
    }
}
