//! Work that no call waits for, and who does it: the background thread if it comes, and callers if
//! not. Either takes one bounded step at a time.

use std::time::Duration;

use super::readings::{INTERVAL, Readings};
use super::{Engine, reentry};
use crate::expiry::{ANY_TIME, NEVER, Tick, UNREAD};
use crate::flags::{Flag, FlagSet};
use crate::loading::Refresher;
use crate::maintenance::Job;
use crate::segment::Removals;
use crate::sync::Relaxed;
use crate::unwind::FirstPanic;

/// The least time between sweeps for expired entries, so that each frees many.
const SWEEP_INTERVAL: Duration = Duration::from_millis(10);
/// How far the background thread may fall behind on expiry before callers step in.
const OVERDUE: Tick = 1_000_000_000;

impl<K, V> Engine<K, V> {
    /// Runs `step`, and then disposes of what it removed.
    pub(super) fn take_step<R>(
        &self,
        panics: &mut FirstPanic,
        step: impl FnOnce(&mut Removals<K, V>) -> R,
    ) -> R {
        let mut removed = self.removal_guard(self.segments.caller());
        let result = step(&mut removed);
        if !removed.entries.is_empty() {
            self.offer_unused();
            if self.segments.len() == 0 {
                self.selector.drop_if_outgrown(self);
            }
        }
        panics.catch(|| drop(removed));
        result
    }

    /// Runs `step` until it returns false.
    pub(super) fn in_steps(&self, mut step: impl FnMut(&mut Removals<K, V>) -> bool) -> FirstPanic {
        reentry::check(self);
        let mut panics = FirstPanic::default();
        while self.take_step(&mut panics, &mut step) {}
        panics
    }

    /// Takes one step on a caller's thread, unless another caller is taking one.
    fn help(&self, step: impl FnOnce(&mut Removals<K, V>)) -> FirstPanic {
        let mut panics = FirstPanic::default();
        if !self.is_helped.load(Relaxed) && !self.is_helped.swap(true, Relaxed) {
            self.take_step(&mut panics, step);
            self.is_helped.store(false, Relaxed);
        }
        panics
    }

    /// What a call does for the background on its way out.
    #[inline(always)]
    pub(super) fn after_call(&self, flags: FlagSet, now: Tick) {
        if now != UNREAD && now >= self.segments.next_due() {
            self.sweep_if_neglected(now);
        }
        if flags.has_either(Flag::ExportPaused, Flag::ReloadTimeouts) {
            self.see_to_timers(flags, now);
        }
    }

    #[cold]
    fn see_to_timers(&self, flags: FlagSet, now: Tick) {
        if flags.has(Flag::ExportPaused) {
            self.resume_exporting();
        }
        self.end_overdue_reloads(now);
    }

    fn next_timeout(&self) -> Tick {
        (self.refresher.as_ref()).map_or(NEVER, Refresher::next_timeout)
    }

    /// Takes one step, and says whether there may be more.
    pub(super) fn end_overdue_reloads(&self, now: Tick) -> bool {
        (self.refresher.as_ref())
            .is_some_and(|refresher| now >= refresher.next_timeout() && refresher.end_overdue(now))
    }

    /// How soon the background thread is to look at the reloads that are running.
    pub(super) fn time_to_timeout(&self, now: Tick) -> Option<Duration> {
        let due = self.next_timeout();
        (due != NEVER && self.segments.clock.runs_by_itself())
            .then(|| Duration::from_nanos(due.saturating_sub(now)))
    }

    #[inline(never)]
    fn sweep_if_neglected(&self, now: Tick) {
        let is_swept = self.thread_sweeps.load(Relaxed);
        let grace = if is_swept { OVERDUE } else { 0 };
        if now >= self.segments.next_due().saturating_add(grace) {
            if is_swept {
                // The clock may have leapt, and left the thread asleep.
                self.background.wake();
            }
            self.help(|out| _ = self.segments.expire(now, out)).resume();
        }
    }

    /// Call when a write has brought the earliest deadline forward.
    #[cold]
    pub(super) fn plan_sweep(&self, now: Tick) {
        if let Some(delay) = self.time_to_sweep(now) {
            let is_coming =
                self.segments.clock.runs_by_itself() && self.background.wake_after(delay);
            self.thread_sweeps.store(is_coming, Relaxed);
        }
    }

    fn time_to_sweep(&self, now: Tick) -> Option<Duration> {
        let due = Some(self.segments.next_due()).filter(|&due| due != NEVER)?;
        Some(Duration::from_nanos(due.saturating_sub(now)).max(SWEEP_INTERVAL))
    }

