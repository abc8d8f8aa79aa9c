use adaptive_cache::sim::scenario::Scenario;

const VALID: &str = r#"[traffic]
store = "cache"
workload = "zipfian"
[stores.db]
type = "database"
[stores.cache]
type = "cached"
backing = "db"
capacity = 100
"#;

#[track_caller]
fn assert_refused(text: &str, expected: &[&str]) {
    let error = text.parse::<Scenario>().unwrap_err().to_string();
    assert!(!error.contains('\n'), "{error}");
    for part in expected {
        assert!(error.contains(part), "{part:?} is not in {error:?}");
    }
}

/// The valid scenario with these stores behind its cache, the first of which is named `s`.
fn behind(stores: &str) -> String {
    VALID.replace("backing = \"db\"", "backing = \"s\"") + "[stores]\n" + stores
}

#[test]
fn a_wrong_name_or_value_says_where_and_what_is_valid() {
    let cases: &[(&str, &str, &[&str])] = &[
        (
            "capacity",
            "capcity",
            &[
                "line 9, column 1: stores.cache.capcity: unknown field",
                "capacity, ",
            ],
        ),
        (
            "[traffic]",
            "[trafic]",
            &["line 1, column 2: trafic: unknown field", "traffic, "],
        ),
        (
            "\"database\"",
            "\"sql\"",
            &["line 5", "stores.db.type", "one of kv, database", "\"sql\""],
        ),
        (
            "type = \"database\"",
            "",
            &["line 4", "missing field type: one of kv"],
        ),
        (
            "= \"db\"",
            "= \"bd\"",
            &["line 8", "expected one of cache, db, found \"bd\""],
        ),
        ("= \"db\"", "= \"cache\"", &["behind itself: cache > cache"]),
        (
            "zipfian",
            "zipfain",
            &["line 3", "traffic.workload", "zipfian"],
        ),
        (
            "capacity = 100",
            "",
            &["line 6", "stores.cache: missing field capacity"],
        ),
        ("100", "0", &["line 9", "capacity: must be at least 1"]),
        ("100", "-1", &["whole number", "found -1"]),
        ("100", "\"a\\nb\"", &["whole number", "found \"a\\nb\""]),
        ("100", "1979-05-27", &["found a date"]),
        ("100", "", &["line 9", "not valid TOML"]),
        ("capacity ", "capacity\u{a0}", &["line 9", "no-break"]),
        ("\"db\"", "\u{201c}db\u{201d}", &["line 8", "curly quote"]),
    ];
    for (right, wrong, expected) in cases {
        assert_refused(&VALID.replace(right, wrong), expected);
    }
}

#[test]
fn a_wrong_setting_says_where_and_what_is_valid() {
    let cases: &[(&str, &[&str])] = &[
        ("policy = 'mru'", &["line 10", "s3-fifo", "adaptive"]),
        ("capacity_unit = 'bytes'", &["the workload has no sizes"]),
        ("policy = []", &["one or more"]),
        (
            "write_policy = 'back'",
            &["one of write-through, write-back, write-around"],
        ),
        (
            "max_dirty = 5",
            &["applies only with write_policy = \"write-back\""],
        ),
        ("time_to_live = 5", &["such as \"5ms\"", "found 5"]),
        ("time_to_live = '-1s'", &["such as \"5ms\""]),
        ("time_to_live = '1e30d'", &["up to 365d"]),
        ("jitter = 2", &["jitter: is refused: must be from 0 to 1"]),
        (
            "stale_if_error = '1m'",
            &["stale_if_error: works only", "set coalesce"],
        ),
        ("time_to_live = '0s'", &["time_to_live: must be above zero"]),
        ("[warmer]\nkeys = 5", &["line 10", "traffic.history"]),
        (
            "[stores.spare]\ntype = 'kv'",
            &["line 10", "nothing uses this store; in use: cache, db"],
        ),
        (
            "[[variants]]\nname = 'a'\nstores.cahce.capacity = 1",
            &["line 12", "nothing uses"],
        ),
        (
            "[[variants]]\nname = 'a'\nseed = 1",
            &["valid here: name, traffic, stores, warmer"],
        ),
        (
            "[[variants]]\nname = \"\\e[2J\"",
            &["no control characters"],
        ),
        (
            "[[variants]]\nname = 'a'\n[[variants]]\nname = 'a'",
            &["line 13", "earlier variant"],
        ),
        (
            "[[variants]]\nname = 'a'\n[[variants]]\nname = 'b'\ntraffic.rate = nan",
            &[
                "line 14",
                "variants[1].traffic.rate",
                "found NaN",
                "in variant \"b\"",
            ],
        ),
    ];
    for (addition, expected) in cases {
        assert_refused(&format!("{VALID}{addition}"), expected);
    }
    let cases = [
        (
            "type = 'kv', read_latency.distribution = 'normal'",
            "uniform, exponential, log-normal",
        ),
        (
            "type = 'sharded', shards = []",
            "shards: must have at least one",
        ),
        (
            "type = 'sharded', shards = ['db'], seed = 1",
            "only with strategy = \"consistent\"",
        ),
        (
            "type = 'replicated', replicas = ['db'], outages = [{ replica = 1 }]",
            "from 0 to 0",
        ),
        (
            "type = 'soft-ttl', backing = 'db', soft_ttl = '2s', hard_ttl = '1s'",
            "at most hard_ttl",
        ),
        (
            "type = 'fleet', backing = 'db', nodes = 1, capacity = 1, network.loss = 2",
            "loss: must",
        ),
    ];
    for (fields, expected) in cases {
        assert_refused(
            &behind(&format!("s = {{ {fields} }}")),
            &["line 11", expected],
        );
    }
}

