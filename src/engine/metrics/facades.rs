//! The versions of the `metrics` crate, each of which has recorders of its own.

use super::namesakes::GaugeId;

/// A counter, to add to.
pub(super) type Counter = Box<dyn Fn(u64) + Send + Sync>;
/// A gauge, to set.
pub(super) type Gauge = Box<dyn Fn(f64) + Send + Sync>;

/// Its functions use this thread's recorder. Those that register take the cache's name, the series
/// and its help.
pub(super) struct Facade {
    /// The recorder's address.
    pub(super) recorder: fn() -> usize,
    pub(super) counter: fn(&str, &str, &'static str) -> Counter,
    pub(super) gauge: fn(&str, &GaugeId, &'static str) -> Gauge,
}

macro_rules! facade {
    ($metrics:ident) => {
        Facade {
            recorder: || $metrics::with_recorder(|recorder| std::ptr::from_ref(recorder).addr()),
            counter: |cache, series, help| {
                let series = format!("adaptive_cache_{series}_total");
                $metrics::describe_counter!(series.clone(), help);
                let counter = $metrics::counter!(series, "cache" => cache.to_owned());
                Box::new(move |amount| counter.increment(amount))
            },
            gauge: |cache, (series, policy), help| {
                let (series, cache) = (format!("adaptive_cache_{series}"), cache.to_owned());
                $metrics::describe_gauge!(series.clone(), help);
                let gauge = match policy.clone() {
                    Some(policy) => $metrics::gauge!(series, "cache" => cache, "policy" => policy),
                    None => $metrics::gauge!(series, "cache" => cache),
                };
                Box::new(move |value| gauge.set(value))
            },
        }
    };
}

pub(super) const FACADES: &[Facade] = &[
    #[cfg(feature = "metrics")]
    facade!(metrics),
    #[cfg(feature = "metrics-024")]
    facade!(metrics_024),
];
