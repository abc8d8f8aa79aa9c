//! The cache that users hold.

mod bulk;
mod compute;
mod iter;
mod loading;
mod preload;
#[cfg(feature = "snapshot")]
mod snapshot;
mod weak;

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Duration;

use equivalent::Equivalent;
pub use iter::{Iter, Keys, Values};
pub use weak::WeakCache;

use crate::address::Address;
use crate::engine::{Engine, Entry, Insertion, Recording, reentry};
use crate::error::ConfigError;
use crate::expiry::{Tick, ticks};
use crate::hasher::DefaultHashBuilder;
use crate::loading::Purge;
use crate::policy::Policy;
use crate::select::Report;
use crate::stats::Stats;

/// A concurrent cache that picks its own eviction policy.
///
/// It is a cheap handle: clones share one cache, which lives until the last is dropped.
///
/// ```
/// use adaptive_cache::AdaptiveCache;
///
/// let users = AdaptiveCache::new(10_000);
/// users.insert("ada".to_owned(), 36);
/// assert_eq!(users.get("ada"), Some(36));
/// assert_eq!((users.len(), users.weight(), users.capacity()), (1, 1, 10_000));
/// assert!(!users.is_empty());
/// ```
///
/// Lookups clone the value, so wrap a large one in an [`Arc`], or use [`read`](Self::read). `Eq`
/// and `Clone` of keys and values run under a lock: they must be quick, and must not call the
/// cache. `Drop` runs under none, and may.
pub struct AdaptiveCache<K, V, S = DefaultHashBuilder>(Arc<Owner<K, V, S>>);

/// Kept alive by handles alone. Background work holds only `engine`, so it never delays the end.
struct Owner<K, V, S> {
    hasher: S,
    /// Mixed into each hash, in case the hasher has no key of its own.
    seed: u64,
    engine: Arc<Engine<K, V>>,
}

impl<K, V, S> Drop for Owner<K, V, S> {
    fn drop(&mut self) {
        self.engine.shut_down();
    }
}

impl<K, V, S> AdaptiveCache<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher,
{
    #[inline(always)]
    fn address<Q: Hash + ?Sized>(&self, key: &Q) -> Address {
        reentry::check(self.engine());
        Address::mix(self.0.hasher.hash_one(key) ^ self.0.seed)
    }

