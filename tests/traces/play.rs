//! Playing cells against caches. The `hit_ratio` benchmark uses this file too.

use adaptive_cache::sim::Request;
use adaptive_cache::sim::replay::{Contender, Replay};
use adaptive_cache::{AdaptiveCache, Builder, Policy};
use rayon::prelude::*;

use crate::cells::Cell;

pub(crate) type Cache = AdaptiveCache<u64, ()>;

/// Gets each key and inserts it on a miss, and counts the hits.
pub(crate) fn hits(cell: &Cell, cache: &Cache) -> u64 {
    let mut hits = 0;
    cell.keys().for_each(|key| match cache.get(&key) {
        Some(()) => hits += 1,
        None => _ = cache.insert(key, ()),
    });
    hits
}

/// The hits of the cache that `builder` makes in deterministic mode.
pub(crate) fn seeded_hits(cell: &Cell, builder: Builder<u64, ()>, seed: u64) -> u64 {
    let cache = builder.deterministic(seed).build();
    hits(cell, &cache.expect("the settings are valid"))
}

pub(crate) fn pinned_hits(cell: &Cell, policy: &Policy) -> u64 {
    let builder = Cache::builder(cell.capacity).policies([policy.clone()]);
    seeded_hits(cell, builder.segments(1), 0)
}

pub(crate) fn belady_hits(cell: &Cell) -> u64 {
    let replay = Replay::new([cell.capacity]).contenders([Contender::Belady]);
    let results = replay.run(cell.keys().map(Request::read));
    results.expect("the trace is short enough").outcomes[0]
        .counts
        .hits
}

/// Maps `items` on all cores, one at a time, since some take a thousand times as long as others.
pub(crate) fn each<T: Sync, R: Send>(items: &[T], map: impl Fn(&T) -> R + Send + Sync) -> Vec<R> {
    items.par_iter().with_max_len(1).map(map).collect()
}

/// The plain mean, which is NaN if there are no values.
pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values = Vec::from_iter(values);
    values.iter().sum::<f64>() / values.len() as f64
}

/// The mean over the cells of `set`, given a value for every cell.
pub(crate) fn set_mean(cells: &[Cell], values: &[f64], set: &str) -> f64 {
    let in_set = cells.iter().zip(values).filter(|(cell, _)| cell.set == set);
    mean(in_set.map(|(_, value)| *value))
}

/// The cell whose hit ratio, in percent, is lowest against its best peer's, and the difference.
pub(crate) fn worst_gap<'a>(cells: &'a [Cell], percents: &[f64]) -> (&'a Cell, f64) {
    let gap = |(cell, ours): (&'a Cell, &f64)| (cell, ours - cell.percent(cell.best_peer().1));
    let gaps = cells.iter().zip(percents).map(gap);
    gaps.min_by(|a, b| a.1.total_cmp(&b.1))
        .expect("there are cells")
}
