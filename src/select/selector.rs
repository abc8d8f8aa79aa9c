//! One cache's choice of policy: taking samples in, running the shadows, and asking the bandit.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwapOption;

use super::bandit::{Bandit, EpochResult};
use super::comparison::Comparison;
use super::epoch::Epoch;
use super::evidence::Gain;
use super::pacing::Pacing;
use super::permit::Pressure;
use super::report::{Report, Switch};
use super::sampler::{BATCH, Event, Offered, QUEUE_LEN, Sample, Sampler};
use super::scores::{Estimates, Scores};
use super::settings::Settings;
use super::state::{EpochState, Phase, Run, Window};
use super::switches::Switches;
use super::view::CacheView;
use crate::address::Address;
use crate::expiry::ticks;
use crate::maintenance::Handle;
use crate::segment::Migration;
use crate::stats::Counter;
use crate::sync::{AtomicBool, AtomicU64, AtomicUsize, Mutex, MutexGuard, Relaxed};
use crate::unwind::{FirstPanic, contain};

/// How long a helping caller waits for a step in progress: about as long as one takes.
const PATIENCE: Duration = Duration::from_micros(500);
/// Inserts by one thread between checks of whether the shadows should start, each of which takes a lock.
const INSERTS_PER_CHECK: u64 = 256;

/// The arm that the cache last left, and its totals then.
#[derive(Clone, Copy)]
struct LastSwitch {
    from: usize,
    requests: u64,
    weight_missed: u64,
}

impl LastSwitch {
    fn is_recent(self, cache: &dyn CacheView) -> bool {
        let occupancy = cache.occupancy();
        let written = cache
            .total(Counter::WeightMissed)
            .saturating_sub(self.weight_missed);
        cache.lookups().requests.wrapping_sub(self.requests) < occupancy.len as u64
            && written < occupancy.capacity as u64
    }
}

struct State {
    phase: Phase,
    /// Absent while it decides, which it does under no lock.
    bandit: Option<Box<dyn Bandit>>,
    /// Whether the cache has filled since it was last emptied or resized.
    has_filled: bool,
    last_switch: Option<LastSwitch>,
}

pub(crate) struct Selector {
    /// While it is set, each insert into a full cache checks the state. Otherwise only a few do.
    checks_when_full: AtomicBool,
    /// How many of the policies the cache chooses among.
    arms: AtomicUsize,
    sampler: Sampler,
    /// For epochs that are counted in them.
    lookups: AtomicU64,
    state: Mutex<State>,
    /// What readers see, so that they wait for no shadow.
    scores: ArcSwapOption<Scores>,
    switches: Switches,
    pacing: Pacing,
    background: Arc<Handle>,
    settings: Settings,
}

impl Selector {
    pub(crate) fn new(
        settings: Settings,
        bandit: Box<dyn Bandit>,
        background: Arc<Handle>,
    ) -> Self {
        let is_pinned = settings.is_pinned();
        let state = State {
            phase: if is_pinned {
                Phase::Closed
            } else {
                Phase::Waiting
            },
            bandit: Some(bandit),
            has_filled: false,
            last_switch: None,
        };
        Self {
            checks_when_full: AtomicBool::new(!is_pinned),
            arms: AtomicUsize::new(settings.arms),
            sampler: Sampler::default(),
            lookups: AtomicU64::new(0),
            state: Mutex::new(state),
            scores: ArcSwapOption::empty(),
            switches: Switches::default(),
            pacing: if settings.deterministic || is_pinned {
                Pacing::Inline
            } else {
                Pacing::background()
            },
            background,
            settings,
        }
    }

    /// Whether a switch that the user did not ask for is allowed, and would lose no entry.
    #[cfg(feature = "snapshot")]
    pub(crate) fn may_switch_now(&self, cache: &dyn CacheView) -> bool {
        !self.settings.observe_only
            && (self.settings.migration != Migration::Cold || cache.occupancy().len == 0)
    }

