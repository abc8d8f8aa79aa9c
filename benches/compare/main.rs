//! Our cache beside its peers, as Markdown tables: `cargo bench --bench compare [-- WORD...]`.
//!
//! A word picks a section (`core`, `services`, `scaling`, `memory`, `adaptation`, `crowd`, `latency`,
//! `pauses`) or a load.

#[path = "../common/mod.rs"]
mod common;
mod latency;
mod memory;
mod pauses;
#[path = "../common/plot.rs"]
mod plot;
mod speed;

use common::loads::{CORE, Load, SERVICES};

const PLOT: &str = "docs/throughput.svg";

fn main() -> Result<(), String> {
    let words: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let wanted = |name: &str| words.is_empty() || words.iter().any(|word| word == name);
    let pick = |section: &str, loads: &[Load]| -> Vec<Load> {
        loads
            .iter()
            .copied()
            .filter(|load| wanted(section) || wanted(load.name))
            .collect()
    };
    let panels = speed::table("Core loads", &pick("core", &CORE), &[1, 2], "quick_cache");
    if wanted("core") {
        plot::draw(PLOT, &panels)?;
    }
    speed::table(
        "Service loads",
        &pick("services", &SERVICES),
        &[1, 2],
        "moka",
    );
    if wanted("scaling") {
        speed::scaling();
    }
    if wanted("memory") {
        memory::table();
    }
    if wanted("crowd") {
        speed::table("More threads than cores", &CORE, &[16], "quick_cache");
    }
    if wanted("adaptation") {
        speed::adaptation();
    }
    if wanted("latency") {
        latency::table();
    }
    if wanted("pauses") {
        pauses::table();
    }
    Ok(())
}
