//! The cache behind the handles: it ties the segments to adaptation, expiry and loading.
//!
//! It takes hashes, and so does not depend on the hasher.

mod background;
mod farewell;
mod host;
#[cfg_attr(not(feature = "metrics"), path = "no_metrics.rs")]
mod metrics;
mod random;
mod read;
mod recording;
pub(crate) mod reentry;
mod stats;
mod survey;
mod upkeep;
mod write;

use std::sync::{Arc, Weak};

pub use recording::Recording;
pub use stats::Stats;

use self::background::Background;
use self::recording::Tape;
use crate::adapt::{self, Adapter, Job};
use crate::expiry::{Lifetimes, Timekeeper};
use crate::loading::{Backend, Executor, Pool, Refresher, Reloader};
use crate::segment::{Layout, RemovalCause, Segments, Tick};
use crate::sync::RwLock;

pub(crate) type Weigher<K, V> = Box<dyn Fn(&K, &V) -> usize + Send + Sync>;
pub(crate) type Expirer<K, V> = Box<dyn Fn(&K, &V) -> Tick + Send + Sync>;
pub(crate) type Listener<K, V> = Box<dyn Fn(K, V, RemovalCause) + Send + Sync>;

/// Everything that a cache is built from, already checked.
pub(crate) struct Parts<K, V> {
    pub(crate) name: Option<String>,
    pub(crate) layout: Layout,
    pub(crate) adaptation: adapt::Settings,
    pub(crate) lifetimes: Lifetimes,
    pub(crate) clock: Timekeeper,
    pub(crate) weigher: Option<Weigher<K, V>>,
    pub(crate) listener: Option<Listener<K, V>>,
    pub(crate) expirer: Option<Expirer<K, V>>,
    pub(crate) reloader: Option<Reloader<K, V>>,
    pub(crate) executor: Option<Arc<dyn Executor>>,
}

/// Reasons for a call to leave the short path: the flags of the gate.
mod detour {
    /// Some entry may have a deadline, so calls read the clock.
    pub(super) const TIMED: u32 = 1;
    /// The cache is pinned to a policy that hears of each hit at once.
    pub(super) const EXACT: u32 = 1 << 1;
    pub(super) const COUNT_LOOKUPS: u32 = 1 << 2;
    pub(super) const RECORDING: u32 = 1 << 3;
    /// The export of metrics has stopped for lack of traffic, and the next call restarts it.
    pub(super) const EXPORT_ASLEEP: u32 = 1 << 4;
}

pub(crate) struct Shared<K, V> {
    pub(crate) segments: Segments<K, V>,
    adapter: Adapter,
    weigher: Option<Weigher<K, V>>,
    listener: Option<Listener<K, V>>,
    expirer: Option<Expirer<K, V>>,
    lifetimes: Lifetimes,
    clock: Timekeeper,
    refresher: Option<Refresher<K, V>>,
    /// The default executor, if it is in use.
    pool: Option<Arc<Pool>>,
    as_backend: Weak<dyn Backend<K, V>>,
    background: Background,
    tape: RwLock<Option<Arc<Tape>>>,
    pub(crate) name: Option<String>,
    #[cfg(feature = "metrics")]
    exporter: Option<metrics::Exporter>,
}

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Shared<K, V> {
    pub(crate) fn new(parts: Parts<K, V>) -> Arc<Self> {
        let Parts {
            name,
            layout,
            adaptation,
            lifetimes,
            clock,
            weigher,
            listener,
            ..
        } = parts;
        let threaded = !adaptation.deterministic;
        let (segments, adapter) = (Segments::new(layout), Adapter::new(adaptation));
        let mut pool = None;
        let refresher = parts.reloader.map(|reloader| {
            let default = || Arc::clone(pool.insert(Arc::new(Pool::new(threaded)))) as _;
            Refresher::new(
                reloader,
                parts.executor.unwrap_or_else(default),
                lifetimes.to_refresh,
            )
        });
        let detours = [
            (lifetimes.any() || parts.expirer.is_some(), detour::TIMED),
            (segments.exact, detour::EXACT),
            (adapter.counts_lookups(), detour::COUNT_LOOKUPS),
        ];
        for (_, flag) in detours.into_iter().filter(|&(on, _)| on) {
            adapter.gate().raise(flag);
        }
        let shared = Arc::new_cyclic(|me: &Weak<Self>| Self {
            #[cfg(feature = "metrics")]
            exporter: name
                .as_deref()
                .map(|name| metrics::Exporter::new(name, segments.policies())),
            segments,
            adapter,
            weigher,
            listener,
            lifetimes,
            clock,
            expirer: parts.expirer,
            refresher,
            pool,
            as_backend: me.clone(),
            background: Background::new(threaded.then(|| me.clone() as Weak<dyn Job>)),
            tape: RwLock::new(None),
            name,
        });
        shared.adapter.restart(&*shared);
        shared.begin_exporting();
        shared
    }
}

impl<K, V> Shared<K, V> {
    #[inline(always)]
    fn detours(&self) -> u32 {
        self.adapter.gate().flags()
    }

    /// The time, or zero in a cache where nothing can expire, which so never reads its clock.
    #[inline]
    pub(crate) fn expiry_time(&self) -> Tick {
        if self.detours() & detour::TIMED == 0 {
            0
        } else {
            self.clock.now()
        }
    }
}
