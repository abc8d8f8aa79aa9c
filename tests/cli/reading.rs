//! The options that say how files are read, and what the output says about it.

use std::fs;

use serde_json::json;

use crate::user::User;

const LOG: &str = r#"192.0.2.1 - - [01/Mar/2024:10:00:00 +0000] "GET /a HTTP/1.1" 200 600
192.0.2.1 - - [01/Mar/2024:10:00:01 +0000] "POST /a HTTP/1.1" 200 9
192.0.2.1 - - [01/Mar/2024:10:00:02 +0000] "GET /a HTTP/1.1" 304 -
192.0.2.1 - - [01/Mar/2024:10:02:00 +0000] "GET /a HTTP/1.1" 200 700
"#;

#[test]
fn the_table_the_page_and_json_say_how_a_file_was_read() {
    let user = User::new().with("t", LOG).with("u", "<b>,op\n1,2a\n");
    let replay = "replay t u --format access-log,csv --key-column <b> --capacity 9 --policy lru";
    let text = user.text(&format!("{replay} --html p.html"));
    let page = fs::read_to_string(user.path("p.html")).unwrap();
    let notes = user.rows(replay)[0]["notes"].to_string();
    for shown in [&text, &page, &notes] {
        for part in ["t: Read as access-log", "1 (1 POST)", "u: Ignored"] {
            assert!(shown.contains(part), "{part}: {shown}");
        }
    }
    assert!(text.contains(r#"keys from "<b>""#) && !page.contains("<b>"));
}

#[test]
fn each_column_has_its_option() {
    let user = User::new().with(
        "t",
        "k,a,b,c,d\n1,set,0,5,3\n1,get,4,,3\n1,get,6,,7\n1,del,7,,\n",
    );
    let options = "--key-column k --op-column a --time-column b --ttl-column 4 --cost-column d";
    let row = &user.rows(&format!("replay t --capacity 9 --policy lru {options}"))[0];
    let seen = ["writes", "deletes", "hits", "misses", "miss_cost"].map(|field| &row[field]);
    assert_eq!(json!(seen), json!([1, 1, 1, 1, 7.0]));
}

#[test]
fn lifetimes_and_sizes_have_their_other_readings() {
    let user = User::new()
        .with("t", LOG)
        .with("u", "op,key\nset,1\nget,1\n")
        .with("v", "key,size\n1,5\n1,0\n1,5\n");
    let seen = |options: &str| {
        let row = &user.rows(&format!("replay --capacity 9 --policy lru {options}"))[0];
        ["reads", "hits"].map(|field| row[field].as_u64().unwrap())
    };
    assert_eq!(seen("t"), [3, 2]);
    assert_eq!(seen("t --ttl 60s"), [3, 1]);
    assert_eq!(seen("t --ttl 500ms"), [3, 0]);
    assert_eq!(seen("t --skip-zero-sizes"), [3, 2]);
    assert_eq!(seen("v --skip-zero-sizes"), [2, 1]);
    assert_eq!(seen("t --size-in-key"), [3, 1]);
    assert_eq!(
        (seen("u"), seen("u --only-chosen-columns")),
        ([1, 1], [2, 1])
    );
}

#[test]
fn a_capacity_with_a_unit_is_in_bytes_and_a_guessed_size_changes_no_unit() {
    let user = User::new().with("t", "key,size\n1,600\n1,600\n");
    let seen = |capacity| {
        let row = &user.rows(&format!("replay t --policy lru --capacity {capacity}"))[0];
        json!(["capacity", "unit", "hits"].map(|field| &row[field]))
    };
    assert_eq!(seen("500"), json!([500, "entries", 1]));
    assert_eq!(seen("500B"), json!([500, "bytes", 0]));
    assert_eq!(seen("64MiB"), json!([64 << 20, "bytes", 1]));
    assert_eq!(seen("10MB"), json!([10_000_000, "bytes", 1]));
    assert_eq!(seen("1.5kib"), json!([1_536, "bytes", 1]));
}

#[test]
fn a_hit_of_getex_renews_the_lifetime() {
    let call = |turn| format!("17000000{turn}0.0 [0 lua] \"GETEX\" \"k\" \"EX\" \"15\"\n");
    let user = User::new().with("t", String::from_iter((0..10).map(call)));
    assert_eq!(user.hits("replay t --capacity 9 --policy lru"), [9]);
}

#[test]
fn a_bad_row_is_named_with_the_option_that_skips_it() {
    let user = User::new().with("t", format!("{LOG}192.0.2.1 - - [01/Mar"));
    user.fails("replay t --capacity 9", "t: line 5: expected");
    user.fails("replay t --capacity 9", "--skip-bad-rows");
    let text = user.text("replay t --capacity 9 --skip-bad-rows");
    assert!(
        text.contains("Bad rows skipped: 1") && text.contains("3 requests"),
        "{text}"
    );
}

#[test]
fn a_key_that_is_probably_wrong_is_shown_even_beside_json() {
    let user = User::new().with(
        "t",
        String::from_iter((0..50).map(|n| format!("s 0x1f {n}\n"))),
    );
    let replay = "replay t --capacity 9 --policy lru";
    let beside_json = user
        .command(&format!("{replay} --json"))
        .output()
        .unwrap()
        .stderr;
    for shown in [user.text(replay), String::from_utf8(beside_json).unwrap()] {
        assert!(
            shown.contains("Warning: ") && shown.contains(r#""s 0x1f 0""#),
            "{shown}"
        );
    }
    assert_eq!(user.hits(&format!("{replay} --key-column 2")), [49]);
}

#[test]
fn options_that_cannot_be_followed_get_one_line() {
    let user = User::new()
        .with("t", LOG)
        .with("both", "1 50 900 0\n2 60 100 1\n");
    for (arguments, cause) in [
        ("t --capacity 1MB --unit entries", "--unit is entries"),
        ("t --capacity 1MB,500", "mixes bytes and entries"),
        ("t --capacity 1kMB", "such as 10MB"),
        ("t --capacity 1,000MB --unit bytes", "commas between"),
        ("t --capacity 99999999TiB", "too large"),
        ("t --capacity 9 --ttl 60", "a number and a unit"),
        ("t --capacity 9 --ttl -1s", "a number and a unit"),
        (
            "t --capacity 9 --ttl 18446744073709551615s1000ms",
            "a number and a unit",
        ),
        ("t --capacity 9 --cost-column 3", "t (access-log): columns"),
        ("both --capacity 9", "name the format, with --format"),
    ] {
        user.fails(&format!("replay {arguments}"), cause);
    }
}
