//! From a log to a capacity.

use std::fmt::Write;
use std::fs::{self, File};
use std::time::Duration;

use adaptive_cache::{AdaptiveCache, ManualClock};
use serde_json::{Value, json};

use crate::user::User;

fn lines<T: std::fmt::Display>(keys: impl Iterator<Item = T>) -> String {
    keys.map(|key| format!("{key}\n")).collect()
}

/// A number below `bound` that has no pattern from one turn to the next.
fn draw(turn: u64, bound: u64) -> u64 {
    let mixed = (turn + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) % bound
}

/// Warnings also go to standard error.
fn advice(user: &User, arguments: &str) -> Value {
    let output = user
        .command(&format!("advise {arguments} --json"))
        .output()
        .unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{stderr}");
    let advice: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        stderr.lines().count(),
        advice["warnings"].as_array().unwrap().len()
    );
    advice
}

fn capacity(keys: impl Iterator<Item = u64>) -> u64 {
    let advice = advice(&User::new().with("t", lines(keys)), "t");
    advice["recommended"]["capacity"].as_u64().unwrap()
}

#[test]
fn it_ends_in_a_few_sentences_and_a_call() {
    let user = User::new().with("t", lines((0..4_000).map(|turn| turn % 40)));
    let text = user.text("advise t");
    let end = "
Give the cache 40 entries: it would hit 99.0 % of reads.
More memory stops paying there, since it holds the whole working set.
Half of it, 20 entries, would hit 47.0 % of reads; twice, 80 entries, 99.0 %.
The working set is 40 distinct keys. No cache can hit more than 99.0 % of reads: the rest is for keys that are new.
The advised cache would miss about as much as LRU, and at half the capacity 47.0 % less than LRU (by 1,881 misses).

let cache = AdaptiveCache::builder(40).build()?;
";
    assert!(
        text.starts_with("Advice for t (lines)\n4,000 requests.\n"),
        "{text}"
    );
    assert!(text.ends_with(end), "{text}");
}

#[test]
fn keys_that_are_read_once_get_no_room() {
    let keys = (0..24_000).map(|turn| {
        if turn % 2 == 0 {
            draw(turn, 100)
        } else {
            100 + turn
        }
    });
    assert!((100..=130).contains(&capacity(keys)));
}

#[test]
fn a_cliff_beyond_a_plateau_is_seen() {
    let keys = (0..12_000).map(|turn| {
        if turn % 2 == 0 {
            turn % 10
        } else {
            10 + turn / 2 % 1_500
        }
    });
    assert_eq!(capacity(keys), 1_505);
}

#[test]
fn the_curve_is_what_a_replay_gives() {
    let row = |turn| {
        let key = draw(turn, 1 + draw(turn + 9_000, 400));
        let operation = ["set", "del", "get"][draw(turn + 20_000, 30).min(2) as usize];
        format!(
            "{key},{operation},{},{},90",
            1 + key % 17 * 100,
            1_700_000_000 + turn / 10
        )
    };
    let user = User::new().with(
        "t",
        "key,op,size,time,ttl\n".to_owned() + &lines((0..5_000).map(row)),
    );
    let advice = advice(&user, "t");
    let curve = advice["curve"].as_array().unwrap();
    assert!(curve.len() > 6 && curve.last().unwrap()["capacity"] == advice["working_set"]);
    assert_eq!(
        curve.last().unwrap()["hit_ratio"],
        advice["ceiling"]["hit_ratio"]
    );
    for point in curve
        .iter()
        .chain(["recommended", "half", "twice"].map(|name| &advice[name]))
    {
        let rows = user.rows(&format!(
            "replay t --capacity {}B --policy adaptive,lru",
            point["capacity"]
        ));
        for measure in ["hit_ratio", "byte_hit_ratio"] {
            assert_eq!(point[measure], rows[0][measure], "{point}");
            assert_eq!(point["lru"][measure], rows[1][measure], "{point}");
        }
    }
    let call = advice["builder"].as_str().unwrap();
    let memory = call.split(['(', ')']).nth(1).unwrap().replace('_', "");
    let bytes = advice["recommended"]["capacity"].as_u64().unwrap();
    assert!(
        call.contains("plus the overhead of") && memory.parse::<u64>().unwrap() > bytes,
        "{call}"
    );
    assert!(
        call.contains(".weigh_memory(") && call.contains(".time_to_live(Duration::from_secs(90))")
    );
}

