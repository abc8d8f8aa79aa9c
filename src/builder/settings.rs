//! A cache's settings: their defaults, their checks, and the configuration that they make.

use std::sync::Arc;
use std::time::Duration;

use super::policies::Policies;
use crate::budget::{Budget, Terms};
use crate::cost::{Costs, Objective, Pricer, TypicalTime};
use crate::engine::{Config, Footprint, Listener, SlotBytes, Weigher};
use crate::error::ConfigError;
use crate::expiry::{Clock, ClockSource, Jitter, Lifetimes, NEVER, PerValue, Reviser, ticks};
use crate::hasher::mix;
use crate::loading::{AsyncTasks, Executor, Executors, Reloader};
use crate::platform::random_seed;
use crate::policy::Policy;
use crate::segment::{Keep, Layout, Migration, RejectionCause, RemovalCause, Sizing};
use crate::select::{self, Bandit, Epoch, Thompson};

/// Makes the removal listener, which may need to start tasks.
type MakeListener<K, V> =
    Box<dyn FnOnce(&Arc<Executors>) -> Listener<K, V, RemovalCause> + Send + Sync>;

pub(super) struct Settings<K, V> {
    pub(super) capacity: usize,
    pub(super) name: Option<String>,
    pub(super) budget: Option<Budget>,
    pub(super) min_share: usize,
    #[cfg(feature = "snapshot")]
    pub(super) schema: String,
    pub(super) policies: Option<Vec<Policy>>,
    pub(super) migration: Migration,
    pub(super) epoch: Epoch,
    pub(super) bandit: Option<Box<dyn Bandit>>,
    pub(super) switch_before_full: bool,
    pub(super) observe_only: bool,
    pub(super) advise_capacity: bool,
    pub(super) segments: Option<usize>,
    pub(super) seed: Option<u64>,
    pub(super) weigher: Option<Weigher<K, V>>,
    pub(super) weighs_memory: bool,
    pub(super) objective: Option<Objective>,
    pub(super) pricer: Option<Pricer<K, V>>,
    pub(super) admits_selectively: bool,
    pub(super) keep: Option<Keep<K, V>>,
    pub(super) on_removal: Option<MakeListener<K, V>>,
    pub(super) has_async_listener: bool,
    pub(super) on_rejection: Option<Listener<K, V, RejectionCause>>,
    pub(super) time_to_live: Option<Duration>,
    pub(super) time_to_idle: Option<Duration>,
    pub(super) expirer: Option<PerValue<K, V>>,
    pub(super) after_read: Option<Reviser<K, V>>,
    pub(super) after_update: Option<Reviser<K, V>>,
    pub(super) grace: Duration,
    pub(super) jitter: f64,
    pub(super) refresh_age: Option<PerValue<K, V>>,
    pub(super) reload_timeout: Option<Duration>,
    pub(super) refresh: Option<(Duration, Reloader<K, V>)>,
    pub(super) executor: Option<Arc<dyn Executor>>,
    pub(super) clock: Option<Box<dyn Clock>>,
}

