//! A trace with sizes, against a capacity in bytes.

use std::sync::LazyLock;

use adaptive_cache::Policy;
use adaptive_cache::sim::replay::{Contender, Replay, Unit};
use adaptive_cache::sim::trace::Trace;

use crate::trace_file;

/// The hits of LRU and of the adaptive cache.
static HITS: LazyLock<[u64; 2]> = LazyLock::new(|| {
    let results = Replay::new([100_000_000])
        .unit(Unit::Bytes)
        .contenders([Contender::Pinned(Policy::lru()), Contender::Adaptive])
        .try_run(Trace::open([trace_file("sized.trace.xz")]).unwrap())
        .unwrap();
    assert_eq!(results.outcomes[0].counts.requests, 66_987);
    [0, 1].map(|seat| results.outcomes[seat].counts.hits)
});

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn lru_is_exact() {
    assert_eq!(HITS[0], 27_873);
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn adaptive_is_no_worse_than_lru() {
    let [lru, adaptive] = *HITS;
    println!("Hits in bytes: adaptive {adaptive}, LRU {lru}");
    assert!(adaptive >= lru);
}
