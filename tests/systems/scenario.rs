use std::time::Duration;

use adaptive_cache::sim::engine::Figure;
use adaptive_cache::sim::scenario::{Outcome, Scenario};
use adaptive_cache::sim::workload::Workload;
use adaptive_cache::sim::{Operation, Request};

use crate::support::ms;

/// Every type of store at once, with random latencies, loss and a warmer.
const EVERYTHING: &str = r#"
name = "Größe"
[traffic]
store = "fleet"
workload = "read-write-mix:read-fraction=0.8,universe=2000"
requests = 5_000
history = 500
[warmer]
keys = 50
wait = false
[stores]
fleet = { type = "fleet", backing = "soft", nodes = 3, capacity = 50, network.loss = 0.05 }
soft = { type = "soft-ttl", backing = "tiers", soft_ttl = "50ms", hard_ttl = "0.2s" }
tiers = { type = "multi-tier", backing = "back", tiers = [{ capacity = 20, policy = "random" }, { capacity = 99 }] }
back = { type = "cached", backing = "shards", capacity = 300, write_policy = "write-back", policy = ["lru", "lfu"] }
shards = { type = "sharded", shards = ["copies", "db"], strategy = "range", boundaries = [700] }
copies = { type = "replicated", replicas = { store = "kv", count = 3 } }
kv = { type = "kv", read_latency = { distribution = "uniform", min = "1ms", max = "9ms" } }
db = { type = "database", query_latency = { distribution = "exponential", mean = "3ms" } }
"#;

fn run(text: &str) -> Vec<Outcome> {
    text.parse::<Scenario>().unwrap().run().unwrap()
}

fn figure<'a>(outcome: &'a Outcome, part: &str, name: &str) -> &'a Figure {
    let part = outcome.parts.iter().find(|p| p.name == part).unwrap();
    &part.figures.iter().find(|(n, _)| *n == name).unwrap().1
}

pub(crate) fn count(outcome: &Outcome, part: &str, name: &str) -> u64 {
    match figure(outcome, part, name) {
        Figure::Count(count) => *count,
        other => panic!("{name} is {other:?}"),
    }
}

/// 2,000 requests of `workload` through a cache with `fields`, and those requests.
fn through_cache(workload: &str, fields: &str) -> (Outcome, Vec<Request>) {
    let text = format!(
        r#"traffic = {{ store = "c", workload = {workload:?}, requests = 2_000, capacity = 100 }}
        stores.c = {{ type = "cached", backing = "kv", {fields} }}
        stores.kv.type = "kv""#
    );
    let requests = workload
        .parse::<Workload>()
        .unwrap()
        .requests(100, 0, 2_000);
    let requests = requests.unwrap().map(Result::unwrap).collect();
    (run(&text).remove(0), requests)
}

#[test]
fn the_same_seed_gives_the_same_result() {
    let scenario: Scenario = EVERYTHING.parse().unwrap();
    let first = scenario.run().unwrap();
    assert!(first == scenario.run().unwrap());
    assert!(first != scenario.with_seed(1).run().unwrap());
}

#[test]
fn the_figures_add_up() {
    let outcome = &run(EVERYTHING)[0];
    assert_eq!(
        (outcome.variant.as_str(), outcome.requests()),
        ("Größe", 5_000)
    );
    let windows = outcome.timeline.iter();
    assert!((100..=200).contains(&windows.len()));
    assert_eq!(windows.clone().map(|w| w.hits).sum::<u64>(), outcome.hits);
    let timed = windows.clone().map(|w| w.read_latency.count());
    assert_eq!(timed.sum::<u64>(), outcome.reads);
    let load = windows.clone().map(|w| w.store_operations).sum::<u64>();
    assert_eq!(load, outcome.store_reads + outcome.store_writes);
    assert_eq!(
        windows.map(|w| w.duration).sum::<Duration>(),
        outcome.duration
    );
    assert_eq!(figure(outcome, "back", "dirty"), &Figure::Count(0));
    assert_eq!(figure(outcome, "warmer", "keys_warmed"), &Figure::Count(50));
    let names: Vec<&str> = outcome.parts.iter().map(|p| p.name.as_str()).collect();
    assert_eq!(
        names.join(", "),
        "fleet, fleet node 0, fleet node 1, fleet node 2, soft, tiers, tiers L1, tiers L2, back, \
         shards, copies, kv 0, kv 1, kv 2, db, warmer"
    );
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let crlf = EVERYTHING.replace('\n', "\r\n");
    let marked = format!("\u{feff}{crlf}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let encodings: [Vec<u8>; 5] = [
        crlf.clone().into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&crlf, u16::to_le_bytes),
    ];
    let play = |scenario: Scenario| scenario.with_requests(300).unwrap().run().unwrap();
    let expected = play(EVERYTHING.parse().unwrap());
    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in encodings {
        std::fs::write(&file, bytes).unwrap();
        assert!(play(Scenario::from_file(&file).unwrap()) == expected);
    }
}