    pub(crate) fn arms(&self) -> usize {
        self.arms.load(Relaxed)
    }

    /// Whether every lookup must be reported to `count_lookup`.
    pub(crate) fn counts_lookups(&self) -> bool {
        matches!(self.settings.epoch, Epoch::Requests(_))
            && !matches!(self.state.lock().phase, Phase::Closed)
    }

    /// Reports a lookup, in a cache whose epochs are counted in them.
    pub(crate) fn count_lookup(&self, cache: &dyn CacheView, this_threads: u64) {
        let Epoch::Requests(length) = self.settings.epoch else {
            return;
        };
        // Long epochs can afford to be a few requests out, which keeps hits off a shared line.
        let is_exact = self.pacing.is_inline() || length < 4_096;
        let step = if is_exact { 1 } else { 32 };
        if this_threads.is_multiple_of(step)
            && cache.flags().is_sampling()
            && self.lookups.fetch_add(step, Relaxed) % length + step >= length
        {
            self.record(cache, Sample::new(Event::EndEpoch, Address(0), 0));
        }
    }

    /// Queues a sample, and sees to it that someone will process the queue.
    pub(crate) fn record(&self, cache: &dyn CacheView, sample: Sample) {
        let (len, is_urgent) = loop {
            match self.sampler.offer(sample) {
                Offered::Queued { len, is_urgent } => break (len, is_urgent),
                Offered::Unwanted => return,
                Offered::Full if self.pacing.is_inline() && cache.flags().is_sampling() => {
                    self.step(cache);
                }
                Offered::Full => {
                    // Losing a run of requests distorts less than losing some here and there.
                    cache.flags().stop_sampling();
                    self.background.wake();
                    return;
                }
            }
        };
        // A hit must not allocate, as the shadows may.
        let can_help = sample.event != Event::Hit;
        let is_nearly_full = len >= QUEUE_LEN * 3 / 4;
        match self.pacing {
            Pacing::Inline => {
                let is_due = is_urgent || is_nearly_full || (can_help && len >= BATCH);
                if is_due || matches!(self.settings.epoch, Epoch::Every(_)) {
                    self.step(cache);
                }
            }
            Pacing::Background(_) if is_urgent || len >= QUEUE_LEN / 4 => {
                let is_coming = self.background.wake();
                if (!is_coming && (can_help || is_urgent)) || (can_help && is_nearly_full) {
                    match self.state.try_lock_for(PATIENCE) {
                        Some(state) => self.help(state, cache, QUEUE_LEN),
                        None => cache.flags().stop_sampling(),
                    }
                }
            }
            Pacing::Background(_) => {}
        }
    }

    /// Call after storing a new key; `count` is how many the calling thread has stored.
    #[inline(always)]
    pub(crate) fn on_insert(&self, cache: &dyn CacheView, count: u64, is_full: impl Fn() -> bool) {
        let is_due = count.is_multiple_of(INSERTS_PER_CHECK);
        if self.checks_when_full.load(Relaxed) {
            if is_full() || (is_due && self.settings.is_eager()) {
                self.check(cache, is_full());
            }
        } else if is_due {
            self.check(cache, false);
        }
    }

    /// New keys are coming in, so the policy matters: starts the shadows if they can be afforded.
    #[cold]
    fn check(&self, cache: &dyn CacheView, is_full: bool) {
        let state = match self.pacing {
            Pacing::Inline => Some(self.state.lock()),
            Pacing::Background(_) => self.state.try_lock(),
        };
        let Some(mut state) = state else { return };
        if is_full {
            self.checks_when_full.store(false, Relaxed);
            state.has_filled = true;
        }
        // Under a sampling rate that weights have made wrong, samples may be too rare to tell.
        self.drop_unfit_shadows(&mut state, cache);
        match state.phase {
            Phase::Closed => return,
            Phase::Watching(..) if cache.flags().is_sampling() => return,
            // The background thread may never come to finish the start, or to empty a full queue.
            Phase::Starting(..) | Phase::Watching(..) => {}
            Phase::Waiting | Phase::Resting(_) => {
                let misses = cache.occupancy().len.clamp(1_024, 65_536) as u64;
                let is_first = self.scores.load().is_none();
                if !self.pacing.may_resume(cache.lookups(), misses, is_first)
                    || !self.resume(&mut state, cache)
                {
                    return;
                }
            }
        }
        self.help(state, cache, 2 * QUEUE_LEN);
    }

