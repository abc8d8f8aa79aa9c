//! The logs of web servers, proxies and CDNs: the same visits, as each of them writes them.

use super::*;

/// A second, a method, a query for `/a`, a status, and the bytes sent.
type Visit = (u32, &'static str, &'static str, u32, u32);

const VISITS: [Visit; 6] = [
    (0, "GET", "x=1", 304, 0),
    (1, "POST", "x=1", 200, 9),
    (2, "GET", "x=1", 200, 5120),
    (3, "GET", "x=2", 200, 700),
    (4, "PUT", "x=2", 200, 9),
    (5, "HEAD", "x=2", 200, 0),
];

/// `header`, and a `line` for each visit.
fn log(header: &str, line: &str) -> String {
    let fill = |(second, method, query, status, size): Visit| {
        let line = line.replace("$URL", "/a?$QUERY").replace("$QUERY", query);
        let line = line
            .replace("$CLF", "09/Jan/2024:08:00:0$S")
            .replace("$ISO", "2024-01-09T08:00:0$S");
        let line = line
            .replace("$EPOCH", "170478720$S")
            .replace("$METHOD", method);
        let line = line
            .replace("$CODE", &status.to_string())
            .replace("$BYTES", &size.to_string());
        line.replace("$S", &second.to_string()) + "\n"
    };
    header.to_owned() + &VISITS.map(fill).concat()
}

/// Checks that the reads are those of [`VISITS`], with `site` before their paths. Returns the notes.
#[track_caller]
fn assert_visits(text: &str, site: &str, has_sizes: bool) -> String {
    let mut trace = Trace::open([file(text)]).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let seen = |request: Result<Request, _>| {
        let request = request.unwrap_or_else(|error| panic!("{error}\n{text}"));
        (
            request.operation,
            request.key,
            request.size,
            request.arrival,
        )
    };
    let expected =
        [(0, 1, 5120), (2, 1, 5120), (3, 2, 700), (5, 2, 700)].map(|(second, x, size)| {
            let key = key::from_text(&format!("{site}/a?x={x}"));
            (
                Operation::Read,
                key,
                has_sizes.then_some(size),
                Some(Duration::from_secs(second)),
            )
        });
    let seen = Vec::from_iter(trace.by_ref().map(seen));
    let notes = trace.notes().join(" ");
    assert_eq!(seen, expected, "{notes}\n{text}");
    assert_eq!(notes.contains("No sizes"), !has_sizes, "{notes}");
    assert!(trace.warnings().is_empty());
    notes
}

const COMBINED: &str =
    r#"192.0.2.1 - - [$CLF +0000] "$METHOD $URL HTTP/1.1" $CODE $BYTES "-" "Agent/1.0 (a, b)""#;
const HAPROXY: &str = r#"Jan  9 08:00:09 lb haproxy[7]: 192.0.2.1:50000 [$CLF.250] in~ app/s1 0/0/-1/4/+4 $CODE $BYTES - - --NI 3/3/0/1/0 0/0 {s.test|Agent/1.0 (a, b)} {} "$METHOD $URL HTTP/1.1""#;
const ISTIO: &str = r#"[$ISO.250Z] "$METHOD $URL HTTP/2" $CODE UF,URX via_upstream - "TLS error: 7 x" 33 $BYTES 4 - "192.0.2.1" "Agent/1.0 (a, b)" "id" "s.test" "192.0.2.9:80" inbound|80|| 192.0.2.8:5 192.0.2.9:80 192.0.2.1:0 - default"#;
const HEROKU: &str = r#"$ISO.250000+00:00 heroku[router]: at=info method=$METHOD path="$URL" host=s.test request_id=r fwd="192.0.2.1,192.0.2.2" dyno=web.1 connect=0ms service=4ms status=$CODE bytes=$BYTES protocol=https"#;
const CADDY: &str = r#"{"level":"info","ts":$EPOCH.25,"msg":"handled request","request":{"method":"$METHOD","host":"s.test","uri":"$URL","headers":{"Content-Length":["33"],"Referer":["/b"]},"tls":{"version":772}},"bytes_read":33,"duration":0.1,"size":$BYTES,"status":$CODE,"resp_headers":{"Date":["Tue"]}}"#;

