//! The near cache that users hold.

use std::fmt;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{BoxFuture, TryFutureExt};

use super::error::NearError;
use super::origin::Origin;
use super::proofs::Proofs;
use super::remote::Remote;
use super::tier::{Answer, Entry, Finally, Tier};
use super::tracking::Copies;
use crate::{AdaptiveCache, Report, Stats};

/// A cache in front of Redis, whose local copies the server invalidates when anyone writes.
///
/// Reads go to a local [`AdaptiveCache`], then to Redis, then to an optional
/// [origin](crate::NearBuilder::origin). Writes go to Redis. It needs Redis 6 or later, alone or as
/// a cluster, and the `redis` feature.
///
/// ```no_run
/// # async fn demo() -> Result<(), adaptive_cache::NearError> {
/// use adaptive_cache::{NearCache, TextCodec};
///
/// let ages = NearCache::builder(10_000, TextCodec)
///     .prefix("ages:")
///     .connect("redis://cache.example")
///     .await?;
/// ages.insert("ada", &36).await?;
/// assert_eq!(ages.get("ada").await?, Some(36)); // From Redis.
/// assert_eq!(ages.get("ada").await?, Some(36)); // From memory, until someone writes `ages:ada`.
/// # Ok(()) }
/// ```
///
/// It is a cheap handle: clones share one cache, with two connections to each server and one thread
/// that serves them, until the last is dropped. Its calls work under any executor, and may be
/// cancelled.
///
/// # Staleness
///
/// A read sees the writes that this cache has finished. It sees anyone else's as soon as the
/// server's invalidation arrives. If none can, the local tier is emptied within the
/// [heartbeat](crate::NearBuilder::heartbeat) plus the [timeout](crate::NearBuilder::timeout), by
/// default 2 s, and nothing from that server is cached until tracking is back. `docs/near-cache.md`
/// has every case.
pub struct NearCache<V> {
    /// The tier's entries, held here too so that a hit follows no further pointer.
    entries: AdaptiveCache<String, Entry<V>>,
    parts: Arc<Parts<V>>,
}

pub(super) struct Parts<V> {
    pub(super) tier: Arc<Tier<V>>,
    pub(super) proofs: Arc<Proofs>,
    pub(super) remote: Remote,
    pub(super) origin: Option<Origin<V>>,
    pub(super) time_to_live: Duration,
}

