//! Reloading a stale entry while readers go on getting its old value.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::Poll;

use super::backend::Backend;
use super::claims::{Claim, Purpose};
use super::executor::RefreshTask;
use super::executors::Executors;
use super::timeouts::Timeouts;
use crate::address::Address;
use crate::expiry::{Life, NEVER, Term, Tick};
use crate::stats::Counter;
use crate::unwind::contain;

type Reload<V> = Pin<Box<dyn Future<Output = Option<V>> + Send>>;

/// The user's reloader, blocking or not, with what it needs of the key type.
pub(crate) struct Reloader<K, V> {
    pub(crate) reload: Box<dyn Fn(K, V) -> Reload<V> + Send + Sync>,
    pub(crate) clone_key: fn(&K) -> K,
    pub(crate) is_async: bool,
}

pub(crate) struct Refresher<K, V> {
    reloader: Arc<Reloader<K, V>>,
    executors: Arc<Executors>,
    timeouts: Option<Arc<Timeouts<Job<K, V>>>>,
}

impl<K, V> Refresher<K, V> {
    pub(crate) fn new(reloader: Reloader<K, V>, executors: Arc<Executors>, timeout: Tick) -> Self {
        Self {
            reloader: Arc::new(reloader),
            executors,
            timeouts: (timeout != NEVER).then(|| Arc::new(Timeouts::new(timeout))),
        }
    }

    /// No reload is overdue before this.
    pub(crate) fn next_timeout(&self) -> Tick {
        (self.timeouts.as_ref()).map_or(NEVER, |timeouts| timeouts.earliest())
    }

    /// Ends some of the reloads that are overdue at `now`, and says whether there may be more. Call
    /// under no lock.
    pub(crate) fn end_overdue(&self, now: Tick) -> bool {
        (self.timeouts.as_ref()).is_some_and(|timeouts| timeouts.end_overdue(now, &self.executors))
    }
}

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Refresher<K, V> {
    /// A claim for the reload of this key. It runs the key's `Clone`.
    pub(crate) fn claim(&self, at: Address, key: &K) -> Arc<Claim<K, V>> {
        Claim::new(at, (self.reloader.clone_key)(key), Purpose::Reload)
    }

    /// Hands the executor a reload, whose claim is in its segment. `back_off` gives the wait after a
    /// failure.
    pub(crate) fn start(
        &self,
        cache: Weak<dyn Backend<K, V>>,
        claim: Option<Arc<Claim<K, V>>>,
        (old, life): (V, Life),
        now: Tick,
        back_off: impl FnOnce(&K, &V) -> Tick,
    ) {
        let mut job = Job {
            cache,
            claim,
            queued_at: now,
            back_off: 0,
            unfinished: false,
        };
        // Once the job is there to end the claim if this panics.
        job.back_off = (job.claim.as_ref()).map_or(0, |claim| back_off(&claim.key, &old));
        let reload = job.run(Arc::clone(&self.reloader), self.timeouts.clone(), old, life);
        let task = if self.reloader.is_async {
            RefreshTask::new(reload)
        } else {
            RefreshTask::blocking(reload)
        };
        self.executors.start_reload(task, self.timeouts.is_some());
    }
}

/// A reload. It holds the cache weakly, so a slow one does not keep it alive.
struct Job<K, V> {
    cache: Weak<dyn Backend<K, V>>,
    /// Gone once it is known to have ended.
    claim: Option<Arc<Claim<K, V>>>,
    queued_at: Tick,
    back_off: Tick,
    /// Whether the reloader has been called and has given no value.
    unfinished: bool,
}

impl<K, V> Job<K, V> {
    async fn run(
        mut self,
        reloader: Arc<Reloader<K, V>>,
        timeouts: Option<Arc<Timeouts<Self>>>,
        old: V,
        life: Life,
    ) {
        let cache = self.cache.clone();
        let stands = |claim: &&Claim<K, V>| cache.upgrade().is_some_and(|it| it.stands(claim));
        let Some(claim) = self.claim.as_deref().filter(stands) else {
            return;
        };
        let key = (reloader.clone_key)(&claim.key);
        self.unfinished = true;
        let began = cache.upgrade().and_then(|backend| backend.start_timing());
        let (job, value) = match timeouts {
            Some(timeouts) => self.reload_in_time(timeouts, &reloader, key, old).await,
            None => (Some(self), (reloader.reload)(key, old).await),
        };
        let Some(backend) = cache.upgrade() else {
            return;
        };
        let took = began.map(|began| backend.stop_timing(began));
        if let (Some(mut job), Some(value)) = (job, value) {
            job.unfinished = false;
            backend.count(Counter::Refreshes);
            backend.commit(&mut job.claim, Some(&value), Term::Renewed(&life), took);
        }
    }

    /// Returns the job and the reloader's value, unless the time runs out first.
    async fn reload_in_time(
        self,
        timeouts: Arc<Timeouts<Self>>,
        reloader: &Reloader<K, V>,
        key: K,
        old: V,
    ) -> (Option<Self>, Option<V>) {
        let (cache, spare_key) = (self.cache.clone(), (reloader.clone_key)(&key));
        let Some(watch) = cache.upgrade().map(|backend| {
            let now = backend.now();
            let (watch, is_earliest) = timeouts.watch(self, now);
            if is_earliest {
                backend.plan_timeout(now);
            }
            watch
        }) else {
            return (None, None);
        };
        let mut reload = (reloader.reload)(key, old);
        let value = poll_fn(|context| match reload.as_mut().poll(context) {
            Poll::Pending if !watch.is_running(context.waker()) => Poll::Ready(None),
            poll => poll,
        })
        .await;
        drop(reload);
        let Some(backend) = cache.upgrade() else {
            return (None, None);
        };
        match (watch.finish(backend.now()), value) {
            (None, Some(late)) => {
                backend.reject_overdue(spare_key, late);
                (None, None)
            }
            in_time => in_time,
        }
    }
}

impl<K, V> Drop for Job<K, V> {
    /// With its claim still here, the reloader failed, panicked or ran out of time, or the executor
    /// dropped the task.
    fn drop(&mut self) {
        let Some(backend) = self.cache.upgrade() else {
            return;
        };
        if let Some(claim) = &self.claim {
            // The claim must end although the user's clock panics.
            let now = contain(|| backend.now()).unwrap_or(self.queued_at);
            let stood = backend.release(claim, Some(now.saturating_add(self.back_off)));
            if stood || self.unfinished {
                backend.count(Counter::RefreshFailures);
            }
        }
        backend.count(Counter::ReloadsEnded);
    }
}