/// Each with the site that its keys have.
const LAYOUTS: [(&str, &str); 24] = [
    ("", COMBINED),
    ("", HAPROXY),
    ("s.test", ISTIO),
    ("s.test", HEROKU),
    ("s.test", CADDY),
    (
        "s.test:443",
        r#"S.test:443 192.0.2.1 - ann [$CLF +0000] "$METHOD $URL HTTP/1.1" $CODE $BYTES"#,
    ),
    (
        "s.test",
        r#"192.0.2.1 s.test - [$CLF +0000] "$METHOD $URL HTTP/1.1" $CODE $BYTES"#,
    ),
    (
        "",
        r#"192.0.2.$S, 192.0.2.$S 192.0.2.1 - - [$CLF +0000] "$METHOD $URL HTTP/1.1" $CODE $BYTES"#,
    ),
    (
        "",
        r#"Jan  9 08:00:09 web$S.test nginx: c$S.test - - [$CLF +0000] "$METHOD $URL HTTP/1.1" $CODE $BYTES"#,
    ),
    (
        "",
        r#"$ISO+00:00 192.0.2.1 "$METHOD $URL HTTP/1.1" $CODE $BYTES "-" "Agent""#,
    ),
    (
        "s.test",
        r#"[$ISO.250Z] "$METHOD $URL HTTP/1.1" $CODE - 33 $BYTES 4 3 "-" "Agent" "id" "s.test" "192.0.2.9:80""#,
    ),
    (
        "s.test",
        r#"s.test - [$ISO.250+0000] "$METHOD $URL HTTP/1.1" $CODE 33 $BYTES "-" "Agent" "192.0.2.1:5""#,
    ),
    (
        "http://s.test",
        "$EPOCH.250     12 192.0.2.1 TCP_MISS/$CODE $BYTES $METHOD http://s.test$URL - HIER_DIRECT/192.0.2.9 text/html",
    ),
    (
        "https://s.test:443",
        r#"h2 $ISO.250000Z app/lb/1 192.0.2.1:5 - -1 -1 -1 $CODE - 33 $BYTES "$METHOD https://s.test:443$URL HTTP/2.0" "Agent (a, b)" AES TLSv1.2 arn "Root=1" "s.test" "-" 0 2024-01-01T00:00:00.000000Z "forward" "-" "-""#,
    ),
    (
        "bucket",
        r#"0a1b bucket [$CLF +0000] 192.0.2.1 - ID REST.$METHOD.OBJECT a "$METHOD $URL HTTP/1.1" $CODE - $BYTES - 4 3 "-" "Agent" - id= SigV4 AES AuthHeader bucket.test TLSv1.2 - -"#,
    ),
    (
        "s.test",
        r#"{"ClientHost":"192.0.2.$S","DownstreamContentSize":$BYTES,"DownstreamStatus":$CODE,"OriginContentSize":1,"RequestContentSize":33,"RequestHost":"s.test","RequestMethod":"$METHOD","RequestPath":"$URL","StartUTC":"$ISO.25Z"}"#,
    ),
    (
        "s.test",
        r#"{"ClientRequestBytes":33,"ClientRequestHost":"s.test","ClientRequestMethod":"$METHOD","ClientRequestPath":"/a","ClientRequestURI":"$URL","EdgeResponseBytes":$BYTES,"EdgeResponseStatus":$CODE,"EdgeStartTimestamp":$EPOCH250000000}"#,
    ),
    (
        "s.test",
        r#"{"start_time":"$ISO.250Z","method":"$METHOD","path":"$URL","authority":"s.test","bytes_received":33,"bytes_sent":$BYTES,"response_code":$CODE,"upstream_host":"192.0.2.$S:80"}"#,
    ),
    (
        "",
        r#"{"time_local":"$CLF +0000","host":"192.0.2.$S","request":"$METHOD $URL HTTP/1.1","status":"$CODE","body_bytes_sent":"$BYTES"}"#,
    ),
    (
        "https://s.test",
        r#"{"httpRequest":{"requestMethod":"$METHOD","requestSize":"33","requestUrl":"https://s.test$URL","responseSize":"$BYTES","status":$CODE},"timestamp":"$ISOZ"}"#,
    ),
    (
        "",
        r#"{"@timestamp":"$ISOZ","log":{"file":{"path":"/var/log/a"}},"URL":{"Path":"/a","Query":"$QUERY"},"http":{"request":{"method":"$METHOD","body":{"bytes":33}},"response":{"status_code":$CODE,"body":{"bytes":$BYTES}}}}"#,
    ),
    (
        "",
        "time=$ISOZ level=info method=$METHOD uri=$URL status=$CODE bytes_out=$BYTES",
    ),
    (
        "",
        "$ISOZ app: method=$METHOD path=$URL status=$CODE size=$BYTES",
    ),
    (
        "",
        "\x1b[36mweb_1 |\x1b[0m c - - [$CLF +0000] \"\x1b[1;32m$METHOD $URL HTTP/1.1\x1b[0m\" $CODE $BYTES",
    ),
];

