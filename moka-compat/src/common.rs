//! The calls that are the same on all three caches, since none of them is awaited.

/// Implements them for `$cache`, which has a `store`, and lives in `$module`.
macro_rules! common_calls {
    ($cache:ident in $module:literal, new($arguments:literal)) => {
        common_calls! {
            @ $cache, concat!(
                "```\n# let cache = adaptive_cache_moka::", $module, "::", stringify!($cache),
                "::<String, u32>::new(", $arguments, ");"
            )
        }
    };
    (@ $cache:ident, $example:expr) => {
        impl<K, V, S> $cache<K, V, S> {
            /// The name that the builder gave it.
            ///
            #[doc = $example]
            /// assert_eq!(cache.name(), None);
            /// ```
            pub fn name(&self) -> Option<&str> {
                self.store.cache.name()
            }

            /// The settings that it was built with.
            ///
            #[doc = $example]
            /// assert_eq!(cache.policy().max_capacity(), Some(10));
            /// ```
            pub fn policy(&self) -> $crate::Policy {
                self.store.policy.clone()
            }

            /// The number of entries, counting any that have expired or been invalidated but have
            /// yet to be freed.
            ///
            #[doc = $example]
            /// assert_eq!(cache.entry_count(), 0);
            /// ```
            pub fn entry_count(&self) -> u64 {
                self.store.cache.len() as u64
            }

            /// The total weight of those entries.
            ///
            #[doc = $example]
            /// assert_eq!(cache.weighted_size(), 0);
            /// ```
            pub fn weighted_size(&self) -> u64 {
                self.store.cache.weight() as u64
            }

            /// The cache inside, for its statistics and its report. moka has no such call.
            ///
            #[doc = $example]
            /// let inside = cache.adaptive_cache();
            /// println!("{} hits\n{}", inside.stats().hits, inside.report());
            /// ```
            pub fn adaptive_cache(
                &self,
            ) -> &adaptive_cache::AdaptiveCache<Arc<K>, $crate::adaptive::Stored<V>, S> {
                &self.store.cache
            }
        }

        impl<K, V, S> $cache<K, V, S>
        where
            K: Hash + Eq + Send + Sync + 'static,
            V: Clone + Send + Sync + 'static,
            S: BuildHasher + Clone + Send + Sync + 'static,
        {
            /// Whether the key has a value. It is no use of the entry.
            ///
            #[doc = $example]
            /// assert!(!cache.contains_key("ada"));
            /// ```
            pub fn contains_key<Q>(&self, key: &Q) -> bool
            where
                Q: Equivalent<K> + Hash + ?Sized,
            {
                self.store.cache.contains_key(&Borrowed(key))
            }

            /// Selects a key for the entry API.
            ///
            #[doc = $example]
            /// let ada = cache.entry("ada".to_owned());
            /// ```
            pub fn entry(&self, key: K) -> OwnedKeyEntrySelector<'_, K, V, S> {
                OwnedKeyEntrySelector::new(&self.store, Arc::new(key))
            }

            /// The same for a borrowed key, which is not copied for a hit.
            ///
            #[doc = $example]
            /// let ada = cache.entry_by_ref("ada");
            /// ```
            pub fn entry_by_ref<'a, Q>(&'a self, key: &'a Q) -> RefKeyEntrySelector<'a, K, Q, V, S>
            where
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                RefKeyEntrySelector::new(&self.store, Borrowed(key))
            }

            /// Hides every entry at once, and leaves them to be freed later. Loads in progress will
            /// not be stored.
            ///
            #[doc = $example]
            /// cache.invalidate_all();
            /// assert_eq!(cache.iter().count(), 0);
            /// ```
            pub fn invalidate_all(&self) {
                self.store.cache.clear_in_background();
            }

            /// Goes through the entries, and uses none. No lock is held between them.
            ///
            #[doc = $example]
            /// let oldest = cache.iter().max_by_key(|(_, age)| *age);
            /// ```
            pub fn iter(&self) -> Iter<'_, K, V> {
                Iter(self.store.cache.iter())
            }
        }

        impl<K, V, S> Clone for $cache<K, V, S> {
            fn clone(&self) -> Self {
                let store = Arc::clone(&self.store);
                Self { store }
            }
        }

        impl<'a, K, V, S> IntoIterator for &'a $cache<K, V, S>
        where
            K: Hash + Eq + Send + Sync + 'static,
            V: Clone + Send + Sync + 'static,
            S: BuildHasher + Clone + Send + Sync + 'static,
        {
            type Item = (Arc<K>, V);
            type IntoIter = Iter<'a, K, V>;

            fn into_iter(self) -> Self::IntoIter {
                self.iter()
            }
        }

        impl<K, V, S> fmt::Debug for $cache<K, V, S>
        where
            K: fmt::Debug + Eq + Hash + Send + Sync + 'static,
            V: fmt::Debug + Clone + Send + Sync + 'static,
            S: BuildHasher + Clone + Send + Sync + 'static,
        {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_map().entries(self).finish()
            }
        }
    };
}
pub(crate) use common_calls;
