//! Export of a named cache's statistics through the `metrics` crate, off the hit path.

mod facades;
mod namesakes;
mod series;

use std::sync::Arc;
use std::time::Duration;

use self::facades::{Counter, FACADES, Gauge};
use self::namesakes::{GaugeId, Namesakes};
use self::series::{COUNTERS, GAUGES, Merge, POLICY_GAUGES};
use super::readings::{INTERVAL, Readings};
use crate::flags::{Flag, Flags};
use crate::platform::Instant;
use crate::policy::Policy;
use crate::stats::Stats;
use crate::sync::Mutex;

/// The cache's series in one recorder.
struct Sink {
    /// Its address.
    recorder: usize,
    counters: Vec<Counter>,
    gauges: Vec<Gauge>,
    exported: Stats,
    namesakes: Arc<Mutex<Namesakes>>,
}

struct Progress {
    /// For each facade: in the recorder that the cache was built under, which may have been local or
    /// none, and in that of the latest export if it was another.
    sinks: [Vec<Sink>; FACADES.len()],
    /// The counts and sizes that the last scheduled export saw. The rest changes only with them.
    seen: (Stats, [usize; 3]),
    next_due: Instant,
}

pub(super) struct Exporter {
    name: String,
    policies: Vec<Arc<str>>,
    progress: Mutex<Progress>,
}

/// A gauge, its help, its merge and its value.
type Level = (GaugeId, &'static str, Merge, f64);

impl Exporter {
    /// The first export must follow at once.
    pub(super) fn new(name: &str, policies: &[Policy]) -> Option<Box<Self>> {
        let progress = Progress {
            sinks: Default::default(),
            seen: Default::default(),
            next_due: Instant::now(),
        };
        Some(Box::new(Self {
            name: name.to_owned(),
            policies: policies
                .iter()
                .map(|policy| policy.to_string().into())
                .collect(),
            progress: Mutex::new(progress),
        }))
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn levels(&self, now: &Readings) -> Vec<Level> {
        let plain = GAUGES
            .into_iter()
            .filter_map(|(series, help, merge, read)| {
                Some(((series, None), help, merge, read(now)?))
            });
        let per_policy = self.policies.iter().enumerate().flat_map(|(arm, policy)| {
            POLICY_GAUGES.map(|(series, help, merge, read)| {
                (
                    (series, Some(Arc::clone(policy))),
                    help,
                    merge,
                    read(now, arm),
                )
            })
        });
        plain.chain(per_policy).collect()
    }

    /// Registers with this thread's recorder. That is done at each export, since a recorder may have
    /// been installed since the last, or have dropped the series for being idle.
    fn register(&self, version: usize, sinks: &mut Vec<Sink>, levels: &[Level]) {
        let facade = &FACADES[version];
        let recorder = (facade.recorder)();
        let counter = |(series, help, _)| (facade.counter)(&self.name, series, help);
        let gauge = |(id, help, ..): &Level| (facade.gauge)(&self.name, id, help);
        let counters = Vec::from_iter(COUNTERS.map(counter));
        let gauges = Vec::from_iter(levels.iter().map(gauge));
        if let Some(sink) = sinks.iter_mut().find(|sink| sink.recorder == recorder) {
            (sink.counters, sink.gauges) = (counters, gauges);
            return;
        }
        for old in sinks.drain(sinks.len().min(1)..) {
            old.namesakes.lock().forget(self.address());
        }
        let namesakes = Namesakes::of((version, recorder), &self.name);
        sinks.push(Sink {
            recorder,
            counters,
            gauges,
            exported: Stats::default(),
            namesakes,
        });
    }

    pub(super) fn export(&self, read: &dyn Fn() -> Readings) {
        // Held throughout, so that of two racing exports the older cannot set the gauges last.
        let mut progress = self.progress.lock();
        self.write(&mut progress, &read());
    }

    fn write(&self, progress: &mut Progress, now: &Readings) {
        let levels = self.levels(now);
        for (version, sinks) in progress.sinks.iter_mut().enumerate() {
            self.register(version, sinks, &levels);
        }
        for sink in progress.sinks.iter_mut().flatten() {
            let before = std::mem::replace(&mut sink.exported, now.stats);
            // Increments, so that caches of one name add up, and a rebuilt one carries its series on.
            for (counter, (.., read)) in sink.counters.iter().zip(COUNTERS) {
                counter(read(&now.stats).wrapping_sub(read(&before)));
            }
            let mut namesakes = sink.namesakes.lock();
            for (gauge, (id, _, merge, value)) in sink.gauges.iter().zip(&levels) {
                gauge(namesakes.merge(id, (self.address(), *value), *merge));
            }
        }
    }

    /// The background thread's export; returns the time to the next. It stops after two quiet
    /// intervals: in the second, any call restarts it, so none that races with the stop is missed.
    pub(super) fn export_on_schedule(
        &self,
        read: &dyn Fn() -> Readings,
        flags: &Flags,
    ) -> Option<Duration> {
        let mut progress = self.progress.lock();
        let time = Instant::now();
        if time < progress.next_due {
            return Some(progress.next_due - time);
        }
        progress.next_due = time + INTERVAL;
        let now = read();
        let is_quiet =
            std::mem::replace(&mut progress.seen, (now.stats, now.sizes)) == progress.seen;
        self.write(&mut progress, &now);
        let was_paused = is_quiet && flags.set(Flag::ExportPaused);
        (!was_paused).then_some(INTERVAL)
    }
}

impl Drop for Exporter {
    fn drop(&mut self) {
        for sink in self.progress.lock().sinks.iter().flatten() {
            sink.namesakes.lock().forget(self.address());
        }
    }
}
