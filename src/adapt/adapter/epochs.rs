//! Processing samples, ending epochs, and acting on the bandit's choice.

use std::time::{Duration, Instant};

use super::{Adapter, Counsel, State};
use crate::adapt::epoch::Epoch;
use crate::adapt::host::Host;
use crate::adapt::report::Switch;
use crate::adapt::sampler::{Event, QUEUE_LEN};
use crate::expiry::ticks;
use crate::segment::Migration;
use crate::sync::{MutexGuard, Relaxed};
use crate::unwind::contain;

const SWITCHES_KEPT: usize = 16;

impl Adapter {
    /// Processes the queue and ends the epochs that are over. Returns the time to the next timed one.
    pub(crate) fn work(&self, host: &dyn Host) -> Option<Duration> {
        self.work_from(self.state.lock(), host)
    }

    pub(super) fn work_from<'a>(
        &'a self,
        mut state: MutexGuard<'a, State>,
        host: &dyn Host,
    ) -> Option<Duration> {
        // Bounded, so that a busy cache keeps neither a caller nor the shared thread to itself.
        let mut allowance = QUEUE_LEN;
        loop {
            if self.closed.load(Relaxed) {
                return None;
            }
            if state.watching && state.selector.as_ref().is_none_or(|s| s.is_outgrown(host)) {
                self.stop(&mut state);
                self.watch(&mut state, host);
            }
            self.consume(&mut state, host, &mut allowance);
            let Some(mut counsel) = self.end_epoch(&mut state, host) else {
                break;
            };
            drop(state);
            if self.migrating.swap(false, Relaxed) {
                host.finish_migration();
            }
            let Counsel { bandit, result } = &mut *counsel;
            let incumbent = result.active;
            let may_switch =
                !self.observe_only && (self.switch_before_full || self.full.load(Relaxed));
            let choice = contain(|| may_switch.then(|| bandit.select(result))).flatten();
            state = self.state.lock();
            state.counsel = Some(counsel);
            // A switch made while the bandit thought is newer than its choice.
            let stands = !self.closed.load(Relaxed) && host.active() == incumbent;
            if let Some(choice) = choice
                && stands
                && choice != incumbent
                && choice < self.blueprint.policies.len()
            {
                self.switch_from(state, host, choice, false);
                state = self.state.lock();
            }
        }
        self.review_stretch(&mut state, host);
        let deadline = state.deadline?;
        drop(state);
        let delay = Duration::from_nanos(deadline.saturating_sub(host.now()));
        Some(delay.max(Duration::from_millis(1)))
    }

    /// Feeds samples to the shadows until there are no more or an epoch is over.
    pub(super) fn consume(&self, state: &mut State, host: &dyn Host, allowance: &mut usize) {
        let Some(selector) = &mut state.selector else {
            return;
        };
        let began = state.pace.is_some().then(Instant::now);
        let (active, by_misses, before) = (host.active(), self.epoch == Epoch::Auto, *allowance);
        while *allowance > 0
            && !(state.epoch_over && state.counsel.is_some())
            && let Some(sample) = self.sampler.pop()
        {
            *allowance -= 1;
            if sample.event == Event::EndEpoch {
                state.epoch_over = true;
            } else {
                state.stretch.has_lookups |= matches!(sample.event, Event::Hit | Event::Miss);
                selector.observe(&sample, active);
                state.epoch_over |= by_misses && selector.has_missed_enough(active);
            }
        }
        selector.calibrate(host);
        let samples = before - *allowance;
        state.stretch.samples += samples;
        if let (Some(pace), Some(began)) = (&mut state.pace, began) {
            // Time far beyond what the samples can have taken was spent off the processor.
            pace.charge(
                began
                    .elapsed()
                    .min(Duration::from_micros(2 * samples as u64)),
            );
        }
        if let Epoch::Every(length) = self.epoch {
            let now = host.now();
            if state
                .deadline
                .take_if(|deadline| *deadline <= now)
                .is_some()
            {
                state.epoch_over = true;
            } else if samples > 0 {
                state
                    .deadline
                    .get_or_insert(now.saturating_add(ticks(length)));
            }
            self.timer_unset.store(state.deadline.is_none(), Relaxed);
        }
    }

    /// Closes an epoch that is over, and hands out the counsel with its result.
    fn end_epoch(&self, state: &mut State, host: &dyn Host) -> Option<Box<Counsel>> {
        let selector = state.selector.as_mut().filter(|_| state.epoch_over)?;
        let mut counsel = state.counsel.take()?;
        state.epoch_over = false;
        let result = &mut counsel.result;
        result.active = host.active();
        result.shadow_len = selector.shadow_len;
        result.has_just_switched = state.switches.back().is_some_and(|last| {
            host.lookups().requests.wrapping_sub(last.after_requests) < host.occupancy().len as u64
        });
        selector.end_epoch(result.active, &mut result.tally);
        result.recent.copy_from(&selector.recent);
        result.lasting.copy_from(&selector.lasting);
        Some(counsel)
    }

    /// Switches at the user's request.
    pub(crate) fn switch(&self, host: &dyn Host, to: usize) {
        self.switch_from(self.state.lock(), host, to, true);
    }

    fn switch_from(
        &self,
        mut state: MutexGuard<'_, State>,
        host: &dyn Host,
        to: usize,
        manual: bool,
    ) {
        let from = host.active();
        if host.activate(to) {
            let record = state
                .selector
                .as_ref()
                .map(|selector| selector.recent.record(to, from));
            let (wins, losses) = record.unwrap_or_default();
            if state.switches.len() == SWITCHES_KEPT {
                state.switches.pop_front();
            }
            state.switches.push_back(Switch {
                from: self.blueprint.policies[from].clone(),
                to: self.blueprint.policies[to].clone(),
                after_requests: host.lookups().requests,
                wins: wins.round() as u64,
                losses: losses.round() as u64,
                manual,
            });
            state.stretch.switched = true;
            if self.migration == Migration::Cold {
                self.full.store(false, Relaxed);
                self.alert.store(!self.closed.load(Relaxed), Relaxed);
            }
        }
        drop(state);
        // Also when another thread has just made this switch, so that it is complete on return.
        host.migrate();
        if self.closed.load(Relaxed) {
            host.finish_migration();
        } else {
            self.migrating
                .store(self.migration == Migration::Gradual, Relaxed);
        }
    }
}
