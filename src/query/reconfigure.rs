//! Changing a query cache's settings while it runs.

use std::hash::Hash;

use super::{QueryCache, QueryConfig};
use crate::error::ConfigError;

impl<Q, I, T> QueryCache<Q, I, T>
where
    Q: Hash + Eq + Send + Sync + 'static,
    I: Hash + Eq + Clone + Send + Sync + 'static,
    T: Clone + Send + Sync + 'static,
{
    /// The settings in force.
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::<&str, _, _>::new(|number: &u32| *number);
    /// assert_eq!(cache.config().item_capacity, 1_000);
    /// ```
    pub fn config(&self) -> QueryConfig {
        *self.0.config.lock()
    }

    /// Changes the capacities. What still fits stays, with its order and its use counts.
    ///
    /// ```
    /// let cache = adaptive_cache::QueryCache::new(|number: &u32| *number);
    /// cache.insert("odd", [1, 3]);
    /// cache.resize(500, 5_000);
    /// assert_eq!(cache.get(&"odd"), Some(vec![1, 3]));
    /// ```
    pub fn resize(&self, query_capacity: usize, item_capacity: usize) {
        let mut config = self.0.config.lock();
        (config.query_capacity, config.item_capacity) = (query_capacity, item_capacity);
        drop(config);
        self.apply_config();
    }

    /// Changes the decay from now on. The use counts stay as they are.
    ///
    /// # Errors
    ///
    /// If `factor` is not from 0 to 1, or `threshold` is 0. Nothing changes then.
    ///
    /// # Examples
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::<&str, _, _>::new(|number: &u32| *number);
    /// cache.set_decay(0.3, 500)?;
    /// assert!(cache.set_decay(1.5, 500).is_err());
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn set_decay(&self, factor: f64, threshold: usize) -> Result<(), ConfigError> {
        self.change_config(|config| QueryConfig {
            decay_factor: factor,
            decay_threshold: threshold,
            ..config
        })
    }

    /// [`resize`](Self::resize) and [`set_decay`](Self::set_decay) in one, from a config.
    ///
    /// # Errors
    ///
    /// If a setting is out of range, or `adaptive` is not what the cache was made with. Nothing
    /// changes then.
    ///
    /// # Examples
    ///
    /// ```
    /// # let cache = adaptive_cache::QueryCache::<&str, _, _>::new(|number: &u32| *number);
    /// let mut config = cache.config();
    /// config.item_capacity *= 2;
    /// cache.reconfigure(config)?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn reconfigure(&self, config: QueryConfig) -> Result<(), ConfigError> {
        self.change_config(|_| config)
    }

    fn change_config(
        &self,
        change: impl FnOnce(QueryConfig) -> QueryConfig,
    ) -> Result<(), ConfigError> {
        let mut config = self.0.config.lock();
        let changed = change(*config);
        changed.check()?;
        if changed.adaptive != config.adaptive {
            let reason = "it cannot change once the cache is made";
            return Err(ConfigError::new("adaptive", reason));
        }
        *config = changed;
        drop(config);
        self.apply_config();
        Ok(())
    }

    /// Repeats if another change came meanwhile, so that racing changes end in the last one.
    fn apply_config(&self) {
        loop {
            let config = self.config();
            self.0.controls.set_decay(&config);
            // The result stored last has no claim to be spared by a shrink.
            self.begin_batch();
            self.0.queries.resize(config.query_capacity);
            self.0.items.resize(config.item_capacity);
            if config == self.config() {
                return;
            }
        }
    }
}
