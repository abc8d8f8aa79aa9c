//! The text form, and what wrong text gets.

use adaptive_cache::sim::workload::Workload;
use proptest::prelude::*;

use crate::measure::{CAPACITY, assert_cycles, keys, parse, synthetic};

fn nest(depth: usize) -> String {
    (1..depth).fold("uniform".to_owned(), |inner, _| {
        format!("bursty:base=({inner})")
    })
}

#[test]
fn spellings_agree() {
    let expected = keys("hotset:hot-fraction=0.2,universe=6000");
    for text in [
        "hotset:hot-fraction=0.2:universe=6000",
        " Hotset, hot_fraction = 2e-1 , universe = 6_000 ",
        "hotset:universe=2x:hot-fraction=.2",
        "hotset:universe=1x+3000:hot-fraction=.2",
        "(hotset:universe=3%:hot-fraction=.2)",
    ] {
        assert_eq!(keys(text), expected, "{text}");
        assert_eq!(keys(&parse(text).to_string()), expected, "{text}");
    }
}

#[test]
fn a_universe_is_inherited_unless_given() {
    assert_cycles(&keys("bursty:universe=7,base=(mixture:components=scan)"), 7);
    assert_cycles(&keys("bursty:universe=7,base=(scan:universe=9)"), 9);
}

#[test]
fn errors_say_what_is_valid() {
    assert_eq!(keys(&nest(8)), keys("uniform"));
    for (text, expected) in [
        ("", "the workloads are uniform, hotset"),
        ("zipf\n1", "unknown workload \"zipf\\n1\""),
        ("zipfian:skew=1", "it takes exponent, universe"),
        ("all-unique:universe=5", "it takes none"),
        (
            "zipfian:exponent",
            "exponent must be a number from 0.001 to 20",
        ),
        ("zipfian:exponent=NaN", "exponent must be a number from"),
        ("zipfian:exponent=1,exponent=2", "given twice"),
        (
            "uniform:universe=0",
            "a whole number from 1 to 1000000000000",
        ),
        ("uniform:universe=1e30", "a whole number from 1"),
        ("uniform:universe=1.5", "a whole number from 1"),
        ("uniform:universe=0x", "a multiple of the capacity"),
        ("random-walk:wrap=maybe", "one of true, false"),
        ("bursty:base=zipfian:exponent=2", "goes in parentheses"),
        (
            "bursty:base=(zipfian:exponent=-1)",
            "bursty: zipfian: exponent must be",
        ),
        ("bursty:base=(zipfian", "unbalanced"),
        ("mixture:components=0*scan", "a weight above 0"),
        ("mixture:components=inf*scan", "NUMBER*WORKLOAD"),
        (
            "mixture:components=scan+variable-size",
            "wrap the whole in variable-size",
        ),
        (
            "flash-crowd:base=variable-size",
            "wrap the whole in variable-size",
        ),
        ("bimodal:region-a-prob=0.7", "add up to at most 1"),
        ("state-machine:states=scan", "1 rows of 1 numbers"),
        ("mmpp:transition-matrix=1/1/0/1", "add up to 1, not 2"),
        ("database-index:levels=30", "at most 1000000000000 nodes"),
        ("stack-distance:distribution=1*5..5", "FROM < TO"),
        ("reuse-distance:universe=1e12", "at most 256 MiB"),
        (
            "interleaved:stream-workload=(batch-inference:batch-size=1e6)",
            "at most 256 MiB",
        ),
        (
            "interleaved:streams=1000,stream-workload=(interleaved:streams=1000)",
            "at most 1024 generators",
        ),
        ("file-trace", "path=FILE"),
        ("file-trace:path=a,format=xml", "the formats are"),
        ("belady", "trace=WORKLOAD"),
        ("belady:trace=scan,path=a", "trace=WORKLOAD"),
        ("bursty:base=(belady:trace=scan)", "outermost"),
        (&nest(9), "at most 8 deep"),
        (&"(".repeat(100_000), "at most 16384 bytes"),
    ] {
        let outcome = text
            .parse()
            .and_then(|workload: Workload| workload.requests(CAPACITY, 1, 1));
        let error = outcome.expect_err(text).to_string();
        assert!(
            error.contains(expected) && !error.contains('\n'),
            "{text}: {error}"
        );
    }
}

const EXTREMES: &[&str] = &[
    "0",
    "-0",
    "-1",
    "-30",
    "1e-320",
    "1e-12",
    "1e-6",
    "0.001",
    "0.01",
    "0.1",
    "0.5",
    "0.99",
    "1",
    "1.001",
    "1.01",
    "2",
    "3",
    "10",
    "20",
    "30",
    "40",
    "1000",
    "1e6",
    "1e7",
    "1e9",
    "1e12",
    "1e300",
    "18446744073709551615",
    "NaN",
    "inf",
    "1e6x",
    "1e-9x",
    "100%",
    "auto",
    "false",
    "dfs",
    "postorder",
    "pareto",
    "lfu",
    "2q",
    "0/0",
    "1/0",
    "0*0",
    "1*1",
    "1*1..2",
    "1e-320*scan+1e-320*scan",
    "1e12*scan+1e-320*scan",
    "(single-key:key=18446744073709551615)",
    "é",
];

/// Plays the text in full if it is accepted, and says whether it was.
fn plays(text: &str, capacity: usize) -> bool {
    let outcome = text
        .parse()
        .and_then(|workload: Workload| workload.requests(capacity, 1, 200));
    outcome
        .map(|requests| assert_eq!(requests.flatten().count(), 200, "{text}"))
        .is_ok()
}

#[test]
fn every_extreme_value_is_refused_or_plays() {
    for workload in synthetic() {
        for parameter in workload.parameters() {
            let given = |value| format!("{}:{}={value}", workload.name(), parameter.name());
            for value in EXTREMES {
                let accepted = plays(&given(value), CAPACITY);
                assert!(
                    !accepted || !["NaN", "inf", "1e300", "é"].contains(value),
                    "{}",
                    given(value)
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1_500, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn extreme_values_play_together(
        workload in proptest::sample::select(synthetic().collect::<Vec<_>>()),
        picks in proptest::collection::vec(proptest::sample::select(EXTREMES), 40),
        capacity in proptest::sample::select(vec![0, 1, CAPACITY, usize::MAX]),
    ) {
        let mut text = workload.name().to_owned();
        for (parameter, values) in workload.parameters().iter().zip(picks.chunks(5)) {
            let mut longer = values.iter().map(|value| format!("{text}:{}={value}", parameter.name()));
            text = longer.find(|text| text.parse::<Workload>().is_ok()).unwrap_or(text.clone());
        }
        plays(&text, capacity);
    }

    #[test]
    fn any_text_is_refused_on_one_line_or_plays(text in "(mixture|bursty|scan|:components=|:base=|[():,=*+\"/ é1\n]){0,12}") {
        match text.parse::<Workload>() {
            Ok(_) => prop_assert!(plays(&text, 1)),
            Err(error) => prop_assert!(!error.to_string().contains('\n')),
        }
    }
}
