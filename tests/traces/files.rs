//! The files are read as their publishers describe them.

use std::collections::HashSet;

use crate::cells::{Cell, decode};
use crate::play::each;
use crate::{all_cells, trace_file};

/// Loading checks the number of requests; `reference.csv` does not have these.
const DISTINCT_KEYS: [(&str, usize); 12] = [
    ("oltp", 186_880),
    ("p3", 762_543),
    ("p6", 773_770),
    ("orm-busy", 76_349),
    ("web07", 20_484),
    ("w106", 275_171),
    ("cloudphysics", 48_974),
    ("corda", 90_468),
    ("multi2", 5_684),
    ("gli", 2_529),
    ("loop", 1_011),
    ("sprite", 7_075),
];

fn cell_of<'a>(cells: &'a [Cell], trace: &str) -> &'a Cell {
    let cell = cells.iter().find(|cell| cell.trace == trace);
    cell.unwrap_or_else(|| panic!("no cell plays {trace}"))
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn no_cell_is_missing() {
    let count = |set| all_cells().iter().filter(|cell| cell.set == set).count();
    assert_eq!(["single", "phased"].map(count), [31, 4]);
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn every_trace_has_its_distinct_keys() {
    let cells = all_cells();
    each(&DISTINCT_KEYS, |&(trace, distinct)| {
        let mut keys = HashSet::with_hasher(ahash::RandomState::new());
        cell_of(cells, trace)
            .keys()
            .for_each(|key| _ = keys.insert(key));
        assert_eq!(keys.len(), distinct, "{trace}");
    });
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn a_table_and_a_binary_file_of_one_trace_have_the_same_keys() {
    let table = decode(trace_file("cloudPhysicsIO.csv").key_column("lbn")).unwrap();
    assert!(cell_of(all_cells(), "cloudphysics").keys().eq(table));
}