    /// A clone of the key's value. It counts as a hit or a miss, and as a use of the entry.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert("one".to_owned(), 1);
    /// assert_eq!(cache.get("one"), Some(1));
    /// assert_eq!(cache.get("two"), None);
    /// ```
    #[inline]
    pub fn get<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.engine().get(
            self.address(key),
            |held| key.equivalent(held),
            |value, _| value.clone(),
        )
    }

    /// Like [`get`](Self::get), but shows the value to `read` instead of cloning it.
    ///
    /// # Panics
    ///
    /// `read` runs under a lock and must not call the cache. In debug builds that panics.
    ///
    /// # Examples
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert(1, vec![0_u8; 4_096]);
    /// assert_eq!(cache.read(&1, Vec::len), Some(4_096));
    /// ```
    pub fn read<Q, R>(&self, key: &Q, read: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.read_at(key, |value, _| read(value))
    }

    /// `read` is also given the time of the lookup, if entries can expire.
    #[inline(always)]
    pub(crate) fn read_at<Q, R>(&self, key: &Q, read: impl FnOnce(&V, Tick) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let _call = self.engine().locking_call();
        let guarded = |value: &V, now| self.engine().under_lock(|| read(value, now));
        self.engine()
            .get(self.address(key), |held| key.equivalent(held), guarded)
    }

    /// A clone of the key's value, counting nothing and promoting nothing.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert(1, "one");
    /// assert_eq!(cache.peek(&1), Some("one"));
    /// assert_eq!(cache.stats().hits, 0);
    /// ```
    pub fn peek<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.engine()
            .peek(self.address(key), |held| key.equivalent(held), V::clone)
    }

    /// Like [`peek`](Self::peek), with the entry's weight and the time that it has left.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert(1, "one");
    /// assert_eq!(cache.peek_entry(&1).map(|entry| entry.expires_in), Some(None));
    /// ```
    pub fn peek_entry<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Entry<V>> {
        self.engine()
            .peek_entry(self.address(key), |held| key.equivalent(held))
    }

    /// Whether the key has a value, counting nothing and promoting nothing.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert(1, "one");
    /// assert!(cache.contains_key(&1));
    /// ```
    pub fn contains_key<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> bool {
        self.engine()
            .peek(self.address(key), |held| key.equivalent(held), |_| ())
            .is_some()
    }

    /// Stores a value, evicting others if the cache is full.
    ///
    /// A value that outweighs the whole capacity is refused, and its key's old value is removed.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert(1, "one");
    /// assert!(cache.insert(1, "uno").replaced());
    /// assert_eq!(cache.get(&1), Some("uno"));
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Insertion {
        self.engine().insert(self.address(&key), key, value)
    }

    /// Stores a value with a time to live of its own, which `compute` and reloads renew.
    ///
    /// It works on any cache. A time to idle still applies. With a time to live of zero, the value
    /// is refused.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// assert!(cache.insert_with_ttl(1, "one", Duration::from_secs(60)).stored());
    /// assert!(!cache.insert_with_ttl(2, "two", Duration::ZERO).stored());
    /// ```
    pub fn insert_with_ttl(&self, key: K, value: V, time_to_live: Duration) -> Insertion {
        self.engine()
            .insert_for(self.address(&key), key, value, ticks(time_to_live))
    }

    /// Gives a live entry a time to live of its own, counted from now, and says whether there was one.
    ///
    /// It overrides [`time_to_live`](crate::Builder::time_to_live), as
    /// [`insert_with_ttl`](Self::insert_with_ttl) does, and a time to idle still applies. It is no
    /// write and no hit: the listener hears nothing, and a reload or an update in progress goes on.
    /// `Duration::ZERO` expires the entry, and `Duration::MAX` is never.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # let sessions = adaptive_cache::AdaptiveCache::new(10);
    /// sessions.insert_with_ttl("ada", 7, Duration::from_secs(60));
    /// assert!(sessions.set_ttl(&"ada", Duration::from_secs(3_600)));
    /// assert!(!sessions.set_ttl(&"alan", Duration::from_secs(3_600)));
    /// ```
    pub fn set_ttl<Q: Hash + Equivalent<K> + ?Sized>(
        &self,
        key: &Q,
        time_to_live: Duration,
    ) -> bool {
        let is = |held: &K| key.equivalent(held);
        self.engine()
            .set_ttl(self.address(key), is, ticks(time_to_live))
    }

    /// Removes a key and returns its value. A load of that key in progress will not be stored.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert(1, "one");
    /// assert_eq!(cache.remove(&1), Some("one"));
    /// assert_eq!(cache.remove(&1), None);
    /// ```
    #[doc(alias = "invalidate")]
    pub fn remove<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<V> {
        self.engine()
            .remove(self.address(key), |held| key.equivalent(held))
    }

    /// Removes a key if its value `matches`, and returns that. Otherwise nothing changes, even for a
    /// load of the key in progress.
    ///
    /// # Panics
    ///
    /// `matches` runs under a lock and must not call the cache. In debug builds that panics.
    ///
    /// # Examples
    ///
    /// ```
    /// # let leases = adaptive_cache::AdaptiveCache::new(10);
    /// leases.insert("printer", "ada");
    /// assert_eq!(leases.remove_if(&"printer", |holder| *holder == "alan"), None);
    /// assert_eq!(leases.remove_if(&"printer", |holder| *holder == "ada"), Some("ada"));
    /// ```
    pub fn remove_if<Q>(&self, key: &Q, matches: impl FnOnce(&V) -> bool) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.engine()
            .remove_if(self.address(key), |held| key.equivalent(held), matches)
    }

    /// Removes the entries that `matches`. It also judges each load and reload that is in progress,
    /// when that finishes, and those that do not match are stored.
    ///
    /// # Panics
    ///
    /// `matches` runs under a lock and must not call the cache. In debug builds that can panic.
    ///
    /// # Examples
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert(("acme", 1), "anvil");
    /// cache.insert(("globex", 1), "hammock");
    /// cache.invalidate_if(|(tenant, _), _| *tenant == "acme");
    /// assert!(cache.values().eq(["hammock"]));
    /// ```
    #[doc(alias = "invalidate_entries_if")]
    pub fn invalidate_if(&self, matches: impl Fn(&K, &V) -> bool + Send + Sync + 'static) {
        let purge: Purge<K, V> = Arc::new(matches);
        self.engine()
            .retain(|key, value| !purge(key, value), Some(&purge));
    }

    /// [`invalidate_if`](Self::invalidate_if) in steps of about 128 entries, which yields between
    /// them under any runtime. It returns the number of live entries that it removed.
    ///
    /// Nothing happens until it is polled, and an entry is served until its step comes. If the future
    /// is dropped, what it has removed stays removed and the loads that it has reached are still
    /// judged, but the rest of the cache is as it was.
    ///
    /// # Panics
    ///
    /// `matches` runs under a lock and must not call the cache. In debug builds that can panic.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert(("acme", 1), "anvil");
    /// cache.insert(("globex", 1), "hammock");
    /// assert_eq!(cache.invalidate_if_async(|(tenant, _), _| *tenant == "acme").await, 1);
    /// # }
    /// ```
    pub async fn invalidate_if_async(
        &self,
        matches: impl Fn(&K, &V) -> bool + Send + Sync + 'static,
    ) -> usize {
        self.engine().purge(Arc::new(matches)).await
    }

    /// Removes the entries for which `keep` is false. Loads in progress will not be stored, since
    /// their values cannot be shown to it; [`invalidate_if`](Self::invalidate_if) spares them.
    ///
    /// # Panics
    ///
    /// `keep` runs under a lock and must not call the cache. In debug builds that panics.
    ///
    /// # Examples
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// (0..6).for_each(|key| _ = cache.insert(key, key * 10));
    /// cache.retain(|_, value| *value < 30);
    /// assert_eq!(cache.len(), 3);
    /// ```
    pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool) {
        self.engine().retain(keep, None);
    }
}

