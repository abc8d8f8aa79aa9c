use serde_json::Value;

use crate::user::User;

fn number(row: &Value, field: &str) -> f64 {
    row[field].as_f64().unwrap()
}

fn fixed_policies(row: &Value) -> Vec<&str> {
    let fixed = row["fixed"].as_array().unwrap().iter();
    fixed.map(|row| row["policy"].as_str().unwrap()).collect()
}

#[test]
fn adaptive_is_within_three_points_of_the_best_fixed_policy() {
    // A third of the full survey's capacity. The churning set is scaled with it by hand.
    let rows = User::new().rows(
        "survey --capacity 1000 --requests 150k zipfian latest scan-resistance loop cache-thrash \
         shifting-hotspot flip-flop periodic diurnal \
         working-set-churn:working-set-size=333,churn-rate=0.003",
    );
    assert_eq!(rows.len(), 10);
    let behind: Vec<String> = rows
        .iter()
        .filter(|row| number(row, "gap") < -3.0)
        .map(|row| {
            format!(
                "{}: {} to {}",
                row["workload"], row["gap"], row["best_policy"]
            )
        })
        .collect();
    assert!(behind.is_empty(), "{behind:#?}");
}

#[test]
fn by_default_every_policy_plays_every_workload_that_needs_no_parameters() {
    use adaptive_cache::Policy;

    let user = User::new();
    let rows = user.rows("survey --capacity 20 --requests 50");
    let mut listed = user.rows("workloads");
    listed.retain(|row| row["name"] != "file-trace" && row["name"] != "belady");
    let surveyed = rows.iter().map(|row| &row["workload"]);
    assert!(surveyed.eq(listed.iter().map(|row| &row["name"])));

    let mut played = fixed_policies(&rows[0]);
    played.sort_unstable();
    let policies = Policy::built_in().chain(Policy::defaults());
    let expected: std::collections::BTreeSet<_> = policies.map(|p| p.to_string()).collect();
    assert_eq!(played, Vec::from_iter(expected));
}

#[test]
fn a_row_has_what_simulate_gives_and_lru_need_not_be_a_rival() {
    let user = User::new();
    for workload in ["latest", "variable-size"] {
        let settings = format!("{workload} --capacity 200 --requests 5k --seed 4");
        let row = &user.rows(&format!("survey {settings} --policy fifo,random"))[0];
        let alone = user.rows(&format!(
            "simulate {settings} --policy adaptive,lru,fifo,random"
        ));
        let [adaptive, lru, fifo, random] = [0, 1, 2, 3].map(|i| number(&alone[i], "hit_ratio"));
        assert_eq!(fixed_policies(row), ["fifo", "random"]);
        assert_eq!(
            ["adaptive", "lru", "best"].map(|field| number(row, field)),
            [adaptive, lru, fifo.max(random)]
        );
        assert!((number(row, "gap") - 100.0 * (adaptive - fifo.max(random))).abs() < 1e-9);
    }
}

#[test]
fn the_table_is_markdown_and_counts_the_workloads_that_are_behind() {
    let user = User::new();
    // Too short for adaptive to learn anything, so the policy it starts in loses on some.
    let survey = "survey --capacity 100 --requests 600 single-key mixture:components=2*loop \
                  working-set-churn:working-set-size=90,churn-rate=0.004 \
                  flip-flop:flip-interval=300";
    let rows = user.rows(survey);
    let behind = rows.iter().filter(|row| number(row, "gap") < -3.0).count();
    assert!((1..4).contains(&behind), "{behind}");

    let text = user.text(survey);
    let lines: Vec<&str> = text.lines().collect();
    let cells = |line: usize| Vec::from_iter(lines[line].split('|').map(str::trim));
    assert!(lines[1].chars().all(|c| "|-: ".contains(c)), "{text}");
    assert_eq!(
        cells(2)[1..7],
        [
            "single-key",
            "99.83 %",
            "lru",
            "99.83 %",
            "+0.00",
            "99.83 %"
        ]
    );
    assert_eq!(cells(3)[1], r"mixture:components=2\*loop");
    assert!(lines[7].contains(&format!(": {behind} of 4 (")), "{text}");
}

