//! Several traces in as many caches, under one limit. The `hit_ratio` benchmark uses this file too.

use adaptive_cache::{AdaptiveCache, Budget};

use crate::sized_cells::{Object, SizedCell};

/// The limit in bytes, and the traces.
pub(crate) const MIXES: [(usize, [&str; 4]); 3] = [
    (
        30_000_000,
        ["oltp-given", "orm-busy-given", "tencent1326", "nasa"],
    ),
    (
        150_000_000,
        ["oltp-given", "orm-busy-given", "cloudphysics-sized", "nasa"],
    ),
    (
        40_000_000,
        ["adaptsize", "tencent2706", "tencent3906", "tencent6579"],
    ),
];

type Cache = AdaptiveCache<u64, u32>;

pub(crate) fn trace<'a>(cells: &'a [SizedCell], name: &str) -> &'a [Object] {
    let cell = cells.iter().find(|cell| cell.trace == name);
    &cell
        .unwrap_or_else(|| panic!("there is no trace {name}"))
        .requests
}

#[derive(Clone, Copy)]
pub(crate) enum Sharing {
    /// Each trace has a member.
    Budget,
    OneCache,
}

pub(crate) struct Mix<'a> {
    pub(crate) capacity: usize,
    pub(crate) traces: Vec<&'a [Object]>,
    /// How far each trace has come, from 0 to 1, at each time from 0 to 1.
    pub(crate) progress: fn(usize, f64) -> f64,
    pub(crate) is_selective: bool,
}

impl<'a> Mix<'a> {
    pub(crate) fn new(capacity: usize, traces: impl IntoIterator<Item = &'a [Object]>) -> Self {
        Self {
            capacity,
            traces: Vec::from_iter(traces),
            progress: evenly,
            is_selective: false,
        }
    }

    pub(crate) fn percent(&self, hits: u64) -> f64 {
        100.0 * hits as f64 / self.traces.iter().map(|trace| trace.len()).sum::<usize>() as f64
    }

    pub(crate) fn hits(&self, sharing: Sharing, seed: u64) -> u64 {
        const STEPS: usize = 100_000;
        let builder = || {
            let builder = Cache::builder(self.capacity)
                .weigher(|_, &size| size as usize)
                .deterministic(seed);
            if self.is_selective {
                builder.admit_selectively()
            } else {
                builder
            }
        };
        let budget = Budget::new(self.capacity);
        let caches = match sharing {
            Sharing::Budget => Vec::from_iter(
                self.traces
                    .iter()
                    .map(|_| builder().budget(&budget).build().unwrap()),
            ),
            Sharing::OneCache => vec![builder().build().unwrap()],
        };
        for step in 0..STEPS {
            for (number, (trace, cache)) in
                self.traces.iter().zip(caches.iter().cycle()).enumerate()
            {
                let part = |step| (self.progress)(number, step as f64 / STEPS as f64);
                let place = |step| (part(step) * trace.len() as f64).round() as usize;
                for object in &trace[place(step)..place(step + 1)] {
                    let key = (number as u64) << u32::BITS | u64::from(object.key);
                    cache.get_or_insert_with(&key, || object.size);
                }
            }
        }
        caches.iter().map(|cache| cache.stats().hits).sum()
    }
}

/// The traces end together.
pub(crate) fn evenly(_: usize, time: f64) -> f64 {
    time
}
