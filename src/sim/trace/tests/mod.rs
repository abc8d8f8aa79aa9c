mod columns;
mod logs;
mod patterns;
mod web;

use std::io::{Cursor, Write};
use std::time::Duration;

use proptest::prelude::*;

use super::*;
use crate::sim::{Operation, Request};

fn file(bytes: impl AsRef<[u8]>) -> TraceFile {
    TraceFile::from_reader("t", Cursor::new(bytes.as_ref().to_vec()))
}

fn read(file: TraceFile) -> Result<Vec<Request>, TraceError> {
    Trace::open([file])?.collect()
}

fn keys(file: TraceFile) -> Vec<u64> {
    read(file)
        .unwrap()
        .iter()
        .map(|request| request.key)
        .collect()
}

/// The format, the requests, and the notes as one text.
fn played(file: TraceFile) -> (Format, Vec<Request>, String) {
    let mut trace = Trace::open([file]).unwrap();
    let requests = trace.by_ref().map(Result::unwrap).collect();
    (trace.formats()[0], requests, trace.notes().join(" "))
}

fn error(file: TraceFile) -> String {
    read(file).unwrap_err().to_string()
}

fn operations(requests: &[Request]) -> Vec<Operation> {
    requests.iter().map(|request| request.operation).collect()
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(0);
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

type Compress = fn(&[u8]) -> Vec<u8>;
const COMPRESSORS: [Compress; 3] = [gzip, xz, zstd];

#[test]
fn numbers_are_themselves_and_other_spellings_are_other_keys() {
    let keys = keys(file(
        "1\n01\n+1\n1.0\n18446744073709551615\n18446744073709551616\n0\n",
    ));
    assert_eq!([keys[0], keys[4], keys[6]], [1, u64::MAX, 0]);
    assert_eq!(std::collections::HashSet::<&u64>::from_iter(&keys).len(), 7);
}

#[test]
fn text_keys_hash_the_same_everywhere() {
    assert_eq!(keys(file("user:12345")), [0x16a_9b96_06ca_e7aa]);
}

#[test]
fn a_key_list_reads_the_same_however_it_was_saved() {
    let expected = keys(file("café\n2\ncafé\n"));
    for saved in [
        b"caf\xe9\n2\ncaf\xe9\n".to_vec(),
        "\u{feff}café\r\n\r\n 2 \r\n*\r\ncafé".into(),
        "café\r2\rcafé\r\x1a".into(),
        "\"café\"\n\"\"\n\"2\"\ncafé\n".into(),
        "Key\ncafé\n2\ncafé\n".into(),
        "My keys\n\ncache_key\ncafé\n2\ncafé\n".into(),
        "Export 2024\n\"User ID\"\ncafé\n2\ncafé\n".into(),
        "\u{feff}café\n2\n\u{feff}café\n".into(),
        utf16("\u{feff}café\r\n2\r\ncafé", u16::to_le_bytes),
        utf16("\u{feff}café\n2\ncafé", u16::to_be_bytes),
        utf16("café\n2\ncafé", u16::to_le_bytes),
        utf16("café\n2\ncafé", u16::to_be_bytes),
    ] {
        assert_eq!(keys(file(&saved)), expected, "{saved:?}");
    }
}

#[test]
fn text_longer_than_a_buffer_loses_nothing() {
    let text: String = (0..40_000).map(|key| format!("{key}\r\n")).collect();
    let expected: Vec<u64> = (0..40_000).collect();
    assert_eq!(keys(file(&text)), expected);
    assert_eq!(keys(file(utf16(&text, u16::to_le_bytes))), expected);
    assert!(error(file(text + "\0")).starts_with("t: line 40001: this is binary data"));
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    for saved in [
        "time,url\n1,7\n2,8\n",
        "Time;URL\r\n1,5;7\r\n;\r\n2,5;8",
        "time\turl\n1\t7\n\n2\t8\n",
        "time|url\n1|7\n2|8\n",
        "Access log\n\ntime,url\n1,7\n2,8\n",
        "Access log,\n,\ntime,url\n1,7\n2,8\n",
        "sep=;\ntime;url\n1;7\n2;8\n",
        "\"time\", \"url\"\n\"a \"\"b\"\",\nc\", \"7\"\n\"2\",\"8\"\n",
        "time,url\n1,7,\n2,8,\n",
        "time,url\n1,7\ntime,url\n2,8\n",
        "url\n7\n8\n",
        "time,url\n1,7\nTIME,URL\n2,8\n",
        "Sorted by,url\ntime,url,ms\n1,7,0\n2,8,0\n",
        "Host,web1\nDay,2024-01-02\ntime,url\n1,7\n2,8\n",
        "Access\nlog\nof\nMarch\ntime,url\n1,7\n2,8\n",
    ] {
        assert_eq!(keys(file(saved).key_column("url")), [7, 8], "{saved:?}");
    }
}

#[test]
fn a_numbered_column_works_with_and_without_a_header() {
    for saved in [
        "1,7\n2,8\n",
        "time,id\n1,7\n2,8\n",
        "Log\ntime,id\n1,7\n2,8\n",
    ] {
        assert_eq!(keys(file(saved).key_column("2")), [7, 8], "{saved:?}");
    }
    let two_headers = file(format!("when,what\ntime,id\n{}", "1,7\n".repeat(20))).key_column("2");
    assert!(error(two_headers).starts_with("t: line 2: this looks like a second header"));
    let unclear = || file("ann,home\nbob,shop\n").key_column("2");
    assert_eq!(
        read(unclear()).unwrap_err().kind(),
        TraceErrorKind::HeaderNeeded
    );
    assert_eq!(keys(unclear().has_header(true)).len(), 1);
    assert_eq!(keys(unclear().has_header(false)).len(), 2);
}

#[test]
fn the_key_column_is_never_guessed() {
    assert_eq!(keys(file("time,Key\n1,7\n")), [7]);
    let unnamed = read(file("time,url\n1,7\n")).unwrap_err();
    assert_eq!(unnamed.kind(), TraceErrorKind::KeyColumnNeeded);
    assert!(unnamed.to_string().ends_with(r#"has "time", "url""#));
    assert!(error(file("a,b\n1,2\n").key_column("c")).contains(r#"no column is called "c""#));
    assert!(error(file("a,a\n1,2\n").key_column("a")).contains("several columns"));
    assert!(error(file("a,b\n1,2\n").key_column("0")).contains("from 1 to 2"));
}

#[test]
fn a_single_column_named_as_a_table_may_have_a_header() {
    assert_eq!(
        keys(TraceFile::from_reader("t.CSV", &b"id\n7\n8\n"[..])),
        [7, 8]
    );
}

#[test]
fn a_list_has_a_header_whatever_its_name_if_the_content_shows_one() {
    let numbers = "1\n2\n3\n4\n5\n6\n7\n8\n";
    for above in ["block\n", "Export\nid\n", "Trace of 2024\n"] {
        for name in ["t", "t.csv"] {
            let text = Cursor::new(format!("{above}{numbers}"));
            assert_eq!(
                keys(TraceFile::from_reader(name, text)),
                Vec::from_iter(1..=8),
                "{above}"
            );
        }
    }
    assert_eq!(keys(file("page\n7\n").has_header(true)), [7]);
    assert_eq!(keys(file("key\n7\n").has_header(false)).len(), 2);
    assert_eq!(keys(file("key\n7\n").format(Format::Lines)).len(), 2);
}

#[test]
fn a_key_that_looks_like_a_header_is_still_a_key() {
    for list in [
        "key\nlock\nkey\n",
        "lock\nkey\ndoor\n",
        "/api/key\n/home\n",
        "red car\nblue key\nold door\n",
        "word\n1\n2\n",
        "user1\n1\n2\n3\n4\n5\n6\n7\n8\n",
        "\"a\" or \"b\"\n\"open\n",
    ] {
        assert_eq!(keys(file(list)).len(), list.lines().count(), "{list:?}");
    }
    for table in [
        "time,word\n1,a\n2,key\n3,b\n",
        "who,word\nann,a\nann,key\nbob,b\n",
    ] {
        assert_eq!(
            read(file(table)).unwrap_err().kind(),
            TraceErrorKind::KeyColumnNeeded
        );
    }
}

#[test]
fn a_title_as_wide_as_the_table_is_never_played() {
    for title in ["Log, March", "Log, March 2024", "Exported,2024"] {
        let table = || file(format!("{title}\ntime,id\n1,7\n2,8\n")).key_column(2);
        for file in [table(), table().has_header(true)] {
            assert!(error(file).starts_with("t: line 2: this looks like a second header"));
        }
    }
    let short = file("1\n2,7\n3,7\n").key_column(1);
    assert_eq!(error(short), "t: line 1: expected 2 fields, found 1");
}

#[test]
fn a_header_may_leave_a_column_unnamed() {
    for (header, column, expected) in [
        (",url", "2", [7, 8]),
        (",0", "2", [7, 8]),
        ("row,", "1", [0, 1]),
        ("row,", "row", [0, 1]),
    ] {
        let table = || file(format!("{header}\n0,7\n1,8\n")).key_column(column);
        assert_eq!(keys(table()), expected, "{header}");
        assert_eq!(keys(table().has_header(true)), expected, "{header}");
    }
    let years = file("Visits,,\npage,2023,2024\n7,1,1\n").key_column(1);
    assert_eq!(keys(years.has_header(true)), [7]);
}

#[test]
fn a_first_row_that_looks_both_ways_is_asked_about() {
    for file in [
        file("-,home\n1,shop\n2,home\n").key_column(2),
        file("ip_v4,url\n10.0.0.1,/a\n10.0.0.2,/b\n").key_column(2),
        file(format!("home\n{}home\n", "p1\n".repeat(20))).format(Format::Csv),
    ] {
        assert_eq!(read(file).unwrap_err().kind(), TraceErrorKind::HeaderNeeded);
    }
}

#[test]
fn a_list_loses_its_titles_and_headers_and_nothing_else() {
    for key in ["7", "user:7", "user|7"] {
        let list = |count| format!("{key}\n").repeat(count);
        for (text, count) in [
            (format!("key\n{}", list(2)), 2),
            (format!("Export\nkey\n{}", list(9)), 9),
            (format!("key\n{}key\n{}", list(2), list(9)), 11),
            (format!("key\n{}Key\n{}", list(300), list(1)), 301),
        ] {
            for name in ["t", "t.csv"] {
                let file = TraceFile::from_reader(name, Cursor::new(text.clone()));
                assert_eq!(keys(file), vec![key::from_text(key); count], "{text:?}");
            }
        }
    }
    let titled = format!("Pages of March\npage\n{}", "p7\n".repeat(9));
    assert_eq!(keys(file(titled)), [key::from_text("p7"); 9]);
    assert_eq!(
        keys(file(format!("1\n2\nkey\n{}", "7\n".repeat(9)))).len(),
        12
    );
    assert_eq!(keys(file("keys\ntime|key\n1|7\n")), [7]);
}

#[test]
fn a_quoted_key_keeps_its_blank_lines_anywhere_in_the_file() {
    let keys = keys(file(format!("key,n\n{}", "\"a\n\nb\",1\n".repeat(200))));
    assert_eq!(keys, [key::from_text("a\n\nb"); 200]);
}

#[test]
fn utf16_needs_no_mark_in_any_script() {
    for text in ["ключ\nзамок\nключ", "用户名上\r\n用户名一\r\n"] {
        for bytes_of in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(keys(file(utf16(text, bytes_of))), keys(file(text)));
        }
    }
}

#[test]
fn text_in_any_encoding_is_not_read_as_binary_keys() {
    for saved in [
        format!("\u{feff}{}\n", "1\n".repeat(8)).into(),
        "1\r".repeat(8).into(),
        "éa\n".repeat(8).into(),
        b"\xe9ab\n".repeat(64),
        utf16("\u{feff}1\n2\n3\n4\n5", u16::to_le_bytes),
    ] {
        let message = error(file(&saved).format(Format::U32Be));
        assert!(message.contains("this is text"), "{saved:?}");
    }
}

#[test]
fn an_xz_window_may_be_as_large_as_the_limit() {
    // The block's header is bytes 12 to 20, with the window's size at 16, and then its checksum.
    let with_window = |code| {
        let mut bytes = xz(b"7\n");
        assert_eq!(bytes[12..16], [2, 0, 0x21, 1]);
        bytes[16] = code;
        let mut sum = flate2::Crc::new();
        sum.update(&bytes[12..20]);
        bytes[20..24].copy_from_slice(&sum.sum().to_le_bytes());
        file(bytes)
    };
    let (mib_256, mib_384) = (32, 33);
    assert_eq!(keys(with_window(mib_256)), [7]);
    assert!(error(with_window(mib_384)).contains("over the limit"));
}

#[test]
fn a_key_does_not_depend_on_the_encoding_of_the_fields_beside_it() {
    let keys = keys(file(b"key,note\ncaf\xc3\xa9,a\ncaf\xc3\xa9,\xe9\n"));
    assert_eq!(keys, [key::from_text("café"); 2]);
}

#[test]
fn a_size_may_be_written_as_a_float_or_in_groups_if_that_is_not_ambiguous() {
    let size = |text: &str| {
        let requests = read(file(format!("key;bytes\n7;{text}\n")).size_column(2));
        requests.ok().and_then(|requests| requests[0].size)
    };
    assert_eq!(["691.0", "691.00", "6.91E+02"].map(size), [Some(691); 3]);
    assert_eq!(
        ["11,976", "11 976", "11,976.00"].map(size),
        [Some(11_976); 3]
    );
    assert_eq!(
        ["2.000", "2,50", "1.5", "1e-1", "-1.0", "1e30"].map(size),
        [None; 6]
    );
}

#[test]
fn arc_lines_are_runs() {
    assert_eq!(
        keys(file("10 3 0 0\n5 0 0 1\n11 1 0 2\n")),
        [10, 11, 12, 11]
    );
    assert_eq!(keys(file("18446744073709551615 1 0 0")), [u64::MAX]);
}

#[test]
fn sizes_come_from_sized_lines_and_a_size_column() {
    let expected = [Request {
        size: Some(68),
        ..Request::read(7)
    }];
    assert_eq!(read(file("1 7 68\n")).unwrap(), expected);
    assert_eq!(
        read(file("key,bytes\n7,68\n").size_column("bytes")).unwrap(),
        expected
    );
}

#[test]
fn binary_records_are_read_in_their_byte_order() {
    let bytes = [0, 0, 0, 1, 0, 0, 0, 2];
    assert_eq!(keys(file(bytes).format(Format::U32Be)), [1, 2]);
    assert_eq!(keys(file(bytes).format(Format::U64Be)), [(1 << 32) + 2]);
    assert_eq!(
        read(file(bytes)).unwrap_err().kind(),
        TraceErrorKind::FormatNeeded
    );

    let record = |time: u32, next: i64| {
        [
            &time.to_le_bytes()[..],
            &9u64.to_le_bytes(),
            &512u32.to_le_bytes(),
            &next.to_le_bytes(),
        ]
        .concat()
    };
    let requests = read(file([record(100, 2), record(103, -1)].concat())).unwrap();
    let second = Request {
        size: Some(512),
        arrival: Some(Duration::from_secs(3)),
        ..Request::read(9)
    };
    assert_eq!(requests[1..], [second]);
}

#[test]
fn msr_keys_are_host_disk_and_offset() {
    let rows = "128166372000000000,web,0,Write,4096,512,20\n\
                128166372015000001,web,0,Read,4096,1024,20\n\
                128166372020000000,web,1,Read,4096,512,20\n\
                128166372020000000,db,0,Read,4096,512,20\n";
    let requests = read(file(rows)).unwrap();
    assert_eq!(
        operations(&requests[..2]),
        [Operation::Write, Operation::Read]
    );
    assert_eq!(requests[1].size, Some(1024));
    assert_eq!(requests[1].arrival, Some(Duration::new(1, 500_000_100)));
    let same_key = requests.iter().filter(|other| other.key == requests[0].key);
    assert_eq!(same_key.count(), 2);
    let header = "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n";
    for above in [
        header,
        "Web server\n",
        "Web server\ntime,host,disk,op,at,bytes,took\n",
    ] {
        assert_eq!(read(file(format!("{above}{rows}"))).unwrap(), requests);
    }
}

#[test]
fn twitter_rows_carry_operations_sizes_and_lifetimes() {
    let requests = read(file(
        "5,a,b,3,40,1,set,60\n6,a,b,3,40,1,gets,0\n9,c,1,0,2,delete,0\n",
    ))
    .unwrap();
    let write = Request {
        size: Some(43),
        lifetime: Some(Duration::from_secs(60)),
        arrival: Some(Duration::ZERO),
        ..Request::new(key::from_text("a,b"), Operation::Write)
    };
    assert_eq!(requests[0], write);
    assert_eq!(requests[1].lifetime, None);
    assert_eq!(
        operations(&requests[1..]),
        [Operation::Read, Operation::Delete]
    );
}

#[test]
fn a_twitter_key_may_hold_any_delimiter() {
    for key in ["a|b|c|d|e|f|g|h", "a;b;c;d;e;f;g;h"] {
        let rows = format!("1,{key},1,1,1,get,0\n").repeat(2);
        assert_eq!(keys(file(rows)), [key::from_text(key); 2]);
    }
}

#[test]
fn ycsb_operations_are_picked_out_of_its_output() {
    let output = "***************** properties *****************\n\"recordcount\"=\"2\"\n\
                  INSERT usertable user1 [ field0=a ] b, \" ]\n\
                  READ usertable user1 [ <all fields>]\n\
                  SCAN usertable user1 64 [ <all fields>]\n\
                  UPDATE usertable user1 [ field1=x ]\n\
                  DELETE usertable user1\n\
                  [READ], Operations, 1\n";
    let requests = read(file(output)).unwrap();
    use Operation::{Delete, Read, Write};
    assert_eq!(operations(&requests), [Write, Read, Read, Write, Delete]);
    assert!(
        requests
            .iter()
            .all(|request| request.key == requests[0].key)
    );
}

#[test]
fn arrival_times_carry_on_from_file_to_file() {
    let rows = "100,a,1,1,1,get,0\n104,a,1,1,1,get,0\n103,a,1,1,1,get,0\n";
    let trace = Trace::open([file(rows), file(rows)]).unwrap();
    let seconds: Vec<u64> = trace
        .map(|request| request.unwrap().arrival.unwrap().as_secs())
        .collect();
    assert_eq!(seconds, [0, 4, 4, 4, 8, 8]);
}

#[test]
fn every_member_of_a_compressed_file_is_read() {
    for compress in COMPRESSORS {
        assert_eq!(
            keys(file([compress(b"1\n2"), compress(b"3\n4\n")].concat())),
            [1, 23, 4]
        );
        assert_eq!(keys(file(gzip(&compress(b"1\n")))), [1]);
    }
    let skippable = vec![0x50, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, 9, 9];
    assert_eq!(keys(file([skippable, zstd(b"1\n")].concat())), [1]);
}

#[test]
fn a_compressed_file_cut_anywhere_is_an_error() {
    let text: String = (0..50).map(|key| format!("{key}\n")).collect();
    for compress in COMPRESSORS {
        let member = compress(text.as_bytes());
        let whole = member.repeat(2);
        // zstd's first byte alone is a key, `(`.
        for length in (2..whole.len()).filter(|&length| length != member.len()) {
            let cut = &whole[..length];
            assert!(read(file(cut)).is_err(), "{cut:x?}");
        }
    }
}

#[test]
fn a_wrong_zstd_checksum_is_an_error() {
    let mut bytes = zstd(b"1\n2\n");
    *bytes.last_mut().unwrap() ^= 1;
    assert!(error(file(bytes)).contains("wrong checksum"));
}

#[test]
fn errors_name_the_place_and_the_cause() {
    let mut cut_utf16 = utf16("\u{feff}1\n2\n", u16::to_le_bytes);
    cut_utf16.pop();
    for (file, expected) in [
        (file(""), "t: the file is empty"),
        (file(gzip(b"")), "t: the file is empty"),
        (file("\n \n"), "t: the file is empty but for blank lines"),
        (file(",,\n,,\n"), "t: the file is empty but for blank lines"),
        (file(b"\xfe"), "t: the file is cut off inside the mark"),
        (
            file("a\n\"b,c\"\n\"d,"),
            "t: line 3: a quote is never closed",
        ),
        (TraceFile::new("no\nfile"), "no\\nfile: "),
        (file("*\n"), "t: the file holds no requests"),
        (file("time,key\n"), "t: the file holds no requests"),
        (
            file("1 1 0 0\n\n2 1 0 0\n3 1"),
            "t: line 4: expected `start count",
        ),
        (
            file("1 1 0 0\n2 x 0 0\n"),
            "t: line 2: the count must be a whole",
        ),
        (
            file("1 1048577 0 0\n"),
            "t: line 1: a count of 1048577 is over",
        ),
        (
            file("18446744073709551615 2 0 0"),
            "t: line 1: the run passes",
        ),
        (
            file("1 1 5\n2 2 -5\n"),
            "t: line 2: the size must be a whole",
        ),
        (
            file("key,b\n1,2\n3"),
            "t: line 3: expected 2 fields, found 1",
        ),
        (
            file("key,b\n1,2\n,3"),
            "t: line 3: the key in column 1 is empty",
        ),
        (
            file("key,b\n1,2\n3,\"a\nb"),
            "t: line 3: a quote is never closed",
        ),
        (
            file("READ t a [ f ]\nREAD t b [ "),
            "t: line 2: expected `READ",
        ),
        (
            file("x".repeat(2 << 20)),
            "t: line 1: the line is longer than",
        ),
        (
            file(b"caf\xc3\xa9\ncaf\xc3"),
            "t: line 2: the file is cut off inside a character",
        ),
        (file(b"\xef\xbb"), "t: the file is cut off inside the mark"),
        (file("\"a\"\n\"b"), "t: line 2: a quote is never closed"),
        (
            file("key,b\n1,2\n\"a,1\n\"b,2\n"),
            "t: line 3: a quote opens here and closes inside a field on line 4",
        ),
        (
            file("key\n".repeat(40) + "key\x1b[3"),
            "t: line 41: this is binary data, or a terminal's code that is cut off",
        ),
        (file(cut_utf16), "t: line 2: the UTF-16 text is cut off"),
        (
            file([0, 0, 0, 1]).format(Format::Lines),
            "t: line 1: this is binary",
        ),
        (
            file([0; 6]).format(Format::U32Be),
            "t: offset 4: the file is cut off",
        ),
        (
            file("1\n".repeat(8)).format(Format::U32Be),
            "t: offset 0: this is text",
        ),
        (file("é\n".repeat(30) + "\0"), "t: line 31: this is binary"),
        (file("PK\x03\x04"), "t: this is a zip archive"),
    ] {
        let message = error(file);
        assert!(message.starts_with(expected), "{message}");
    }
}

proptest! {
    #[test]
    fn any_text_gives_requests_or_a_one_line_error(
        text in "[0-2a\",;\t \r\né={}:.\\[\\]\\\\]{0,60}",
        format in "lines|arc|sized|csv|tsv|msr|twitter|ycsb|u32be|spaces|lrb|jsonl|logfmt|redis|access-log|w3c|auto",
        column in "1|2|a",
        skips: bool,
    ) {
        let mut file = file(text).key_column(column.as_str());
        if let Ok(format) = format.parse() {
            file = file.format(format);
        }
        if skips {
            file = file.skip_bad_rows();
        }
        match read(file) {
            Ok(requests) => prop_assert!(!requests.is_empty()),
            Err(error) => prop_assert_eq!(error.to_string().lines().count(), 1),
        }
    }
}
