//! The cache behind the handles: one read path and one write path, which tie the segments to
//! selection, expiry and loading.
//!
//! It takes addresses, and so does not depend on the hasher.

mod admission;
mod budget;
mod bulk;
mod changes;
mod claims;
mod deadlines;
mod footprint;
mod grace;
mod insertion;
mod listeners;
mod maintain;
#[cfg_attr(
    not(any(feature = "metrics", feature = "metrics-024")),
    path = "no_metrics.rs"
)]
mod metrics;
mod notify;
mod random;
mod read;
mod readings;
mod recording;
pub(crate) mod reentry;
#[cfg(feature = "snapshot")]
mod restore;
#[cfg(feature = "snapshot")]
mod save;
mod scan;
mod view;
mod write;

use std::sync::{Arc, Weak};

pub(crate) use footprint::{Footprint, SlotBytes};
pub use insertion::Insertion;
pub(crate) use listeners::Listener;
pub use read::Entry;
pub use recording::Recording;
#[cfg(feature = "snapshot")]
pub use {restore::Restored, save::Saved};

use self::admission::Admission;
use self::changes::Restores;
use self::listeners::Listeners;
use self::metrics::Exporter;
use self::notify::RemovalGuard;
use self::recording::{Kind, Recorder, Scope, Traits};
use crate::address::Address;
use crate::budget::{Member, MemberCache};
use crate::cost::{Costs, Objective};
use crate::error::ConfigError;
use crate::expiry::{Lifetimes, NEVER, Tick};
use crate::flags::{Flag, FlagSet};
use crate::loading::{Backend, Executors, Refresher, Reloader};
use crate::maintenance::{Handle, Job};
use crate::policy::Policy;
use crate::segment::{Caller, Keep, Layout, RejectionCause, RemovalCause, Reorganizer, Segments};
use crate::select::{self, Bandit, Selector};
use crate::stats::Stats;
use crate::sync::AtomicBool;

pub(crate) type Weigher<K, V> = Box<dyn Fn(&K, &V) -> usize + Send + Sync>;

/// Everything that a cache is built from, already checked.
pub(crate) struct Config<K, V> {
    pub(crate) name: Option<String>,
    pub(crate) layout: Layout,
    #[cfg(feature = "snapshot")]
    pub(crate) schema: String,
    pub(crate) member: Option<Member>,
    pub(crate) selection: select::Settings,
    pub(crate) bandit: Box<dyn Bandit>,
    pub(crate) lifetimes: Lifetimes<K, V>,
    pub(crate) weigher: Option<Weigher<K, V>>,
    pub(crate) footprint: Option<Footprint>,
    pub(crate) costs: Costs<K, V>,
    pub(crate) admits_selectively: bool,
    pub(crate) times_loads: bool,
    pub(crate) keep: Option<Keep<K, V>>,
    pub(crate) on_removal: Option<Listener<K, V, RemovalCause>>,
    pub(crate) on_rejection: Option<Listener<K, V, RejectionCause>>,
    pub(crate) reloader: Option<Reloader<K, V>>,
    pub(crate) reload_timeout: Tick,
    pub(crate) executors: Arc<Executors>,
}

