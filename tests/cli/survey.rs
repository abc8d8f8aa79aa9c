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
