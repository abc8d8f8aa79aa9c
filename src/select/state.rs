//! What a cache's shadows are doing.

use std::collections::VecDeque;

use super::comparison::{Comparison, LEAST_CACHEFUL};
use super::permit::Pressure;
use super::sampler::{BATCH, Event, Sample, Sampler};
use super::view::{CacheView, Scan};
use crate::expiry::Tick;
use crate::stats::Counter;

/// Samples in a window, in shadow lengths. Shorter ones miss patterns with a long period.
const WINDOW: f64 = 64.0;

#[derive(Default)]
pub(super) enum Phase {
    /// There are none. The cache has yet to fill, or waits for a turn.
    #[default]
    Waiting,
    /// They are being filled with the cache's sampled entries.
    Starting(Box<Run>, Scan),
    Watching(Box<Run>, Window),
    /// They are over their allowance, or the cache has stopped evicting.
    Resting(Box<Run>),
    /// The cache is pinned or closed.
    Closed,
}

impl Phase {
    pub(super) fn run(&self) -> Option<&Run> {
        match self {
            Self::Starting(run, _) | Self::Watching(run, _) | Self::Resting(run) => Some(run),
            Self::Waiting | Self::Closed => None,
        }
    }

    pub(super) fn run_mut(&mut self) -> Option<&mut Run> {
        match self {
            Self::Starting(run, _) | Self::Watching(run, _) | Self::Resting(run) => Some(run),
            Self::Waiting | Self::Closed => None,
        }
    }

    /// Leaves `Waiting` in its place, if there are shadows.
    pub(super) fn take_run(&mut self) -> Option<Box<Run>> {
        match std::mem::take(self) {
            Self::Starting(run, _) | Self::Watching(run, _) | Self::Resting(run) => Some(run),
            other => {
                *self = other;
                None
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EpochState {
    /// A timed epoch is given its end by its first sample.
    Open { ends: Option<Tick> },
    /// It waits for the bandit.
    Over,
}

/// One set of shadows, from its start to its end.
pub(super) struct Run {
    pub(super) comparison: Comparison,
    pub(super) epoch: EpochState,
    /// Taken from the queue, and yet to be shown to the shadows.
    batch: VecDeque<Sample>,
}

impl Run {
    pub(super) fn new(comparison: Comparison) -> Box<Self> {
        Box::new(Self {
            comparison,
            epoch: EpochState::Open { ends: None },
            batch: VecDeque::with_capacity(BATCH),
        })
    }

    #[inline]
    pub(super) fn next_sample(&mut self, sampler: &Sampler) -> Option<Sample> {
        if self.batch.is_empty() {
            sampler.take(BATCH, &mut self.batch);
        }
        self.batch.pop_front()
    }
}

/// A run of requests that the shadows watch without a break.
pub(super) struct Window {
    samples: usize,
    has_lookups: bool,
    pub(super) has_switched: bool,
    pub(super) pressure: Pressure,
    evictions_before: u64,
}

impl Window {
    pub(super) fn new(cache: &dyn CacheView) -> Self {
        Self {
            samples: 0,
            has_lookups: false,
            has_switched: false,
            pressure: Pressure::None,
            evictions_before: cache.total(Counter::Evictions),
        }
    }

    #[inline]
    pub(super) fn count(&mut self, event: Event) {
        self.samples += 1;
        self.has_lookups |= matches!(event, Event::Hit | Event::Miss);
    }

    pub(super) fn is_over(&self, shadow_len: f64) -> bool {
        let lengths = match self.pressure {
            Pressure::Overspent => 0.0,
            Pressure::None if self.has_lookups => WINDOW,
            // That is enough for a clear lead to show, and writes alone say nothing of hit ratios.
            _ => WINDOW / 4.0,
        };
        self.samples as f64 >= lengths * shadow_len.max(LEAST_CACHEFUL)
    }

    pub(super) fn saw_evictions(&self, cache: &dyn CacheView) -> bool {
        cache.total(Counter::Evictions) != self.evictions_before
    }
}