pub(crate) struct Engine<K, V> {
    pub(crate) segments: Segments<K, V>,
    /// Whether a write has nobody to ask or to tell.
    has_plain_writes: bool,
    reorganizer: Reorganizer,
    selector: Selector,
    weigher: Option<Weigher<K, V>>,
    /// With one, the weigher gives only the heap that an entry owns.
    footprint: Option<Footprint>,
    costs: Costs<K, V>,
    times_loads: bool,
    admission: Admission,
    member: Option<Member>,
    listeners: Option<Box<Listeners<K, V>>>,
    lifetimes: Lifetimes<K, V>,
    refresher: Option<Refresher<K, V>>,
    pub(crate) executors: Arc<Executors>,
    this: Weak<Self>,
    as_backend: Weak<dyn Backend<K, V>>,
    background: Arc<Handle>,
    is_closed: AtomicBool,
    /// Whether the background thread is known to be looking after expiry.
    thread_sweeps: AtomicBool,
    /// Whether a caller is taking a step of maintenance. A listener that calls the cache must not
    /// start one step within another.
    is_helped: AtomicBool,
    recorder: Recorder,
    restores: Restores<K, V>,
    #[cfg(feature = "snapshot")]
    schema: String,
    exporter: Option<Box<Exporter>>,
    pub(crate) name: Option<String>,
}

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Engine<K, V> {
    pub(crate) fn new(config: Config<K, V>) -> Arc<Self> {
        let is_threaded = !config.selection.deterministic;
        let (executors, timeout) = (config.executors, config.reload_timeout);
        let refresher = (config.reloader)
            .map(|reloader| Refresher::new(reloader, Arc::clone(&executors), timeout));
        let name = config.name.as_deref();
        let exporter = name.and_then(|name| Exporter::new(name, &config.layout.policies));
        let is_pinned = matches!(&*config.layout.policies, [only] if !only.goes_by_density());
        let admission = Admission::new(config.admits_selectively, !is_pinned);
        let engine = Arc::new_cyclic(|me: &Weak<Self>| {
            let job = is_threaded.then(|| me.clone() as Weak<dyn Job>);
            let background = Arc::new(Handle::new(job));
            Self {
                has_plain_writes: config.on_removal.is_none() && config.keep.is_none(),
                segments: Segments::new(config.layout, config.keep),
                reorganizer: Reorganizer::new(),
                selector: Selector::new(config.selection, config.bandit, Arc::clone(&background)),
                weigher: config.weigher,
                footprint: config.footprint,
                costs: config.costs,
                times_loads: config.times_loads,
                admission,
                listeners: Listeners::new(
                    config.on_removal,
                    config.on_rejection,
                    config.member.is_some(),
                ),
                member: config.member,
                lifetimes: config.lifetimes,
                refresher,
                executors,
                this: me.clone(),
                as_backend: me.clone(),
                background,
                is_closed: AtomicBool::new(false),
                thread_sweeps: AtomicBool::new(false),
                is_helped: AtomicBool::new(false),
                recorder: Recorder::default(),
                restores: Restores::new(),
                #[cfg(feature = "snapshot")]
                schema: config.schema,
                exporter,
                name: config.name,
            }
        });
        if let Some(member) = &engine.member {
            member.attach(Arc::downgrade(&engine) as Weak<dyn MemberCache>);
        }
        if engine.selector.counts_lookups() {
            engine.segments.flags.set(Flag::CountLookups);
        }
        if engine.lifetimes.retime_hits() {
            engine.segments.flags.set(Flag::RetimingHits);
        }
        if timeout != NEVER {
            engine.segments.flags.set(Flag::ReloadTimeouts);
        }
        engine.selector.restart(&*engine);
        engine.export();
        if engine.exporter.is_some() && engine.background.register() {
            engine.segments.flags.set(Flag::ExportPaused);
        }
        engine
    }
}

impl<K, V> Engine<K, V> {
    #[inline(always)]
    fn removal_guard<'a>(&'a self, caller: Caller<'a, K, V>) -> RemovalGuard<'a, K, V> {
        RemovalGuard::new(caller, self.removal_listener())
    }

    #[inline(always)]
    fn removal_listener(&self) -> Option<&Listeners<K, V>> {
        self.listeners
            .as_deref()
            .filter(|listeners| listeners.on_removal.is_some())
    }

    /// Runs a closure of the user's, for a call that holds one of the cache's locks.
    #[inline(always)]
    pub(crate) fn under_lock<R>(&self, closure: impl FnOnce() -> R) -> R {
        reentry::forbid(self, self.member.is_some(), closure)
    }

    /// Such a call keeps this until it has unlocked.
    #[inline(always)]
    pub(crate) fn locking_call(&self) -> reentry::LockingCall {
        let is_member = self.member.is_some();
        reentry::LockingCall { is_member }
    }

    pub(crate) fn policies(&self) -> &[Policy] {
        &self.segments.policies()[..self.selector.arms()]
    }

    pub(crate) fn stats(&self) -> Stats {
        let segments = &self.segments;
        Stats::from_totals(
            |counter| segments.total(counter),
            segments.switches(),
            self.weigher.is_some(),
        )
    }

    pub(crate) fn table_bytes(&self) -> usize {
        reentry::check(self);
        let ghosts = self.member.as_ref().map_or(0, Member::heap_bytes);
        size_of::<Self>() + self.segments.heap_bytes() + self.selector.heap_bytes() + ghosts
    }

    pub(crate) fn record(&self, limit: usize) -> Result<Recording, ConfigError> {
        Recording::start(&self.recorder, Scope::Lookups, limit, &self.segments.flags)
    }

    pub(crate) fn record_in_detail(&self, limit: usize) -> Result<Recording, ConfigError> {
        let has_weights = self.weigher.is_some();
        let scope = Scope::Detail { has_weights };
        Recording::start(&self.recorder, scope, limit, &self.segments.flags)
    }

    #[inline(always)]
    fn record_call(&self, flags: FlagSet, kind: Kind, at: Address, value: Traits) {
        if flags.has(Flag::Recording) {
            let now = || self.segments.clock.now();
            (self.recorder).record((kind, at, value), now, &self.segments.flags);
        }
    }

    /// `cost` is what eviction goes by, which is a cost only under that objective.
    #[inline(always)]
    fn traits(&self, weight: usize, cost: f64, span: Tick) -> Traits {
        let cost = (self.costs.objective() == Objective::Cost).then(|| cost.round());
        Traits { weight, cost, span }
    }
}
