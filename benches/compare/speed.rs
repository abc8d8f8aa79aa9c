//! Throughput, with the caches taking turns so that the machine's noise falls on all alike.

use std::time::Duration;

use crate::common::loads::{CORE, Contender, Keys, Load, Operation, contender, contenders};
use crate::common::subjects::Ours;
use crate::plot::Panel;

const ROUNDS: usize = 15;
const TURN: Duration = Duration::from_millis(40);
const NAMES: [&str; 5] = ["adaptive-cache", "quick_cache", "moka", "scc", "mutex+lru"];

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Each contender's median, in millions of operations a second.
fn race(contenders: &mut [Contender]) -> Vec<f64> {
    let turns: Vec<usize> = contenders
        .iter_mut()
        .map(|contender| (100_000.0 * TURN.div_duration_f64((contender.run)(100_000))) as usize + 1)
        .collect();
    let mut rates = vec![Vec::new(); contenders.len()];
    for _ in 0..ROUNDS {
        for ((contender, &operations), rates) in contenders.iter_mut().zip(&turns).zip(&mut rates) {
            let seconds = (contender.run)(operations).as_secs_f64();
            rates.push((operations * contender.threads) as f64 / seconds / 1e6);
        }
    }
    rates.into_iter().map(median).collect()
}

pub(crate) fn table(title: &str, loads: &[Load], threads: &[usize], rival: &str) -> Vec<Panel> {
    let mut panels = Vec::new();
    if loads.is_empty() {
        return panels;
    }
    println!("\n{title}, in millions of operations a second:\n");
    println!(
        "| Load | Threads | {} | Ratio to {rival} |",
        NAMES.join(" | ")
    );
    println!("|---|{}", "--:|".repeat(NAMES.len() + 2));
    let mut ratios = Vec::new();
    for &load in loads {
        for &threads in threads {
            let mut contenders = contenders(load, threads);
            let rates = race(&mut contenders);
            let rate = |name: &str| {
                contenders
                    .iter()
                    .position(|c| c.name == name)
                    .map(|at| rates[at])
            };
            let cells =
                NAMES.map(|name| rate(name).map_or(String::new(), |rate| format!("{rate:.1}")));
            let ratio = rates[0] / rate(rival).unwrap();
            println!(
                "| {} | {threads} | {} | {ratio:.2} |",
                load.name,
                cells.join(" | ")
            );
            ratios.push(ratio);
            panels.push(Panel {
                title: format!("{}, threads: {threads} (million a second)", load.name),
                bars: contenders
                    .iter()
                    .map(|contender| contender.name)
                    .zip(rates)
                    .collect(),
            });
        }
    }
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    let lowest = ratios.iter().copied().fold(f64::MAX, f64::min);
    println!("\nRatio to {rival}: geometric mean {mean:.2}, lowest {lowest:.2}.");
    panels
}

/// What a second thread adds to reads.
pub(crate) fn scaling() {
    println!("\nReads, in millions a second:\n");
    println!("| Load | One thread | Two threads | Ratio |\n|---|--:|--:|--:|");
    for load in CORE
        .into_iter()
        .filter(|load| matches!(load.operation, Operation::Get))
    {
        let ring = load.keys.draw();
        let on = |threads| contender::<u64, Ours<u64, false>>(load, &ring, threads).unwrap();
        let rates = race(&mut [on(1), on(2)]);
        let (one, two) = (rates[0], rates[1]);
        println!("| {} | {one:.1} | {two:.1} | {:.2} |", load.name, two / one);
    }
}

/// The processor time of the whole process, and so of the epoch thread too, per operation.
pub(crate) fn adaptation() {
    const OPERATIONS: usize = 500_000;
    const SETTLING_ROUNDS: usize = 40;
    const ROUNDS: usize = 200;
    println!("\nProcessor time of a read-through request, in nanoseconds:\n");
    println!("| Capacity | Adaptive | Pinned to Clock-PRO | Cost |\n|--:|--:|--:|--:|");
    for capacity in [1_000, 1_000_000] {
        let load = Load::new(
            "",
            capacity,
            Keys::Zipf(10 * capacity as u64),
            Operation::ReadThrough,
        );
        let ring = load.keys.draw();
        let mut pair = [
            contender::<u64, Ours<u64, false>>(load, &ring, 1).unwrap(),
            contender::<u64, Ours<u64, true>>(load, &ring, 1).unwrap(),
        ];
        let mut totals = [0.0; 2];
        for round in 0..SETTLING_ROUNDS + ROUNDS {
            for (contender, total) in pair.iter_mut().zip(&mut totals) {
                let began = cpu_time::ProcessTime::now();
                (contender.run)(OPERATIONS);
                if round >= SETTLING_ROUNDS {
                    *total += began.elapsed().as_secs_f64();
                }
            }
        }
        // A mean, since a median would hide the stretches in which the shadows run.
        let [adaptive, pinned] = totals.map(|total| total * 1e9 / (ROUNDS * OPERATIONS) as f64);
        let cost = 100.0 * (adaptive / pinned - 1.0);
        println!("| {capacity} | {adaptive:.1} | {pinned:.1} | {cost:+.1} % |");
    }
}
