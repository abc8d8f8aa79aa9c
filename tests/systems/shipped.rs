//! Each shipped scenario shows what it says it does.

use std::time::Duration;

use adaptive_cache::sim::scenario::{Outcome, Scenario};

use crate::scenario::count;
use crate::support::ms;

fn text(name: &str) -> String {
    let path = format!("{}/scenarios/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(path).unwrap()
}

fn play<const VARIANTS: usize>(text: &str) -> [Outcome; VARIANTS] {
    play_scenario(text.parse().unwrap())
}

fn play_scenario<const VARIANTS: usize>(scenario: Scenario) -> [Outcome; VARIANTS] {
    let outcomes = scenario.run().unwrap();
    assert!(outcomes.iter().all(|outcome| outcome.rejected == 0));
    outcomes.try_into().unwrap()
}

fn run<const VARIANTS: usize>(name: &str) -> [Outcome; VARIANTS] {
    play(&text(name))
}

/// Only the first `requests`, where they show as much as the whole.
fn run_start<const VARIANTS: usize>(name: &str, requests: u64) -> [Outcome; VARIANTS] {
    play_scenario(
        text(name)
            .parse::<Scenario>()
            .unwrap()
            .with_requests(requests)
            .unwrap(),
    )
}

fn p99(outcome: &Outcome) -> Duration {
    outcome.read_latency.percentile(99.0)
}

/// Adaptive makes a twentieth fewer queries than any pinned policy. Its p99 is under that of most,
/// and under `p99_factor` times the lowest.
fn assert_adaptive_leads([adaptive, pinned @ ..]: [Outcome; 14], p99_factor: f64) {
    let figures =
        |o: &Outcome| format!("{}: {} queries, p99 {:?}", o.variant, o.store_reads, p99(o));
    let all = format!(
        "{:#?}",
        [&adaptive]
            .into_iter()
            .chain(&pinned)
            .map(figures)
            .collect::<Vec<_>>()
    );
    assert!(
        pinned
            .iter()
            .all(|o| 20 * adaptive.store_reads < 19 * o.store_reads),
        "{all}"
    );
    // The p99 is set by the worst stretch, which for adaptive is the time it takes to switch.
    let mut p99s = pinned.each_ref().map(p99);
    p99s.sort();
    assert!(p99(&adaptive) < p99s[p99s.len() / 2], "{all}");
    assert!(p99(&adaptive) < p99s[0].mul_f64(p99_factor), "{all}");
}

#[test]
#[ignore = "plays 8.4 million requests; the same at a third of the size always runs"]
fn on_changing_traffic_adaptive_makes_the_fewest_queries_and_has_a_low_p99() {
    assert_adaptive_leads(run("cache-over-database"), 1.25);
}

/// The cache, the working sets and the phases shrink together, so every variant meets the same
/// changes under the same load.
#[test]
fn adaptive_also_leads_at_a_third_of_the_size() {
    let mut text = text("cache-over-database");
    for (full, third) in [
        (
            "scan-resistance",
            "(scan-resistance:universe=33333,scan-length=333)",
        ),
        ("=2500,churn-rate=0.00002", "=833,churn-rate=0.00006"),
        ("=4000", "=1333"),
        ("100000*", "33333*"),
        ("600_000", "200_000"),
        ("3_000", "1_000"),
    ] {
        assert!(text.contains(full), "{full}");
        text = text.replace(full, third);
    }
    assert_adaptive_leads(play(&text), 1.4);
}

#[test]
fn a_second_tier_spares_the_database_and_promotion_saves_time() {
    let [always, _, never, alone] = run_start("two-tiers", 100_000);
    assert!(always.store_reads * 3 < alone.store_reads * 2);
    assert!(always.read_latency.mean() < never.read_latency.mean());
}

#[test]
fn a_soft_ttl_ends_the_stampede() {
    let [plain, coalescing, soft] = run("stampede");
    assert!(plain.store_reads > 10 * coalescing.store_reads);
    assert!(plain.peak_store_rate > 10 * soft.peak_store_rate);
    assert!(p99(&coalescing) > ms(20) && p99(&soft) < ms(1));
}

#[test]
fn warming_takes_the_shock_out_of_a_cold_start() {
    let [cold, warmed] = run("cold-start");
    assert!(warmed.hit_ratio() > cold.hit_ratio() + 0.03);
    assert!(p99(&warmed) * 10 < p99(&cold));
    assert!(warmed.peak_store_rate * 2 < cold.peak_store_rate);
}

#[test]
fn only_quorums_come_through_an_outage_both_fresh_and_available() {
    let [quorum, one, all] = run("sharded-replicated");
    assert_eq!((quorum.failed, quorum.staleness.stale_reads), (0, 0));
    assert!(one.failed == 0 && one.staleness.stale_reads > 100);
    assert!(all.failed > 1_000 && all.staleness.stale_reads == 0);
}

#[test]
fn a_ttl_or_acknowledgements_bound_the_staleness_of_a_lossy_fleet() {
    let [reliable, lossy, expiring, acknowledged] = run_start("lossy-fleet", 50_000);
    let worst = |outcome: &Outcome| outcome.staleness.stale_by.max();
    assert!(lossy.staleness.stale_reads > 5 * reliable.staleness.stale_reads);
    assert!(worst(&reliable) < ms(20) && worst(&lossy) > ms(10_000));
    assert!(worst(&expiring) < ms(5_200) && worst(&acknowledged) < ms(200));
}

#[test]
fn coalescing_spares_a_store_that_is_down_and_refresh_hides_the_outage() {
    let [plain, coalescing, refreshing] = run_start("outage", 40_000);
    assert!(plain.failed > 15_000 && coalescing.failed > 15_000);
    assert!(coalescing.store_reads * 5 < plain.store_reads);
    assert!(refreshing.failed == 0 && p99(&refreshing) < ms(1));
    assert!(refreshing.store_reads < coalescing.store_reads);
}

#[test]
fn jitter_spreads_the_load_and_a_grace_hides_the_outage() {
    let [neither, jitter, grace, both] = run_start("staying-fresh", 140_000);
    // The busiest step between the first expiry and the outage.
    let busiest = |outcome: &Outcome| {
        let steps = outcome.timeline.iter();
        let steps = steps.filter(|step| (5..44).contains(&step.start.as_secs()));
        steps.map(|step| step.store_operations).max().unwrap()
    };
    assert!(3 * busiest(&jitter) < busiest(&neither) && 3 * busiest(&both) < busiest(&grace));
    assert!(neither.failed > 30_000 && jitter.failed > 30_000);
    assert_eq!((grace.failed, both.failed), (0, 0));
    assert!(5 * grace.store_reads < neither.store_reads);
}

#[test]
fn a_budget_moves_room_to_the_busy_cache() {
    // By the end the traffic has moved from the first cache to the second.
    let [split, shared] = run_start("shared-budget", 100_000);
    assert!(shared.store_reads * 4 < split.store_reads * 3);
    let weights = [0, 1, 2, 3].map(|cache| count(&shared, &format!("cache {cache}"), "weight"));
    assert!(
        weights[1] > 2 * weights[0] && weights[1] > 500_000,
        "{weights:?}"
    );
    assert!(weights.iter().sum::<u64>() <= 1_200_000);
}

#[test]
fn aiming_at_cost_trades_hits_for_time() {
    let [misses, cost] = run_start("costly-misses", 40_000);
    assert!(cost.hits < misses.hits);
    assert!(cost.read_latency.mean() < misses.read_latency.mean().mul_f64(0.9));
    assert!(p99(&cost) < p99(&misses).mul_f64(0.8));
}

#[test]
fn transactions_make_misses_wait_for_the_pool() {
    let [single, small_pool, large_pool] = run_start("transactions", 10_000);
    assert!(p99(&small_pool) > 10 * p99(&single) && p99(&large_pool) < 2 * p99(&single));
    let rolled_back = count(&small_pool, "db", "transactions_rolled_back");
    assert!(rolled_back > 0 && (single.failed, small_pool.failed) == (0, rolled_back));
}

#[test]
fn a_cache_hides_the_shards_from_one_key_but_not_from_a_scatter_gather() {
    let outcomes = run_start("scatter-gather", 20_000);
    let [one, one_cached, many, many_cached] = outcomes.map(|o| o.read_latency.percentile(50.0));
    assert!(many > 5 * one);
    assert!(one_cached < one / 5 && many_cached > many / 2);
}
