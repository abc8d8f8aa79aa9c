//! Settings for a near cache.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::cache::{NearCache, Parts};
use super::codec::Codec;
use super::endpoint::{Access, Endpoint};
use super::error::{Cause, NearError};
use super::flights::Flights;
use super::origin::{Loader, Origin};
use super::proofs::Proofs;
use super::remote::{Remote, Target};
use super::tier::{Entry, Tier};
use super::tracking::Tracking;
use crate::{AdaptiveCache, Builder};

/// Longer waits are cut to this, a year, so that adding them to the time cannot overflow.
const LONGEST_WAIT: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// Settings for a [`NearCache`]. All are optional.
///
/// ```no_run
/// # async fn demo() -> Result<(), adaptive_cache::NearError> {
/// # async fn select_name(_: &str) -> std::io::Result<Option<String>> { Ok(None) }
/// use std::time::Duration;
/// use adaptive_cache::{NearCache, TextCodec};
///
/// let names = NearCache::builder(10_000, TextCodec)
///     .prefix("names:")
///     .time_to_live(Duration::from_secs(3_600))
///     .origin(|id| async move { select_name(&id).await })
///     .fall_through(true)
///     .connect("redis://cache.example")
///     .await?;
/// # Ok(()) }
/// ```
#[must_use = "a builder does nothing until it connects"]
pub struct NearBuilder<V> {
    local: Builder<String, Entry<V>>,
    codec: Box<dyn Codec<V>>,
    loader: Option<Loader<V>>,
    access: Access,
    settings: Settings,
}

/// Those that are fit to print.
#[derive(Debug)]
struct Settings {
    prefix: String,
    time_to_live: Duration,
    local_time_to_live: Duration,
    timeout: Duration,
    heartbeat: Duration,
    origin_timeout: Duration,
    fall_through: bool,
}

impl<V: Clone + Send + Sync + 'static> NearCache<V> {
    /// Starts on a cache that keeps up to `capacity` entries locally.
    ///
    /// ```
    /// use adaptive_cache::{NearCache, TextCodec};
    ///
    /// let ages = NearCache::<u32>::builder(10_000, TextCodec).prefix("ages:");
    /// ```
    pub fn builder(capacity: usize, codec: impl Codec<V>) -> NearBuilder<V> {
        NearBuilder::new(capacity, Box::new(codec))
    }
}

