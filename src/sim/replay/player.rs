//! One real cache playing requests.

use std::time::Duration;

use super::tally::Tally;
use super::{Contender, Outcome, Unit};
use crate::sim::request::DEFAULT_GAP;
use crate::sim::{Operation, Request};
use crate::{AdaptiveCache, ConfigError, ManualClock, Policy};

pub(super) struct Player {
    /// Each value is its own weight.
    cache: AdaptiveCache<u64, usize>,
    pinned: Option<Policy>,
    unit: Unit,
    time: Time,
    tally: Tally,
}

impl Player {
    /// A cache held to `pinned`, or else an adaptive one.
    pub(super) fn new(
        pinned: Option<Policy>,
        capacity: usize,
        unit: Unit,
        seed: u64,
    ) -> Result<Self, ConfigError> {
        let time = Time::default();
        let mut builder = AdaptiveCache::builder(capacity)
            .deterministic(seed)
            .clock(time.clock.clone());
        if let Some(policy) = &pinned {
            builder = builder.policies([policy.clone()]).segments(1);
        }
        if unit == Unit::Bytes {
            builder = builder.weigher(|_: &u64, weight: &usize| *weight);
        }
        Ok(Self {
            cache: builder.build()?,
            pinned,
            unit,
            time,
            tally: Tally::new(),
        })
    }

    pub(super) fn play(&mut self, requests: &[Request]) {
        for request in requests {
            self.time.move_to(request);
            let hit = self.serve(request);
            let active_policy = || self.pinned.is_none().then(|| self.cache.active_policy());
            self.tally.record(request, hit, active_policy);
        }
    }

    /// Says whether the request hit.
    fn serve(&self, request: &Request) -> bool {
        match request.operation {
            Operation::Read if self.cache.get(&request.key).is_some() => return true,
            Operation::Read | Operation::Write => {
                let weight = self.unit.weight(request.size);
                match request.lifetime {
                    Some(lifetime) => self.cache.insert_with_ttl(request.key, weight, lifetime),
                    None => self.cache.insert(request.key, weight),
                };
            }
            Operation::Delete => {
                self.cache.remove(&request.key);
            }
        }
        false
    }

    pub(super) fn finish(self) -> Outcome {
        let active_policy = self.pinned.is_none().then(|| self.cache.active_policy());
        let (counts, timeline) = self.tally.finish(active_policy);
        Outcome {
            contender: self.pinned.map_or(Contender::Adaptive, Contender::Pinned),
            capacity: self.cache.capacity(),
            counts,
            is_ceiling: false,
            switches: self.cache.stats().switches,
            timeline,
        }
    }
}

/// The requests' time, and the cache's clock that follows it.
#[derive(Default)]
struct Time {
    clock: ManualClock,
    now: Duration,
    /// Until something has a lifetime the clock does not matter, and moving it would only cost time.
    has_lifetimes: bool,
}

impl Time {
    fn move_to(&mut self, request: &Request) {
        let step = match request.arrival {
            Some(arrival) => arrival.saturating_sub(self.now),
            None => DEFAULT_GAP,
        };
        self.now = self.now.saturating_add(step);
        if self.has_lifetimes {
            self.clock.advance(step);
        }
        self.has_lifetimes |= request.lifetime.is_some();
    }
}
