//! What `replay` and `simulate` share: which policies run at which capacities, and the output.

use adaptive_cache::sim::replay::{Contender, Outcome, Replay, Results, Unit};
use adaptive_cache::sim::report::Report;
use serde::Serialize;

use crate::arguments::{check_caches, distinct};
use crate::capacity::{self, Capacity, capacity, unit_parser};
use crate::failure::Failure;
use crate::names::{self, Choice};
use crate::objective::ObjectiveChoice;
use crate::output::{Output, as_warning};

#[derive(clap::Args)]
pub(crate) struct Comparison {
    /// Capacities to try, such as 1000,20k,3M, or in bytes 10MB,64MiB
    #[arg(long, required = true, value_name = "N[,N...]", value_delimiter = ',',
          allow_negative_numbers = true, value_parser = capacity)]
    capacity: Vec<Capacity>,
    /// Who plays: all, adaptive, belady, or a policy such as lru or w-tinylfu:window=0.2 [default: all]
    #[arg(long, value_name = "NAME[,NAME...]", value_delimiter = ',', value_parser = names::contender)]
    policy: Vec<Choice<Contender>>,
    /// What a capacity counts [default: bytes for the sized and lrb formats, a size column or a workload
    /// with sizes; otherwise entries]
    #[arg(long, value_parser = unit_parser())]
    unit: Option<Unit>,
    /// What the caches keep low: the number of misses, their bytes, or their cost [default: cost for a
    /// workload with costs, otherwise misses]
    #[arg(long, value_enum)]
    pub(crate) objective: Option<ObjectiveChoice>,
    /// Let the adaptive cache refuse large objects, as its builder's admit_selectively() does
    #[arg(long)]
    admit_selectively: bool,
    /// Seed of every random choice
    #[arg(
        long,
        value_name = "N",
        default_value_t = 0,
        allow_negative_numbers = true
    )]
    pub(crate) seed: u64,
    #[command(flatten)]
    output: Output,
}

/// Sentences that go with the results.
#[derive(Default)]
pub(crate) struct Remarks {
    /// How they came about.
    pub(crate) notes: Vec<String>,
    /// Why they may not be trusted.
    pub(crate) warnings: Vec<String>,
    /// How the capacities relate. An object of JSON is the same whatever others there are, so it
    /// leaves this out.
    pub(crate) across_capacities: Option<&'static str>,
}

impl Comparison {
    /// Refuses, before a long run, what could not be played or given.
    pub(crate) fn check(&self) -> Result<(), Failure> {
        check_caches(self.capacity.len(), self.contenders().len())?;
        self.output.check()
    }

    /// The capacities as given, each once.
    pub(crate) fn capacities(&self) -> Vec<usize> {
        distinct(self.capacity.iter().map(|capacity| capacity.amount))
    }

    pub(crate) fn contenders(&self) -> Vec<Contender> {
        names::chosen(&self.policy, Contender::all())
    }

    /// A replay at `capacities`, which are in bytes if `sized` unless the user said otherwise.
    pub(crate) fn replay(
        &self,
        capacities: impl IntoIterator<Item = usize>,
        sized: bool,
    ) -> Result<Replay, Failure> {
        let replay = Replay::new(capacities)
            .contenders(self.contenders())
            .unit(capacity::unit(&self.capacity, self.unit, sized)?)
            .objective(self.objective.unwrap_or_default().into())
            .seed(self.seed);
        Ok(if self.admit_selectively {
            replay.admit_selectively()
        } else {
            replay
        })
    }

    pub(crate) fn publish(
        &self,
        title: &str,
        results: &Results,
        remarks: Remarks,
    ) -> Result<(), Failure> {
        let objective = ObjectiveChoice::from(results.objective);
        let is_measured = |outcome: &Outcome| objective.share_saved(&outcome.counts).is_some();
        if let Some((name, data)) = self.objective.and_then(ObjectiveChoice::needs)
            && !results.outcomes.iter().any(is_measured)
        {
            return Err(
                format!("--objective {name} needs reads with {data}, and there are none").into(),
            );
        }
        self.output.warn(&remarks.warnings);
        let warnings = remarks.warnings.iter().map(|text| as_warning(text));
        let notes: Vec<String> = remarks.notes.iter().cloned().chain(warnings).collect();
        let row = |outcome| Row::new(outcome, results.unit, objective, &notes);
        let rows: Vec<Row> = results.outcomes.iter().map(row).collect();
        self.output.write(
            &Report::from_replay(title, results)
                .with_notes(remarks.across_capacities)
                .with_notes(remarks.notes)
                .with_warnings(remarks.warnings),
            &rows,
        )
    }
}

/// One object of `--json`.
#[derive(Serialize)]
struct Row<'a> {
    policy: String,
    capacity: usize,
    unit: String,
    objective: ObjectiveChoice,
    requests: u64,
    reads: u64,
    writes: u64,
    deletes: u64,
    hits: u64,
    misses: u64,
    hit_ratio: Option<f64>,
    byte_hit_ratio: Option<f64>,
    miss_cost: Option<f64>,
    cost_saved: Option<f64>,
    cost_saved_ratio: Option<f64>,
    misses_per_second: Option<f64>,
    p99_misses_per_second: Option<f64>,
    ceiling: bool,
    switches: u64,
    final_policy: Option<String>,
    notes: &'a [String],
}

impl<'a> Row<'a> {
    fn new(outcome: &Outcome, unit: Unit, objective: ObjectiveChoice, notes: &'a [String]) -> Self {
        let counts = outcome.counts;
        Self {
            policy: outcome.contender.to_string(),
            capacity: outcome.capacity,
            unit: unit.to_string(),
            objective,
            requests: counts.requests,
            reads: counts.reads,
            writes: counts.writes,
            deletes: counts.deletes,
            hits: counts.hits,
            misses: counts.misses(),
            hit_ratio: ObjectiveChoice::Misses.share_saved(&counts),
            byte_hit_ratio: counts.byte_hit_ratio(),
            miss_cost: counts.miss_cost,
            cost_saved: counts.cost_saved,
            cost_saved_ratio: ObjectiveChoice::Cost.share_saved(&counts),
            misses_per_second: outcome.miss_rate.map(|rate| rate.mean),
            p99_misses_per_second: outcome.miss_rate.map(|rate| rate.p99),
            ceiling: outcome.is_ceiling,
            switches: outcome.switches,
            final_policy: outcome.final_policy().map(ToString::to_string),
            notes,
        }
    }
}