impl<V: Clone + Send + Sync + 'static> NearBuilder<V> {
    fn new(capacity: usize, codec: Box<dyn Codec<V>>) -> Self {
        Self {
            local: AdaptiveCache::builder(capacity),
            codec,
            loader: None,
            access: Access::default(),
            settings: Settings {
                prefix: String::new(),
                time_to_live: Duration::MAX,
                local_time_to_live: Duration::from_secs(600),
                timeout: Duration::from_secs(1),
                heartbeat: Duration::from_secs(1),
                origin_timeout: Duration::from_secs(30),
                fall_through: false,
            },
        }
    }

    /// What goes before each key in Redis; by default nothing. No separator is added.
    ///
    /// ```
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let builder = builder.prefix("ages:");
    /// ```
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.settings.prefix = prefix.into();
        self
    }

    /// How long Redis keeps what this cache writes, loaded values included; by default for ever.
    ///
    /// ```
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let builder = builder.time_to_live(std::time::Duration::from_secs(3_600));
    /// ```
    pub fn time_to_live(mut self, duration: Duration) -> Self {
        self.settings.time_to_live = duration;
        self
    }

    /// The longest that a local copy is kept; by default 10 minutes. It goes sooner if its key
    /// expires in Redis. This bounds the harm of a change that Redis does not report.
    ///
    /// ```
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let builder = builder.local_time_to_live(std::time::Duration::from_secs(60));
    /// ```
    pub fn local_time_to_live(mut self, duration: Duration) -> Self {
        self.settings.local_time_to_live = duration;
        self
    }

    /// The limit on each read from Redis, write, ping and attempt to connect; by default 1 s.
    ///
    /// ```
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let builder = builder.timeout(std::time::Duration::from_millis(250));
    /// ```
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.settings.timeout = limit.min(LONGEST_WAIT);
        self
    }

    /// How often each server is pinged, and a cluster is asked who owns its slots; by default every
    /// second. A silent server goes unnoticed for at most this plus the [timeout](Self::timeout).
    ///
    /// ```
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let builder = builder.heartbeat(std::time::Duration::from_millis(250));
    /// ```
    pub fn heartbeat(mut self, interval: Duration) -> Self {
        self.settings.heartbeat = interval.min(LONGEST_WAIT);
        self
    }

    /// Where a key that Redis lacks is loaded from. `loader` gets the key without the prefix, and
    /// runs on the task of one caller, while the others that want the key wait for its outcome.
    ///
    /// Its value is written to Redis, unless the key has been written or removed meanwhile. Its
    /// errors and `None` are not cached.
    ///
    /// ```
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let builder = builder.origin(|key| async move { key.parse().map(Some) });
    /// ```
    pub fn origin<F, E>(mut self, loader: impl Fn(String) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Option<V>, E>> + Send + 'static,
        E: Into<Cause>,
    {
        self.loader = Some(Box::new(move |key| {
            let loading = loader(key);
            Box::pin(async move { loading.await.map_err(Into::into) })
        }));
        self
    }

    /// The limit on each call of the [origin](Self::origin); by default 30 s.
    ///
    /// ```
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let builder = builder.origin_timeout(std::time::Duration::from_secs(5));
    /// ```
    pub fn origin_timeout(mut self, limit: Duration) -> Self {
        self.settings.origin_timeout = limit.min(LONGEST_WAIT);
        self
    }

    /// Whether reads go to the [origin](Self::origin) while Redis is down; by default they fail.
    /// What they load is not cached, and writes fail either way. With this on, connecting also
    /// succeeds while Redis is down.
    ///
    /// ```
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// # async fn select_age(_: String) -> std::io::Result<Option<u32>> { Ok(None) }
    /// let builder = builder.origin(select_age).fall_through(true);
    /// ```
    pub fn fall_through(mut self, allowed: bool) -> Self {
        self.settings.fall_through = allowed;
        self
    }

    /// Logs in with these, in place of any in the URL. The user of `requirepass` is `default`.
    ///
    /// ```
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let builder = builder.credentials("shop", "needs/no#escaping");
    /// assert!(!format!("{builder:?}").contains("escaping"));
    /// ```
    pub fn credentials(mut self, user: impl Into<String>, password: impl Into<String>) -> Self {
        self.access.credentials = Some((user.into(), password.into()));
        self
    }

    /// The certificates to trust for a `rediss://` URL, in PEM form, in place of the system's. It
    /// needs the `redis-tls` feature.
    ///
    /// ```no_run
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let builder = builder.tls_roots(std::fs::read("ca.pem")?);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[cfg(feature = "redis-tls")]
    pub fn tls_roots(mut self, certificates: impl Into<Vec<u8>>) -> Self {
        self.access.roots = Some(certificates.into());
        self
    }

    /// The certificate chain and private key, in PEM form, to show to a server that asks for them.
    /// It needs the `redis-tls` feature.
    ///
    /// ```no_run
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let builder = builder.tls_identity(std::fs::read("shop.pem")?, std::fs::read("shop.key")?);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[cfg(feature = "redis-tls")]
    pub fn tls_identity(mut self, chain: impl Into<Vec<u8>>, key: impl Into<Vec<u8>>) -> Self {
        self.access.identity = Some(redis::ClientTlsConfig {
            client_cert: chain.into(),
            client_key: key.into(),
        });
        self
    }

    /// Names the local tier, as [`Builder::name`] does.
    ///
    /// ```
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let builder = builder.name("ages");
    /// ```
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.local = self.local.name(name);
        self
    }

    /// Bounds the local tier by total weight, as [`Builder::weigher`] does. The record of an absent
    /// key weighs as much as the key is long.
    ///
    /// ```
    /// use adaptive_cache::{BytesCodec, NearCache};
    ///
    /// let pages = NearCache::builder(64 << 20, BytesCodec)
    ///     .weigher(|url, body: &Vec<u8>| url.len() + body.len());
    /// ```
    pub fn weigher(mut self, weigher: impl Fn(&str, &V) -> usize + Send + Sync + 'static) -> Self {
        self.local = self.local.weigher(move |key, entry| match &entry.value {
            Some(value) => weigher(key, value),
            None => key.len(),
        });
        self
    }

    /// Connects to one server, at `redis://[user:password@]host[:port][/database]`, or
    /// `redis+unix:///path`, or with the `redis-tls` feature `rediss://…`.
    ///
    /// # Errors
    ///
    /// If a setting cannot be used; if the server refuses the credentials, the TLS handshake or
    /// tracking; or if it is down, unless the cache [falls through](Self::fall_through).
    ///
    /// # Examples
    ///
    /// ```no_run
    /// # async fn demo() -> Result<(), adaptive_cache::NearError> {
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let ages = builder.connect("redis://cache.example:6380/2").await?;
    /// # Ok(()) }
    /// ```
    pub async fn connect(self, url: &str) -> Result<NearCache<V>, NearError> {
        let endpoint = Endpoint::parse(url, &self.access)?;
        self.start(Target::Server(Box::new(endpoint))).await
    }

    /// Connects to a cluster, given the URLs of some of its nodes. One that answers is enough.
    ///
    /// # Errors
    ///
    /// As for [`connect`](Self::connect), and if the URLs differ in scheme, credentials or database.
    /// A cluster whose slots have no owners yet counts as down.
    ///
    /// # Examples
    ///
    /// ```no_run
    /// # async fn demo() -> Result<(), adaptive_cache::NearError> {
    /// # let builder = adaptive_cache::NearCache::<u32>::builder(100, adaptive_cache::TextCodec);
    /// let ages = builder.connect_cluster(["redis://a.example", "redis://b.example"]).await?;
    /// # Ok(()) }
    /// ```
    pub async fn connect_cluster(
        self,
        urls: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<NearCache<V>, NearError> {
        let seeds: Result<Vec<_>, _> = urls
            .into_iter()
            .map(|url| Endpoint::parse(url.as_ref(), &self.access))
            .collect();
        self.start(Target::Cluster(seeds?)).await
    }

    async fn start(self, target: Target) -> Result<NearCache<V>, NearError> {
        let settings = self.settings;
        settings.check(self.loader.is_some())?;
        let local = self.local.time_to_live(settings.local_time_to_live);
        let local = local.expire_after(|_, entry| entry.lifetime);
        let tier = Arc::new(Tier {
            entries: local.build().map_err(NearError::misconfigured)?,
            codec: self.codec,
            keeps_absence: self.loader.is_none(),
            reads: Flights::new(),
            loads: Flights::new(),
        });
        let bound = settings.heartbeat.saturating_add(settings.timeout);
        let proofs = Arc::new(Proofs::new(bound));
        let tracking = Tracking {
            proofs: Arc::clone(&proofs),
            copies: tier.clone(),
            prefix: settings.prefix,
            timeout: settings.timeout,
            heartbeat: settings.heartbeat,
        };
        let remote = Remote::start(target, tracking).await?;
        if let Err(error) = remote.settled().await
            && !(settings.fall_through && error.is_outage())
        {
            return Err(error);
        }
        let (limit, time_to_live) = (settings.origin_timeout, settings.time_to_live);
        let origin = |loader| Origin::new(loader, limit, settings.fall_through, time_to_live);
        Ok(NearCache::from_parts(Parts {
            tier,
            proofs,
            remote,
            origin: self.loader.map(origin),
            time_to_live,
        }))
    }
}

impl Settings {
    fn check(&self, has_origin: bool) -> Result<(), NearError> {
        let durations = [
            ("time_to_live", self.time_to_live),
            ("timeout", self.timeout),
            ("heartbeat", self.heartbeat),
            ("origin_timeout", self.origin_timeout),
        ];
        if let Some((setting, span)) = durations.iter().find(|(_, span)| span.as_millis() == 0) {
            let reason = format!("must be at least 1 ms, not {span:?}");
            return Err(NearError::config(setting, reason));
        }
        if self.fall_through && !has_origin {
            let reason = "there is no origin to fall through to";
            return Err(NearError::config("fall_through", reason));
        }
        Ok(())
    }
}

impl<V> fmt::Debug for NearBuilder<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NearBuilder")
            .field("local", &self.local)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