    /// Starts the shadows afresh: for a cache that is new, cleared or resized.
    pub(crate) fn restart(&self, cache: &dyn CacheView) {
        let mut state = self.state.lock();
        if matches!(state.phase, Phase::Closed) {
            return;
        }
        self.drop_shadows(&mut state, cache);
        self.scores.store(None);
        state.has_filled = false;
        self.checks_when_full.store(true, Relaxed);
        if self.settings.is_eager() && self.resume(&mut state, cache) {
            while matches!(state.phase, Phase::Starting(..)) {
                self.prime(&mut state, cache, &mut { usize::MAX });
            }
        }
    }

    pub(crate) fn close(&self, cache: &dyn CacheView) {
        let mut state = self.state.lock();
        self.publish(&state);
        self.drop_shadows(&mut state, cache);
        state.phase = Phase::Closed;
        self.checks_when_full.store(false, Relaxed);
    }

    fn drop_shadows(&self, state: &mut State, cache: &dyn CacheView) {
        if state.phase.take_run().is_some() {
            cache.flags().stop_sampling();
            self.sampler.close();
            self.pacing.release();
        }
    }

    /// Drops shadows whose permit has gone, and replaces those whose sampling rate is wrong.
    fn drop_unfit_shadows(&self, state: &mut State, cache: &dyn CacheView) {
        let Some(run) = state.phase.run() else { return };
        if self.pacing.is_revoked() {
            self.drop_shadows(state, cache);
        } else if run.comparison.scores.is_outgrown(cache) {
            let was_resting = matches!(state.phase, Phase::Resting(_));
            self.drop_shadows(state, cache);
            self.scores.store(None);
            if !was_resting {
                self.resume(state, cache);
            }
        }
    }

    /// Call when entries have left with no write, which is otherwise what has the shadows checked.
    pub(crate) fn drop_if_outgrown(&self, cache: &dyn CacheView) {
        let is_outgrown =
            |run: &Run| cache.occupancy().len == 0 || run.comparison.scores.is_outgrown(cache);
        if let Some(mut state) = self.state.try_lock()
            && state.phase.run().is_some_and(is_outgrown)
            && !self.settings.is_eager()
        {
            self.drop_shadows(&mut state, cache);
            self.checks_when_full.store(true, Relaxed);
        }
    }

    /// Ends a rest or a wait. Says whether it could.
    fn resume(&self, state: &mut State, cache: &dyn CacheView) -> bool {
        if let Some(run) = state.phase.take_run() {
            self.watch(run, state, cache);
            return true;
        }
        let (settings, occupancy) = (&self.settings, cache.occupancy());
        let has_room = settings
            .shadow_len(occupancy.entries_when_full(), occupancy.capacity)
            .is_some();
        if !has_room || !self.pacing.acquire(&self.background) {
            return false;
        }
        let earlier = self
            .scores
            .load_full()
            .filter(|scores| !scores.is_outgrown(cache));
        let fresh = || Scores::new(self.arms(), settings, cache);
        let comparison = Comparison::new(
            settings,
            earlier.map_or_else(fresh, Arc::unwrap_or_clone),
            cache,
        );
        let Some(comparison) = comparison else {
            self.pacing.release();
            return false;
        };
        let scan = comparison.scan();
        state.phase = Phase::Starting(Run::new(comparison), scan);
        true
    }

