//! What services write: access logs, Redis's `MONITOR`, JSON lines and logfmt.

use super::*;
use crate::sim::Operation::{Delete, Read, Write};

const ACCESS_LOG: &str = r#"192.0.2.1 - - [01/Mar/2024:10:00:00 +0100] "GET /a?x=1,2 HTTP/1.1" 200 512 "-" "Agent/1.0 (a; b, c)"
192.0.2.2 - ann [01/Mar/2024:10:00:01 +0100] "POST /a HTTP/1.1" 200 9 "-" "-"
2001:db8::1 - - [01/Mar/2024:09:00:02 +0000] "HEAD /a?x=1,2 HTTP/2.0" 304 -
192.0.2.3 - - [01/Mar/2024:10:00:03 +0100] "\x16\x03\x01" 400 0 "-" "-"
example.com:80 192.0.2.1 - - [01/Mar/2024:10:00:04 +0100] "GET /b \"c\" d" 404 7 "-" "Age
"#;

#[test]
fn an_access_log_gives_its_reads_and_counts_the_rest() {
    let (format, requests, notes) = played(file(ACCESS_LOG));
    assert_eq!(format, Format::AccessLog);
    let expected = [
        ("/a?x=1,2", 512, 0),
        ("/a?x=1,2", 512, 2),
        (r#"example.com:80/b \"c\" d"#, 7, 4),
    ];
    let expected = expected.map(|(key, size, seconds)| Request {
        size: Some(size),
        arrival: Some(Duration::from_secs(seconds)),
        ..Request::read(key::from_text(key))
    });
    assert_eq!(requests, expected);
    assert!(
        notes.contains("operation: 1 (1 POST)") && notes.contains("no request: 1"),
        "{notes}"
    );
}

#[test]
fn an_access_log_line_is_bad_only_without_its_request_and_size() {
    let line = ACCESS_LOG.lines().next().unwrap();
    let size_starts = line.find("512").unwrap();
    for length in 1..=line.len() {
        let log = || file(format!("{ACCESS_LOG}{}\n{line}", &line[..length]));
        let (_, requests, notes) = played(log().skip_bad_rows());
        if length > size_starts {
            assert_eq!((requests.len(), keys(log()).len()), (5, 5));
        } else {
            assert!(error(log()).starts_with("t: line 6: expected `host"));
            assert!(requests.len() == 4 && notes.contains("skipped: 1. The first is line 6"));
        }
    }
    let without_start = &line[line.find("0100").unwrap()..];
    assert_eq!(
        keys(file(format!("{without_start}\n{ACCESS_LOG}"))).len(),
        4
    );
}

/// `MONITOR`'s output for `commands`, a second apart.
fn monitor(commands: &[&str]) -> String {
    let line = |(command, time): (&&str, u64)| {
        let words = command.replace(' ', "\" \"");
        format!("{time}.000000 [0 [::1]:50000] \"{words}\"\n")
    };
    "OK\n".to_owned() + &String::from_iter(commands.iter().zip(1_700_000_000..).map(line))
}

#[test]
fn redis_commands_become_steps_on_each_of_their_keys() {
    type Step = (Operation, u64, Option<u128>);
    let cases: [(&str, &[Step]); 19] = [
        ("GET 1", &[(Read, 1, None)]),
        ("mget 1 2", &[(Read, 1, None), (Read, 2, None)]),
        ("HMGET 1 2 3", &[(Read, 1, None)]),
        ("Set 1 ex", &[(Write, 1, None)]),
        ("set 1 v NX Ex 60", &[(Write, 1, Some(60_000))]),
        ("set 1 v px 5 GET", &[(Read, 1, None), (Write, 1, Some(5))]),
        ("set 1 v EXAT 1700000009", &[(Write, 1, Some(9_000))]),
        ("SETEX 1 2 v", &[(Write, 1, Some(2_000))]),
        ("psetex 1 2 v", &[(Write, 1, Some(2))]),
        ("mset 1 2 3 4", &[(Write, 1, None), (Write, 3, None)]),
        ("pexpireat 1 1700000000250", &[(Write, 1, Some(250))]),
        ("expire 1 -1", &[(Delete, 1, None)]),
        ("del 1 2", &[(Delete, 1, None), (Delete, 2, None)]),
        ("getdel 1", &[(Read, 1, None), (Delete, 1, None)]),
        ("getex 1", &[(Read, 1, None)]),
        ("getex 1 PX 5", &[(Read, 1, Some(5)), (Write, 1, Some(5))]),
        ("getex 1 persist", &[(Read, 1, None), (Write, 1, None)]),
        ("getex 1 exat 9", &[(Read, 1, None), (Delete, 1, None)]),
        ("rename 1 2", &[(Delete, 1, None), (Write, 2, None)]),
    ];
    for (command, expected) in cases {
        let requests = read(file(monitor(&[command]))).unwrap();
        let step = |r: &Request| (r.operation, r.key, r.lifetime.map(|time| time.as_millis()));
        assert_eq!(
            Vec::from_iter(requests.iter().map(step)),
            expected,
            "{command}"
        );
    }
}

#[test]
fn redis_keeps_times_databases_and_escaped_keys_apart() {
    let log = monitor(&[r#"get a\",b\\"#, "PING", "ping", r#"get a\",b\\"#])
        + "+1700000004.500000 [0 lua] \"get\" \"7\"\n1700000005.0 [1 unix:/run/r] \"get\" \"7\"\n";
    let (format, requests, notes) = played(file(log));
    assert_eq!((format, requests.len()), (Format::Redis, 4));
    assert_eq!((requests[0].key, requests[2].key), (requests[1].key, 7));
    assert_ne!(requests[3].key, 7);
    assert_eq!(requests[2].arrival, Some(Duration::from_millis(4_500)));
    assert!(notes.contains("2 (2 PING)"), "{notes}");
    for cut in ["get", "set 1", "set 1 v ex", "mset 1 2 3", "setex 1 soon v"] {
        assert!(error(file(monitor(&[cut]))).starts_with("t: line 2: the arguments of"));
    }
}

#[test]
fn redis_values_may_be_of_any_length() {
    let log = |value: &str, pairs: usize| {
        let set = format!("SET 1 {value} NX EX 60");
        let mset = format!("MSET 2 {value} {} 3 v", "4".repeat(5_000));
        let mset = mset.replace(" 3 v", " v 3 v");
        let hset = format!("HSET 5{}", " f v".repeat(pairs));
        let warning = "Warning: Using a password with '-a' or '-u' option on the command line interface may not be safe.\n";
        read(file(
            warning.to_owned() + &monitor(&[&set, &mset, &hset, "GET 1"]),
        ))
        .unwrap()
    };
    let expected = log("v", 1);
    assert_eq!(
        (expected.len(), expected[0].lifetime),
        (6, Some(Duration::from_secs(60)))
    );
    assert_eq!(log(&r"\xff".repeat(400_000), 200_000), expected);
    // Wherever the limit falls in an escape.
    for padding in 0..4 {
        assert_eq!(
            log(&("x".repeat(padding) + &r#"\\\""#.repeat(300_000)), 1),
            expected
        );
    }
    let long_key = monitor(&[&format!("GET {}", "k".repeat(2 << 20))]);
    assert!(error(file(long_key)).contains("longer than the limit"));
}

#[test]
fn a_row_of_metas_trace_stands_for_its_count() {
    let trace = "op_time,key,key_size,op,op_count,size,cache_hits,ttl
500000000,a,20,GET,3,90,3,0
500000001,b,20,SET_LEASE,1,70,0,60
500000004,b,20,GET_LEASE,2.0,70,2,0
500000004,a,20,DELETE,1,0,0,0
";
    let requests = read(file(trace)).unwrap();
    assert_eq!(
        operations(&requests),
        [Read, Read, Read, Write, Read, Read, Delete]
    );
    assert_eq!(requests[5].arrival, Some(Duration::from_secs(4)));
    assert!(error(file(trace.replace("GET,3", "GET,1048577"))).contains("line 2: a count of"));
    assert_eq!(keys(file("key,count\n7,3\n")), [7]);
}

#[test]
fn json_and_logfmt_read_as_a_table_does() {
    let table = "ts,op,key,ttl,latency\n1700000000,set,a b,60,1.5\n1700000002,GET,7,,20ms\n";
    let json = r#"{"ts":1700000000,"op":"set","key":"a\u0020b","ttl":60,"latency":1.5}
                  {"msg":"started"}
                  {"latency":"20ms","Key":7,"op":"GET","ttl":null,"ts":1700000002}"#;
    let logfmt = "ts=1700000000 op=set key=\"a b\" ttl=60 latency=1.5 msg=\"x, \\\" key=y\"\n\
                  msg=started\n\
                  app[1]: INFO latency=20ms key=7 op=GET ts=1700000002";
    for (text, expected) in [(json, Format::JsonLines), (logfmt, Format::Logfmt)] {
        let (format, requests, notes) = played(file(text));
        assert_eq!((format, requests), (expected, read(file(table)).unwrap()));
        assert!(notes.contains("having no key: 1"), "{notes}");
    }
}

#[test]
fn a_field_is_chosen_by_name_number_or_path_and_an_array_is_several_requests() {
    let json = r#"{"z":[1,2],"a":{"id":3},"a.b":4,"items":[{"id":5},{"id":18446744073709551615}]}"#;
    for (column, expected) in [
        ("z", &[1, 2][..]),
        ("1", &[1, 2]),
        ("a.id", &[3]),
        ("a.b", &[4]),
        ("items.id", &[5, u64::MAX]),
    ] {
        assert_eq!(keys(file(json).key_column(column)), expected, "{column}");
    }
    assert_eq!(keys(file(r#"[{"key":1},{"key":2}]"#)), [1, 2]);
    assert_eq!(keys(file("z=1 id=2").key_column("id")), [2]);
    assert_eq!(keys(file("z=1 id=2").key_column(1)), [1]);
    let sized = read(file(
        "{\"key\":[1,2],\"size\":[3,4]}\n{\"key\":[1,2],\"size\":5}",
    ))
    .unwrap();
    assert!(
        sized
            .iter()
            .map(|request| request.size)
            .eq([3, 4, 5, 5].map(Some))
    );
}

#[test]
fn fields_that_cannot_be_read_are_errors() {
    let deep = format!("{{\"key\":1}}\n{}", "[".repeat(100_000));
    for (file, expected) in [
        (
            file(r#"{"ts":1,"url":"/a"}"#),
            r#"holds the keys; the first lines have "ts", "url""#,
        ),
        (
            file("ts=1 url=/a"),
            "cannot tell which field holds the keys",
        ),
        (
            file(r#"{"key":1}"#).key_column("uri"),
            r#"no line has a field "uri""#,
        ),
        (
            file("key=1 a=2").ttl_column("tll"),
            r#"no line has a field "tll""#,
        ),
        (file(r#"{"key":{"id":1}}"#), "line 1: the key is an object"),
        (file("key=1 a=2\nkey= a=2"), "line 2: the key is empty"),
        (
            file("{\"key\":1}\n{\"key\":2"),
            "line 2: the JSON is cut short",
        ),
        (
            file("key=1 a=2\na=2 key=\"b"),
            "line 2: a quote is never closed",
        ),
        (file("[\n  {\n    \"key\": 1\n  }\n]"), "spread over lines"),
        (file(deep), "line 2: the JSON is nested deeper"),
        (
            file("{\"key\":1}\n{\"key\":2}{\"key\":3}"),
            "line 2: the JSON is cut short or not valid",
        ),
    ] {
        let message = error(file);
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn keys_that_only_look_like_fields_stay_keys() {
    for list in [
        "user=1\nuser=2\n",
        "user=1 page=2\n",
        "/a?key=1\n",
        "{\"id\":1}\n",
        "{a}:1\n",
        "[1]\n",
    ] {
        let expected = Vec::from_iter(list.lines().map(key::from_text));
        assert_eq!(keys(file(list)), expected, "{list}");
    }
}