fn in_docker(text: &str) -> String {
    let record = |line| {
        format!(
            "{{\"log\":{},\"stream\":\"stdout\",\"time\":\"2024-01-01T00:00:00Z\"}}\n",
            serde_json::json!(format!("{line}\n"))
        )
    };
    text.lines().map(record).collect()
}

fn in_export(text: &str) -> String {
    let row = |line: &str| format!("1700000000000,\"{}\",web\n", line.replace('"', "\"\""));
    "timestamp,message,logStreamName\n".to_owned() + &String::from_iter(text.lines().map(row))
}

#[test]
fn every_layout_gives_the_same_reads_however_it_is_wrapped() {
    for (site, line) in LAYOUTS {
        let text = log("", line);
        let event = |line| serde_json::json!({"message": line, "timestamp": 1});
        let events = serde_json::json!({"events": Vec::from_iter(text.lines().map(event))});
        let wrapped = [
            in_docker(&text),
            in_export(&text),
            in_export(&in_docker(&text)),
            events.to_string(),
            format!("{events:#}"),
        ];
        for text in [text].iter().chain(&wrapped) {
            assert_visits(text, site, true);
        }
    }
    assert_visits(
        &log("", &format!("2024-01-01T00:00:00Z stdout F {CADDY}")),
        "s.test",
        true,
    );
}

#[test]
fn an_exported_message_may_span_lines_wherever_the_sample_ends() {
    for title in ["", "Export\n", "Export\nof March\n"] {
        let rows = in_export(&log("", COMBINED).repeat(20)).replace("\",web", "\nnote\n\",web");
        assert_eq!(keys(file(title.to_owned() + &rows)).len(), 80);
    }
}

