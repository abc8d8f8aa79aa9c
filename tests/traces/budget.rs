//! A budget against one cache of its size.

use crate::mixes::{MIXES, Mix, Sharing, trace};
use crate::objectives::CELLS;
use crate::play::{each, mean};

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn a_budget_hits_within_half_a_point_of_one_cache() {
    let gaps = each(&MIXES, |&(capacity, names)| {
        let mix = Mix::new(capacity, names.map(|name| trace(&CELLS, name)));
        let percent = |sharing| mean([0, 1].map(|seed| mix.percent(mix.hits(sharing, seed))));
        percent(Sharing::Budget) - percent(Sharing::OneCache)
    });
    assert!(gaps.iter().all(|&gap| gap > -0.5), "{gaps:?}");
}
