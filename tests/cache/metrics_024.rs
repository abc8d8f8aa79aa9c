//! The export through `metrics` 0.24, as an exporter for that version renders it.

use adaptive_cache::ManualClock;
use metrics_exporter_prometheus_024::PrometheusBuilder;

use crate::support::*;

#[test]
fn a_named_cache_reaches_an_exporter_for_metrics_024() {
    let (recorder, clock) = (
        PrometheusBuilder::new().build_recorder(),
        ManualClock::new(),
    );
    let builder = Cache::builder(10)
        .name("prices")
        .time_to_live(2 * SECOND)
        .stale_if_error(SECOND)
        .refresh_after(SECOND, |_, old| Ok::<_, ()>(*old))
        .executor(std::mem::forget)
        .clock(clock.clone());
    let cache = metrics_024::with_local_recorder(&recorder, || builder.build().unwrap());
    cache.insert(1, 1);
    for _ in 0..2 {
        clock.advance(SECOND);
        assert_eq!(cache.try_get_or_insert_with(&1, || Err(())), Ok(1));
    }
    cache.run_pending_tasks();
    let page = recorder.handle().render();
    let active = format!(
        "active_policy{{cache=\"prices\",policy=\"{}\"}} 1",
        cache.active_policy()
    );
    for series in [
        "hits_total{cache=\"prices\"} 1",
        "stale_on_error_total{cache=\"prices\"} 1",
        "reloads_in_flight{cache=\"prices\"} 1",
        "capacity{cache=\"prices\"} 10",
        &active,
    ] {
        let line = format!("adaptive_cache_{series}");
        assert!(page.lines().any(|found| found == line), "{line} in {page}");
    }
    assert!(page.contains("# HELP adaptive_cache_hits_total Lookups that found a value."));
}
