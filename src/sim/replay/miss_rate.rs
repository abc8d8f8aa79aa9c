//! The load that misses put on the origin, where requests have arrival times.

use std::collections::BTreeMap;
use std::time::Duration;

/// Short enough to show a burst, long enough that chance alone makes none.
const SLICE: Duration = Duration::from_millis(100);

/// Misses a second, from the first arrival to the last.
///
/// ```
/// use adaptive_cache::sim::replay::{MissRate, Replay};
/// use adaptive_cache::sim::workload::Workload;
///
/// let workload: Workload = "on-off:on-workload=all-unique".parse()?;
/// let results = Replay::new([10]).try_run(workload.requests(10, 0, 2_000)?)?;
/// let rate: MissRate = results.outcomes[0].miss_rate.unwrap();
/// assert!(rate.mean < 100.0 && rate.p99 > 900.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MissRate {
    /// Over the whole run.
    pub mean: f64,
    /// The 99th percentile over its tenths of a second, or over its seconds if all times are whole.
    /// Unlike the peak, that is not set by the empty cache at the start of a long run.
    pub p99: f64,
}

#[derive(Default)]
pub(super) struct MissMeter {
    /// The first arrival and the latest.
    span: Option<(Duration, Duration)>,
    has_fractions: bool,
    slice_end: Duration,
    slice_misses: u64,
    /// For each number of misses above 0, how many ended slices had it.
    slices: BTreeMap<u64, u64>,
}

impl MissMeter {
    pub(super) fn record(&mut self, arrival: Duration, missed: bool) {
        let (_, latest) = self.span.get_or_insert((arrival, arrival));
        *latest = arrival.max(*latest);
        self.has_fractions |= arrival.subsec_nanos() > 0;
        if arrival >= self.slice_end {
            self.end_slice();
            let elapsed = u64::from(arrival.subsec_nanos()) % SLICE.as_nanos() as u64;
            self.slice_end = (arrival - Duration::from_nanos(elapsed)).saturating_add(SLICE);
        }
        self.slice_misses += u64::from(missed);
    }

    /// `None` unless time passed between arrivals.
    pub(super) fn finish(mut self) -> Option<MissRate> {
        self.end_slice();
        let (first, latest) = self.span.filter(|(first, latest)| latest > first)?;
        let width = match self.has_fractions {
            true => SLICE,
            false => Duration::from_secs(1),
        };
        let index = |time: Duration| time.as_nanos() / width.as_nanos();
        let count = index(latest) - index(first) + 1;
        let mut busier = 0;
        let p99 = self.slices.iter().rev().find(|&(_, &slices)| {
            busier += u128::from(slices);
            busier > count / 100
        });
        let misses: u64 = self.slices.iter().map(|(misses, n)| misses * n).sum();
        let per_second = |misses: u64| misses as f64 / width.as_secs_f64();
        Some(MissRate {
            mean: per_second(misses) / count as f64,
            p99: p99.map_or(0.0, |(&misses, _)| per_second(misses)),
        })
    }

    fn end_slice(&mut self) {
        if self.slice_misses > 0 {
            let misses = std::mem::take(&mut self.slice_misses);
            *self.slices.entry(misses).or_default() += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rate(millis: impl IntoIterator<Item = u64>) -> Option<(f64, f64)> {
        let mut meter = MissMeter::default();
        for time in millis {
            meter.record(Duration::from_millis(time), true);
            meter.record(Duration::from_millis(time), false);
        }
        meter.finish().map(|rate| (rate.mean, rate.p99))
    }

    #[test]
    fn the_rate_is_the_same_however_fine_the_times_are() {
        let steady = (5_000..15_000).step_by(10);
        assert_eq!(rate(steady.clone()), Some((100.0, 100.0)));
        assert_eq!(rate(steady.map(|t| t - t % 1_000)), Some((100.0, 100.0)));
        assert_eq!((rate([]), rate([7, 7])), (None, None));
    }

    #[test]
    fn silence_counts_and_the_busiest_hundredth_does_not() {
        let busy = [[0; 15].as_slice(), &[5_001; 4], &[9_999]].concat();
        assert_eq!(rate(busy), Some((2.0, 40.0)));
    }
}
