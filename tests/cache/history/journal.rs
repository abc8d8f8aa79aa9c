//! The record of one trial, and the values that its calls write.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use adaptive_cache::{Clock, ManualClock, RemovalCause};

use super::search::unexplained;
use super::step::{Claim, Effect, Entry, Evictable, Moment, Sight, Step};

/// In seconds. A value's remainder picks its lifetime, and its quotient is when it was made.
const LIFETIMES: [u64; 3] = [u64::MAX, 2, 5];
const KINDS: u64 = LIFETIMES.len() as u64;
/// How many steps are shown on each side of one that no order explains.
const CONTEXT: usize = 12;

pub(super) fn lifetime(value: u64) -> Duration {
    Duration::from_secs(LIFETIMES[(value % KINDS) as usize])
}

pub(super) struct Journal {
    pub(super) clock: ManualClock,
    /// The cache's time to idle and its grace, in seconds.
    pub(super) idle: u64,
    grace: u64,
    order: AtomicU64,
    steps: Mutex<BTreeMap<u64, Vec<Step>>>,
    pub(super) notices: Mutex<BTreeMap<u64, RemovalCause>>,
}

/// A claim whose closure is running.
pub(super) struct Staked {
    key: u64,
    claim: Claim,
    since: Moment,
}

impl Journal {
    pub(super) fn new(idle: u64, grace: u64) -> Self {
        Self {
            clock: ManualClock::new(),
            idle,
            grace,
            order: AtomicU64::new(0),
            steps: Mutex::default(),
            notices: Mutex::default(),
        }
    }

    pub(super) fn entry(&self, value: u64) -> Entry {
        Entry {
            value,
            lifetime: lifetime(value).as_secs(),
            idle: self.idle,
            grace: self.grace,
        }
    }

    pub(super) fn now(&self) -> Moment {
        let clock = self.clock.now().as_secs();
        let order = self.order.fetch_add(1, SeqCst);
        Moment { order, clock }
    }

    /// A new value that lives as long as `like`. Nothing like 0 ever expires.
    pub(super) fn mint(&self, like: u64) -> u64 {
        self.order.fetch_add(1, SeqCst) * KINDS + like % KINDS
    }

    fn push(&self, key: u64, (start, end): (Moment, Moment), saw: Sight, effect: Effect) {
        let mut steps = self.steps.lock().unwrap();
        steps.entry(key).or_default().push(Step {
            start,
            end,
            saw,
            effect,
        });
    }

    /// Records a step that has just ended.
    pub(super) fn note(&self, key: u64, start: Moment, saw: Sight, effect: Effect) {
        self.push(key, (start, self.now()), saw, effect);
    }

    /// Call from the closure that runs under the claim.
    pub(super) fn stake(
        &self,
        key: u64,
        start: Moment,
        saw: Sight,
        kind: impl FnOnce(u64) -> Claim,
    ) -> Staked {
        let since = self.now();
        let claim = kind(since.order);
        self.push(key, (start, since), saw, Effect::Stake(claim));
        Staked { key, claim, since }
    }

    /// Call once the claim's call has returned, with what its closure gave if it succeeded.
    pub(super) fn settle(&self, staked: Staked, outcome: Option<Option<u64>>) {
        self.settle_by(self.now(), staked, outcome);
    }

    fn settle_by(&self, end: Moment, staked: Staked, outcome: Option<Option<u64>>) {
        let Staked { key, claim, since } = staked;
        let effect = outcome.map_or(Effect::Abandon(claim), |value| {
            Effect::Commit(claim, value.map(|value| self.entry(value)))
        });
        self.push(key, (since, end), Sight::Unknown, effect);
    }

    /// A reloader. Its claim began some time after `old` was made, and may end at any time.
    pub(super) fn reload(&self, key: u64, old: u64) -> Option<u64> {
        let (order, value) = (old / KINDS, self.mint(old));
        let start = Moment { order, clock: 0 };
        let staked = self.stake(key, start, Sight::Value(old), |_| Claim::Reload(value));
        self.settle_some_time(staked, value)
    }

    /// For a task that no call waits for. Some fail.
    pub(super) fn settle_some_time(&self, staked: Staked, value: u64) -> Option<u64> {
        let (order, clock) = (u64::MAX, u64::MAX);
        let value = Some(value).filter(|value| !value.is_multiple_of(5));
        self.settle_by(Moment { order, clock }, staked, value.map(Some));
        value
    }

    pub(super) fn hear(&self, value: u64, cause: RemovalCause) {
        let earlier = self.notices.lock().unwrap().insert(value, cause);
        assert_eq!(earlier, None, "{value} had a second notice: {cause:?}");
    }

    /// The steps around the first that no order explains.
    pub(super) fn fault(&self, evictable: Evictable<'_>) -> Option<String> {
        self.steps.lock().unwrap().iter().find_map(|(key, steps)| {
            let culprit = unexplained(steps, evictable)?;
            let mut text = format!("no order explains the history of key {key}:");
            let near = steps.iter().enumerate();
            for (place, step) in near.filter(|(place, _)| place.abs_diff(culprit) <= CONTEXT) {
                let mark = if place == culprit { '>' } else { ' ' };
                text += &format!("\n{mark} {step:?}");
            }
            Some(text)
        })
    }
}
