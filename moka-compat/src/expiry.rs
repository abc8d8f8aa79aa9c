//! An [`Expiry`], as the three closures of the cache inside.
//!
//! That cache has one deadline for an entry, which its time to live caps. moka has two, and a write
//! restarts the time to live even if it keeps the other. So the `Expiry`'s own is kept in `Times`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::policy::{Expiry, Policy};
use crate::stored::{Stored, Times};

pub(crate) type AnyExpiry<K, V> = Box<dyn Expiry<K, V> + Send + Sync>;

pub(crate) struct Deadlines<K, V> {
    pub(crate) expiry: AnyExpiry<K, V>,
    pub(crate) policy: Policy,
}

fn times<V>(stored: &Stored<V>) -> &Times {
    (stored.times.as_deref()).expect("each value in a cache with an `Expiry` has times")
}

fn finite(left: Duration) -> Option<Duration> {
    (left != Duration::MAX).then_some(left)
}

fn soonest<const N: usize>(limits: [Option<Duration>; N]) -> Option<Duration> {
    limits.into_iter().flatten().min()
}

fn set(times: &Times, now: Instant, left: Option<Duration>) -> Duration {
    times.set_left(now, left);
    left.unwrap_or(Duration::MAX)
}

impl<K, V> Deadlines<K, V> {
    pub(crate) fn after_create(&self, key: &K, new: &Stored<V>) -> Duration {
        let now = times(new).written;
        let wanted = (*self.expiry).expire_after_create(key, &new.value, now);
        set(times(new), now, wanted)
    }

    pub(crate) fn after_read(&self, key: &K, hit: &Stored<V>, left: Duration) -> Duration {
        let (times, now) = (times(hit), Instant::now());
        let until_idle =
            (self.policy.time_to_idle).map(|limit| limit.saturating_sub(times.note_use(now)));
        let shown = soonest([finite(left), until_idle]);
        match (*self.expiry).expire_after_read(key, &hit.value, now, shown, times.written) {
            wanted if wanted == shown => left,
            wanted => set(times, now, wanted),
        }
    }

    /// `old` looks up the times of the value that is being replaced.
    pub(crate) fn after_update(
        &self,
        key: &K,
        new: &Stored<V>,
        left: Duration,
        old: impl FnOnce() -> Option<Arc<Times>>,
    ) -> Duration {
        let (policy, now) = (&self.policy, times(new).written);
        let old = policy.time_to_live.and_then(|_| old());
        let own = old.map_or(finite(left), |old| old.left(now));
        let shown = soonest([own, policy.time_to_live, policy.time_to_idle]);
        let wanted = (*self.expiry).expire_after_update(key, &new.value, now, shown);
        set(times(new), now, if wanted == shown { own } else { wanted })
    }
}