#[test]
fn sizes_and_costs_bring_the_objectives() {
    let row = |turn| {
        let key = draw(turn, 2 << draw(turn + 9_000, 14));
        format!(
            "{key},{},{}",
            10 << (key % 9),
            if key.is_multiple_of(7) { 500 } else { 1 }
        )
    };
    let user = User::new().with(
        "t",
        "key,size,cost\n".to_owned() + &lines((0..6_000).map(row)),
    );
    let advice = advice(&user, "t");
    assert_eq!(advice["recommended"]["unit"], "bytes");
    let aims = &advice["objectives"];
    assert_eq!(
        [0, 1, 2].map(|aim| &aims[aim]["objective"]),
        ["misses", "weight", "cost"]
    );
    let saved = |aim: usize| aims[aim]["cost_saved_ratio"].as_f64().unwrap();
    assert!(saved(2) > saved(0), "{aims}");
    let text = user.text("advise t");
    assert!(
        text.contains("Objective::Cost would raise the cost saved"),
        "{text}"
    );
    let text = user.text("advise t --objective cost --unit entries");
    assert!(
        text.contains("entries: it would save") && text.contains(".objective(Objective::Cost)")
    );
}

#[test]
fn times_bring_what_a_lifetime_would_cost() {
    // Each of ten keys is read every ten seconds.
    let row = |turn| format!("{},{}", turn % 10, 1_700_000_000 + turn);
    let user = User::new().with("t", "key,time\n".to_owned() + &lines((0..3_000).map(row)));
    let text = user.text("advise t");
    let cost =
        "A lifetime of 10 min would cost 1.3 points; of 1 min, 16.3; of 10 s, 99.7; of 1 s, 99.7.";
    assert!(text.contains(cost), "{text}");
    let text = user.text("advise t --ttl 60s");
    assert!(
        text.contains("The present lifetimes cost 16.3 points."),
        "{text}"
    );
    assert!(text.contains("No cache can hit more than 83.3 %"), "{text}");
}

#[test]
fn a_log_that_proves_little_gets_a_warning_beside_its_answer() {
    let warning = |log: String| {
        let text = User::new().with("t", log).text("advise t");
        let (_, after) = text.split_once("Give the cache").unwrap();
        after
            .lines()
            .nth(1)
            .unwrap()
            .strip_prefix("Warning: ")
            .map(str::to_owned)
    };
    let rounds = |keys: u64, rounds| lines((0..keys * rounds).map(|turn| turn % keys));
    assert!(warning(rounds(5, 20)).unwrap().contains("only 100 reads"));
    assert!(warning(rounds(1_000, 3)).unwrap().contains("filling"));
    assert!(
        warning(lines((0..3_000).map(|turn| draw(turn, 2_000))))
            .unwrap()
            .contains("new keys")
    );
    assert!(
        warning("key,size\n".to_owned() + &"a,0\nb,9\n".repeat(1_500))
            .unwrap()
            .contains("size of 0")
    );
    assert_eq!(warning(rounds(100, 30)), None);
}

#[test]
fn a_guessed_key_that_looks_wrong_gets_no_advice() {
    let query = |turn| format!("Jan  9 08:00:00 dns[1]: query h{}.test", turn % 7);
    let user = User::new().with("dns", lines((0..100).map(query))).with(
        "ids",
        "key,n\n".to_owned() + &lines((0..100).map(|id| format!("{id},1"))),
    );
    for cause in ["dns[1]: query h0.test", "--key-pattern", "--format lines"] {
        user.fails("advise dns --html p.html", cause);
    }
    user.fails("advise ids --json", "key is probably wrong");
    assert!(!user.path("p.html").exists());
    for named in [
        "dns --format lines",
        r"dns --key-pattern query.(\S+)",
        "dns --key-column 6",
    ] {
        assert_eq!(advice(&user, named)["distinct_keys"], 7);
    }
    for named in ["ids --format csv", "ids --key-column key"] {
        let text = user.text(&format!("advise {named}"));
        assert!(text.contains("no cache of any size") && text.contains("Twice as much, 2 entries"));
        assert!(!text.contains(" 0 entries"), "{text}");
    }
}

#[test]
fn selective_admission_is_advised_where_huge_objects_push_out_the_rest() {
    let log = |huge: u64| {
        let row = |turn| match turn % 200 {
            0 => format!("{},{huge}", 1_000 + turn),
            _ => format!("{},100", draw(turn, 500)),
        };
        User::new().with("t", "key,size\n".to_owned() + &lines((0..8_000).map(row)))
    };
    let user = log(47_000);
    let advised = advice(&user, "t");
    assert!(
        user.text("advise t")
            .contains("admit_selectively() raises the hit ratio")
    );
    assert!(
        advised["builder"]
            .as_str()
            .unwrap()
            .contains(".admit_selectively()")
    );
    let gain = &advised["admit_selectively"];
    let replay = format!(
        "replay t --policy adaptive --capacity {}B",
        gain["capacity"]
    );
    let [with, without] = [" --admit-selectively", ""]
        .map(|option| user.rows(&(replay.clone() + option))[0]["hit_ratio"].as_f64());
    assert_eq!(
        [with, without],
        ["with", "without"].map(|name| gain[name]["hit_ratio"].as_f64())
    );
    assert!(with > without);
    assert!(!log(100).text("advise t").contains("admit_selectively"));
}