    /// Takes a step of the shadows' start.
    fn prime(&self, state: &mut State, cache: &dyn CacheView, left: &mut usize) {
        let Phase::Starting(run, scan) = &mut state.phase else {
            return;
        };
        if !scan.step(cache) {
            *left = 0;
        }
        while *left > 0 {
            let Some(resident) = scan.found.pop() else {
                self.sampler
                    .open(matches!(self.settings.epoch, Epoch::Every(_)));
                self.background.register();
                if let Some(run) = state.phase.take_run() {
                    self.watch(run, state, cache);
                }
                return;
            };
            run.comparison.prime(resident);
            *left = left.saturating_sub(run.comparison.cost());
        }
    }

    fn watch(&self, run: Box<Run>, state: &mut State, cache: &dyn CacheView) {
        self.pacing.begin_window(cache.lookups());
        run.comparison.sampling.start(cache.flags());
        state.phase = Phase::Watching(run, Window::new(cache));
    }

    /// Does a bounded part of the work that is due. Returns the time until there is more.
    pub(crate) fn step(&self, cache: &dyn CacheView) -> Option<Duration> {
        self.work(self.state.lock(), cache, QUEUE_LEN)
    }

    /// Does all that is due, but not all that other threads add meanwhile.
    pub(crate) fn catch_up(&self, cache: &dyn CacheView) {
        self.help(self.state.lock(), cache, 64 * QUEUE_LEN);
        self.publish(&self.state.lock());
    }

