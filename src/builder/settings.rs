//! A cache's settings: their defaults, their checks, and the parts that they make.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::time::Duration;

use crate::adapt::{self, Bandit, Epoch, Thompson};
use crate::error::ConfigError;
use crate::expiry::{Clock, Lifetimes, Timekeeper, ticks};
use crate::hasher::{DefaultHashBuilder, mix};
use crate::loading::{Executor, Reloader};
use crate::policy::Policy;
use crate::segment::{Layout, Migration, NEVER};
use crate::shared::{Expirer, Listener, Parts, Weigher};

/// The weight that an entry is assumed to have when a weighted cache picks its segment count.
/// Too few segments only cost concurrency, while too many cost hits.
const ASSUMED_WEIGHT: usize = 4_096;
/// The most segments that a weighted cache gets by default, its entry count being unknown.
const MAX_WEIGHTED_SEGMENTS: usize = 32;

pub(super) struct Settings<K, V> {
    pub(super) capacity: usize,
    pub(super) name: Option<String>,
    pub(super) policies: Vec<Policy>,
    pub(super) migration: Migration,
    pub(super) epoch: Epoch,
    pub(super) bandit: Option<Box<dyn Bandit>>,
    pub(super) switch_before_full: bool,
    pub(super) observe_only: bool,
    pub(super) advise_capacity: bool,
    pub(super) segments: Option<usize>,
    pub(super) seed: Option<u64>,
    pub(super) weigher: Option<Weigher<K, V>>,
    pub(super) listener: Option<Listener<K, V>>,
    pub(super) time_to_live: Option<Duration>,
    pub(super) time_to_idle: Option<Duration>,
    pub(super) expirer: Option<Expirer<K, V>>,
    pub(super) refresh: Option<(Duration, Reloader<K, V>)>,
    pub(super) executor: Option<Arc<dyn Executor>>,
    pub(super) clock: Option<Box<dyn Clock>>,
}

impl<K, V> Settings<K, V> {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            capacity,
            name: None,
            policies: Policy::defaults().collect(),
            migration: Migration::default(),
            epoch: Epoch::default(),
            bandit: None,
            switch_before_full: false,
            observe_only: false,
            advise_capacity: false,
            segments: None,
            seed: None,
            weigher: None,
            listener: None,
            time_to_live: None,
            time_to_idle: None,
            expirer: None,
            refresh: None,
            executor: None,
            clock: None,
        }
    }

    pub(super) fn check(&self) -> Result<(), ConfigError> {
        let fail = |setting, reason: String| Err(ConfigError::new(setting, reason));
        let policies = &self.policies;
        if !(1..=Layout::MAX_POLICIES).contains(&policies.len()) {
            return fail(
                "policies",
                format!("there must be from 1 to {}", Layout::MAX_POLICIES),
            );
        }
        if let Some(place) = (0..policies.len()).find(|&at| policies[..at].contains(&policies[at]))
        {
            return fail("policies", format!("{} is listed twice", policies[place]));
        }
        if matches!(
            self.epoch,
            Epoch::Requests(0) | Epoch::Every(Duration::ZERO)
        ) {
            return fail("epoch", "its length must be more than zero".to_owned());
        }
        if let Some(count) = self
            .segments
            .filter(|count| !(1..=Layout::MAX_SEGMENTS).contains(count))
        {
            return fail(
                "segments",
                format!("must be from 1 to {}, not {count}", Layout::MAX_SEGMENTS),
            );
        }
        if let (Some((age, _)), Some(limit)) = (&self.refresh, self.time_to_live)
            && *age > limit
        {
            return fail(
                "refresh_after",
                format!("{age:?} is longer than time_to_live, {limit:?}"),
            );
        }
        Ok(())
    }

    pub(super) fn into_parts(self) -> Parts<K, V> {
        let seed = self
            .seed
            .map_or_else(|| DefaultHashBuilder::default().hash_one(0_u8), mix);
        let segments = self.segments.unwrap_or_else(|| match self.weigher {
            Some(_) => {
                Layout::segments_for(self.capacity / ASSUMED_WEIGHT).min(MAX_WEIGHTED_SEGMENTS)
            }
            None => Layout::segments_for(self.capacity),
        });
        let (age, reloader) = self.refresh.unzip();
        let [to_live, to_idle, to_refresh] =
            [self.time_to_live, self.time_to_idle, age].map(|span| span.map_or(NEVER, ticks));
        let policies: Box<[Policy]> = self.policies.into();
        Parts {
            name: self.name,
            adaptation: adapt::Settings {
                policies: policies.clone(),
                bandit: self.bandit.unwrap_or_else(|| Box::new(Thompson::new(seed))),
                epoch: self.epoch,
                migration: self.migration,
                switch_before_full: self.switch_before_full,
                observe_only: self.observe_only,
                advise_capacity: self.advise_capacity,
                deterministic: self.seed.is_some(),
                time_to_idle: to_idle,
                seed,
            },
            layout: Layout {
                capacity: self.capacity,
                segments,
                policies,
                migration: self.migration,
                seed,
            },
            lifetimes: Lifetimes {
                to_live,
                to_idle,
                to_refresh,
            },
            clock: Timekeeper::new(self.clock),
            weigher: self.weigher,
            listener: self.listener,
            expirer: self.expirer,
            reloader,
            executor: self.executor,
        }
    }
}
