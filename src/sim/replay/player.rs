//! One real cache playing requests.

use std::time::Duration;

use super::miss_rate::MissMeter;
use super::tally::Tally;
use super::{Contender, Outcome, Unit};
use crate::sim::{Operation, Request};
use crate::{AdaptiveCache, ConfigError, ManualClock, Objective, Policy};

/// What the cache, which counts in whole numbers, is told that an ordinary fetch costs.
const ORDINARY_COST: f64 = 1e6;

/// A value is only what the cache asks about it.
#[derive(Clone, Copy)]
struct Value {
    weight: usize,
    cost: u64,
}

pub(crate) struct Player {
    cache: AdaptiveCache<u64, Value>,
    pinned: Option<Policy>,
    unit: Unit,
    objective: Objective,
    time: Time,
    tally: Tally,
    meter: MissMeter,
}

impl Player {
    /// A cache held to `pinned`, or else an adaptive one. Only that one admits selectively, if it
    /// `is_selective`, so that a fixed policy stays what others know it as.
    pub(crate) fn new(
        pinned: Option<Policy>,
        capacity: usize,
        unit: Unit,
        objective: Objective,
        is_selective: bool,
        seed: u64,
    ) -> Result<Self, ConfigError> {
        let time = Time::default();
        let mut builder = AdaptiveCache::builder(capacity)
            .deterministic(seed)
            .clock(time.clock.clone());
        if let Some(policy) = &pinned {
            builder = builder.policies([policy.clone()]).segments(1);
        } else if is_selective {
            builder = builder.admit_selectively();
        }
        if unit == Unit::Bytes {
            builder = builder.weigher(|_: &u64, value: &Value| value.weight);
        }
        builder = match (objective, unit) {
            (Objective::Misses, _) | (Objective::Weight, Unit::Bytes) => {
                builder.objective(objective)
            }
            // In entries everything weighs 1, so sizes reach the cache as costs.
            _ => builder.cost(|_, value| value.cost),
        };
        Ok(Self {
            cache: builder.build()?,
            pinned,
            unit,
            objective,
            time,
            tally: Tally::new(),
            meter: MissMeter::default(),
        })
    }

    pub(super) fn play(&mut self, requests: &[Request]) {
        for request in requests {
            let hit = self.serve(request);
            if let Some(arrival) = request.arrival {
                let missed = !hit && request.operation == Operation::Read;
                self.meter.record(arrival, missed);
            }
            let active_policy = || self.pinned.is_none().then(|| self.cache.active_policy());
            self.tally.record(request, hit, active_policy);
        }
    }

    /// Says whether the request hit, and does not count it.
    pub(crate) fn serve(&mut self, request: &Request) -> bool {
        self.time.move_to(request);
        match request.operation {
            Operation::Read if self.cache.get(&request.key).is_some() => return true,
            Operation::Read | Operation::Write => {
                let value = self.value(request);
                match request.lifetime {
                    Some(lifetime) => self.cache.insert_with_ttl(request.key, value, lifetime),
                    None => self.cache.insert(request.key, value),
                };
            }
            Operation::Delete => {
                self.cache.remove(&request.key);
            }
        }
        false
    }

    pub(crate) fn entries(&self) -> usize {
        self.cache.len()
    }

    fn value(&self, request: &Request) -> Value {
        Value {
            weight: self.unit.weight(request.size),
            cost: match self.objective {
                Objective::Weight => request.size.unwrap_or(1),
                _ => (request.cost.unwrap_or(1.0) * ORDINARY_COST).round() as u64,
            },
        }
    }

    pub(super) fn finish(self) -> Outcome {
        let active_policy = self.pinned.is_none().then(|| self.cache.active_policy());
        let (counts, timeline) = self.tally.finish(active_policy);
        Outcome {
            contender: self.pinned.map_or(Contender::Adaptive, Contender::Pinned),
            capacity: self.cache.capacity(),
            counts,
            is_ceiling: false,
            miss_rate: self.meter.finish(),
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
        let now = request.time_after(self.now);
        if self.has_lifetimes {
            self.clock.advance(now - self.now);
        }
        self.now = now;
        self.has_lifetimes |= request.lifetime.is_some();
    }
}