#[test]
fn a_wrong_budget_objective_outage_or_transaction_says_why() {
    const BUDGET: &str = "\n[budgets.b]\ncapacity = 50";
    for (fields, budget, expected) in [
        ("budget = 'b'", "", "add [budgets.NAME]"),
        ("budget = 'c'", BUDGET, "budget: expected one of b, found"),
        ("", BUDGET, "budgets.b: nothing uses this budget"),
        ("budget = 'b'", "\n[budgets.b]", "missing field capacity"),
        ("budget = 'b'", "\n[budgets.b]\ncapacity = 0", "from 1 to"),
        ("min_share = 5", "", "min_share: applies only with a budget"),
        (
            "budget = 'b'\nmin_share = 60",
            BUDGET,
            "min_share: is refused: 60 and the other",
        ),
        ("objective = 'time'", "", "one of misses, weight, cost"),
        (
            "objective = 'weight'",
            "",
            "objective: can be weight only with",
        ),
        (
            "objective = 'cost'",
            "",
            "times its own loads: set coalesce",
        ),
    ] {
        assert_refused(&format!("{VALID}{fields}{budget}"), &[expected]);
    }
    for (fields, expected) in [
        (
            "type = 'multi-tier', backing = 'db', tiers = [{ capacity = 1, objective = 'cost' }]",
            "a tier has none",
        ),
        (
            "type = 'kv', outages = [{ from = '2s', until = '1s' }]",
            "until: must be after from",
        ),
        (
            "type = 'kv', outages = [{ replica = 0 }]",
            "valid here: timeout, from, until",
        ),
        (
            "type = 'database', transaction.rollback = nan",
            "a share from 0 to 1",
        ),
        (
            "type = 'database', transaction.reads = 101",
            "from 0 to 100",
        ),
        (
            "type = 'database', commit_latency = '1ms'",
            "only with a transaction",
        ),
    ] {
        assert_refused(
            &behind(&format!("s = {{ {fields} }}")),
            &["line 11", expected],
        );
    }
    for (fields, expected) in [
        ("capacity_unit = 'entries'", "the same capacity_unit"),
        ("objective = 'weight'", "cannot be weighed against"),
    ] {
        let second = format!("s = {{ type = 'cached', backing = 'db', budget = 'b', {fields} }}");
        let text = behind(&(second + BUDGET))
            .replace("zipfian", "variable-size")
            .replace("capacity = 100", "budget = 'b'");
        assert_refused(&text, &["line 11", expected]);
    }
    let text = VALID.replace("[traffic]", "[traffic]\nscatter_gather = 0");
    assert_refused(&text, &["traffic.scatter_gather", "from 1 to 1000"]);
}

#[test]
fn counts_and_nesting_have_limits() {
    let shards = |of, count| {
        format!("{{ type = 'sharded', shards = {{ store = '{of}', count = {count} }} }}")
    };
    let product = format!("s = {}\nt = {}", shards("t", 40), shards("db", 40));
    assert_refused(&behind(&product), &["at most 1000 stores"]);
    assert_refused(
        &behind(&format!("s = {}", shards("db", 1_001))),
        &["from 1 to 1000"],
    );

    let chain = |links: usize| {
        let name = |i| {
            if i == links {
                "db".to_owned()
            } else {
                "s".repeat(i + 1)
            }
        };
        let link = |i| {
            format!(
                "{} = {{ type = 'replicated', replicas = ['{}'] }}\n",
                name(i),
                name(i + 1)
            )
        };
        behind(&(0..links).map(link).collect::<String>())
    };
    let deepest: Scenario = chain(14).parse().unwrap();
    assert_eq!(
        deepest.with_requests(10).unwrap().run().unwrap()[0].reads,
        10
    );
    assert_refused(&chain(15), &["at most 16 deep"]);

    let fleet = |of| format!("{{ type = 'fleet', backing = '{of}', nodes = 1, capacity = 1 }}");
    assert_refused(
        &behind(&format!("s = {}\nt = {}", fleet("t"), fleet("db"))),
        &["another fleet"],
    );
    let variants = VALID.to_owned() + &"[[variants]]\n".repeat(33);
    assert_refused(&variants, &["1 to 32 variants"]);
    assert_refused(&"# padding\n".repeat(30_000), &["at most 256 KiB"]);
    let key = "a.".repeat(70) + "a";
    let both = format!(
        "{}1{}",
        format!("{key} = {{").repeat(70) + "b = ",
        "}".repeat(70)
    );
    for deep in [
        "a = ".to_owned() + &"[".repeat(50_000),
        "a.".repeat(50_000) + "a = 1",
        both,
    ] {
        assert_refused(&deep, &["line 1"]);
    }
}

