//! Any bytes are refused, or are a scenario that runs and has a report.
#![no_main]

use std::io::Cursor;

use adaptive_cache::sim::report::Report;
use adaptive_cache::sim::scenario::Scenario;
use adaptive_cache_fuzz::{check_refusal, may_name_a_file};

const REQUESTS: u64 = 10;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let scenario = match Scenario::from_reader("s", Cursor::new(bytes.to_vec())) {
        Ok(scenario) => scenario.with_requests(REQUESTS).unwrap(),
        Err(error) => return check_refusal(error),
    };
    // In UTF-16, or compressed, a file's name would not be seen.
    if str::from_utf8(bytes).map_or(true, |text| text.contains('\0') || may_name_a_file(text)) {
        return;
    }
    match scenario.run() {
        Ok(outcomes) => {
            assert!(
                outcomes
                    .iter()
                    .all(|outcome| outcome.requests() == REQUESTS)
            );
            let report = Report::from_scenario(&scenario, &outcomes).with_parts(&outcomes);
            assert!(!report.to_string().contains('\u{1b}'));
            assert!(!report.to_html().contains("<script"));
        }
        Err(error) => check_refusal(error),
    }
});