#[test]
fn no_two_workloads_give_the_same_results() {
    let user = User::new();
    let mut survey = "survey --capacity 200 --requests 3k --policy lru".to_owned();
    for row in user.rows("workloads") {
        let workload = match row["name"].as_str().unwrap() {
            "file-trace" | "belady" => continue,
            // With their defaults, these come round only in a longer run.
            "scan" => "scan:universe=150",
            "range-scan" => "range-scan:universe=1000",
            "scan-resistance" => "scan-resistance:scan-length=100",
            "shifting-hotspot" => "shifting-hotspot:shift-interval=1000",
            name => name,
        };
        survey = format!("{survey} {workload}");
    }
    let mut seen = std::collections::HashMap::new();
    for mut row in user.rows(&survey) {
        let name = row["workload"].take();
        assert_eq!(seen.insert(row.to_string(), name.clone()), None, "{name}");
    }
}

#[test]
fn workloads_that_differ_in_time_differ_in_the_load_on_the_origin() {
    let (user, settings) = (User::new(), "--capacity 100 --requests 30k");
    let names = "rate-variation:amplitude=0 rate-variation bursty on-off zipfian";
    let rows = user.rows(&format!("survey {names} {settings} --policy lru"));
    let swing = |row| number(row, "p99_misses_per_second") / number(row, "misses_per_second");
    let [steady, wave, bursty, on_off] = [0, 1, 2, 3].map(|row| swing(&rows[row]));
    assert!(
        steady < 1.4 && wave > 1.7 && bursty > 2.0 && on_off > 10.0,
        "{steady} {wave} {bursty} {on_off}"
    );
    assert!(rows[4]["misses_per_second"].is_null());

    let simulate = format!("simulate on-off {settings} --policy adaptive");
    assert_eq!(swing(&user.rows(&simulate)[0]), on_off);
    for command in [simulate, "survey on-off --requests 300".to_owned()] {
        assert!(user.text(&command).contains("p99 misses/s"), "{command}");
    }
}

#[test]
fn a_workload_with_costs_is_aimed_at_cost_unless_told_otherwise() {
    let (user, settings) = (User::new(), "cost-benefit --capacity 500 --requests 20k");
    let survey = format!("survey {settings} --policy lru");
    let aimed = &user.rows(&survey)[0];
    let plain = &user.rows(&format!("{survey} --objective misses"))[0];
    assert_eq!(
        [&aimed["ranked_by"], &plain["ranked_by"]],
        ["cost", "misses"]
    );
    assert!(user.text(&survey).contains("cost saved: cost-benefit."));

    let saved = |options| {
        let simulate = format!("simulate {settings} --policy adaptive {options}");
        number(&user.rows(simulate.trim())[0], "cost_saved_ratio")
    };
    assert_eq!(saved(""), number(aimed, "adaptive"));
    assert!(saved("") > saved("--objective misses") + 0.01);
}

#[test]
fn by_default_pathological_defeats_lfu_and_training_has_several_epochs() {
    let rows = User::new().rows(
        "survey pathological training-data-access --capacity 100 --requests 10k \
         --policy lfu,lru,clock-pro",
    );
    let score = |row: usize, policy: usize| number(&rows[row]["fixed"][policy], "score");
    assert!(score(0, 0) < 0.05 && score(0, 1) > 0.95);
    // Each epoch is a loop in a new order, so it pays to keep the same samples.
    assert!(score(1, 1) > 0.0 && score(1, 2) > 3.0 * score(1, 1));
}

#[test]
fn a_workload_without_reads_has_no_gap() {
    let text = User::new().text("survey read-write-mix:read-fraction=0 --requests 9");
    assert!(
        text.contains("n/a") && text.ends_with("0 of 1.\n"),
        "{text}"
    );
}

#[test]
fn bad_surveys_get_one_line() {
    for (arguments, cause) in [
        ("survey zipfain", "zipfian"),
        ("survey --requests 0", "at least 1"),
        ("survey --policy lur", "lru"),
        ("survey file-trace:path=nowhere", "nowhere"),
    ] {
        User::new().fails(arguments, cause);
    }
}
