//! `adaptive-cache simulate`: a synthetic workload against the cache.

use std::hash::{DefaultHasher, Hash, Hasher};

use adaptive_cache::sim::replay::{Contender, Results};
use adaptive_cache::sim::workload::Workload;
use rayon::prelude::*;

use crate::arguments::request_count;
use crate::comparison::{Comparison, Remarks};
use crate::failure::Failure;
use crate::names;
use crate::objective::ObjectiveChoice;
use crate::progress::Progress;

const DEFAULT_REQUESTS: u64 = 1_000_000;

const RESCALED: &str = "The workload is rescaled for each capacity, so a larger cache plays other \
                        requests and need not hit more.";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A workload and its parameters, such as zipfian:exponent=0.8; `workloads` lists them
    workload: String,
    /// How many requests to play [default: 1M, or all of a trace file]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = request_count)]
    requests: Option<u64>,
    #[command(flatten)]
    comparison: Comparison,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    let comparison = &args.comparison;
    comparison.check()?;
    let workload = names::workload(&args.workload)?;
    let length = length(&workload, args.requests);
    let objective = (comparison.objective).unwrap_or(ObjectiveChoice::usual_for(&workload));
    let mut contenders = comparison.contenders();
    if workload.needs_belady() && !contenders.contains(&Contender::Belady) {
        contenders.push(Contender::Belady);
    }

    // Workloads size themselves from the capacity, so each capacity has a stream of its own.
    let capacities = comparison.capacities();
    let progress =
        Progress::new(length.map(|length| length.saturating_mul(capacities.len() as u64)));
    let play = |&capacity: &usize| -> Result<(Results, u64), Failure> {
        let requests = workload.requests(capacity, comparison.seed, length.unwrap_or(u64::MAX))?;
        let replay = comparison
            .replay([capacity], workload.has_sizes())?
            .objective(objective.into())
            .contenders(contenders.clone());
        let mut stream = DefaultHasher::new();
        let requests = requests.inspect(|request| {
            if let Ok(request) = request {
                (request.key, request.size).hash(&mut stream);
            }
        });
        let results = replay.try_run(progress.follow(requests, |_| None))?;
        Ok((results, stream.finish()))
    };
    let runs: Vec<_> = capacities.par_iter().map(play).collect();
    drop(progress);

    let mut runs = runs.into_iter();
    let mut remarks = Remarks::default();
    let (mut results, first_stream) = runs.next().expect("a capacity is required")?;
    for run in runs {
        let (run, stream) = run?;
        if stream != first_stream {
            remarks.across_capacities = Some(RESCALED);
        }
        results.has_lifetimes |= run.has_lifetimes;
        results.outcomes.extend(run.outcomes);
    }
    comparison.publish(
        &format!("Simulation of {workload}, seed {}", comparison.seed),
        &results,
        remarks,
    )
}

/// How many requests of `workload` to play, given those `asked` for. `None` is to the file's end.
pub(crate) fn length(workload: &Workload, asked: Option<u64>) -> Option<u64> {
    asked.or((!workload.is_file()).then_some(DEFAULT_REQUESTS))
}