impl<K, V, S> AdaptiveCache<K, V, S> {
    pub(crate) fn from_parts(engine: Arc<Engine<K, V>>, hasher: S, seed: u64) -> Self {
        Self(Arc::new(Owner {
            hasher,
            seed,
            engine,
        }))
    }

    #[inline(always)]
    pub(crate) fn engine(&self) -> &Engine<K, V> {
        &self.0.engine
    }

    /// Removes every entry, gives back their memory, and resets the shadows. The active policy and
    /// the statistics stay.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert(1, "one");
    /// cache.clear();
    /// assert!(cache.is_empty());
    /// ```
    pub fn clear(&self) {
        self.engine().clear();
    }

    /// [`clear`](Self::clear), but it only takes each segment's table away, and leaves the entries
    /// to be freed as expired ones are. None of them is seen again, and loads in progress will not
    /// be stored.
    ///
    /// Until an entry is freed, [`len`](Self::len) and [`weight`](Self::weight) count it. The listener
    /// then gets it as [`Removed`](crate::RemovalCause::Removed).
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert(1, "one");
    /// cache.clear_in_background();
    /// assert_eq!(cache.get(&1), None);
    /// ```
    #[doc(alias = "invalidate_all")]
    pub fn clear_in_background(&self) {
        self.engine().clear_in_background();
    }

    /// The number of entries, counting any that have expired or been cleared but have yet to be freed.
    ///
    /// ```
    /// let cache = adaptive_cache::AdaptiveCache::new(10);
    /// (0..100).for_each(|key| _ = cache.insert(key, ()));
    /// assert_eq!((cache.len(), cache.weight(), cache.capacity()), (10, 10, 10));
    /// ```
    #[doc(alias = "entry_count")]
    pub fn len(&self) -> usize {
        self.engine().segments.len()
    }

