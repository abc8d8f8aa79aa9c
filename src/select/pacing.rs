//! Who runs a cache's shadows, and how much of the time.
//!
//! At ordinary request rates no limit is reached. Beyond them the shadows watch for a window and then
//! rest, since skipping single requests would distort what they see. A window is urgent, and may
//! spend the reserves, if it is the first, the miss ratio has moved, or the policy has just changed.

use std::sync::Arc;
use std::time::Duration;

use super::bucket::TokenBucket;
use super::permit::{Permit, Pressure, process_affords};
use super::view::Lookups;
use crate::maintenance::Handle;
use crate::platform::Instant;
use crate::sync::{Mutex, instant};

/// A fiftieth of a processor, and savings for the first windows, in which to settle on a policy.
const CACHE_TIME: TokenBucket = TokenBucket::new(0.02, 0.04);
/// What time without lookups earns, against time with them. Otherwise a cache that is used in
/// bursts would pay during each for the quiet before it.
const IDLE_EARNINGS: f64 = 0.1;
/// The factor by which the miss ratio must move for a window to be urgent: well beyond its noise.
const SHIFT: f64 = 1.25;

pub(super) enum Pacing {
    /// Callers run the shadows, without a rest, so that nothing depends on the machine or on other caches.
    Inline,
    /// The background thread does, within an allowance. Only the holder of the selector's lock locks it.
    Background(Box<Mutex<Allowance>>),
}

pub(super) struct Allowance {
    time: TokenBucket,
    /// When it last earned, and the cache's counts then.
    updated: Instant,
    counted: Lookups,
    /// Seconds from one lookup to the next, in the last window, if it had any.
    interval: Option<f64>,
    /// Held while there are shadows.
    permit: Option<Permit>,
    /// When the cache last had to do without one.
    refused_at: Option<Instant>,
    /// When the latest window began.
    began_at: Instant,
    /// The cache's miss ratio in that window, and its counts at the last look since.
    miss_ratio: f64,
    last_look: Lookups,
}

impl Allowance {
    /// Seconds and requests since it last earned.
    fn unpaid(&self, now: Instant, lookups: Lookups) -> (f64, f64) {
        let requests = lookups.since(self.counted).requests;
        ((now - self.updated).as_secs_f64(), requests as f64)
    }

    fn earn(&mut self, now: Instant, lookups: Lookups) {
        let (seconds, requests) = self.unpaid(now, lookups);
        (self.updated, self.counted) = (now, lookups);
        let busy = (self.interval).map_or(seconds, |interval| seconds.min(requests * interval));
        self.time.earn(busy + IDLE_EARNINGS * (seconds - busy));
    }

    fn end_window(&mut self, now: Instant, lookups: Lookups) {
        let (seconds, requests) = self.unpaid(now, lookups);
        self.interval = (requests > 0.0).then(|| seconds / requests);
        (self.miss_ratio, self.last_look) = (lookups.since(self.counted).miss_ratio(), lookups);
        self.earn(now, lookups);
    }

    /// Whether the miss ratio has moved since the last window, judged over at least `misses`.
    fn has_shifted(&mut self, lookups: Lookups, misses: u64) -> bool {
        let recent = lookups.since(self.last_look);
        if recent.misses < misses {
            return false;
        }
        self.last_look = lookups;
        let (now, before) = (recent.miss_ratio(), self.miss_ratio);
        now.max(before) > SHIFT * now.min(before)
    }

    fn affords(&self, is_urgent: bool) -> bool {
        self.time.affords(is_urgent) && process_affords(is_urgent)
    }
}

impl Pacing {
    pub(super) fn background() -> Self {
        let now = instant();
        Self::Background(Box::new(Mutex::new(Allowance {
            time: CACHE_TIME,
            updated: now,
            counted: Lookups::default(),
            interval: None,
            permit: None,
            refused_at: None,
            began_at: now,
            miss_ratio: 0.0,
            last_look: Lookups::default(),
        })))
    }

