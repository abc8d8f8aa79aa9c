//! `adaptive-cache survey`: the adaptive cache against every fixed policy on many workloads.

mod table;

use adaptive_cache::Policy;
use adaptive_cache::sim::replay::{Contender, Outcome, Replay};
use adaptive_cache::sim::workload::{Workload, catalogue};
use rayon::prelude::*;
use serde::Serialize;

use crate::arguments::{check_caches, distinct, request_count};
use crate::capacity::{self, Capacity, capacity};
use crate::failure::Failure;
use crate::names::{self, Choice};
use crate::objective::ObjectiveChoice;
use crate::output::{print, print_json};
use crate::progress::Progress;
use crate::simulate::length;
use table::Table;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Workloads, such as zipfian:exponent=0.8 [default: all that need no parameters]
    #[arg(value_name = "WORKLOAD")]
    workloads: Vec<String>,
    /// The capacity: in bytes for a workload with sizes, otherwise in entries
    #[arg(long, value_name = "N", default_value = "3000", allow_negative_numbers = true,
          value_parser = capacity)]
    capacity: Capacity,
    /// How many requests of each workload to play [default: 1M, or all of a trace file]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = request_count)]
    requests: Option<u64>,
    /// What the caches keep low: the number of misses, their bytes, or their cost [default: cost for a
    /// workload with costs, otherwise misses]
    #[arg(long, value_enum)]
    objective: Option<ObjectiveChoice>,
    /// Seed of every random choice
    #[arg(
        long,
        value_name = "N",
        default_value_t = 0,
        allow_negative_numbers = true
    )]
    seed: u64,
    /// The fixed policies to beat [default: all, the built-in ones and the cache's default arms]
    #[arg(long, value_name = "NAME[,NAME...]", value_delimiter = ',', value_parser = names::policy)]
    policy: Vec<Choice<Policy>>,
    /// Print JSON, with every policy's hit ratio, instead of a Markdown table
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    check_caches(1, args.policy.len())?;
    let workloads: Vec<Workload> = if args.workloads.is_empty() {
        // A bare name parses unless the workload needs a parameter.
        let bare = catalogue().iter().map(|workload| workload.name());
        bare.filter_map(|name| name.parse().ok()).collect()
    } else {
        let parsed = args.workloads.iter().map(|text| names::workload(text));
        parsed.collect::<Result<_, _>>()?
    };
    let all = Policy::built_in().chain(Policy::defaults()).collect();
    let baselines = distinct(names::chosen(&args.policy, all));

    let progress = Progress::new(workloads.iter().try_fold(0, |total: u64, workload| {
        total.checked_add(length(workload, args.requests)?)
    }));
    let play = |workload| Row::play(workload, &baselines, args, &progress);
    let rows = workloads.par_iter().with_max_len(1).map(play);
    let rows = rows.collect::<Result<Vec<Row>, Failure>>()?;
    drop(progress);

    if args.json {
        print_json(&rows)
    } else {
        print(&Table(&rows, args.objective.unwrap_or_default()))
    }
}

/// One workload's results. Scores are `None` if it has no reads.
#[derive(Serialize)]
struct Row {
    workload: String,
    capacity: usize,
    unit: String,
    requests: u64,
    objective: ObjectiveChoice,
    /// Whose measure the scores are: misses, if the workload lacks what the objective counts.
    ranked_by: ObjectiveChoice,
    adaptive: Option<f64>,
    best_policy: String,
    best: Option<f64>,
    /// Adaptive less the best, in points.
    gap: Option<f64>,
    lru: Option<f64>,
    /// The adaptive cache's, if the workload has arrival times.
    misses_per_second: Option<f64>,
    p99_misses_per_second: Option<f64>,
    switches: u64,
    final_policy: Option<String>,
    fixed: Vec<Score>,
}

#[derive(Serialize)]
struct Score {
    policy: String,
    hit_ratio: Option<f64>,
    score: Option<f64>,
}

impl Row {
    fn play(
        workload: &Workload,
        baselines: &[Policy],
        args: &Args,
        progress: &Progress,
    ) -> Result<Self, Failure> {
        let objective = (args.objective).unwrap_or(ObjectiveChoice::usual_for(workload));
        // LRU has a column even when it is not among the baselines.
        let pinned = distinct(baselines.iter().cloned().chain([Policy::lru()]));
        let pinned = pinned.into_iter().map(Contender::Pinned);
        let length = length(workload, args.requests).unwrap_or(u64::MAX);
        let requests = workload.requests(args.capacity.amount, args.seed, length)?;
        let results = Replay::new([args.capacity.amount])
            .contenders([Contender::Adaptive].into_iter().chain(pinned))
            .unit(capacity::unit(
                &[args.capacity],
                None,
                workload.has_sizes(),
            )?)
            .objective(objective.into())
            .seed(args.seed)
            .try_run(progress.follow(requests, |_| None))?;

        let (adaptive, pinned) = results.outcomes.split_first().expect("adaptive played");
        let fixed = &pinned[..baselines.len()];
        let ranked_by = match objective.share_saved(&adaptive.counts) {
            Some(_) => objective,
            None => ObjectiveChoice::Misses,
        };
        let ratio = |outcome: &Outcome| ranked_by.share_saved(&outcome.counts);
        let best = (fixed.iter()).reduce(|best, next| {
            if ratio(next) > ratio(best) {
                next
            } else {
                best
            }
        });
        let best = best.expect("there is a baseline");
        let is_lru = |outcome: &&Outcome| outcome.contender == Contender::Pinned(Policy::lru());
        let score = |outcome: &Outcome| Score {
            policy: outcome.contender.to_string(),
            hit_ratio: ObjectiveChoice::Misses.share_saved(&outcome.counts),
            score: ratio(outcome),
        };
        Ok(Self {
            workload: workload.to_string(),
            capacity: args.capacity.amount,
            unit: results.unit.to_string(),
            requests: adaptive.counts.requests,
            objective,
            ranked_by,
            adaptive: ratio(adaptive),
            best_policy: best.contender.to_string(),
            best: ratio(best),
            gap: (ratio(adaptive).zip(ratio(best))).map(|(own, best)| 100.0 * (own - best)),
            lru: pinned.iter().find(is_lru).and_then(ratio),
            misses_per_second: adaptive.miss_rate.map(|rate| rate.mean),
            p99_misses_per_second: adaptive.miss_rate.map(|rate| rate.p99),
            switches: adaptive.switches,
            final_policy: adaptive.final_policy().map(ToString::to_string),
            fixed: fixed.iter().map(score).collect(),
        })
    }
}
