//! Calls that concern the whole cache.

use super::farewell::{FirstPanic, see_off};
use super::{Shared, reentry};
use crate::adapt::{Host, Report};
use crate::error::ConfigError;
use crate::policy::Policy;
use crate::segment::{Departures, RemovalCause};

impl<K, V> Shared<K, V> {
    /// Runs `step` until it returns false, seeing off what it removes each time.
    pub(super) fn in_steps(
        &self,
        mut step: impl FnMut(&mut Departures<K, V>) -> bool,
    ) -> FirstPanic {
        reentry::check(self);
        let mut panics = FirstPanic::default();
        let mut more = true;
        while more {
            let mut farewell = self.farewell();
            more = step(&mut farewell.out);
            panics.catch(|| drop(farewell));
        }
        panics
    }

    pub(super) fn each_segment(
        &self,
        mut step: impl FnMut(usize, &mut Departures<K, V>),
    ) -> FirstPanic {
        let mut segments = 0..self.segments.count();
        self.in_steps(|out| segments.next().map(|segment| step(segment, out)).is_some())
    }

    pub(crate) fn clear(&self) {
        let now = self.expiry_time();
        let panics = self.each_segment(|segment, out| self.segments.clear(segment, now, out));
        self.adapter.restart(self);
        self.after_call(self.detours(), now);
        panics.resume();
    }

    pub(crate) fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool)
    where
        K: Eq,
    {
        let now = self.expiry_time();
        let panics = self.each_segment(|segment, out| {
            let removed =
                reentry::forbid(self, || self.segments.retain(segment, &mut keep, now, out));
            removed
                .into_iter()
                .for_each(|at| self.sample_removal(at, now));
        });
        self.after_call(self.detours(), now);
        panics.resume();
    }

    /// Returns the number of entries evicted.
    pub(crate) fn resize(&self, capacity: usize) -> usize {
        let now = self.expiry_time();
        let expiring = self.sweep(now);
        self.reschedule_expiry(now);
        let changed = capacity != self.segments.capacity();
        self.segments.set_capacity(capacity);
        let mut evicted = 0;
        let evicting = self.in_steps(|out| {
            let more = self.segments.shrink(out);
            evicted += out.count(RemovalCause::Evicted);
            more
        });
        if changed {
            self.segments.fit_segments();
            self.adapter.restart(self);
        }
        self.after_call(self.detours(), now);
        expiring.resume();
        evicting.resume();
        evicted
    }

    pub(crate) fn switch_to(&self, policy: &Policy) -> Result<(), ConfigError> {
        reentry::check(self);
        let policies = self.segments.policies();
        let position = policies
            .iter()
            .position(|known| known == policy)
            .ok_or_else(|| {
                let known: Vec<_> = policies.iter().map(Policy::to_string).collect();
                let reason = format!("{policy} is not one of this cache's: {}", known.join(", "));
                ConfigError::new("policy", reason)
            })?;
        self.adapter.switch(self, position);
        self.after_call(self.detours(), self.expiry_time());
        Ok(())
    }

    pub(crate) fn report(&self) -> Report {
        reentry::check(self);
        self.adapter.report(self)
    }

    pub(crate) fn close(&self) {
        reentry::check(self);
        self.stop_background();
        self.adapter.stop_for_good();
        // A switch that came just before may not have reached every segment.
        self.migrate();
        self.segments.finish_migration();
        self.export();
    }

    /// For the last handle: drops every entry here and now, and tells the listener of none.
    pub(crate) fn shut_down(&self) {
        self.stop_background();
        self.adapter.stop_for_good();
        self.end_recording();
        let mut panics = FirstPanic::default();
        for segment in 0..self.segments.count() {
            let mut out = Departures::default();
            self.segments.clear(segment, 0, &mut out);
            panics.catch(|| see_off(out, None));
        }
        self.export();
        panics.resume();
    }
}
