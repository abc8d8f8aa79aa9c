//! Reloading a stale entry while readers go on getting its old value.

use std::pin::Pin;
use std::sync::{Arc, Weak};

use super::backend::Backend;
use super::executor::{Executor, RefreshTask};
use super::nesting;
use super::tenure::Held;
use crate::segment::{Address, Counter, Purpose, Tick};
use crate::unwind::contain;

/// The least wait after a failed reload, so that a failing source is not asked in a tight loop.
const SOONEST_RETRY: Tick = 100_000_000;
/// The longest, so that an entry with a long life is not left stale long after its source is back.
const LATEST_RETRY: Tick = 30_000_000_000;

type Reload<V> = Pin<Box<dyn Future<Output = Option<V>> + Send>>;

/// The user's reloader, blocking or not, with what it needs of the key type.
pub(crate) struct Reloader<K, V> {
    pub(crate) reload: Box<dyn Fn(K, V) -> Reload<V> + Send + Sync>,
    pub(crate) clone_key: fn(&K) -> K,
}

pub(crate) struct Refresher<K, V> {
    reloader: Arc<Reloader<K, V>>,
    executor: Arc<dyn Executor>,
    retry_after: Tick,
}

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Refresher<K, V> {
    pub(crate) fn new(reloader: Reloader<K, V>, executor: Arc<dyn Executor>, after: Tick) -> Self {
        let retry_after = (after / 2).clamp(SOONEST_RETRY, LATEST_RETRY);
        Self {
            reloader: Arc::new(reloader),
            executor,
            retry_after,
        }
    }

    /// Starts a reload of a stale entry, unless its key is already being worked on.
    pub(crate) fn start(
        &self,
        cache: Weak<dyn Backend<K, V>>,
        at: Address,
        is: impl Fn(&K) -> bool,
        now: Tick,
    ) {
        let Some(backend) = cache.upgrade() else {
            return;
        };
        // Outlives the lock, so that a panic in cloning the value does not drop the key under it.
        let mut key = None;
        let staked = backend.segments().lock(at.segment, |store| {
            let slot = store.find_live(at.hash, &is, now)?;
            let life = store.life(slot);
            if now < life.refresh || store.claims.name_of(at.hash, &is).is_some() {
                return None;
            }
            let pair = store.pair(slot);
            key = Some(Arc::new((self.reloader.clone_key)(&pair.0)));
            let old = pair.1.clone();
            let held = Held::stake(store, at, key.take()?, Purpose::Queued);
            Some((held, old, life.span))
        });
        if let Some((held, old, span)) = staked {
            let job = Job {
                cache,
                held,
                queued_at: now,
                retry_after: self.retry_after,
                unfinished: false,
            };
            let reload = job.run(Arc::clone(&self.reloader), old, span);
            self.executor.execute(RefreshTask::new(reload));
        }
    }
}

/// A reload. It holds the cache weakly, so a slow one does not keep it alive.
struct Job<K, V> {
    cache: Weak<dyn Backend<K, V>>,
    held: Held<K>,
    queued_at: Tick,
    retry_after: Tick,
    /// Whether the reloader has been called and has given no value.
    unfinished: bool,
}

impl<K, V> Job<K, V> {
    async fn run(mut self, reloader: Arc<Reloader<K, V>>, old: V, span: Tick) {
        let claimed = self.held.key().filter(|_| self.begin());
        let Some(key) = claimed.map(reloader.clone_key) else {
            return;
        };
        self.unfinished = true;
        let reload = async { (reloader.reload)(key, old).await };
        if let Some(value) = nesting::run(&[self.held.name()], reload).await
            && let Some(backend) = self.cache.upgrade()
        {
            self.unfinished = false;
            backend.count(Counter::Refreshes);
            self.held.commit(&*backend, Some(&value), Some(span));
        }
    }

    /// Turns the claim into one that loads wait for. False if it has been revoked.
    fn begin(&self) -> bool {
        let (at, name) = (self.held.at, self.held.name());
        self.cache.upgrade().is_some_and(|backend| {
            backend
                .segments()
                .lock(at.segment, |store| store.claims.begin(at.hash, name))
        })
    }
}

impl<K, V> Drop for Job<K, V> {
    /// The reloader failed or panicked, or the executor dropped the task.
    fn drop(&mut self) {
        if self.held.is_settled() {
            return;
        }
        let Some(backend) = self.cache.upgrade() else {
            return;
        };
        // The claim must end although the user's clock panics.
        let now = contain(|| backend.expiry_time()).unwrap_or(self.queued_at);
        let retry = now.saturating_add(self.retry_after);
        let hash = self.held.at.hash;
        let mut failed = self.unfinished;
        self.held.abandon(&*backend, |store| {
            failed = true;
            store.postpone_refresh(hash, retry);
        });
        if failed {
            backend.count(Counter::RefreshFailures);
        }
    }
}
