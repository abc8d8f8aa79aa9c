//! When the shadows watch: they sleep until the cache is full, and rest when over their budget.

use std::time::Instant;

use super::{Adapter, State, Stretch};
use crate::adapt::epoch::Epoch;
use crate::adapt::host::Host;
use crate::adapt::sampler::QUEUE_LEN;
use crate::adapt::selector::Selector;
use crate::segment::Counter;
use crate::sync::Relaxed;

/// Inserts by one thread between looks at whether a rest should end.
const INSERTS_PER_LOOK: u64 = 256;
/// The most entries that a caller scans to start the shadows; more is left to the epoch thread.
const CALLER_SCAN: usize = 50_000;
/// Samples in a stretch, in shadow lengths. Shorter ones miss patterns with a long period.
const STRETCH: f64 = 64.0;
/// The same while there are only writes, as in a bulk load, which say nothing of hit ratios.
const BLIND_STRETCH: f64 = 4.0;

impl Adapter {
    /// Whether the shadows run even while nothing is being evicted.
    fn is_eager(&self) -> bool {
        self.switch_before_full || self.observe_only || self.blueprint.advise_capacity
    }

    /// Starts the shadows afresh: for a cache that is new, cleared or resized.
    pub(crate) fn restart(&self, host: &dyn Host) {
        let mut state = self.state.lock();
        self.stop(&mut state);
        self.full.store(false, Relaxed);
        if !self.closed.load(Relaxed) {
            self.alert.store(true, Relaxed);
            if self.is_eager() {
                self.watch(&mut state, host);
            }
        }
    }

    pub(super) fn stop(&self, state: &mut State) {
        self.sampler.shut();
        (0..QUEUE_LEN)
            .map_while(|_| self.sampler.pop())
            .for_each(drop);
        (state.selector, state.watching) = (None, false);
        (state.deadline, state.epoch_over) = (None, false);
        self.timer_unset
            .store(matches!(self.epoch, Epoch::Every(_)), Relaxed);
    }

    pub(crate) fn stop_for_good(&self) {
        let mut state = self.state.lock();
        self.closed.store(true, Relaxed);
        self.alert.store(false, Relaxed);
        self.sampler.shut();
        state.watching = false;
    }

    /// Call after storing a new key; `count` is how many the calling thread has stored.
    #[inline(always)]
    pub(crate) fn note_insert(&self, host: &dyn Host, count: u64, made_full: impl Fn() -> bool) {
        let alerted = self.alert.load(Relaxed);
        if (alerted && made_full())
            || (count.is_multiple_of(INSERTS_PER_LOOK) && (!alerted || self.is_eager()))
        {
            self.look(host, alerted && made_full());
        }
    }

    /// New keys are coming in, so the policy matters: wakes the shadows if they can be afforded.
    #[cold]
    fn look(&self, host: &dyn Host, filled: bool) {
        if self.closed.load(Relaxed) {
            return;
        }
        if filled {
            self.alert.store(false, Relaxed);
            self.full.store(true, Relaxed);
        }
        // Under a sampling rate that weights have made wrong, samples may be too rare to tell.
        let occupancy = host.occupancy();
        if self.sampler.is_open() && occupancy.len == occupancy.weight {
            return;
        }
        let state = if self.deterministic {
            Some(self.state.lock())
        } else {
            self.state.try_lock()
        };
        let Some(mut state) = state else { return };
        if state
            .selector
            .as_ref()
            .is_some_and(|selector| selector.is_outgrown(host))
        {
            self.stop(&mut state);
        } else if self.sampler.is_open() {
            return;
        } else if state.watching && state.selector.is_some() {
            // The queue overflowed, and the epoch thread may never come to empty it.
            self.work_from(state, host);
            return;
        }
        if state.selector.is_none() && occupancy.len > CALLER_SCAN && !state.watching {
            state.watching = true;
            if self.summon(host) {
                return;
            }
        }
        let window = occupancy.len.clamp(1_024, 65_536) as u64;
        if state.watching
            || state
                .pace
                .as_mut()
                .is_none_or(|pace| pace.resumes(host.lookups(), window))
        {
            self.watch(&mut state, host);
        }
    }

    /// Begins a stretch.
    pub(super) fn watch(&self, state: &mut State, host: &dyn Host) {
        if self.closed.load(Relaxed) {
            return;
        }
        let selector = state
            .selector
            .get_or_insert_with(|| Selector::new(&self.blueprint, host));
        host.enlist();
        self.sampler.open(selector.bound);
        state.watching = true;
        let (began, evictions_before) = (host.lookups(), host.total(Counter::Evictions));
        if let Some(pace) = &mut state.pace {
            pace.earn(Instant::now(), began);
        }
        state.stretch = Stretch {
            began,
            evictions_before,
            ..Stretch::default()
        };
    }

    /// At the end of a stretch, decides whether to watch another.
    pub(super) fn review_stretch(&self, state: &mut State, host: &dyn Host) {
        let Some(selector) = state.selector.as_ref().filter(|_| state.watching) else {
            return;
        };
        let length = if state.stretch.has_lookups {
            STRETCH
        } else {
            BLIND_STRETCH
        };
        if (state.stretch.samples as f64) < length * selector.shadow_len.max(64.0) {
            // The queue has just been emptied, so any overflow is over.
            self.sampler.open(selector.bound);
            return;
        }
        let idle = host.total(Counter::Evictions) == state.stretch.evictions_before
            && !self.is_eager()
            && self.epoch == Epoch::Auto;
        let (switched, lookups) = (state.stretch.switched, host.lookups());
        if let Some(pace) = &mut state.pace {
            pace.end_stretch(Instant::now(), lookups);
        }
        if !idle
            && state
                .pace
                .as_ref()
                .is_none_or(|pace| pace.affords(switched))
        {
            self.watch(state, host);
            return;
        }
        self.sampler.shut();
        state.watching = false;
        self.alert.store(idle || !self.full.load(Relaxed), Relaxed);
        if let Some(pace) = &mut state.pace {
            pace.rest(lookups.since(state.stretch.began).miss_ratio(), lookups);
        }
    }
}
