//! Logs that no format fits: the warning, and the pattern that reads them.

use super::*;

const DNS: &str = "Jan  9 08:00:00 dnsmasq[1]: query[A] a.test from 192.0.2.1
Jan  9 08:00:00 dnsmasq[1]: cached a.test is 192.0.2.9
Jan  9 08:00:00 dnsmasq[1]: query[AAAA] a.test from 192.0.2.1
";

#[test]
fn an_unknown_log_gets_a_warning_and_keys_with_spaces_do_not() {
    let warnings = |file| Trace::open([file]).unwrap().warnings();
    for log in [
        DNS,
        "1700000000.25 loaded a\n",
        "INFO loaded a\n",
        "[warn] slow a\n",
        "<28 get a\n>28 END\n",
        "081109 203615 148 served a\n",
        "08:00:00|a|hit\n",
        "cache miss for a\n",
        "set a\nget a\n",
        "08:00:00 failed\n  at main\n",
    ] {
        let first = log.lines().next().unwrap();
        assert!(warnings(file(log))[0].contains(first), "{log}");
        assert!(warnings(file(log).format(Format::Lines)).is_empty());
    }
    for list in [
        "red car\nold front door\n",
        "SELECT a FROM t WHERE id = 7\n",
        "GET /a\nGET /b HTTP/1.1\n",
        "report 2024-01-02\n",
        "2024-01-02 08:00:00\n",
        "12 Main Street\n",
        "user:7:2024-01-02T08:00:00\n",
        "192.0.2.1 443\n",
    ] {
        assert!(warnings(file(list)).is_empty(), "{list}");
        assert_eq!(
            keys(file(list)),
            Vec::from_iter(list.lines().map(key::from_text))
        );
    }
}

#[test]
fn the_key_is_the_named_group_or_all_groups_or_the_match() {
    for (pattern, expected) in [
        (r"query\[A\] (\S+)", &["a.test"][..]),
        (r"query\[(\w+)\] (\S+)", &["A a.test", "AAAA a.test"]),
        (r"(query|cached)\S* (?<key>\S+)", &["a.test"; 3]),
        (r"cached (\S+)|\[(AAAA)\]", &["a.test", "AAAA"]),
        (r"\S+\.9$", &["192.0.2.9"]),
    ] {
        let expected = Vec::from_iter(expected.iter().map(|text| key::from_text(text)));
        assert_eq!(keys(file(DNS).key_pattern(pattern)), expected, "{pattern}");
    }
    let wrapped = r#"{"log":"user 7\n","stream":"stdout"}"#;
    assert_eq!(keys(file(wrapped).key_pattern(r"user (\S+)")), [7]);
    assert_eq!(
        keys(file(wrapped).key_pattern(r#"stream":"(\w+)"#)),
        [key::from_text("stdout")]
    );
}

#[test]
fn named_groups_are_read_as_columns() {
    let log = "at 10: set 7 (50 B, 2ms) for 1m\nidle\nat 12: get 7 (50 B, 3ms)\n";
    let pattern =
        r"at (?<time>\d+): (?<op>\w+) (\d+) \((?<size>\d+) B, (?<cost>\w+)\)(?: for (?<ttl>\w+))?";
    let table = "time,op,key,size,cost,ttl\n10,set,7,50,2,60\n12,get,7,50,3,\n";
    let (_, requests, notes) = played(file(log).key_pattern(pattern));
    assert_eq!(requests, read(file(table)).unwrap());
    assert!(notes.contains("not matching the pattern: 1."), "{notes}");
}

#[test]
fn a_pattern_that_cannot_be_followed_is_an_error() {
    let with = |pattern| file(DNS).key_pattern(pattern);
    for (file, expected) in [
        (with("(a"), "is not valid: unclosed group"),
        (with(r"(\w{999}){999}"), "is not valid"),
        (
            with("user=(.)"),
            "finds a key in no line; the first is \"Jan",
        ),
        (with(r"(?<size>\d+)"), "no group for the key"),
        (with("a").key_column(1), "no other format and no column"),
        (
            with("a").format(Format::Csv),
            "no other format and no column",
        ),
    ] {
        let message = error(file);
        assert!(
            message.contains(expected) && !message.contains('\n'),
            "{message}"
        );
    }
}
