//! Traces with sizes and costs, under each objective.

use std::path::Path;
use std::sync::LazyLock;

use crate::cells::FOLDER;
use crate::play::{each, mean};
use crate::sized_cells::{Setting, SizedCell, load};

pub(crate) static CELLS: LazyLock<Vec<SizedCell>> =
    LazyLock::new(|| load(&Path::new(FOLDER).join("sized")).unwrap());

/// Returns each cell's percent, as a mean of so many seeds.
fn assert_mean_reaches(setting: Setting, seeds: u64, target: f64) -> Vec<f64> {
    let percents = each(&CELLS, |cell| {
        let saved = (0..seeds).map(|seed| cell.play(setting, Some(seed)));
        mean(saved.map(|saved| cell.percent(saved, setting.measure())))
    });
    let mean = mean(percents.iter().copied());
    println!("{setting:?}: {mean:.2} %");
    assert!(mean >= target, "{mean:.2} % is under {target} %");
    percents
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn a_weigher_alone_reaches_its_hits() {
    assert_mean_reaches(Setting::Nothing, 2, 48.8);
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn selective_admission_reaches_its_hits_and_trails_no_peer_by_two_points() {
    for (cell, percent) in CELLS
        .iter()
        .zip(assert_mean_reaches(Setting::AdmitSelectively, 2, 49.3))
    {
        assert!(percent > cell.best_peer() - 2.0, "{cell}: {percent:.2} %");
    }
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn aiming_at_weight_reaches_its_bytes() {
    // The seed matters most here.
    assert_mean_reaches(Setting::Weight, 5, 36.1);
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn given_and_measured_costs_reach_their_savings() {
    assert_mean_reaches(Setting::GivenCost, 2, 52.4);
    assert_mean_reaches(Setting::MeasuredCost, 2, 52.5);
}
