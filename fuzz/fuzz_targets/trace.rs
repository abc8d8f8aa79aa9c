//! Any bytes, in every format, give requests or a refusal, and the same however they arrive.
#![no_main]

use std::io::{self, Cursor, Read};
use std::time::Duration;

use adaptive_cache::sim::Request;
use adaptive_cache::sim::advice::Advisor;
use adaptive_cache::sim::report::Report;
use adaptive_cache::sim::trace::{Trace, TraceFile};
use adaptive_cache_fuzz::check_refusal;

const FORMATS: [&str; 19] = [
    "auto",
    "lines",
    "arc",
    "sized",
    "csv",
    "tsv",
    "msr",
    "twitter",
    "ycsb",
    "u32be",
    "u64be",
    "oracle-general",
    "access-log",
    "redis",
    "jsonl",
    "logfmt",
    "spaces",
    "lrb",
    "w3c",
];

const PATTERNS: [&str; 2] = [
    r"(\w+)=(\S*)",
    r"(?<time>\S+) (?<op>\w+) (?<key>.*?)(?: (?<size>\S+) (?<ttl>\S+) (?<cost>\S+))?$",
];

/// One `arc` line, or a little compressed data, stands for far more.
const MAX_REQUESTS: usize = 2_000;

/// Advice plays dozens of caches, which would slow the search for longer inputs.
const MAX_ADVISED: usize = 8;

fn advise(requests: &[Request]) {
    match Advisor::new().run(requests.iter().copied()) {
        Ok(advice) => {
            assert!(advice.capacity() > 0 && (0.0..=1.0).contains(&advice.hit_ratio()));
            let page = Report::from_advice("t", &advice).to_html();
            assert!(!page.contains("NaN") && !page.contains(" 0 entries"));
        }
        Err(error) => check_refusal(error),
    }
}

/// Gives a few bytes at a time, as a pipe may.
struct Trickle(Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(3).read(buffer)
    }
}

/// The first byte of an input picks the format, and the next two the options.
fn read(
    format: u8,
    [options, more]: [u8; 2],
    bytes: impl Read + Send + 'static,
) -> Option<Vec<Request>> {
    let name = if options & 1 == 0 { "t" } else { "t.csv" };
    let mut file = TraceFile::from_reader(name, bytes);
    if let Ok(format) = FORMATS[usize::from(format) % FORMATS.len()].parse() {
        file = file.format(format);
    }
    if let Some(column) = [None, Some("1"), Some("2"), Some("url")][usize::from(options >> 1 & 3)] {
        file = file.key_column(column);
    }
    if let Some(column) = [None, None, Some("3"), Some("size")][usize::from(options >> 3 & 3)] {
        file = file.size_column(column);
    }
    if options & 128 != 0 {
        file = file.key_pattern(PATTERNS[usize::from(options & 1)]);
    }
    if options & 32 != 0 {
        file = file.has_header(options & 64 != 0);
    }
    let settings: [fn(TraceFile) -> TraceFile; 8] = [
        |file| file.op_column("1"),
        |file| file.time_column("time"),
        |file| file.ttl_column("a.b"),
        |file| file.cost_column("2"),
        |file| file.ttl(Duration::from_secs(1)),
        TraceFile::skip_bad_rows,
        TraceFile::skip_zero_sizes,
        TraceFile::size_in_key,
    ];
    for (bit, set) in settings.into_iter().enumerate() {
        if more >> bit & 1 != 0 {
            file = set(file);
        }
    }
    let requests = Trace::open([file]).and_then(|mut trace| {
        let requests = trace.by_ref().take(MAX_REQUESTS).collect();
        for sentence in [trace.notes(), trace.warnings()].concat() {
            assert!(!sentence.contains(char::is_control), "{sentence:?}");
        }
        requests
    });
    requests.map_err(check_refusal).ok()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[format, first, second, ref bytes @ ..] = input else {
        return;
    };
    let options = [first, second];
    let whole = read(format, options, Cursor::new(bytes.to_vec()));
    let trickled = read(format, options, Trickle(Cursor::new(bytes.to_vec())));
    if let Some(requests) = &whole {
        assert!(!requests.is_empty());
        if requests.len() <= MAX_ADVISED {
            advise(requests);
        }
        let mut costs = requests.iter().filter_map(|request| request.cost);
        assert!(costs.all(|cost| cost.is_finite() && cost >= 0.0));
        assert!(
            requests
                .iter()
                .filter_map(|request| request.arrival)
                .is_sorted()
        );
    }
    // How far a decoder reads ahead decides whether damage past the last request is seen.
    if [&whole, &trickled]
        .into_iter()
        .flatten()
        .all(|requests| requests.len() < MAX_REQUESTS)
    {
        assert_eq!(whole, trickled);
    }
});