#[test]
fn work_that_multiplies_ends_in_an_error_before_it_fills_memory() {
    let storm = r#"
        traffic = { store = "f", workload = "read-write-mix:read-fraction=0", rate = 1e8 }
        stores.f = { type = "fleet", backing = "kv", nodes = 500, capacity = 1, policy = "lru" }
        stores.kv.type = "kv""#;
    let error = storm.parse::<Scenario>().unwrap().run().unwrap_err();
    assert!(error.to_string().starts_with("over 1000000 operations"));
}

#[track_caller]
fn assert_stopped(text: &str, expected: &str) {
    let error = text.parse::<Scenario>().unwrap().run().unwrap_err();
    assert!(error.to_string().contains(expected), "{error}");
}

#[test]
fn a_run_stops_before_it_outlasts_the_caches_clock() {
    let slow_queue = "traffic = { store = 'db', workload = 'uniform', requests = 101 }
        stores.db = { type = 'database', max_connections = 1, query_latency = '365d' }
        variants = [{ name = 'fits', traffic.requests = 99 }, { name = 'long' }]";
    assert_stopped(slow_queue, "its sigma (in variant \"long\")");
    let slow_warmer = VALID.replace("[traffic]", "[traffic]\nhistory = 9")
        + "[warmer]\nkeys = 2\nwarmup_rate = 1e-300";
    assert_stopped(&slow_warmer, "over 100 years of virtual time");
}

#[test]
fn flushes_that_fail_without_end_stop_the_run() {
    let outage = "
        traffic = { store = 'c', workload = 'read-write-mix:read-fraction=0', rate = 0.001 }
        [stores]
        c = { type = 'cached', backing = 'r', capacity = 9, write_policy = 'write-back', flush_interval = '1ms' }
        r = { type = 'replicated', replicas = ['kv'], write_timeout = '1ms', outages = [{ replica = 0 }] }
        kv.type = 'kv'";
    assert_stopped(outage, "write-backs failed over 1000 times");
}

#[test]
fn a_history_that_takes_the_whole_trace_is_an_error() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "a\nb\nc\n").unwrap();
    let path = file.path().display();
    let text = |history: u64| {
        let workload = format!("'file-trace:path={path}'\nhistory = {history}");
        VALID.replace("\"zipfian\"", &workload)
    };
    let outcomes = text(2).parse::<Scenario>().unwrap().run().unwrap();
    assert_eq!(outcomes[0].requests(), 1);
    assert_stopped(&text(3), "traffic.history: the trace file ends within");
}

#[test]
fn the_parts_of_all_variants_have_a_limit() {
    let mut text = "traffic = { store = 's', workload = 'uniform' }
        stores.s = { type = 'sharded', shards = { store = 'kv', count = 999 } }
        stores.kv.type = 'kv'\n"
        .to_owned();
    text.extend((0..4).map(|name| format!("[[variants]]\nname = '{name}'\n")));
    text.parse::<Scenario>().unwrap();
    text += "[[variants]]\nname = 'one more'";
    assert_refused(&text, &["variants: together they have at most 4000"]);
}

#[test]
fn errors_name_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.toml");
    let error = |text: Option<&[u8]>| {
        text.inspect(|text| std::fs::write(&path, text).unwrap());
        let error = Scenario::from_file(&path)
            .and_then(|s| s.run())
            .unwrap_err();
        (error.position(), error.to_string())
    };
    let name = path.display();
    assert!(error(None).1.starts_with(&format!("{name}: ")));
    assert_eq!(error(Some(b"")).1, format!("{name}: the file is empty"));
    assert!(error(Some(b"\0\x01\x02")).1.contains("binary"));
    let shift_jis = error(Some(b"name = \"\x95\x5c\"\n")).1;
    assert!(
        shift_jis.ends_with("was read as Windows-1252)"),
        "{shift_jis}"
    );
    let no_trace = VALID.replace("zipfian", "file-trace:path=no-such-trace");
    let (position, message) = error(Some(no_trace.as_bytes()));
    assert_eq!(position, Some((3, 1)));
    assert!(message.starts_with(&format!("{name}:3:1: traffic.workload: no-such-trace")));
}

#[test]
fn a_file_of_countless_values_is_refused_before_its_variants_copy_it() {
    let text = format!("{VALID}x = [{}]", "0,".repeat(20_000));
    assert_refused(&text, &["at most 20000 values"]);
}

#[test]
fn a_choice_may_be_in_any_case() {
    let text = VALID.replace("\"cached\"", "'Cached'") + "policy = 'Adaptive'\n";
    let variant = "[[variants]]\nname = 'a'\nstores.cache.type = 'CACHED'";
    (text + variant).parse::<Scenario>().unwrap();
}
