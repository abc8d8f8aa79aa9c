use std::io;

use crate::run::SCENARIO;
use crate::user::{User, success};

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let user = User::new().with("t", "1\n2\n").with("s.toml", SCENARIO);
    for arguments in [
        "advise t",
        "replay t --capacity 2",
        "simulate zipfian --capacity 2 --requests 9 --json",
        "survey zipfian --requests 9",
        "run s.toml",
        "workloads",
        "completions bash",
        "--help",
    ] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        success(user.command(arguments).stdout(writer).output().unwrap());
    }
}

#[test]
fn huge_counts_are_refused_before_anything_is_played() {
    let user = User::new().with("t", "1\n").with("s.toml", SCENARIO);
    let capacities = format!("replay t --capacity 2{}", ",2".repeat(1_000));
    let policies = format!("survey --policy lru{}", ",lru".repeat(10_000));
    for (arguments, cause) in [
        (
            "simulate uniform --capacity 2 --requests 1001G",
            "at most 1000000000000",
        ),
        ("survey --requests 1001G", "at most 1000000000000"),
        ("run s.toml --requests 1001G", "at most 1000000000000"),
        (
            "simulate uniform --capacity 2 --requests 5G",
            "belady takes at most",
        ),
        (
            "simulate uniform --capacity 2 --seed -1",
            "'-1' for '--seed",
        ),
        (&capacities, "at most 10000"),
        (&policies, "at most 10000"),
    ] {
        user.fails(arguments, cause);
    }
}
