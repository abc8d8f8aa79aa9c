//! Taking samples in, and finding a thread to process them.

use std::time::Duration;

use super::Adapter;
use crate::adapt::epoch::Epoch;
use crate::adapt::gate::Gate;
use crate::adapt::host::Host;
use crate::adapt::sampler::{Event, QUEUE_LEN, Sample};
use crate::sync::Relaxed;

/// Samples worth waking the epoch thread for.
const WAKE_BATCH: usize = QUEUE_LEN / 4;
/// Samples at which callers that are not on a hit lend a hand, so that none are lost.
const HELP_BATCH: usize = QUEUE_LEN * 3 / 4;
/// Samples that callers process at a time where there is no thread.
const INLINE_BATCH: usize = 16;
/// How long a helping caller waits for a batch in progress, which takes a tenth of this.
const PATIENCE: Duration = Duration::from_micros(500);

impl Adapter {
    #[inline(always)]
    pub(crate) fn gate(&self) -> &Gate {
        &self.sampler.gate
    }

    #[inline(always)]
    pub(crate) fn wants(&self, id: u64) -> bool {
        self.sampler.wants(id)
    }

    /// Whether every lookup must be reported to `count_lookup`.
    pub(crate) fn counts_lookups(&self) -> bool {
        matches!(self.epoch, Epoch::Requests(_)) && !self.closed.load(Relaxed)
    }

    /// Reports a lookup, in a cache whose epochs are counted in them.
    pub(crate) fn count_lookup(&self, host: &dyn Host, this_threads: u64) {
        let Epoch::Requests(length) = self.epoch else {
            return;
        };
        // Long epochs can afford to be a few requests out, which keeps hits off a shared line.
        let step = if self.deterministic || length < 4_096 {
            1
        } else {
            32
        };
        if this_threads.is_multiple_of(step)
            && self.sampler.is_open()
            && self.lookups.fetch_add(step, Relaxed) % length + step >= length
        {
            self.record(host, Sample::new(Event::EndEpoch, 0, 0));
        }
    }

    /// Queues a sample, and sees to it that someone will process the queue.
    pub(crate) fn record(&self, host: &dyn Host, sample: Sample) {
        let mut queued = self.sampler.push(sample);
        while queued.is_none() && self.deterministic && !self.closed.load(Relaxed) {
            self.work(host);
            queued = self.sampler.push(sample);
        }
        let Some(len) = queued else {
            // Losing a run of requests distorts less than losing some here and there.
            self.sampler.shut();
            self.summon(host);
            return;
        };
        let prompt = sample.event == Event::EndEpoch || self.timer_unset.load(Relaxed);
        // A hit must not allocate, as the shadows may.
        let can_help = sample.event != Event::Hit;
        if self.deterministic {
            let batch = if can_help { INLINE_BATCH } else { HELP_BATCH };
            if prompt || len >= batch || matches!(self.epoch, Epoch::Every(_)) {
                self.work(host);
            }
        } else if (prompt || len >= WAKE_BATCH)
            && ((!self.summon(host) && (can_help || prompt)) || (can_help && len >= HELP_BATCH))
        {
            match self.state.try_lock_for(PATIENCE) {
                Some(state) => drop(self.work_from(state, host)),
                None => self.sampler.shut(),
            }
        }
    }

    /// Calls the epoch thread. False if there is none.
    pub(super) fn summon(&self, host: &dyn Host) -> bool {
        if self.summoned.load(Relaxed) || self.summoned.swap(true, Relaxed) {
            return true;
        }
        let coming = host.wake_after(Duration::ZERO);
        if !coming {
            self.summoned.store(false, Relaxed);
        }
        coming
    }

    /// The epoch thread's visit. Returns when it should come again unasked.
    pub(crate) fn attend(&self, host: &dyn Host) -> Option<Duration> {
        self.summoned.store(false, Relaxed);
        self.work(host)
    }
}
