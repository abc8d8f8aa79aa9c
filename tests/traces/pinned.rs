//! Each policy, pinned in one segment, against an independent implementation.

use adaptive_cache::Policy;

use crate::all_cells;
use crate::cells::Cell;
use crate::play::{belady_hits, each, mean, pinned_hits, set_mean};

/// Fails with every cell whose hits are more than `points` from those in `column`.
fn assert_within(points: f64, column: &str, hits: impl Fn(&Cell) -> u64 + Sync) {
    let faults = each(all_cells(), |cell| {
        let (ours, theirs) = (hits(cell), cell.reference(column));
        (cell.percent(ours.abs_diff(theirs)) > points)
            .then(|| format!("{cell}: {ours} hits, not {theirs}"))
    });
    let faults = Vec::from_iter(faults.into_iter().flatten());
    assert!(faults.is_empty(), "{column}: {faults:#?}");
}

fn assert_policy_within(points: f64, name: &str) {
    let policy: Policy = name.parse().unwrap();
    assert_within(points, name, |cell| pinned_hits(cell, &policy));
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn belady_is_exact() {
    assert_within(0.0, "belady", belady_hits);
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn lru_is_exact() {
    assert_policy_within(0.0, "lru");
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn two_queue_is_within_a_tenth_of_a_point() {
    assert_policy_within(0.1, "2q");
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn arc_is_within_a_tenth_of_a_point() {
    assert_policy_within(0.1, "arc");
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn s3_fifo_is_within_a_tenth_of_a_point() {
    assert_policy_within(0.1, "s3-fifo");
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn lfu_is_within_a_tenth_of_a_point() {
    assert_policy_within(0.1, "lfu");
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn clock_pro_is_no_worse_on_average_than_its_authors_simulator() {
    let cells = all_cells();
    let leads = each(cells, |cell| {
        let ours = pinned_hits(cell, &Policy::clock_pro());
        cell.percent(ours) - cell.percent(cell.reference("clock-pro"))
    });
    let single = set_mean(cells, &leads, "single");
    let all = mean(leads);
    println!("Clock-PRO leads by {single:.2} points on single cells, and by {all:.2} on all");
    assert!(single >= 0.0 && all >= 0.0);
}