    /// Whether [`len`](Self::len) is zero.
    ///
    /// ```
    /// let cache = adaptive_cache::AdaptiveCache::new(10);
    /// assert!(cache.is_empty());
    /// cache.insert(1, "one");
    /// assert!(!cache.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The total weight of the entries. Without a weigher, each weighs 1.
    ///
    /// ```
    /// # use adaptive_cache::AdaptiveCache;
    /// let cache = AdaptiveCache::builder(100).weigher(|_, text: &&str| text.len()).build()?;
    /// cache.insert(1, "three");
    /// assert_eq!((cache.weight(), cache.len()), (5, 1));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    #[doc(alias = "weighted_size")]
    pub fn weight(&self) -> usize {
        self.engine().segments.weight()
    }

    /// The most that [`weight`](Self::weight) can be. In a [`Budget`](crate::Budget), this is its ceiling.
    ///
    /// ```
    /// let cache = adaptive_cache::AdaptiveCache::<u64, u64>::new(10);
    /// cache.resize(2 * cache.capacity());
    /// assert_eq!(cache.capacity(), 20);
    /// ```
    #[doc(alias = "max_capacity")]
    pub fn capacity(&self) -> usize {
        self.engine().capacity()
    }

    /// About the bytes that the cache's own tables take: the keys and values themselves, but nothing
    /// that they point to, and the index, policies, deadlines and shadows. A custom policy's own are
    /// not counted. It visits every segment.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(1_000);
    /// (0..1_000_u64).for_each(|key| _ = cache.insert(key, key));
    /// assert!(cache.table_bytes() > 16_000);
    /// ```
    pub fn table_bytes(&self) -> usize {
        self.engine().table_bytes()
    }

    /// Changes the capacity, and returns the number of entries evicted to meet it.
    ///
    /// ```
    /// let cache = adaptive_cache::AdaptiveCache::new(10);
    /// (0..10).for_each(|key| _ = cache.insert(key, ()));
    /// assert_eq!(cache.resize(4), 6);
    /// ```
    pub fn resize(&self, capacity: usize) -> usize {
        self.engine().resize(capacity)
    }

