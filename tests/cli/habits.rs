//! What people expect of any command.

use std::fs;

use crate::user::User;

#[test]
fn the_examples_in_the_help_are_accepted() {
    let user = User::new();
    for command in [
        "",
        "advise ",
        "replay ",
        "simulate ",
        "survey ",
        "run ",
        "workloads ",
        "completions ",
    ] {
        let help = user.text(&format!("{command}--help"));
        let (_, examples) = help.split_once("Examples:").expect(command);
        let examples: Vec<&str> = examples.split("adaptive-cache ").skip(1).collect();
        assert!(!examples.is_empty());
        for example in examples {
            // Arguments are read from the left, so a wrong one is found before the help is asked for.
            let arguments = example.split(['>', '\n']).next().unwrap().trim();
            assert!(user.text(&format!("{arguments} --help")).contains("Usage:"));
        }
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            User::new()
                .text(&format!("completions {shell}"))
                .contains("skip-bad-rows")
        );
    }
}

#[test]
fn a_misspelt_name_gets_a_suggestion_and_a_strange_one_none() {
    let user = User::new()
        .with("t", "key,url\n1,2\n")
        .with("j", r#"{"url":1}"#);
    for (arguments, meant) in [
        ("replay t --capacity 2 --policy lur", "lru"),
        ("replay t --capacity 2 --policy adaptve", "adaptive"),
        ("replay t --capacity 2 --format json", "jsonl"),
        ("replay t --capacity 2 --key-column ulr", "url"),
        ("replay j --capacity 2 --key-column ulr", "url"),
        ("simulate zipfain --capacity 2", "zipfian"),
        (
            "simulate bursty:base=(zipfian:exponnt=1) --capacity 2",
            "exponent",
        ),
        ("survey --policy s3fifo", "s3-fifo"),
        ("survey unifrom", "uniform"),
        ("workloads zipfain", "zipfian"),
    ] {
        user.fails(arguments, &format!("did you mean \"{meant}\"?"));
    }
    for arguments in [
        "survey --policy banana",
        "survey --policy w-tinylfu:window=7",
    ] {
        let message = String::from_utf8(user.command(arguments).output().unwrap().stderr).unwrap();
        assert!(
            message.starts_with("error") && !message.contains("did you mean"),
            "{message}"
        );
    }
}

#[test]
fn all_is_every_policy_and_others_may_join_it() {
    let user = User::new().with("t", "1\n2\n1\n");
    for command in [
        "replay t --capacity 2",
        "survey loop --capacity 2 --requests 9",
    ] {
        assert_eq!(
            user.rows(&format!("{command} --policy all")),
            user.rows(command)
        );
    }
    let count = |policies| {
        user.rows(&format!("replay t --capacity 2 --policy {policies}"))
            .len()
    };
    assert_eq!(count("lru,all,w-tinylfu:window=0.3"), count("all") + 1);
}

#[test]
fn a_page_called_dash_is_printed_instead_of_the_table() {
    let user = User::new().with("t", "1\n2\n1\n");
    user.text("replay t --capacity 2 --html p.html");
    let page = fs::read_to_string(user.path("p.html")).unwrap();
    assert_eq!(user.text("replay t --capacity 2 --html -"), page);
    assert!(!user.path("-").exists());
    user.fails("replay t --capacity 2 --html - --json", "both");
}

#[test]
fn the_starter_scenario_runs() {
    let starter = User::new().text("run --starter");
    let user = User::new().with("s.toml", starter);
    let output = user.command("run s.toml --requests 99").output().unwrap();
    assert!(output.status.success() && output.stdout.starts_with(b"My service\n"));
    user.fails("run", "SCENARIO");
}

#[test]
fn a_workload_that_follows_the_capacity_gets_a_note() {
    let user = User::new().with("t", "1\n2\n");
    let is_noted = |rest: &str| {
        let text = user.text(&format!("simulate --requests 500 --policy lru {rest}"));
        text.contains("rescaled for each capacity")
    };
    assert!(is_noted("loop --capacity 10,20"));
    assert!(!is_noted("loop --capacity 10"));
    assert!(!is_noted("file-trace:path=t --capacity 10,20"));
}