    pub(super) fn is_inline(&self) -> bool {
        matches!(self, Self::Inline)
    }

    /// `None` where there is no allowance.
    fn with<R>(&self, act: impl FnOnce(&mut Allowance) -> R) -> Option<R> {
        match self {
            Self::Inline => None,
            Self::Background(allowance) => Some(act(&mut allowance.lock())),
        }
    }

    /// Asks for the right to have shadows, and says whether the cache has it.
    pub(super) fn acquire(&self, background: &Arc<Handle>) -> bool {
        let acquire = |allowance: &mut Allowance| {
            allowance.permit = Permit::acquire(background, allowance.refused_at);
            allowance.refused_at = allowance.permit.is_none().then(instant);
            allowance.permit.is_some()
        };
        self.with(acquire).unwrap_or(true)
    }

    pub(super) fn release(&self) {
        self.with(|allowance| allowance.permit = None);
    }

    /// Whether a busier cache has taken that right.
    pub(super) fn is_revoked(&self) -> bool {
        self.with(|allowance| allowance.permit.as_ref().is_some_and(Permit::is_revoked))
            .unwrap_or(false)
    }

    /// Whether a rest or a wait may end. A change in the miss ratio is judged over `misses`.
    pub(super) fn may_resume(&self, lookups: Lookups, misses: u64, is_first: bool) -> bool {
        let may_resume = |allowance: &mut Allowance| {
            allowance.earn(instant(), lookups);
            let is_urgent = allowance.has_shifted(lookups, misses) || is_first;
            allowance.affords(is_urgent)
        };
        self.with(may_resume).unwrap_or(true)
    }

    pub(super) fn begin_window(&self, lookups: Lookups) {
        self.with(|allowance| {
            allowance.began_at = instant();
            allowance.earn(allowance.began_at, lookups);
        });
    }

    /// Says whether another window may follow at once.
    pub(super) fn end_window(&self, lookups: Lookups, is_urgent: bool) -> bool {
        let end = |allowance: &mut Allowance| {
            allowance.end_window(instant(), lookups);
            allowance.affords(is_urgent)
        };
        self.with(end).unwrap_or(true)
    }

    /// The time, if work is to be paid for.
    pub(super) fn start_timing(&self) -> Option<Instant> {
        (!self.is_inline()).then(instant)
    }

    /// Pays for the work on so many samples that `began` then.
    pub(super) fn charge(&self, began: Instant, samples: usize) -> Pressure {
        // Time far beyond what the work can have taken was spent off the processor.
        let work = (instant() - began).min(Duration::from_micros(2 * samples as u64));
        let charge = |allowance: &mut Allowance| {
            allowance.time.charge(work);
            Some(allowance.permit.as_ref()?.charge(work, allowance.began_at))
        };
        self.with(charge).flatten().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether `seconds` with so many `requests` earn back a millisecond of work, after a window of
    /// a million lookups a second.
    fn earns_a_millisecond(seconds: f64, requests: u64) -> bool {
        let lookups = |requests| Lookups {
            requests,
            ..Lookups::default()
        };
        let earns = |allowance: &mut Allowance| {
            let watched_until = allowance.updated + Duration::from_millis(1);
            allowance.end_window(watched_until, lookups(1_000));
            allowance.time.charge(Duration::from_millis(41));
            let now = watched_until + Duration::from_secs_f64(seconds);
            allowance.earn(now, lookups(1_000 + requests));
            allowance.time.affords(true)
        };
        Pacing::background().with(earns).unwrap()
    }

    #[test]
    fn idle_time_earns_a_tenth_of_what_busy_time_does() {
        assert!(earns_a_millisecond(0.051, 60_000) && !earns_a_millisecond(0.049, 60_000));
        assert!(earns_a_millisecond(0.51, 0) && !earns_a_millisecond(0.49, 0));
    }
}
