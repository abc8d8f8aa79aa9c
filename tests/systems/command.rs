use std::fs;
use std::process::Command;

use serde_json::Value;

const SCENARIO: &str = r#"
name = "<script>a</script>"
description = "one\n\u001b[2Jtwo"
traffic = { store = "c", workload = "read-write-mix:universe=100", requests = 2_000 }
stores.c = { type = "cached", backing = "db", capacity = 20 }
stores.db.type = "database"
variants = [{ name = "adaptive" }, { name = "<b>&", stores.c.policy = "fifo" }]
"#;

/// Runs `text` in a folder of its own, and gives what was printed and the page, or the error.
fn run(text: &str, options: &[&str]) -> Result<(String, String), String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("s.toml"), text).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_adaptive-cache"))
        .current_dir(&folder)
        .args(["run", "s.toml", "--html", "page.html"])
        .args(options)
        .output()
        .unwrap();
    if !output.status.success() {
        return Err(String::from_utf8(output.stderr).unwrap());
    }
    let page = fs::read_to_string(folder.path().join("page.html")).unwrap();
    Ok((String::from_utf8(output.stdout).unwrap(), page))
}

#[test]
fn table_json_and_page_agree_and_repeat() {
    let (table, page) = run(SCENARIO, &["--parts"]).unwrap();
    assert!((table.clone(), page.clone()) == run(SCENARIO, &["--parts"]).unwrap());
    let json: Value = serde_json::from_str(&run(SCENARIO, &["--json"]).unwrap().0).unwrap();
    let fifo = &json[1];
    assert_eq!(
        (&fifo["variant"], &fifo["requests"]),
        (&"<b>&".into(), &2_000.into())
    );
    assert_eq!(fifo["read_latency"]["p99"], 0.015);
    assert_eq!(fifo["parts"][0]["statistics"]["hits"], fifo["hits"]);
    let hit_ratio = format!("{:.2} %", fifo["hit_ratio"].as_f64().unwrap() * 100.0);
    for shown in [
        &hit_ratio,
        "15.0 ms",
        "store reads",
        "stale reads",
        "queries executed",
    ] {
        assert!(table.contains(shown) && page.contains(shown), "{shown}");
    }
    assert_eq!(page.matches("<svg").count(), 4);
}

#[test]
fn users_text_stays_text() {
    let (table, page) = run(SCENARIO, &["--parts"]).unwrap();
    assert!(table.contains("<b>&") && !table.contains('\u{1b}'));
    assert!(!page.contains("<script>") && !page.contains("<b>"));
    assert!(page.contains("&lt;b&gt;&amp;"));
}

#[test]
fn options_override_the_file() {
    let json = |options: &[&str]| -> Value {
        serde_json::from_str(&run(SCENARIO, &[options, &["--json"]].concat()).unwrap().0).unwrap()
    };
    assert_eq!(json(&["--requests", "1"])[0]["requests"], 1);
    assert!(json(&["--seed", "0"]) == json(&[]) && json(&["--seed", "1"]) != json(&[]));
    let refusal = run(SCENARIO, &["--requests", "0"]).unwrap_err();
    assert!(refusal.contains("--requests") && refusal.contains("at least 1"));
}

#[test]
fn a_run_with_no_reads_or_no_time_still_has_a_report() {
    let instant = SCENARIO.replace("read-write-mix:universe=100", "bursty");
    let writes = SCENARIO.replace("universe=100", "read-fraction=0");
    for text in [
        instant.replace("\"database\"", "'kv'\nstores.db.read_latency = '0s'"),
        writes,
    ] {
        let (table, page) = run(&text, &["--requests", "1"]).unwrap();
        assert!(!table.contains("NaN") && !page.contains("NaN"));
    }
}

#[test]
fn a_fault_is_one_line_that_says_where() {
    let error = run(&SCENARIO.replace("backing", "behind"), &[]).unwrap_err();
    assert!(error.starts_with("error: s.toml:5:31: stores.c.behind: unknown field; valid here: "));
    assert_eq!(error.lines().count(), 1);
}