    /// Works in place of the background thread, and leaves the rest to it or to later calls.
    fn help<'a>(&'a self, state: MutexGuard<'a, State>, cache: &dyn CacheView, limit: usize) {
        if let Some(delay) = self.work(state, cache, limit) {
            self.background.wake_after(delay);
        }
    }

    fn work<'a>(
        &'a self,
        mut state: MutexGuard<'a, State>,
        cache: &dyn CacheView,
        mut left: usize,
    ) -> Option<Duration> {
        let began = state.phase.run().and_then(|_| self.pacing.start_timing());
        let limit = left;
        loop {
            self.drop_unfit_shadows(&mut state, cache);
            self.prime(&mut state, cache, &mut left);
            self.consume(&mut state, cache, &mut left);
            let Some((mut bandit, result)) = self.end_epoch(&mut state, cache) else {
                break;
            };
            let may_switch = !self.settings.observe_only
                && (self.settings.switch_before_full || state.has_filled);
            drop(state);
            let mut panics = FirstPanic::default();
            panics.catch(|| cache.finish_migration());
            let choice = contain(|| may_switch.then(|| bandit.select(&result))).flatten();
            state = self.state.lock();
            state.bandit = Some(bandit);
            panics.resume();
            // A switch made while the bandit thought is newer than its choice.
            let stands = !matches!(state.phase, Phase::Closed) && cache.active() == result.active;
            if let Some(choice) =
                choice.filter(|&choice| stands && choice < result.policies().len())
                && self.activate(&mut state, cache, choice, false)
            {
                drop(state);
                cache.start_migration();
                // That was a step's worth of work too.
                (state, left) = (self.state.lock(), left.saturating_sub(QUEUE_LEN / 4));
            }
        }
        if let Some(began) = began.filter(|_| left < limit) {
            let pressure = self.pacing.charge(began, limit - left);
            if let Phase::Watching(_, window) = &mut state.phase {
                window.pressure = pressure;
            }
            self.publish(&state);
        }
        self.review_window(&mut state, cache);
        self.time_to_next_step(state, cache, left)
    }

    fn time_to_next_step(
        &self,
        state: MutexGuard<'_, State>,
        cache: &dyn CacheView,
        left: usize,
    ) -> Option<Duration> {
        if matches!(state.phase, Phase::Starting(..)) {
            self.checks_when_full.store(true, Relaxed);
        }
        let epoch = state.phase.run()?.epoch;
        let is_timed = matches!(self.settings.epoch, Epoch::Every(_));
        let has_begun = is_timed
            && self
                .sampler
                .await_next(epoch == EpochState::Open { ends: None });
        drop(state);
        match epoch {
            _ if left == 0 || has_begun => Some(Duration::ZERO),
            EpochState::Open { ends: Some(ends) } if self.settings.clock_runs_by_itself => {
                let delay = Duration::from_nanos(ends.saturating_sub(cache.now()));
                Some(delay.max(Duration::from_millis(1)))
            }
            _ => None,
        }
    }

    /// Feeds samples to the shadows until there are no more or an epoch is over.
    fn consume(&self, state: &mut State, cache: &dyn CacheView, left: &mut usize) {
        let (run, mut window) = match &mut state.phase {
            Phase::Watching(run, window) => (run, Some(window)),
            Phase::Resting(run) => (run, None),
            _ => return,
        };
        let (active, before) = (cache.active(), *left);
        // While another thread has the bandit, the epoch runs on.
        while *left > 0
            && !(run.epoch == EpochState::Over && state.bandit.is_some())
            && let Some(sample) = run.next_sample(&self.sampler)
        {
            *left = left.saturating_sub(run.comparison.cost());
            if sample.event != Event::EndEpoch {
                run.comparison.observe(sample, active);
            }
            if let Some(window) = &mut window {
                window.count(sample.event);
            }
            if sample.event == Event::EndEpoch
                || (self.settings.epoch == Epoch::Auto && run.comparison.has_turned_enough(active))
            {
                run.epoch = EpochState::Over;
            }
        }
        run.comparison.calibrate(cache);
        if let (Epoch::Every(length), EpochState::Open { ends }) =
            (self.settings.epoch, &mut run.epoch)
        {
            let now = cache.now();
            if ends.is_some_and(|ends| ends <= now) {
                run.epoch = EpochState::Over;
            } else if *left < before {
                ends.get_or_insert(now.saturating_add(ticks(length)));
            }
        }
    }

    /// Closes an epoch that is over, and hands out the bandit with its input.
    fn end_epoch(
        &self,
        state: &mut State,
        cache: &dyn CacheView,
    ) -> Option<(Box<dyn Bandit>, EpochResult)> {
        let (Phase::Watching(run, _) | Phase::Resting(run)) = &mut state.phase else {
            return None;
        };
        let bandit = state.bandit.take_if(|_| run.epoch == EpochState::Over)?;
        run.epoch = EpochState::Open { ends: None };
        let (active, comparison) = (cache.active(), &mut run.comparison);
        let has_just_switched = state.last_switch.is_some_and(|last| last.is_recent(cache));
        let result = EpochResult {
            policies: Arc::clone(&self.settings.policies),
            active,
            tally: comparison.end_epoch(active),
            standings: comparison.scores.evidence.arms.clone(),
            cacheful: comparison.cacheful(active),
            shadow_len: comparison.shadow_len,
            has_just_switched,
        };
        Some((bandit, result))
    }

    /// At the end of a window, decides whether to watch another.
    fn review_window(&self, state: &mut State, cache: &dyn CacheView) {
        let Phase::Watching(run, window) = &state.phase else {
            return;
        };
        if !window.is_over(run.comparison.shadow_len) {
            // The queue has just been emptied, so any overflow is over.
            run.comparison.sampling.start(cache.flags());
            return;
        }
        let is_idle = !window.saw_evictions(cache)
            && !self.settings.is_eager()
            && self.settings.epoch == Epoch::Auto;
        let pressure = window.pressure;
        if self.pacing.end_window(cache.lookups(), window.has_switched)
            && !is_idle
            && pressure == Pressure::None
        {
            self.resume(state, cache);
            return;
        }
        self.checks_when_full
            .store(is_idle || !state.has_filled, Relaxed);
        if pressure == Pressure::OthersWait {
            self.drop_shadows(state, cache);
        } else if let Some(run) = state.phase.take_run() {
            cache.flags().stop_sampling();
            state.phase = Phase::Resting(run);
        }
    }

    /// Makes a policy the active one at the user's request, and says whether that was a change. The
    /// caller then migrates.
    pub(crate) fn switch(&self, cache: &dyn CacheView, to: usize) -> bool {
        self.activate(&mut self.state.lock(), cache, to, true)
    }

    /// Says whether that was a change.
    fn activate(&self, state: &mut State, cache: &dyn CacheView, to: usize, manual: bool) -> bool {
        let from = cache.active();
        if !cache.activate(to) {
            return false;
        }
        let (mut lead, mut undoes_last) = (Gain::default(), false);
        if to >= self.arms() {
            self.arms.store(self.settings.policies.len(), Relaxed);
            self.drop_shadows(state, cache);
            self.scores.store(None);
            self.checks_when_full.store(true, Relaxed);
        } else if let Some(run) = state.phase.run_mut() {
            let evidence = &mut run.comparison.scores.evidence;
            let has_failed = |last: LastSwitch| evidence.has_failed_trial(last.from, from);
            undoes_last = !manual && state.last_switch.is_some_and(has_failed);
            lead = evidence.end_leads(from, to);
        }
        let switch = Switch {
            from: self.settings.policies[from].clone(),
            to: self.settings.policies[to].clone(),
            after_requests: cache.lookups().requests,
            wins: lead.wins.round() as u64,
            losses: lead.losses.round() as u64,
            manual,
            undone: false,
        };
        state.last_switch = Some(LastSwitch {
            from,
            requests: switch.after_requests,
            weight_missed: cache.total(Counter::WeightMissed),
        });
        self.switches.push(switch, undoes_last);
        if let Phase::Watching(_, window) = &mut state.phase {
            window.has_switched = true;
        }
        if self.settings.migration == Migration::Cold {
            state.has_filled = false;
            self.checks_when_full.store(true, Relaxed);
        }
        true
    }

    fn publish(&self, state: &State) {
        let scores = state.phase.run().map(|run| &run.comparison.scores);
        if let Some(scores) = scores.filter(|scores| scores.has_requests()) {
            self.scores.store(Some(Arc::new(scores.clone())));
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let with_queue = |run: &Run| {
            size_of::<Run>() + run.comparison.heap_bytes() + QUEUE_LEN * size_of::<Sample>()
        };
        self.state.lock().phase.run().map_or(0, with_queue)
    }

    fn estimates(&self, cache: &dyn CacheView) -> Option<Estimates> {
        Some(Estimates::new(&*self.scores.load_full()?, cache))
    }

    pub(crate) fn report(&self, cache: &dyn CacheView) -> Report {
        // The background thread publishes after each step. Where there is none, or it has not had
        // enough samples to be called for, the caller shows them to the shadows. It gives a step in
        // progress time to end, even on a busy machine, since that may be about to publish the first.
        if (self.pacing.is_inline() || self.scores.load().is_none())
            && let Some(mut state) = self.state.try_lock_for(100 * PATIENCE)
        {
            self.consume(&mut state, cache, &mut { 4 * QUEUE_LEN });
            self.publish(&state);
        }
        Report::new(
            &self.settings.policies,
            cache,
            self.estimates(cache),
            self.switches.to_vec(),
        )
    }

    /// Each policy's hit ratio on recent traffic. Empty if the shadows have seen none.
    pub(crate) fn recent_hit_ratios(&self, cache: &dyn CacheView) -> Vec<f64> {
        let estimates = self.estimates(cache);
        estimates
            .iter()
            .flat_map(Estimates::recent_hit_ratios)
            .collect()
    }
}
