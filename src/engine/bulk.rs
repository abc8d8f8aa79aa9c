//! Calls that concern the whole cache. They take as long as the cache is large, but in steps, so
//! that no other call waits for more than one.

use std::future::poll_fn;
use std::task::Poll;

use super::notify::dispose;
use super::{Engine, reentry};
use crate::address::Route;
use crate::error::ConfigError;
use crate::expiry::{ANY_TIME, NEVER, Tick, UNREAD};
use crate::loading::Purge;
use crate::policy::Policy;
use crate::segment::{Freeing, Pace, Pass, RemovalCause, Removals};
use crate::select::Report;
use crate::sync::Relaxed;
use crate::unwind::FirstPanic;

impl<K, V> Engine<K, V> {
    /// `step` works on the segment that has a route, and returns the route to go on from.
    fn each_segment(
        &self,
        mut step: impl FnMut(Route, &mut Removals<K, V>) -> Option<Route>,
    ) -> FirstPanic {
        let mut next = Route::FIRST;
        self.in_steps(|out| step(next, out).map(|route| next = route).is_some())
    }

    fn after_bulk_call(&self, now: Tick, panics: FirstPanic) {
        self.after_call(self.segments.flags.load(), now);
        panics.resume();
    }

    fn clear_segments(&self, now: Tick, freeing: Freeing) -> FirstPanic {
        self.restores
            .note_bulk_removal(self.segments.flags.load(), None);
        self.each_segment(|from, out| self.segments.clear(from, (now, freeing), out))
    }

    pub(crate) fn clear(&self) {
        let now = self.segments.now();
        let panics = (self.clear_segments(now, Freeing::Now))
            .or(self.in_steps(|out| self.segments.free_cleared(out)));
        self.selector.restart(self);
        self.after_bulk_call(now, panics);
    }

    pub(crate) fn clear_in_background(&self) {
        let now = self.segments.clock.now();
        let panics = self.clear_segments(now, Freeing::Later);
        self.executors.remember_runtime();
        self.plan_sweep(now);
        self.selector.restart(self);
        // With no time, so that it frees nothing itself.
        self.after_bulk_call(UNREAD, panics);
    }

    /// Loads in progress are left for `purge` to judge, and without one are outdated.
    pub(crate) fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool, purge: Option<&Purge<K, V>>)
    where
        K: Eq,
    {
        let (now, mut pass) = (self.segments.now(), Pass::new(Pace::BySegment));
        (self.restores).note_bulk_removal(self.segments.flags.load(), purge);
        let panics = self.in_steps(|out| {
            self.retain_some((&mut pass, now), (&mut keep, purge), out);
            !pass.is_over()
        });
        self.after_bulk_call(now, panics);
    }

    /// Removes what `purge` matches, and yields between steps. Returns the number of live entries
    /// removed.
    pub(crate) async fn purge(&self, purge: Purge<K, V>) -> usize
    where
        K: Eq,
    {
        let (mut pass, mut panics, mut count) = (Pass::new(Pace::Short), FirstPanic::default(), 0);
        (self.restores).note_bulk_removal(self.segments.flags.load(), Some(&purge));
        poll_fn(|context| {
            reentry::check(self);
            let (now, keep) = (self.segments.now(), |key: &K, value: &V| !purge(key, value));
            count += self.take_step(&mut panics, |out| {
                self.retain_some((&mut pass, now), (keep, Some(&purge)), out);
                out.count(RemovalCause::Removed)
            });
            if pass.is_over() {
                return Poll::Ready(());
            }
            context.waker().wake_by_ref();
            Poll::Pending
        })
        .await;
        self.after_bulk_call(self.segments.now(), panics);
        count
    }

    fn retain_some(
        &self,
        (pass, now): (&mut Pass, Tick),
        judges: (impl FnMut(&K, &V) -> bool, Option<&Purge<K, V>>),
        out: &mut Removals<K, V>,
    ) where
        K: Eq,
    {
        let _call = self.locking_call();
        let (flags, mut removed) = (self.segments.flags.load(), Vec::new());
        let mut note = |at| {
            self.restores.note_key(flags, at);
            removed.push(at);
        };
        self.under_lock(|| self.segments.retain((pass, now), judges, &mut note, out));
        (removed.into_iter()).for_each(|at| self.sample_removal(at, now));
    }

    /// Returns the number of entries evicted.
    pub(crate) fn resize(&self, capacity: usize) -> usize {
        let now = self.segments.now();
        let mut panics = self.sweep(now);
        let changed = capacity != self.capacity();
        let mut evicted = 0;
        if let Some(member) = &self.member {
            panics.catch(|| evicted = member.set_ceiling(capacity));
        } else {
            self.segments.set_capacity(capacity);
            panics = panics.or(self.in_steps(|out| {
                let more = self.segments.shrink(now, out);
                evicted += out.count(RemovalCause::Evicted);
                more
            }));
        }
        if changed {
            self.segments.review_level(true);
            panics = panics.or(self.reorganize());
            self.each_segment(|from, _| self.segments.refit(from));
            self.selector.restart(self);
        }
        self.after_bulk_call(now, panics);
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
        if self.selector.switch(self, position) {
            self.announce_switch();
        }
        if self.is_closed.load(Relaxed) {
            self.reorganizer.finish_migration(&self.segments);
        }
        // Also when another thread has just made this switch, so that it is complete on return.
        let panics = self.reorganize();
        self.after_bulk_call(self.segments.now(), panics);
        Ok(())
    }

    pub(crate) fn report(&self) -> Report {
        reentry::check(self);
        self.selector.report(self)
    }

    pub(crate) fn close(&self) {
        reentry::check(self);
        self.stop_background();
        self.reorganizer.finish_migration(&self.segments);
        let panics = self.reorganize();
        self.export();
        panics.resume();
    }

    /// For the last handle: drops every entry here and now, and tells the listener of none.
    pub(crate) fn shut_down(&self) {
        self.stop_background();
        self.recorder.end();
        let (mut next, mut panics) = (Some(Route::FIRST), FirstPanic::default());
        let mut out = Removals::default();
        while let Some(from) = next {
            next = self
                .segments
                .clear(from, (ANY_TIME, Freeing::Now), &mut out);
            panics.catch(|| dispose(&mut out, None));
        }
        while self.segments.free_cleared(&mut out) {
            panics.catch(|| dispose(&mut out, None));
        }
        // Nobody is left to end the reloads that hang.
        while panics.catch(|| self.end_overdue_reloads(NEVER)) != Some(false) {}
        if let Some(member) = &self.member {
            panics.catch(|| member.leave());
        }
        self.export();
        panics.resume();
    }
}