impl<K, V> Settings<K, V> {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            capacity,
            name: None,
            budget: None,
            min_share: 0,
            #[cfg(feature = "snapshot")]
            schema: String::new(),
            policies: None,
            migration: Migration::default(),
            epoch: Epoch::default(),
            bandit: None,
            switch_before_full: false,
            observe_only: false,
            advise_capacity: false,
            segments: None,
            seed: None,
            weigher: None,
            weighs_memory: false,
            objective: None,
            pricer: None,
            admits_selectively: false,
            keep: None,
            on_removal: None,
            has_async_listener: false,
            on_rejection: None,
            time_to_live: None,
            time_to_idle: None,
            expirer: None,
            after_read: None,
            after_update: None,
            grace: Duration::ZERO,
            jitter: 0.0,
            refresh_age: None,
            reload_timeout: None,
            refresh: None,
            executor: None,
            clock: None,
        }
    }

    fn check(&self) -> Result<(), ConfigError> {
        let fail = |setting, reason: String| Err(ConfigError::new(setting, reason));
        if let Some(objective) = self
            .objective
            .filter(|&objective| objective != Objective::Cost)
            && self.pricer.is_some()
        {
            return fail(
                "objective",
                format!("`cost` implies Cost, not {objective:?}"),
            );
        }
        if self.budget.is_some() && self.weigher.is_none() {
            return fail(
                "budget",
                "a member needs a weigher, in the budget's unit".to_owned(),
            );
        }
        if self.min_share > 0 && self.budget.is_none() {
            return fail("min_share", "the cache has no budget".to_owned());
        }
        if self.min_share > self.capacity {
            return fail(
                "min_share",
                format!(
                    "{} is more than the cache's capacity, {}",
                    self.min_share, self.capacity
                ),
            );
        }
        if matches!(
            self.epoch,
            Epoch::Requests(0) | Epoch::Every(Duration::ZERO)
        ) {
            return fail("epoch", "its length must be more than zero".to_owned());
        }
        if let Some(count) = self
            .segments
            .filter(|count| !(1..=Sizing::MAX_SEGMENTS).contains(count))
        {
            return fail(
                "segments",
                format!("must be from 1 to {}, not {count}", Sizing::MAX_SEGMENTS),
            );
        }
        self.check_times()
    }

    fn check_times(&self) -> Result<(), ConfigError> {
        let fail = |setting, reason: String| Err(ConfigError::new(setting, reason));
        let no_reloader = || "the cache has no reloader; give it `refresh_after`".to_owned();
        if self.refresh_age.is_some() && self.refresh.is_none() {
            return fail("refresh_age", no_reloader());
        }
        if self.reload_timeout.is_some() && self.refresh.is_none() {
            return fail("reload_timeout", no_reloader());
        }
        if self.reload_timeout == Some(Duration::ZERO) {
            return fail("reload_timeout", "it must be more than zero".to_owned());
        }
        if !(0.0..=1.0).contains(&self.jitter) {
            return fail(
                "jitter",
                format!("must be from 0 to 1, not {}", self.jitter),
            );
        }
        let has_times = self.time_to_live.or(self.time_to_idle).is_some()
            || self.expirer.is_some()
            || self.after_update.is_some()
            || self.refresh.is_some();
        if self.jitter > 0.0 && !has_times {
            return fail(
                "jitter",
                "the cache has no lifetime and no refresh age".to_owned(),
            );
        }
        if let (Some((age, _)), Some(limit)) = (&self.refresh, self.time_to_live)
            && self.refresh_age.is_none()
            && *age > limit
        {
            return fail(
                "refresh_after",
                format!("{age:?} is longer than time_to_live, {limit:?}"),
            );
        }
        Ok(())
    }

    pub(super) fn into_config(self) -> Result<Config<K, V>, ConfigError> {
        let chosen = self.policies.as_deref().map(Policies::chosen).transpose()?;
        self.check()?;
        let costs = match (self.pricer, self.objective) {
            (Some(pricer), _) => Costs::Given(pricer),
            (None, Some(Objective::Cost)) => Costs::Measured(TypicalTime::default()),
            (None, Some(Objective::Weight)) if self.weigher.is_some() => Costs::Weight,
            _ => Costs::Equal,
        };
        let terms = Terms {
            ceiling: self.capacity,
            min_share: self.min_share,
            objective: costs.objective(),
        };
        let member = self.budget.map(|budget| budget.join(terms)).transpose()?;
        let has_costs = costs.objective() != Objective::Misses;
        let mut policies =
            chosen.unwrap_or_else(|| Policies::defaults(costs.objective(), self.weigher.is_some()));
        if self.bandit.is_some() {
            // It may look for any of them.
            policies.arms = policies.all.len();
        }
        let is_left_alone = self.seed.is_some() || self.clock.is_some();
        let seed = self.seed.map_or_else(random_seed, mix);
        let sizing = match (self.segments, &self.weigher) {
            (Some(count), _) => Sizing::Fixed(count),
            (None, Some(_)) => Sizing::ByMeanWeight,
            (None, None) => Sizing::ByCapacity,
        };
        let (age, reloader) = self.refresh.unzip();
        let [to_live, to_idle, to_refresh] =
            [self.time_to_live, self.time_to_idle, age].map(|span| span.map_or(NEVER, ticks));
        let lifetimes = Lifetimes {
            to_live,
            to_idle,
            to_refresh,
            grace: ticks(self.grace),
            expirer: self.expirer,
            refresh_age: self.refresh_age,
            after_read: self.after_read,
            after_update: self.after_update,
            jitter: (self.jitter > 0.0).then(|| Jitter::new(self.jitter, mix(seed))),
        };
        let clock = ClockSource::new(self.clock, lifetimes.grace);
        let are_async = AsyncTasks {
            reloads: reloader.as_ref().is_some_and(|reloader| reloader.is_async),
            notices: self.has_async_listener,
        };
        let executors = Arc::new(Executors::new(
            self.executor,
            self.seed.is_none(),
            are_async,
        ));
        let selection = select::Settings {
            policies: Arc::clone(&policies.all),
            arms: policies.arms,
            has_measured_costs: costs.are_measured(),
            is_weighted: self.weigher.is_some(),
            weighs_memory: self.weighs_memory,
            epoch: self.epoch,
            migration: self.migration,
            switch_before_full: self.switch_before_full,
            observe_only: self.observe_only,
            advise_capacity: self.advise_capacity,
            deterministic: self.seed.is_some(),
            clock_runs_by_itself: clock.runs_by_itself(),
            time_to_idle: to_idle,
            seed,
        };
        let footprint = self.weighs_memory.then(|| {
            let columns = usize::from(has_costs) * size_of::<f64>()
                + usize::from(member.is_some()) * size_of::<u32>();
            let slot = SlotBytes {
                policies: policies.all.iter().map(Policy::bytes_per_entry).collect(),
                columns: columns as f64,
                deadlines: lifetimes.bytes_per_entry(),
            };
            Footprint::new::<K, V>(slot, selection.shadow_memory())
        });
        Ok(Config {
            name: self.name,
            selection,
            footprint,
            bandit: self.bandit.unwrap_or_else(|| Box::new(Thompson::new(seed))),
            layout: Layout {
                capacity: if member.is_some() { 0 } else { self.capacity },
                sizing,
                policies: policies.all,
                migration: self.migration,
                seed,
                clock,
                is_timed: lifetimes.any(),
                grace: lifetimes.grace,
                is_weighted: self.weigher.is_some(),
                has_costs,
                weighs_memory: self.weighs_memory,
                is_member: member.is_some(),
                has_measured_costs: costs.are_measured(),
            },
            times_loads: costs.objective() == Objective::Cost || !is_left_alone,
            admits_selectively: self.admits_selectively,
            member,
            #[cfg(feature = "snapshot")]
            schema: self.schema,
            costs,
            lifetimes,
            weigher: self.weigher,
            keep: self.keep,
            on_removal: self.on_removal.map(|make| make(&executors)),
            on_rejection: self.on_rejection,
            reloader,
            reload_timeout: self.reload_timeout.map_or(NEVER, ticks),
            executors,
        })
    }
}