    /// Frees all that has expired by `now`.
    pub(super) fn sweep(&self, now: Tick) -> FirstPanic {
        self.in_steps(|out| self.segments.expire(now, out))
    }

    /// The time for a migration. A switch that has been announced must happen even if the user's
    /// clock panics.
    fn migration_time(&self, panics: &mut FirstPanic) -> Tick {
        let now = panics.catch(|| self.segments.now());
        now.unwrap_or(ANY_TIME).max(ANY_TIME)
    }

    /// Call after storing or evicting, which can change how many segments there should be.
    #[inline(always)]
    pub(super) fn reorganize_if_needed(&self) {
        if self.segments.needs_reorganizing() {
            self.help_reorganize();
        }
    }

    /// Takes a step of a migration, a split or a merge, and calls the background thread for the rest.
    #[cold]
    pub(super) fn help_reorganize(&self) {
        let mut clock = FirstPanic::default();
        let now = self.migration_time(&mut clock);
        let panics = self.help(|out| self.reorganizer.try_step(&self.segments, now, out));
        if self.segments.needs_reorganizing() {
            self.background.wake();
        }
        clock.resume();
        panics.resume();
    }

    /// Brings the segments to the active policy and to the right count.
    pub(super) fn reorganize(&self) -> FirstPanic {
        let mut panics = FirstPanic::default();
        let (now, goal) = (
            self.migration_time(&mut panics),
            self.reorganizer.goal(&self.segments),
        );
        panics
            .or(self
                .in_steps(|out| (self.reorganizer).step_towards(goal, &self.segments, now, out)))
    }

    pub(crate) fn run_pending_tasks(&self) {
        reentry::check(self);
        self.selector.catch_up(self);
        while self.next_timeout() != NEVER && self.end_overdue_reloads(self.segments.now()) {}
        self.executors.run_queued();
        let mut panics = self.sweep(self.segments.now());
        if self.segments.needs_reorganizing() {
            panics = panics.or(self.reorganize());
        }
        // For the notices that those steps have made.
        self.executors.run_queued();
        self.export();
        panics.resume();
    }

    pub(super) fn stop_background(&self) {
        // Whoever switches after the lock that this takes finishes the migration.
        self.is_closed.store(true, Relaxed);
        self.background.end();
        self.thread_sweeps.store(false, Relaxed);
        self.executors.close();
        self.selector.close(self);
    }

    pub(super) fn export(&self) {
        if let Some(exporter) = &self.exporter {
            exporter.export(&|| self.readings());
        }
    }

    #[cold]
    pub(super) fn resume_exporting(&self) {
        if self.segments.flags.clear(Flag::ExportPaused) {
            self.background.wake_after(INTERVAL);
        }
    }

    fn readings(&self) -> Readings {
        let segments = &self.segments;
        Readings {
            stats: self.stats(),
            sizes: [segments.len(), segments.weight(), self.bound()],
            budget: self.member.as_ref().map(|member| {
                (
                    segments.limit(),
                    member.saving_per_mib(self.calls(), segments.limit()),
                )
            }),
            active: segments.active(),
            hit_ratios: self.selector.recent_hit_ratios(self),
        }
    }
}

impl<K: Send + Sync, V: Send + Sync> Job for Engine<K, V> {
    fn step(&self) -> Option<Duration> {
        self.background.acknowledge();
        let segments = &self.segments;
        // The listener's panic has no caller to go to, and must not hold up the rest.
        let mut panics = FirstPanic::default();
        let mut sweep = None;
        if segments.next_due() != NEVER && segments.clock.runs_by_itself() {
            let now = segments.clock.now();
            let has_more = self.take_step(&mut panics, |out| segments.expire(now, out));
            sweep = has_more
                .then_some(Duration::ZERO)
                .or(self.time_to_sweep(now));
        }
        let mut timeout = None;
        if self.next_timeout() != NEVER && segments.clock.runs_by_itself() {
            let now = segments.clock.now();
            panics.catch(|| self.end_overdue_reloads(now));
            timeout = self.time_to_timeout(now);
        }
        let selection = self.selector.step(self);
        if segments.needs_reorganizing() {
            let (now, goal) = (
                self.migration_time(&mut panics),
                self.reorganizer.goal(segments),
            );
            self.take_step(&mut panics, |out| {
                self.reorganizer.step_towards(goal, segments, now, out)
            });
        }
        let reorganization = segments.needs_reorganizing().then_some(Duration::ZERO);
        let export = (self.exporter.as_ref())
            .and_then(|exporter| exporter.export_on_schedule(&|| self.readings(), &segments.flags));
        [sweep, timeout, selection, reorganization, export]
            .into_iter()
            .flatten()
            .min()
    }
}
