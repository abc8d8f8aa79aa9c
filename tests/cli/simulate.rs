use crate::user::User;

#[test]
fn every_listed_workload_runs_without_parameters() {
    let user = User::new();
    let workloads = user.rows("workloads");
    assert_eq!(workloads.len(), 80);
    let listing = user.text("workloads");
    for name in workloads
        .iter()
        .map(|workload| workload["name"].as_str().unwrap())
    {
        assert!(listing.contains(&format!("  {name} ")), "{name}");
        if !["file-trace", "belady"].contains(&name) {
            let rows = user.rows(&format!(
                "simulate {name} --capacity 50 --requests 500 --policy lru"
            ));
            assert_eq!(rows[0]["requests"], 500, "{name}");
        }
    }
}

#[test]
fn a_workload_shows_its_parameters() {
    assert!(User::new().text("workloads zipfian").contains("exponent="));
}

#[test]
fn the_seed_and_the_parameters_decide_the_result() {
    let user = User::new();
    let hits = |rest| {
        user.hits(&format!(
            "simulate --capacity 100 --requests 20k --policy lru {rest}"
        ))
    };
    assert_eq!(hits("zipfian --seed 1"), hits("zipfian --seed 1"));
    assert_ne!(hits("zipfian --seed 1"), hits("zipfian --seed 2"));
    assert!(hits("zipfian:exponent=0.5") < hits("zipfian:exponent=1.2"));
}

#[test]
fn a_capacity_gets_the_same_result_alone_and_in_a_list() {
    let user = User::new();
    let rows = |capacity| {
        user.rows(&format!(
            "simulate cache-thrash --requests 5k --capacity {capacity}"
        ))
    };
    assert_eq!(rows("40,90"), [rows("40"), rows("90")].concat());
}

#[test]
fn capacity_is_in_bytes_for_workloads_with_sizes() {
    let user = User::new();
    let unit = |rest| {
        user.rows(&format!(
            "simulate --capacity 9k --requests 99 --policy lru {rest}"
        ))[0]["unit"]
            .clone()
    };
    assert_eq!(unit("variable-size"), "bytes");
    assert_eq!(unit("variable-size --unit entries"), "entries");
    assert_eq!(unit("zipfian"), "entries");
}

#[test]
fn a_file_as_a_workload_gives_what_replay_does() {
    let user = User::new().with("t", "1\n2\n3\n".repeat(9));
    let replayed = user.rows("replay t --capacity 2 --policy lru,belady");
    assert_eq!(
        user.rows("simulate file-trace:path=t --capacity 2 --policy lru,belady"),
        replayed
    );
    assert_eq!(
        user.rows("simulate belady:path=t --capacity 2 --policy lru"),
        replayed
    );
}

#[test]
#[cfg(unix)]
fn a_pipe_plays_once_and_is_never_shared_out_among_capacities() {
    use std::io::Write;

    let user = User::new();
    let piped = |capacities: &str| {
        let (keys, mut writer) = std::io::pipe().unwrap();
        writer.write_all(b"1\n2\n1\n").unwrap();
        let arguments = format!("simulate file-trace:path=/dev/stdin --capacity {capacities}");
        let mut command = user.command(&arguments);
        command.stdin(keys);
        command
    };
    assert_eq!(crate::user::rows(&mut piped("2"))[0]["hits"], 1);
    let refusal = piped("2,3").output().unwrap();
    assert!(!refusal.status.success() && refusal.stdout.is_empty());
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("is a pipe"));
}

#[test]
fn a_file_plays_to_its_end_unless_told_otherwise() {
    let user = User::new().with("t", "0 1000001 0 0\n");
    let requests = |rest| {
        let settings = "--capacity 0 --policy belady";
        user.rows(&format!("simulate {rest} {settings}"))[0]["requests"].clone()
    };
    assert_eq!(requests("file-trace:path=t"), 1_000_001);
    assert_eq!(requests("belady:path=t"), 1_000_001);
    assert_eq!(requests("belady:trace=(file-trace:path=t)"), 1_000_001);
    assert_eq!(requests("belady:path=t --requests 7"), 7);
}

#[test]
fn bad_workloads_get_one_line() {
    let user = User::new().with("cut", "1 1 0 0\n2 1");
    for (arguments, cause) in [
        ("simulate zipfain --capacity 9", "zipfian"),
        ("simulate zipfian:skew=1 --capacity 9", "exponent"),
        ("simulate zipfian --capacity 9 --requests 0", "at least 1"),
        ("simulate file-trace --capacity 9", "path"),
        ("simulate file-trace:path=cut --capacity 9", "cut: line 2"),
        ("workloads nothing", "no workload is called"),
    ] {
        user.fails(arguments, cause);
    }
}
