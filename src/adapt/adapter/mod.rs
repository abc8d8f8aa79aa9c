//! One cache's adaptation: its settings and state, and what they tell.

mod epochs;
mod intake;
mod watching;

use std::collections::VecDeque;

use super::bandit::{Bandit, EpochResult};
use super::epoch::Epoch;
use super::host::{Host, Lookups};
use super::pace::Pace;
use super::report::{Report, Scores, Switch};
use super::sampler::{QUEUE_LEN, Sampler};
use super::selector::{Blueprint, Selector};
use crate::policy::Policy;
use crate::segment::{Migration, Tick};
use crate::sync::{AtomicBool, AtomicU64, Mutex};

pub(crate) struct Settings {
    pub(crate) policies: Box<[Policy]>,
    pub(crate) bandit: Box<dyn Bandit>,
    pub(crate) epoch: Epoch,
    pub(crate) migration: Migration,
    pub(crate) switch_before_full: bool,
    pub(crate) observe_only: bool,
    pub(crate) advise_capacity: bool,
    pub(crate) deterministic: bool,
    pub(crate) time_to_idle: Tick,
    pub(crate) seed: u64,
}

/// The bandit and its input, which leave the lock together while it decides.
struct Counsel {
    bandit: Box<dyn Bandit>,
    result: EpochResult,
}

/// A run of requests that the shadows watch without a break.
#[derive(Default)]
struct Stretch {
    samples: usize,
    has_lookups: bool,
    began: Lookups,
    evictions_before: u64,
    switched: bool,
}

struct State {
    /// Absent until the shadows are first needed.
    selector: Option<Selector>,
    counsel: Option<Box<Counsel>>,
    /// Absent in deterministic mode, which must not depend on the machine's speed.
    pace: Option<Pace>,
    stretch: Stretch,
    /// Whether the shadows are meant to be watching. The sampler is also shut by an overflow.
    watching: bool,
    /// When a timed epoch ends. Set by its first sample.
    deadline: Option<Tick>,
    /// An epoch is over, and waits for the counsel.
    epoch_over: bool,
    switches: VecDeque<Switch>,
}

pub(crate) struct Adapter {
    sampler: Sampler,
    /// Every insert of a new key needs a look while this is set, and otherwise only a few do.
    alert: AtomicBool,
    /// Whether the cache has filled since it was last emptied or resized.
    full: AtomicBool,
    /// Set by `close`, and from the start in a pinned cache.
    closed: AtomicBool,
    /// Whether the epoch thread has been called and has yet to come.
    summoned: AtomicBool,
    /// Whether a timed epoch is waiting for its first sample.
    timer_unset: AtomicBool,
    migrating: AtomicBool,
    lookups: AtomicU64,
    state: Mutex<State>,
    blueprint: Blueprint,
    epoch: Epoch,
    migration: Migration,
    switch_before_full: bool,
    observe_only: bool,
    deterministic: bool,
}

impl Adapter {
    pub(crate) fn new(settings: Settings) -> Self {
        let Settings {
            policies,
            bandit,
            advise_capacity,
            time_to_idle,
            seed,
            ..
        } = settings;
        let pinned = policies.len() == 1 && !advise_capacity;
        let state = State {
            selector: None,
            counsel: Some(Box::new(Counsel {
                bandit,
                result: EpochResult::new(&policies),
            })),
            pace: (!settings.deterministic && !pinned).then(Pace::new),
            stretch: Stretch::default(),
            watching: false,
            deadline: None,
            epoch_over: false,
            switches: VecDeque::new(),
        };
        Self {
            sampler: Sampler::default(),
            alert: AtomicBool::new(!pinned),
            full: AtomicBool::new(false),
            closed: AtomicBool::new(pinned),
            summoned: AtomicBool::new(false),
            timer_unset: AtomicBool::new(matches!(settings.epoch, Epoch::Every(_))),
            migrating: AtomicBool::new(false),
            lookups: AtomicU64::new(0),
            state: Mutex::new(state),
            blueprint: Blueprint {
                policies,
                advise_capacity,
                time_to_idle,
                seed,
            },
            epoch: settings.epoch,
            migration: settings.migration,
            switch_before_full: settings.switch_before_full,
            observe_only: settings.observe_only,
            deterministic: settings.deterministic,
        }
    }

    pub(crate) fn report(&self, host: &dyn Host) -> Report {
        let mut state = self.state.lock();
        self.consume(&mut state, host, &mut { QUEUE_LEN });
        let scores = state
            .selector
            .as_ref()
            .map(|selector| Scores::new(selector, host));
        let switches = state.switches.iter().cloned().collect();
        drop(state);
        Report::new(&self.blueprint.policies, host, scores, switches)
    }

    /// Each policy's hit ratio on recent traffic. Empty if the shadows have seen none.
    #[cfg(feature = "metrics")]
    pub(crate) fn recent_hit_ratios(&self, host: &dyn Host) -> Vec<f64> {
        let scores = self
            .state
            .lock()
            .selector
            .as_ref()
            .map(|selector| Scores::new(selector, host));
        scores.iter().flat_map(Scores::recent_hit_ratios).collect()
    }
}