#[test]
fn standard_input_and_extreme_logs_are_advised() {
    let most = u64::MAX;
    let user = User::new()
        .with("one", "7\n")
        .with(
            "huge",
            format!("key,size\n1,{most}\n2,{most}\n3,1\n3,1\n1,{most}\n"),
        )
        .with("writes", "key,op\n1,set\n1,del\n");
    let piped = user
        .command("advise - --json")
        .stdin(File::open(user.path("one")).unwrap())
        .output();
    let one: Value = serde_json::from_slice(&piped.unwrap().stdout).unwrap();
    let seen = json!([
        one["requests"],
        one["distinct_keys"],
        one["recommended"]["capacity"]
    ]);
    assert_eq!(seen, json!([1, 1, 1]));
    assert!(
        one["warnings"][0]
            .as_str()
            .unwrap()
            .contains("no cache of any size")
    );
    assert_eq!(
        advice(&user, "huge --html p.html")["ceiling"]["hit_ratio"],
        0.4
    );
    user.fails("advise writes", "no request is a read");
    user.fails("advise one --objective cost", "no read has a cost");
    user.fails("advise one --unit bytes", "request 1 has no size");
}

#[test]
fn a_detailed_recording_is_advised_in_bytes_with_no_option() {
    let (user, clock) = (User::new(), ManualClock::new());
    let cache = AdaptiveCache::builder(1_000)
        .weigher(|key: &u64, _: &u64| 10 + *key as usize)
        .cost(|key, _| u64::MAX >> key)
        .time_to_live(Duration::from_secs(600))
        .clock(clock.clone())
        .build()
        .unwrap();
    let recording = cache.record_in_detail(10_000).unwrap();
    let mut log = "key,size,time\n".to_owned();
    for turn in 0..3_000 {
        let key = draw(turn, 60);
        cache.get_or_insert_with(&key, || key);
        writeln!(log, "{key},{},{}", 10 + key, 1_700_000_000 + turn).unwrap();
        clock.advance(Duration::from_secs(1));
    }
    recording
        .write_to(File::create(user.path("live")).unwrap())
        .unwrap();
    let user = user.with("log", log);
    let (live, logged) = (advice(&user, "live"), advice(&user, "log --ttl 10m"));
    for field in ["requests", "distinct_keys", "working_set", "builder"] {
        assert_eq!(live[field], logged[field], "{field}");
    }
    assert_eq!(live["ceiling"]["hit_ratio"], logged["ceiling"]["hit_ratio"]);
    assert_eq!(live["objectives"][2]["objective"], "cost");
    assert_eq!(
        live["notes"].as_array().unwrap().len(),
        1,
        "{}",
        live["notes"]
    );
}

#[test]
fn a_stored_detailed_recording_keeps_its_meaning() {
    let recording = "key,op,time_ns,size,cost,ttl_ns
5,get,0,100,20,1000000000
6,get,10,0,20,
6,del,10,,,
5,get,999999999,100,20,1000000000
5,get,1000000000,100,20,1000000000
7,set,1000000001,300,60,
7,get,9000000000,300,60,
";
    let advice = advice(&User::new().with("t", recording), "t");
    assert_eq!(advice["working_set"], 401);
    let ceiling =
        json!({"hit_ratio": 0.4, "byte_hit_ratio": 4.0 / 6.0, "cost_saved_ratio": 8.0 / 14.0});
    assert_eq!(advice["ceiling"], ceiling);
}

#[test]
fn the_page_starts_with_the_answer() {
    let user = User::new().with("t", lines((0..4_000).map(|turn| turn % 40)));
    user.text("advise t --html p.html");
    let page = fs::read_to_string(user.path("p.html")).unwrap();
    let places = [
        "Give the cache 40",
        "builder(40)",
        "<svg",
        "<table",
        "4,000 requests",
    ];
    assert!(places.map(|part| page.find(part).expect(part)).is_sorted());
    let labels = crate::page::labels(&page);
    assert!(matches!(labels[..], ["ceiling", _, _, "lru"]), "{labels:?}");
    assert!(
        labels.contains(&"adaptive") && labels.iter().any(|label| label.starts_with("best fixed"))
    );
}
