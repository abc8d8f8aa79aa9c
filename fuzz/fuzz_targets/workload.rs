//! Any text is refused, or names a workload that plays at any capacity.
#![no_main]

use adaptive_cache::sim::workload::Workload;
use adaptive_cache_fuzz::{check_refusal, may_name_a_file};

const LENGTH: usize = 40;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let workload: Workload = match text.parse() {
        Ok(workload) => workload,
        Err(error) => return check_refusal(error),
    };
    workload.to_string().parse::<Workload>().unwrap();
    if may_name_a_file(text) {
        return;
    }
    let capacity = [0, 1, 100, usize::MAX][text.len() % 4];
    match workload.requests(capacity, 0, LENGTH as u64) {
        Ok(requests) => assert_eq!(requests.map(Result::unwrap).count(), LENGTH),
        Err(error) => check_refusal(error),
    }
});