#[test]
fn tables_are_read_by_their_headings() {
    let iis = "#Software: IIS\n#Fields: date time cs-method cs-uri-stem cs-uri-query cs(User-Agent) sc-status cs-bytes sc-bytes\n";
    let iis_line = "2024-01-09 08:00:0$S $METHOD /a $QUERY Agent+(a,+b) $CODE 33 $BYTES";
    let cloudfront = "#Version: 1.0\n#Fields: date time sc-bytes cs-method cs(Host) cs-uri-stem sc-status cs(Referer) cs(User-Agent) cs-uri-query\n";
    for (site, header, line) in [
        ("", iis, iis_line),
        (
            "s.test",
            cloudfront,
            "2024-01-09\t08:00:0$S\t$BYTES\t$METHOD\ts.test\t/a\t$CODE\t\tAgent (a)\t$QUERY",
        ),
        (
            "",
            "Visits\nTime;Method;URL;Status;Bytes\n",
            "$ISO;$METHOD;$URL;$CODE;$BYTES",
        ),
        (
            "",
            "time,request,status,size\n",
            "$ISO,\"$METHOD $URL HTTP/1.1\",$CODE,$BYTES",
        ),
        (
            "",
            "time method url status size\n",
            "$ISO $METHOD $URL $CODE $BYTES",
        ),
    ] {
        assert_visits(&log(header, line), site, true);
    }
    let restarted = log(iis, iis_line)
        + &log(
            "#Fields: cs-uri-query cs-uri-stem cs-method\n",
            "$QUERY /a $METHOD",
        );
    let requests = read(file(&restarted)).unwrap();
    let objects =
        |requests: &[Request]| Vec::from_iter(requests.iter().map(|read| (read.key, read.size)));
    assert_eq!(objects(&requests[..4]), objects(&requests[4..]));
    assert_eq!(keys(file(&restarted).key_column("CS-URI-STEM")).len(), 10);
    assert!(error(file(&restarted).key_column("cs-uri-stam")).contains("did you mean"));
    assert!(error(file(restarted + "x=1 /a")).contains("line 16: expected 3 fields, found 2"));
}

#[test]
fn a_size_that_cannot_be_placed_is_not_used() {
    for line in [
        r#"$ISOZ "$METHOD $URL HTTP/1.1" $CODE 4 $BYTES"#,
        r#"[$ISO.250Z] "$METHOD $URL HTTP/1.1" $CODE - $BYTES 4 "192.0.2.9:80""#,
        r#"[$ISO.250Z] "$METHOD $URL HTTP/1.1" $CODE 33 $BYTES 4"#,
        "$ISO INFO $METHOD $URL $CODE 4.1 ms - $BYTES",
        "$ISO starting $METHOD $URL\n$ISO finished $METHOD $URL $CODE",
        "[GIN] 2024/01/09 - 08:00:0$S | $CODE | 4ms | 192.0.2.1 | $METHOD    \"$URL\"",
        "2024-01-09 08:00:0$S 192.0.2.9 $METHOD /a $QUERY 443 - 192.0.2.1 Agent - $CODE 0 0 15",
        &HAPROXY.replace("$BYTES", "+90"),
        r#"{"ts":$EPOCH,"request":{"method":"$METHOD","uri":"$URL","size":33}}"#,
        r#"{"ts":$EPOCH,"method":"$METHOD","url":"$URL","res":{"head":{"size":1},"body":{"size":2}}}"#,
    ] {
        assert_visits(&log("", line), "", false);
    }
}

#[test]
fn other_messages_are_counted_and_a_damaged_request_is_a_bad_row() {
    let error_log = r#"2024/01/09 08:00:00 [error] 7#7: *1 open() failed, request: "GET /b HTTP/1.1", host: "s.test""#;
    let app = "$ISO+00:00 app[web.1]: Started $METHOD \"/b\" note=\"open\n$ISO+00:00 app[web.1]: method=GET path=/b status=200";
    for (site, line, others, count) in [
        ("", COMBINED, error_log, 6),
        (
            "",
            HAPROXY,
            "Jan  9 08:00:09 lb haproxy[7]: Server app/s1 is UP.",
            6,
        ),
        (
            "s.test",
            ISTIO,
            "$ISO\tinfo\tready\n$ISO\tinfo\tconnected",
            12,
        ),
        ("s.test", HEROKU, app, 12),
        ("s.test", CADDY, "Serving\nReloaded", 12),
    ] {
        let text = log("", &format!("{others}\n{line}"));
        for text in [in_docker(&text), text] {
            let notes = assert_visits(&text, site, true);
            assert!(
                notes.contains(&format!("other messages: {count}. The first is line 1")),
                "{notes}"
            );
        }
    }
    for whole in [
        log("", ISTIO),
        log("", CADDY),
        in_docker(&log("", COMBINED)),
    ] {
        let damaged = format!("{whole}{}\n{whole}", &whole[..80]);
        assert!(error(file(&damaged)).starts_with("t: line 7: "));
        assert_eq!(keys(file(damaged).skip_bad_rows()).len(), 8);
    }
}

