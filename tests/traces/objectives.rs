//! Traces with sizes and costs, under each objective.

use std::path::Path;
use std::sync::LazyLock;

use crate::cells::FOLDER;
use crate::play::{each, mean};
use crate::sized_cells::{Setting, SizedCell, load};

pub(crate) static CELLS: LazyLock<Vec<SizedCell>> =
    LazyLock::new(|| load(&Path::new(FOLDER).join("sized")).unwrap());

/// Returns each cell's percent.
fn assert_mean_reaches(setting: Setting, target: f64) -> Vec<f64> {
    let percents = each(&CELLS, |cell| {
        let saved = [0, 1].map(|seed| cell.play(setting, Some(seed)));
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
    assert_mean_reaches(Setting::Nothing, 48.3);
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn selective_admission_reaches_its_hits_and_trails_no_peer_by_two_points() {
    for (cell, percent) in CELLS
        .iter()
        .zip(assert_mean_reaches(Setting::AdmitSelectively, 48.9))
    {
        assert!(percent > cell.best_peer() - 2.0, "{cell}: {percent:.2} %");
    }
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn aiming_at_weight_reaches_its_bytes() {
    assert_mean_reaches(Setting::Weight, 36.2);
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn given_and_measured_costs_reach_their_savings() {
    assert_mean_reaches(Setting::GivenCost, 52.1);
    assert_mean_reaches(Setting::MeasuredCost, 51.8);
}
