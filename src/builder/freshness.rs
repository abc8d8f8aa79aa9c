//! The settings for how long values are served, and when they are reloaded.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use super::Builder;
use crate::expiry::{Reviser, duration, ticks};
use crate::loading::Reloader;

fn reviser<K, V>(
    revise: impl Fn(&K, &V, Duration) -> Duration + Send + Sync + 'static,
) -> Reviser<K, V> {
    Box::new(move |key, value, left| ticks(revise(key, value, duration(left))))
}

impl<K, V, S> Builder<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher,
{
    /// Entries expire this long after they were written.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, ManualClock};
    /// let (clock, minute) = (ManualClock::new(), Duration::from_secs(60));
    /// let cache = AdaptiveCache::builder(100).time_to_live(minute).clock(clock.clone()).build()?;
    /// cache.insert(1, "one");
    /// clock.advance(minute);
    /// assert_eq!(cache.get(&1), None);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn time_to_live(mut self, duration: Duration) -> Self {
        self.settings.time_to_live = Some(duration);
        self
    }

    /// Entries expire this long after they were last written or hit.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, ManualClock};
    /// let (clock, minute) = (ManualClock::new(), Duration::from_secs(60));
    /// let cache = AdaptiveCache::builder(100).time_to_idle(minute).clock(clock.clone()).build()?;
    /// cache.insert(1, "one");
    /// for _ in 0..10 {
    ///     clock.advance(minute / 2);
    ///     assert_eq!(cache.get(&1), Some("one"));
    /// }
    /// clock.advance(minute);
    /// assert_eq!(cache.get(&1), None);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn time_to_idle(mut self, duration: Duration) -> Self {
        self.settings.time_to_idle = Some(duration);
        self
    }

    /// Works out each value's time to live as it is stored, by any call but
    /// [`insert_with_ttl`](crate::AdaptiveCache::insert_with_ttl). It runs under no lock. A
    /// [`time_to_live`](Self::time_to_live) caps the result, and `Duration::MAX` sets no limit.
    ///
    /// ```
    /// # use std::time::Duration;
    /// // Remembers only briefly that a user does not exist.
    /// let users = adaptive_cache::AdaptiveCache::<u64, Option<String>>::builder(100)
    ///     .expire_after(|_, user| Duration::from_secs(if user.is_some() { 600 } else { 5 }))
    ///     .build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn expire_after(
        mut self,
        lifetime: impl Fn(&K, &V) -> Duration + Send + Sync + 'static,
    ) -> Self {
        self.settings.expirer = Some(Box::new(move |key, value| ticks(lifetime(key, value))));
        self
    }

    /// The first hit on an entry this old starts one reload in the background, and hits go on
    /// getting the old value until it finishes or the entry expires.
    ///
    /// `reloader` takes the key and the old value. After a failure the old value stays, and the
    /// next attempt waits for half of `age`, but for no less than 0.1 s and no more than 30 s.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let config = adaptive_cache::AdaptiveCache::<String, String>::builder(100)
    ///     .time_to_live(Duration::from_secs(600))
    ///     .refresh_after(Duration::from_secs(60), |path, _old| std::fs::read_to_string(path))
    ///     .build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn refresh_after<E>(
        self,
        age: Duration,
        reloader: impl Fn(&K, &V) -> Result<V, E> + Send + Sync + 'static,
    ) -> Self
    where
        K: Clone,
    {
        let mut builder = self.refresh_after_async(age, move |key, old| {
            std::future::ready(reloader(&key, &old).map_err(drop))
        });
        if let Some((_, reloader)) = &mut builder.settings.refresh {
            reloader.is_async = false;
        }
        builder
    }

    /// [`refresh_after`](Self::refresh_after) with an async reloader. One that needs a runtime
    /// needs an [`executor`](Self::executor) that spawns on it, or for tokio the `tokio` feature.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::AdaptiveCache;
    /// # async fn fetch_price(_: u64) -> std::io::Result<u64> { Ok(250) }
    /// let prices = AdaptiveCache::builder(100)
    ///     .refresh_after_async(Duration::from_secs(60), |product, _old| fetch_price(product))
    ///     .build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn refresh_after_async<E, F>(
        mut self,
        age: Duration,
        reloader: impl Fn(K, V) -> F + Send + Sync + 'static,
    ) -> Self
    where
        K: Clone,
        F: Future<Output = Result<V, E>> + Send + 'static,
    {
        let reloader = Reloader {
            reload: Box::new(move |key, old| {
                let reload = reloader(key, old);
                Box::pin(async move { reload.await.ok() })
            }),
            clone_key: K::clone,
            is_async: true,
        };
        self.settings.refresh = Some((age, reloader));
        self
    }

    /// Works out each value's own age for a reload as it is stored, in place of the one given to
    /// [`refresh_after`](Self::refresh_after). `Duration::MAX` is never. It runs under no lock, and
    /// again when a reload starts, for the wait after a failure.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # #[derive(Clone)] struct Token { lifetime: Duration }
    /// # fn renew(_: &String, old: &Token) -> std::io::Result<Token> { Ok(old.clone()) }
    /// let tokens = adaptive_cache::AdaptiveCache::builder(100)
    ///     .expire_after(|_, token: &Token| token.lifetime)
    ///     .refresh_after(Duration::MAX, renew)
    ///     .refresh_age(|_, token| token.lifetime * 3 / 4)
    ///     .build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn refresh_age(mut self, age: impl Fn(&K, &V) -> Duration + Send + Sync + 'static) -> Self {
        self.settings.refresh_age = Some(Box::new(move |key, value| ticks(age(key, value))));
        self
    }

    /// A reload that has run for this long counts as failed, its value is not stored, and its key
    /// can be reloaded again. The time is on the cache's [`clock`](Self::clock), and does not count
    /// the wait for a turn.
    ///
    /// An async reloader's future is dropped. A blocking one cannot be stopped, so the default
    /// executor starts another thread in place of each that is blocked, up to 64.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let config = adaptive_cache::AdaptiveCache::<String, String>::builder(100)
    ///     .refresh_after(Duration::from_secs(60), |path, _old| std::fs::read_to_string(path))
    ///     .reload_timeout(Duration::from_secs(5))
    ///     .build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn reload_timeout(mut self, limit: Duration) -> Self {
        self.settings.reload_timeout = Some(limit);
        self
    }

    /// Keeps an entry for up to `grace` after it expires, to stand in for a loader's error. The caller
    /// and those who wait for it then get the old value as `Ok`. So **"not found" must be a value,
    /// such as `None`, and not an error**, or a deleted record is served until the grace is over.
    ///
    /// After an error, loading calls get the old value without running their loaders for half of its
    /// refresh age or lifetime, but for no less than 0.1 s and no more than 30 s. A bulk load is
    /// answered in this way only if every key that it failed to load has such a value.
    ///
    /// Lookups, iteration and updates do not see the entry. A write, a removal, a purge that matches
    /// it or `clear` ends it. It keeps its weight, can be evicted, and has one notice when it leaves,
    /// as [`Expired`](crate::RemovalCause::Expired).
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, ManualClock};
    /// let (clock, minute) = (ManualClock::new(), Duration::from_secs(60));
    /// let prices = AdaptiveCache::builder(100)
    ///     .time_to_live(minute)
    ///     .stale_if_error(60 * minute)
    ///     .clock(clock.clone())
    ///     .build()?;
    /// prices.insert("tea", 250);
    /// clock.advance(10 * minute);
    /// assert_eq!(prices.get(&"tea"), None);
    /// assert_eq!(prices.try_get_or_insert_with(&"tea", || Err("the database is down")), Ok(250));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn stale_if_error(mut self, grace: Duration) -> Self {
        self.settings.grace = grace;
        self
    }

    /// Shortens each entry's time to live and refresh age by a random part of up to `fraction`, from
    /// 0 to 1, so that keys which are loaded together are not reloaded together. It is drawn at each
    /// write, and repeats in [`deterministic`](Self::deterministic) mode.
    ///
    /// It leaves alone the time to idle, and what [`insert_with_ttl`](crate::AdaptiveCache::insert_with_ttl)
    /// and [`set_ttl`](crate::AdaptiveCache::set_ttl) are given.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, ManualClock};
    /// let builder = AdaptiveCache::builder(100).clock(ManualClock::new());
    /// let cache = builder.time_to_live(Duration::from_secs(100)).jitter(0.2).build()?;
    /// cache.insert(1, "one");
    /// let left = cache.peek_entry(&1).unwrap().expires_in.unwrap();
    /// assert!((80..=100).contains(&left.as_secs()));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn jitter(mut self, fraction: f64) -> Self {
        self.settings.jitter = fraction;
        self
    }

    /// Works out the time that an entry has left after each hit, from the time that it had.
    /// `Duration::MAX` is never, both ways. The hit cannot put the deadline off beyond
    /// [`time_to_live`](Self::time_to_live), counted from the write. A time to idle applies besides,
    /// and is no part of the time left.
    ///
    /// `left` runs under the exclusive lock of the key's segment, so hits there take turns. It must
    /// be quick, and must not call the cache.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, ManualClock};
    /// const MINUTE: Duration = Duration::from_secs(60);
    /// // A session starts with five minutes, and each use adds one, up to an hour in all.
    /// let sessions = AdaptiveCache::builder(100)
    ///     .expire_after(|_, _| 5 * MINUTE)
    ///     .expire_after_read(|_, _, left| left.saturating_add(MINUTE))
    ///     .time_to_live(60 * MINUTE)
    ///     .clock(ManualClock::new())
    ///     .build()?;
    /// sessions.insert(7, "ada");
    /// sessions.get(&7);
    /// assert_eq!(sessions.peek_entry(&7).unwrap().expires_in, Some(6 * MINUTE));
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn expire_after_read(
        mut self,
        left: impl Fn(&K, &V, Duration) -> Duration + Send + Sync + 'static,
    ) -> Self {
        self.settings.after_read = Some(reviser(left));
        self
    }

    /// Works out the time that a value has left when it is written over a live entry, from the time
    /// that the entry had, in place of [`expire_after`](Self::expire_after). Returning that time keeps
    /// the deadline. `Duration::MAX` is never, both ways, and [`time_to_live`](Self::time_to_live)
    /// caps the result.
    ///
    /// It applies to inserts, computes and reloads, but not to
    /// [`insert_with_ttl`](crate::AdaptiveCache::insert_with_ttl) or
    /// [`Change::Modify`](crate::Change::Modify). It runs under no lock, and again if another call
    /// moves the entry's deadline meanwhile.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use adaptive_cache::{AdaptiveCache, ManualClock};
    /// let (clock, minute) = (ManualClock::new(), Duration::from_secs(60));
    /// let counts = AdaptiveCache::builder(100)
    ///     .time_to_live(minute)
    ///     .expire_after_update(|_, _, left| left)
    ///     .clock(clock.clone())
    ///     .build()?;
    /// counts.insert("10.0.0.7", 1);
    /// clock.advance(minute / 2);
    /// counts.insert("10.0.0.7", 2);
    /// clock.advance(minute / 2);
    /// assert_eq!(counts.get(&"10.0.0.7"), None);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn expire_after_update(
        mut self,
        left: impl Fn(&K, &V, Duration) -> Duration + Send + Sync + 'static,
    ) -> Self {
        self.settings.after_update = Some(reviser(left));
        self
    }
}