#[test]
fn a_chosen_key_stands_alone_and_keeps_the_method_and_the_size() {
    for text in [log("", CADDY), in_docker(&log("", CADDY))] {
        let requests = read(file(text).key_column("request.uri")).unwrap();
        assert_eq!(
            (requests.len(), requests[0].key, requests[0].size),
            (5, key::from_text("/a?x=1"), Some(5120))
        );
    }
    let nested = read(file(
        r#"{"user":{"size":3},"cache":{"Key":7,"op":"set","size":9}}"#,
    ))
    .unwrap();
    assert_eq!(nested, read(file("key,op,size\n7,set,9\n")).unwrap());
    assert!(error(file(r#"{"id":1,"labels":[{"key":"a"},{"key":"b"}]}"#)).contains("cannot tell"));
    let unrelated = r#"{"key":7,"user":{"size":3,"action":"delete"},"msg":"GET /a 200"}"#;
    assert_eq!(read(file(unrelated)).unwrap(), [Request::read(7)]);
}

fn answers(answers: &[(&str, u32, u32)]) -> String {
    let line = |(path, status, size): &(&str, u32, u32)| {
        format!("c - - [09/Jan/2024:08:00:00 +0000] \"GET {path}\" {status} {size}\n")
    };
    answers.iter().map(line).collect()
}

#[test]
fn an_answer_without_a_body_has_the_size_of_the_last_whole_one() {
    let sizes = |trace: Trace| Vec::from_iter(trace.map(|request| request.unwrap().size.unwrap()));
    let first = answers(&[
        ("/a", 200, 500),
        ("/b", 304, 0),
        ("/a", 206, 9),
        ("/a", 500, 8),
        ("/a", 304, 70),
        ("/a", 200, 600),
    ]);
    let both = || Trace::open([file(&first), file(answers(&[("/a", 304, 0)]))]).unwrap();
    assert_eq!(sizes(both()), [500, 0, 9, 8, 500, 600, 600]);
    assert_eq!(sizes(both().separate_keys())[6], 0);
    let (_, requests, notes) = played(file(&first).skip_zero_sizes());
    assert!(
        requests.len() == 5 && notes.contains("no known size: 1."),
        "{notes}"
    );

    let mut cut = Trace::open([file(first + "c - -")]).unwrap();
    assert_eq!(cut.position(|request| request.is_err()), Some(6));
    let part = r#"0a b [09/Jan/2024:08:00:00 +0000] c - ID REST.GET.OBJECT a "GET /a HTTP/1.1" 206 - 9 500 4 3"#;
    assert_eq!(sizes(Trace::open([file(part)]).unwrap()), [500]);
}

#[test]
fn an_answer_waits_for_its_size_only_so_long() {
    let first_size = |between: usize| {
        let log = "url,status,size\n/a,304,0\n".to_owned()
            + &"/b,200,1\n".repeat(between)
            + "/a,200,500\n";
        let requests = read(file(log)).unwrap();
        assert_eq!(requests.len(), between + 2);
        requests[0].size
    };
    assert_eq!([65_534, 65_535].map(first_size), [Some(500), Some(0)]);
}

proptest! {
    #[test]
    fn a_damaged_log_gives_requests_or_a_one_line_error(
        layout in 0..LAYOUTS.len(),
        wrapper in 0..3_usize,
        edits in proptest::collection::vec((any::<proptest::sample::Index>(), 0..40_usize, "[\"\\[\\]{} é\n-]{0,2}"), 1..4),
    ) {
        let wrappers: [fn(&str) -> String; 3] = [str::to_owned, in_docker, in_export];
        let mut bytes = wrappers[wrapper](&log("", LAYOUTS[layout].1)).into_bytes();
        for (place, length, text) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), text.bytes());
        }
        match read(file(bytes)) {
            Ok(requests) => prop_assert!(!requests.is_empty()),
            Err(error) => prop_assert_eq!(error.to_string().lines().count(), 1),
        }
    }
}
