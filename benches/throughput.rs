//! Criterion's view of each load, for following one cache's speed from change to change.
//!
//! It measures one cache after another; `compare` interleaves them, and is the fairer for ratios.

mod common;

use std::time::Duration;

use common::loads::{CORE, SERVICES, contenders};
use criterion::{Criterion, Throughput};

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    for load in CORE.into_iter().chain(SERVICES) {
        for threads in [1, 2] {
            let mut group = criterion.benchmark_group(format!("{}/{threads}", load.name));
            for mut contender in contenders(load, threads) {
                group.throughput(Throughput::Elements(contender.threads as u64));
                group.bench_function(contender.name, |bencher| {
                    bencher.iter_custom(|operations| (contender.run)(operations as usize));
                });
            }
        }
    }
    criterion.final_summary();
}
