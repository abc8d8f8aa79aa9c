use std::fs::File;

use serde_json::json;

use crate::user::{User, rows};

const LOOP: &str = "1\n2\n3\n1\n2\n3\n";

#[test]
fn json_has_a_row_for_each_capacity_and_policy() {
    let user = User::new().with("t", LOOP);
    let rows = user.rows("replay t --capacity 2,3k --policy lru,belady,w-tinylfu:window=0.2");
    let seen = |index: usize| {
        json!(["policy", "capacity", "requests", "hits"].map(|name| &rows[index][name]))
    };
    assert_eq!(rows.len(), 6);
    assert_eq!(seen(0), json!(["lru", 2, 6, 0]));
    assert_eq!(seen(1), json!(["belady", 2, 6, 2]));
    assert_eq!(seen(5), json!(["w-tinylfu:window=0.2", 3000, 6, 3]));
}

#[test]
fn the_table_is_readable() {
    let table = User::new()
        .with("t", LOOP)
        .text("replay t --capacity 2,1000 --policy belady,lru,lfu,random");
    let expected = "\
Replay of t (lines)
6 requests. Capacity is in entries.

capacity    rank  policy  hits  misses  hit ratio  note
       2  best 1  random     2       4    33.33 %
       2       2  lru        0       6     0.00 %
       2       2  lfu        0       6     0.00 %
       2          belady     2       4    33.33 %  knows the future; the ceiling

   1,000  best 1  lru        3       3    50.00 %
   1,000  best 1  lfu        3       3    50.00 %
   1,000  best 1  random     3       3    50.00 %
   1,000          belady     3       3    50.00 %  knows the future; the ceiling

The best policy, random, hits 33.3 % of reads at 2 entries and 50.0 % at 1,000 entries, and misses up to 33.3 % less than LRU.
";
    assert_eq!(table, expected);
}

#[test]
fn by_default_everyone_plays() {
    let rows = User::new().with("t", LOOP).rows("replay t --capacity 2");
    for policy in ["adaptive", "lru", "clock-pro", "fifo", "belady"] {
        assert!(rows.iter().any(|row| row["policy"] == policy), "{policy}");
    }
}

#[test]
fn runs_repeat_exactly_on_any_number_of_threads() {
    let keys: String = (0..80_000u64)
        .map(|n| format!("k{}\n", n * n % 4001 % (n / 9 + 1)))
        .collect();
    let user = User::new().with("t", keys);
    let run = |threads| {
        let mut command =
            user.command("replay t --capacity 300 --policy adaptive,random,w-tinylfu");
        rows(command.env("RAYON_NUM_THREADS", threads))
    };
    assert_eq!(run("1"), run("3"));
}

#[test]
fn files_share_keys_across_formats_unless_told_not_to() {
    let user = User::new()
        .with("a", "1\n2\n")
        .with("b", [0, 0, 0, 1, 0, 0, 0, 2]);
    let replay = "replay a b ./a --format auto,u32be,lines --capacity 9 --policy lru";
    assert_eq!(user.hits(replay), [4]);
    assert_eq!(user.hits(&format!("{replay} --separate-keys")), [2]);
}

#[test]
fn a_dash_is_standard_input() {
    let user = User::new().with("t", LOOP);
    let mut command = user.command("replay - t --capacity 3 --policy belady");
    assert_eq!(
        rows(command.stdin(File::open(user.path("t")).unwrap()))[0]["hits"],
        9
    );
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let user = User::new().with(
        "t",
        "Who;Page;Bytes\nann;/a;6\nbob;/b;6\nbob;/a;6\ncy;/b;6\n",
    );
    let hits = |options| user.hits(&format!("replay t --capacity 9 --policy lru {options}"));
    assert_eq!(hits("--key-column page"), [2]);
    assert_eq!(hits("--key-column 1"), [1]);
    assert_eq!(hits("--key-column page --size-column bytes"), [0]);
}

#[test]
fn capacity_is_in_bytes_for_sized_traces_unless_told_otherwise() {
    let user = User::new().with("t", "1 a 6\n2 b 6\n3 a 6\n");
    let replay = "replay t --capacity 10 --policy belady";
    let seen = |arguments| {
        json!(["unit", "hits", "ceiling"].map(|name| user.rows(arguments)[0][name].clone()))
    };
    let in_entries = format!("{replay} --unit entries");
    assert_eq!(seen(replay), json!(["bytes", 0, false]));
    assert_eq!(seen(&in_entries), json!(["entries", 1, true]));
    let table = user.text(replay);
    assert!(table.contains("Capacity is in bytes") && table.contains("not a ceiling"));
}

#[test]
fn extreme_capacities_work() {
    let user = User::new().with("t", LOOP);
    assert!(
        user.hits("replay t --capacity 0 --html p.html")
            .iter()
            .all(|&hits| hits == 0)
    );
    let largest = format!("replay t --capacity {} --html p.html", usize::MAX);
    assert!(user.hits(&largest).iter().all(|&hits| hits == 3));
}

#[test]
fn bad_files_get_one_line_with_name_place_and_cause() {
    let user = User::new()
        .with("good", LOOP)
        .with("empty", "")
        .with("cut.lis", "1 1 0 0\n2 1 0 0\n3 1")
        .with("keys.bin", [0, 0, 0, 1, 0, 0])
        .with("log.csv", "who,page\nann,home\n");
    for (arguments, cause) in [
        ("good missing", "missing: "),
        ("new\nline", "new\\nline: "),
        ("good empty", "empty: the file is empty"),
        ("good cut.lis", "cut.lis: line 3: expected"),
        ("keys.bin", "u32be or u64be, with --format"),
        (
            "keys.bin --format u32be",
            "keys.bin: offset 4: the file is cut off",
        ),
        ("log.csv", "pass --key-column"),
        (
            "log.csv --key-column url",
            r#"the first row has "who", "page""#,
        ),
        ("log.csv --key-column 2", "pass --header or --no-header"),
        (
            "good --key-column url",
            "good (lines): columns and headers are for tables",
        ),
        ("good --unit bytes", "request 1 has no size"),
    ] {
        user.fails(&format!("replay {arguments} --capacity 2"), cause);
    }
}

#[test]
fn bad_arguments_get_one_line() {
    let user = User::new().with("t", LOOP);
    for (arguments, cause) in [
        ("replay t", "--capacity"),
        ("replay --capacity 2", "FILE"),
        ("replay t --capacity -2", "expected a whole number"),
        ("replay t --capacity 1,000", "commas between thousands"),
        ("replay t --capacity 99999999999G", "too large"),
        ("replay t --capacity 2 --policy lur", "lru"),
        ("replay t --capacity 2 --policy beladi", "and belady"),
        (
            "replay t --capacity 2 --policy w-tinylfu:window=7",
            "window",
        ),
        ("replay t --capacity 2 --format json", "oracle-general"),
        (
            "replay t --capacity 2 --format arc,arc",
            "one for each file",
        ),
        ("replay - - --capacity 2", "only once"),
        ("replay t --capacty 2", "--capacity"),
        ("repaly", "replay"),
    ] {
        user.fails(arguments, cause);
    }
}