impl<V: Clone + Send + Sync + 'static> NearCache<V> {
    pub(super) fn from_parts(parts: Parts<V>) -> Self {
        Self {
            entries: parts.tier.entries.clone(),
            parts: Arc::new(parts),
        }
    }

    /// The key's value, from the nearest tier that has it. Calls that miss together share one
    /// request to Redis, and one call of the origin.
    ///
    /// # Errors
    ///
    /// If Redis fails, unless the cache [falls through](crate::NearBuilder::fall_through); if the
    /// value does not decode; or if the origin fails. Errors are not cached.
    ///
    /// # Examples
    ///
    /// ```no_run
    /// # async fn demo(ages: adaptive_cache::NearCache<u32>) -> Result<(), adaptive_cache::NearError> {
    /// match ages.get("ada").await? {
    ///     Some(age) => println!("Ada is {age}"),
    ///     None => println!("nobody knows"),
    /// }
    /// # Ok(()) }
    /// ```
    #[inline]
    pub async fn get(&self, key: &str) -> Result<Option<V>, NearError> {
        let proofs = &self.parts.proofs;
        let if_proven = |entry: &Entry<V>, now| proofs.hold_at(now).then(|| entry.value.clone());
        match self.entries.read_at(key, if_proven) {
            Some(Some(value)) => return Ok(value),
            Some(None) => self.parts.tier.forget(key),
            None => {}
        }
        self.miss(key).await
    }

    /// Boxed, so that a hit does not pay to move a large future.
    #[inline(never)]
    fn miss<'a>(&'a self, key: &'a str) -> BoxFuture<'a, Answer<V>> {
        let (tier, remote) = (&self.parts.tier, &self.parts.remote);
        let named = move |error: NearError| error.for_key(remote.name_of(key));
        match &self.parts.origin {
            Some(origin) => Box::pin(origin.read(tier, remote, key).map_err(named)),
            None => Box::pin(tier.read(remote, key).map_err(named)),
        }
    }

    /// The local copy of the key's value, counting nothing and asking nobody.
    ///
    /// ```no_run
    /// # async fn demo(ages: adaptive_cache::NearCache<u32>) -> Result<(), adaptive_cache::NearError> {
    /// ages.insert("ada", &36).await?;
    /// assert_eq!(ages.peek("ada"), None);
    /// ages.get("ada").await?;
    /// assert_eq!(ages.peek("ada"), Some(36));
    /// # Ok(()) }
    /// ```
    pub fn peek(&self, key: &str) -> Option<V> {
        let is_proven = self.parts.proofs.hold();
        self.entries.peek(key).filter(|_| is_proven)?.value
    }

    /// Writes a value to Redis, with the cache's [time to live](crate::NearBuilder::time_to_live).
    /// Every replica drops its copy, this one before the call returns, and the next read fetches it.
    ///
    /// # Errors
    ///
    /// If the value does not encode, or Redis fails. After an outage or a timeout, as after
    /// cancellation, the write may have been applied.
    ///
    /// # Examples
    ///
    /// ```no_run
    /// # async fn demo(ages: adaptive_cache::NearCache<u32>) -> Result<(), adaptive_cache::NearError> {
    /// ages.insert("ada", &36).await?;
    /// # Ok(()) }
    /// ```
    pub async fn insert(&self, key: &str, value: &V) -> Result<(), NearError> {
        self.insert_with_ttl(key, value, self.parts.time_to_live)
            .await
    }

    /// [`insert`](Self::insert) with a time to live of its own, rounded down to milliseconds. Zero
    /// removes the key, and `Duration::MAX` sets no limit.
    ///
    /// # Errors
    ///
    /// As for [`insert`](Self::insert).
    ///
    /// # Examples
    ///
    /// ```no_run
    /// # use std::time::Duration;
    /// # async fn demo(codes: adaptive_cache::NearCache<u32>) -> Result<(), adaptive_cache::NearError> {
    /// codes.insert_with_ttl("ada", &481_516, Duration::from_secs(30)).await?;
    /// # Ok(()) }
    /// ```
    pub async fn insert_with_ttl(
        &self,
        key: &str,
        value: &V,
        time_to_live: Duration,
    ) -> Result<(), NearError> {
        if time_to_live.as_millis() == 0 {
            return self.remove(key).await.map(drop);
        }
        let set = async {
            let (bytes, remote) = (self.parts.tier.encode(value)?, &self.parts.remote);
            remote.set(key, &bytes, time_to_live).await
        };
        self.write(key, pin!(set)).await
    }

    /// Deletes a key from Redis, and so from every replica. Returns whether Redis had it.
    ///
    /// A value that any replica is loading from the origin meanwhile will not be stored. If that
    /// replica's user may not run `EVAL`, this holds for its own removals alone.
    ///
    /// # Errors
    ///
    /// As for [`insert`](Self::insert).
    ///
    /// # Examples
    ///
    /// ```no_run
    /// # async fn demo(ages: adaptive_cache::NearCache<u32>) -> Result<(), adaptive_cache::NearError> {
    /// ages.insert("ada", &36).await?;
    /// assert!(ages.remove("ada").await?);
    /// assert!(!ages.remove("ada").await?);
    /// # Ok(()) }
    /// ```
    pub async fn remove(&self, key: &str) -> Result<bool, NearError> {
        let delete = async {
            if let Some(origin) = &self.parts.origin {
                origin.stop_loads(&self.parts.tier, key).await;
            }
            self.parts.remote.delete(key).await
        };
        self.write(key, pin!(delete)).await
    }

    async fn write<T>(
        &self,
        key: &str,
        command: Pin<&mut impl Future<Output = Result<T, NearError>>>,
    ) -> Result<T, NearError> {
        // However the call ends, the write may have landed. If it lands later, the server says so.
        let _afterwards = Finally(|| self.parts.tier.forget(key));
        let remote = &self.parts.remote;
        let outcome = remote.in_time(command).await;
        outcome.map_err(|error| error.for_key(remote.name_of(key)))
    }
}

impl<V> NearCache<V> {
    /// Whether the connection is answering, with tracking on. For a cluster, whether every node's is,
    /// standbys included.
    ///
    /// ```no_run
    /// # fn demo(ages: adaptive_cache::NearCache<u32>) {
    /// let health = if ages.is_tracking() { "ok" } else { "degraded" };
    /// # }
    /// ```
    pub fn is_tracking(&self) -> bool {
        self.parts.proofs.hold() && self.parts.remote.is_up()
    }

    /// The number of entries in the local tier, counting those that record a key's absence.
    ///
    /// ```no_run
    /// # fn demo(ages: adaptive_cache::NearCache<u32>) {
    /// println!("{} keys are held in memory", ages.local_len());
    /// # }
    /// ```
    pub fn local_len(&self) -> usize {
        self.entries.len()
    }

    /// The local tier's statistics. Each [`get`](Self::get) is one hit or one miss.
    ///
    /// ```no_run
    /// # fn demo(ages: adaptive_cache::NearCache<u32>) {
    /// println!("{:.0} % of reads never left the process", 100.0 * ages.stats().hit_ratio());
    /// # }
    /// ```
    pub fn stats(&self) -> Stats {
        self.entries.stats()
    }

    /// What the local tier's shadows have learned.
    ///
    /// ```no_run
    /// # fn demo(ages: adaptive_cache::NearCache<u32>) {
    /// println!("{}", ages.report());
    /// # }
    /// ```
    pub fn report(&self) -> Report {
        self.entries.report()
    }
}

impl<V> Clone for NearCache<V> {
    fn clone(&self) -> Self {
        Self {
            entries: self.entries.clone(),
            parts: Arc::clone(&self.parts),
        }
    }
}

impl<V> fmt::Debug for NearCache<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NearCache")
            .field("prefix", &self.parts.remote.prefix())
            .field("tracking", &self.is_tracking())
            .field("local", &self.entries)
            .finish_non_exhaustive()
    }
}
