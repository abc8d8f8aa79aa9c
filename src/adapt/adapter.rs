//! One cache's adaptation: when the shadows watch, who runs them, and how an epoch ends.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::bandit::{Bandit, EpochResult};
use super::epoch::Epoch;
use super::host::{Host, Lookups};
use super::pace::Pace;
use super::report::{Report, Scores, Switch};
use super::sampler::{Event, QUEUE_LEN, Sample, Sampler};
use super::selector::{Blueprint, Selector};
use crate::expiry::ticks;
use crate::policy::Policy;
use crate::segment::{Counter, Migration, Tick};
use crate::sync::{AtomicBool, AtomicU64, Mutex, MutexGuard, Relaxed};

/// Samples worth waking the epoch thread for.
const WAKE_BATCH: usize = QUEUE_LEN / 4;
/// Samples at which callers that are not on a hit lend a hand, so that none are lost.
const HELP_BATCH: usize = QUEUE_LEN * 3 / 4;
/// Samples that callers process at a time where there is no thread.
const INLINE_BATCH: usize = 16;
/// How long a helping caller waits for a batch in progress, which takes a tenth of this.
const PATIENCE: Duration = Duration::from_micros(500);
/// Inserts by one thread between looks at whether a rest should end.
const INSERTS_PER_LOOK: u64 = 256;
/// The most entries that a caller scans to start the shadows; more is left to the epoch thread.
const CALLER_SCAN: usize = 50_000;
/// Samples in a stretch, in shadow lengths. Shorter ones miss patterns with a long period.
const STRETCH: f64 = 64.0;
const SWITCHES_KEPT: usize = 16;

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

    /// Whether the shadows run even while nothing is being evicted.
    fn is_eager(&self) -> bool {
        self.switch_before_full || self.observe_only || self.blueprint.advise_capacity
    }

    /// Whether every lookup must be reported to `count_lookup`.
    pub(crate) fn counts_lookups(&self) -> bool {
        matches!(self.epoch, Epoch::Requests(_)) && !self.closed.load(Relaxed)
    }

    #[inline(always)]
    pub(crate) fn wants(&self, id: u64) -> bool {
        self.sampler.wants(id)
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

    fn stop(&self, state: &mut State) {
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

    /// Call after storing a new key; `count` is the calling thread's number of inserts.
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
        if self.sampler.is_open() {
            return;
        }
        let state = if self.deterministic {
            Some(self.state.lock())
        } else {
            self.state.try_lock()
        };
        let Some(mut state) = state else { return };
        if state.selector.is_none() && host.occupancy().len > CALLER_SCAN && !state.watching {
            state.watching = true;
            if self.summon(host) {
                return;
            }
        }
        let window = host.occupancy().len.clamp(1_024, 65_536) as u64;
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
    fn watch(&self, state: &mut State, host: &dyn Host) {
        if self.closed.load(Relaxed) {
            return;
        }
        let selector = state
            .selector
            .get_or_insert_with(|| Selector::new(&self.blueprint, host));
        host.enlist();
        self.sampler.open(selector.threshold);
        state.watching = true;
        let (began, evictions_before) = (host.lookups(), host.total(Counter::Evictions));
        state.stretch = Stretch {
            began,
            evictions_before,
            ..Stretch::default()
        };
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
    fn summon(&self, host: &dyn Host) -> bool {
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

    /// Processes the queue and ends the epochs that are over. Returns the time to the next timed one.
    pub(crate) fn work(&self, host: &dyn Host) -> Option<Duration> {
        self.work_from(self.state.lock(), host)
    }

    fn work_from<'a>(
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
            let ask = || {
                if may_switch {
                    bandit.select(result)
                } else {
                    incumbent
                }
            };
            let choice = catch_unwind(AssertUnwindSafe(ask));
            state = self.state.lock();
            state.counsel = Some(counsel);
            // A switch made while the bandit thought is newer than its choice.
            let stands = !self.closed.load(Relaxed) && host.active() == incumbent;
            if let Ok(choice) = choice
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
    fn consume(&self, state: &mut State, host: &dyn Host, allowance: &mut usize) {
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
                selector.observe(&sample, active);
                state.epoch_over |= by_misses && selector.has_missed_enough(active);
            }
        }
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
        selector.end_epoch(result.active, &mut result.tally);
        result.evidence.copy_from(&selector.recent);
        Some(counsel)
    }

    /// At the end of a stretch, decides whether to watch another.
    fn review_stretch(&self, state: &mut State, host: &dyn Host) {
        let Some(selector) = state.selector.as_ref().filter(|_| state.watching) else {
            return;
        };
        if (state.stretch.samples as f64) < STRETCH * selector.shadow_len.max(64.0) {
            // The queue has just been emptied, so any overflow is over.
            self.sampler.open(selector.threshold);
            return;
        }
        let idle = host.total(Counter::Evictions) == state.stretch.evictions_before
            && !self.is_eager()
            && self.epoch == Epoch::Auto;
        let switched = state.stretch.switched;
        if !idle
            && state
                .pace
                .as_mut()
                .is_none_or(|pace| pace.affords(switched))
        {
            self.watch(state, host);
            return;
        }
        self.sampler.shut();
        state.watching = false;
        self.alert.store(idle || !self.full.load(Relaxed), Relaxed);
        if let Some(pace) = &mut state.pace {
            let lookups = host.lookups();
            pace.rest(lookups.since(state.stretch.began).miss_ratio(), lookups);
        }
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