    /// The name that the builder gave it.
    ///
    /// ```
    /// let cache = adaptive_cache::AdaptiveCache::<u64, u64>::builder(10).name("users").build()?;
    /// assert_eq!(cache.name(), Some("users"));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn name(&self) -> Option<&str> {
        self.engine().name.as_deref()
    }

    /// Counts since the cache was built.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.insert(1, "one");
    /// cache.get(&1);
    /// assert_eq!((cache.stats().hits, cache.stats().misses), (1, 0));
    /// ```
    pub fn stats(&self) -> Stats {
        self.engine().stats()
    }

    /// What the shadows have learned: which policy suits the traffic, and at what size.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::<u64, u64>::new(10);
    /// let report = cache.report();
    /// assert_eq!(report.active, cache.active_policy());
    /// println!("{report}");
    /// ```
    pub fn report(&self) -> Report {
        self.engine().report()
    }

    /// Records the next `limit` lookups, in 8 bytes each, without ever blocking one. It ends any
    /// earlier recording.
    ///
    /// # Errors
    ///
    /// If there is no memory for `limit` lookups.
    ///
    /// # Examples
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::<u64, u64>::new(10);
    /// let recording = cache.record(2)?;
    /// (0..5).for_each(|key| _ = cache.get(&key));
    /// assert_eq!(recording.len(), 2);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn record(&self, limit: usize) -> Result<Recording, ConfigError> {
        self.engine().record(limit)
    }

    /// Like [`record`](Self::record), but also keeps writes and removals, and each call's time,
    /// weight, cost and time to live, in 40 bytes a call. With those, `adaptive-cache advise` can
    /// answer in bytes, and compare objectives and lifetimes. Keys and values are still not kept.
    ///
    /// Unless the cache aims at cost, a key's cost is the time of its load.
    ///
    /// # Errors
    ///
    /// If there is no memory for `limit` calls.
    ///
    /// # Examples
    ///
    /// ```
    /// let pages = adaptive_cache::AdaptiveCache::builder(1 << 20)
    ///     .weigher(|_: &u32, page: &String| page.len())
    ///     .build()?;
    /// let recording = pages.record_in_detail(1_000_000)?;
    /// pages.get_or_insert_with(&7, || "<html>".to_owned());
    ///
    /// let mut table = Vec::new();
    /// recording.write_to(&mut table)?;
    /// assert!(table.starts_with(b"key,op,time_ns,size,cost\n"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn record_in_detail(&self, limit: usize) -> Result<Recording, ConfigError> {
        self.engine().record_in_detail(limit)
    }

    /// The policies that the cache chooses among.
    ///
    /// ```
    /// let cache = adaptive_cache::AdaptiveCache::<u64, u64>::new(10);
    /// assert_eq!(cache.policies().len(), adaptive_cache::Policy::defaults().count());
    /// ```
    pub fn policies(&self) -> &[Policy] {
        self.engine().policies()
    }

    /// The policy in use.
    ///
    /// ```
    /// let cache = adaptive_cache::AdaptiveCache::<u64, u64>::new(10);
    /// assert!(cache.policies().contains(&cache.active_policy()));
    /// ```
    pub fn active_policy(&self) -> Policy {
        self.engine().segments.active_policy().clone()
    }

    /// Switches now, with the cache's migration. The bandit may switch again later.
    ///
    /// # Errors
    ///
    /// If `policy` is not one of the cache's [`policies`](Self::policies). A cache that was given no
    /// list also takes `gdsf`, `sieve` and `w-tinylfu:window=0.2`, and then chooses among those too.
    ///
    /// # Examples
    ///
    /// ```
    /// use adaptive_cache::{AdaptiveCache, Policy};
    ///
    /// let cache = AdaptiveCache::<u64, u64>::new(10);
    /// cache.switch_to(Policy::arc())?;
    /// assert_eq!(cache.active_policy(), Policy::arc());
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn switch_to(&self, policy: Policy) -> Result<(), ConfigError> {
        self.engine().switch_to(&policy)
    }

    /// Does on this thread the background work that is due: shadows, epochs, expiry, metrics, and
    /// reloads that have no thread to run on. Only tests and caches without threads need it.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, ManualClock};
    /// let clock = ManualClock::new();
    /// let cache = AdaptiveCache::builder(10).clock(clock.clone()).build()?;
    /// cache.insert_with_ttl(1, "one", Duration::from_secs(1));
    /// clock.advance(Duration::from_secs(1));
    /// cache.run_pending_tasks();
    /// assert!(cache.is_empty());
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn run_pending_tasks(&self) {
        self.engine().run_pending_tasks();
    }

    /// Finishes any migration and ends background work: adaptation, reloads and the export of
    /// metrics. The cache goes on serving with its current policy, and calls free what expires.
    /// Dropping the last handle does this too.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(10);
    /// cache.close();
    /// cache.insert(1, "one");
    /// assert_eq!(cache.get(&1), Some("one"));
    /// ```
    pub fn close(&self) {
        self.engine().close();
    }
}

impl<K, V, S> Clone for AdaptiveCache<K, V, S> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<K, V, S> fmt::Debug for AdaptiveCache<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AdaptiveCache")
            .field("name", &self.name())
            .field("len", &self.len())
            .field("capacity", &self.capacity())
            .field("policy", &self.active_policy())
            .finish_non_exhaustive()
    }
}

// A panic in the user's code leaves the cache consistent.
impl<K, V, S> UnwindSafe for AdaptiveCache<K, V, S> {}
impl<K, V, S> RefUnwindSafe for AdaptiveCache<K, V, S> {}