#[test]
fn variants_change_only_what_they_name_and_get_the_same_requests() {
    let outcomes = run(r#"
        traffic = { store = "c", workload = "cache-thrash", requests = 1_100 }
        stores.c = { type = "cached", backing = "kv", capacity = 100, policy = "lru" }
        stores.kv = { type = "kv", read_latency = "1us" }
        variants = [
            { name = "small" },
            { name = "large", stores.c.capacity = 110 },
            { name = "other type", stores.kv = { type = "database" } },
            { name = "none", traffic.store = "kv" },
        ]"#);
    assert_eq!([0, 1, 3].map(|variant| outcomes[variant].hits), [0, 990, 0]);
    assert_eq!(outcomes[2].read_latency.max(), ms(15));
    assert_eq!(outcomes[0].duration, outcomes[3].duration);
}

#[test]
fn operations_are_honoured() {
    let (outcome, requests) = through_cache("thundering-herd:base=read-write-mix", "capacity = 9");
    let count = |op| requests.iter().filter(|r| r.operation == op).count() as u64;
    assert!(count(Operation::Write) > 0 && count(Operation::Delete) > 0);
    assert_eq!(outcome.reads, count(Operation::Read));
    for (name, operation) in [("writes", Operation::Write), ("deletes", Operation::Delete)] {
        assert_eq!(
            figure(&outcome, "kv", name),
            &Figure::Count(count(operation))
        );
    }
}

#[test]
fn arrival_times_are_honoured_and_otherwise_follow_the_rate() {
    let (outcome, requests) = through_cache("on-off:on-workload=all-unique", "capacity = 9");
    assert_eq!(outcome.duration, requests[1_999].arrival.unwrap() + ms(1));
    let (outcome, _) = through_cache("uniform", "capacity = 9");
    assert!((ms(1_850)..ms(2_150)).contains(&outcome.duration));
}

#[test]
fn microseconds_may_be_written_in_any_way() {
    for unit in ["us", "\u{b5}s", "\u{3bc}s"] {
        let outcome = &run(&format!(
            "traffic = {{ store = 'kv', workload = 'uniform', requests = 1 }}
            stores.kv = {{ type = 'kv', read_latency = '2000{unit}' }}"
        ))[0];
        assert_eq!(outcome.read_latency.max(), ms(2));
    }
}

#[test]
fn costs_are_honoured() {
    let (outcome, requests) = through_cache("cost-benefit", "capacity = 1, time_to_live = '1ns'");
    let mean_cost = requests.iter().map(|r| r.cost.unwrap()).sum::<f64>() / 2_000.0;
    let mean_millis = outcome.read_latency.mean().as_secs_f64() * 1e3;
    assert!(mean_cost > 1.5 && (mean_millis - mean_cost).abs() < 1e-3);
}

#[test]
fn sizes_and_lifetimes_are_honoured() {
    let file = tempfile::NamedTempFile::new().unwrap();
    // Second, key, key size, value size, client, operation and lifetime.
    let rows = "0,a,1,599,1,set,10\n1,a,1,599,1,get,0\n20,a,1,599,1,get,0\n\
                21,b,1,599,1,get,0\n22,c,1,599,1,get,0\n23,b,1,599,1,get,0\n";
    std::fs::write(&file, rows).unwrap();
    let path = file.path().display();
    let workload = format!("file-trace:format=twitter,sizes=true,path={path}");
    let hits = |fields| through_cache(&workload, fields).0.hits;
    assert_eq!(
        hits("capacity = 1_000, policy = 'lru', capacity_unit = 'entries'"),
        2
    );
    assert_eq!(hits("capacity = 1_000, policy = 'lru'"), 1);
}

#[test]
fn an_overloaded_system_turns_requests_away() {
    let outcome = &run(r#"
        traffic = { store = "db", workload = "uniform", requests = 120_000, rate = 1e8 }
        stores.db = { type = "database", max_connections = 1 }"#)[0];
    assert_eq!((outcome.reads, outcome.rejected), (100_000, 20_000));
}

#[test]
fn the_reads_of_a_scatter_gather_count_towards_overload_and_are_turned_away_together() {
    let outcome = &run(r#"
        traffic = { store = "db", workload = "single-key", requests = 101_000, rate = 1e8, scatter_gather = 1_000 }
        stores.db = { type = "database", max_connections = 1 }"#)[0];
    assert_eq!((outcome.reads, outcome.rejected), (100_000, 1_000));
    assert_eq!(outcome.store_reads, 100);
}

#[test]
fn a_scatter_gather_takes_as_long_as_its_slowest_read_and_fails_with_any() {
    let [up, down] = run(r#"
        traffic = { store = "s", workload = "loop:working-set-size=4", requests = 10, scatter_gather = 4 }
        stores.s = { type = "sharded", shards = ["fast", "slow"], strategy = "range", boundaries = [3] }
        stores.fast.type = "kv"
        stores.slow = { type = "kv", read_latency = "9ms" }
        variants = [{ name = "up" }, { name = "down", stores.slow.outages = [{ timeout = "20ms" }] }]"#)
    .try_into()
    .unwrap();
    // Two of four keys, and one of the two that are left.
    assert_eq!(figure(&up, "s", "shard_reads"), &Figure::Counts(vec![8, 2]));
    assert_eq!((up.reads, up.failed, down.failed), (10, 0, 8));
    assert_eq!(up.read_latency.mean(), (8 * ms(9) + 2 * ms(1)) / 10);
    assert_eq!(down.read_latency.max(), ms(20));
}

#[test]
fn an_outage_fails_what_arrives_in_it_and_takes_no_writes() {
    // A request each millisecond.
    let outcome = &run(r#"
        traffic = { store = "kv", workload = "on-off:on-workload=read-write-mix", requests = 100 }
        stores.kv = { type = "kv", outages = [{ from = "10ms", until = "30ms" }, { from = "20ms", until = "70ms" }] }"#)
        [0];
    assert_eq!(
        (outcome.failed, outcome.read_latency.max()),
        (60, ms(1_000))
    );
    let served = ["reads", "writes"].map(|name| count(outcome, "kv", name));
    assert_eq!(served[0] + served[1], 40);
    assert_eq!(outcome.store_reads + outcome.store_writes, 100);
}

#[test]
fn a_transaction_holds_one_connection_and_a_rollback_leaves_nothing() {
    let [committed, rolled_back] = run(r#"
        traffic = { store = "c", workload = "memcached:universe=5", requests = 500 }
        stores.c = { type = "cached", backing = "db", capacity = 2, coalesce = true }
        stores.db = { type = "database", transaction.reads = 3, commit_latency = "7ms", rollback_latency = "2ms" }
        variants = [{ name = "commit" }, { name = "roll back", stores.db.transaction.rollback = 1 }]"#)
    .try_into()
    .unwrap();
    for (outcome, end, took, failed) in [
        (&committed, "transactions_committed", 7, 0),
        (
            &rolled_back,
            "transactions_rolled_back",
            2,
            rolled_back.writes,
        ),
    ] {
        assert!(outcome.writes > 50);
        assert_eq!(count(outcome, "db", end), outcome.writes);
        assert_eq!(outcome.write_latency.max(), ms(10 + 4 * 5 + took));
        assert_eq!((outcome.failed, outcome.staleness.stale_reads), (failed, 0));
    }
}

#[test]
fn every_kind_of_cache_can_join_a_budget() {
    let text = EVERYTHING
        .replace("capacity = 50,", "budget = 'all',")
        .replace("capacity = 300,", "budget = 'all',")
        .replace("capacity = 99", "budget = 'all', min_share = 9")
        .replace("soft_ttl =", "budget = 'ALL', soft_ttl =")
        + "[budgets.all]\ncapacity = 200";
    let outcome = &run(&text)[0];
    let members = [
        "fleet node 0",
        "fleet node 1",
        "fleet node 2",
        "soft",
        "tiers L2",
        "back",
    ];
    let held: u64 = members
        .iter()
        .map(|part| count(outcome, part, "entries"))
        .sum();
    assert!((150..=200).contains(&held), "{held}");
    assert_eq!(count(outcome, "all", "weight"), held);
    assert!(run(&text)[0] == *outcome);
}

#[test]
fn a_run_ends_though_its_writes_can_never_be_flushed() {
    let outcome = &run(r#"
        traffic = { store = "c", workload = "read-write-mix:read-fraction=0,universe=5", requests = 99 }
        stores.c = { type = "cached", backing = "r", capacity = 9, write_policy = "write-back" }
        stores.r = { type = "replicated", replicas = ["kv"], outages = [{ replica = 0 }, { replica = 0, until = "1ms" }] }
        stores.kv.type = "kv""#)[0];
    assert_eq!(figure(outcome, "c", "dirty"), &Figure::Count(5));
    assert_eq!((outcome.failed, outcome.store_writes), (0, 0));
}

#[test]
fn progress_adds_up_to_the_requests_of_all_variants() {
    use std::sync::Mutex;

    let text = r#"
        traffic = { store = "db", workload = "uniform", requests = 9_000, history = 50 }
        stores.db.type = "database"
        variants = [{ name = "long" }, { name = "short", traffic.requests = 70 }]
    "#;
    let scenario: Scenario = text.parse().unwrap();
    let steps = Mutex::new(Vec::new());
    let progress = |more| steps.lock().unwrap().push(more);
    scenario.run_with_progress(progress).unwrap();
    let steps = steps.into_inner().unwrap();
    assert!(steps.len() > 2);
    assert_eq!(steps.iter().sum::<u64>(), 9_070);
    assert_eq!(scenario.total_requests(), Some(9_070));
    assert_eq!(
        scenario.with_requests(5).unwrap().total_requests(),
        Some(10)
    );
}

#[test]
fn a_trace_file_decides_the_number_of_requests() {
    for workload in ["file-trace", "belady"] {
        let text = format!(
            "traffic = {{ store = 'db', workload = '{workload}:path=t' }}
             stores.db.type = 'database'"
        );
        assert_eq!(text.parse::<Scenario>().unwrap().total_requests(), None);
    }
}
