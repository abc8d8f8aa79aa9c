//! `adaptive-cache advise`: how large a cache should be for a log.

use std::path::PathBuf;

use adaptive_cache::sim::advice::{Advice, Advisor};
use adaptive_cache::sim::replay::Unit;
use adaptive_cache::sim::report::Report;
use adaptive_cache::sim::{Operation, Request};
use serde::Serialize;

use crate::capacity::unit_parser;
use crate::failure::Failure;
use crate::objective::ObjectiveChoice;
use crate::output::Output;
use crate::progress::Progress;
use crate::reading::{Reading, warnings, with_advice};

/// A smaller share of reads of size 0 could hardly move a hit ratio.
const FEW_EMPTY_READS: f64 = 0.01;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Logs or traces, read back to back: plain, gzip, xz or zstd; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// What the capacity counts [default: bytes if the requests have sizes, otherwise entries]
    #[arg(long, value_parser = unit_parser())]
    unit: Option<Unit>,
    /// What the cache keeps low: the number of misses, their bytes, or their cost
    #[arg(long, value_enum, default_value_t)]
    objective: ObjectiveChoice,
    /// Seed of every random choice
    #[arg(
        long,
        value_name = "N",
        default_value_t = 0,
        allow_negative_numbers = true
    )]
    seed: u64,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    reading: Reading,
}

/// The object of `--json`.
#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    advice: &'a Advice,
    builder: String,
    notes: &'a [String],
    warnings: &'a [String],
}

pub(crate) fn run(args: &Args) -> Result<(), Failure> {
    args.output.check()?;
    let mut input = args.reading.open(&args.files)?;
    args.reading.check_key(&input.trace)?;
    let (progress, mut empty) = (Progress::new(None), EmptyReads::default());
    let requests = progress
        .follow(&mut input.trace, |trace| trace.progress())
        .map(|request| {
            request
                .inspect(|request| empty.add(request))
                .map_err(with_advice)
        })
        .chain(std::iter::from_fn(|| {
            progress.go_on_to("Trying capacities");
            None
        }));
    let advice = args.advisor().try_run(requests)?;
    drop(progress);
    args.reading.check_key(&input.trace)?;

    let (notes, mut doubts) = (input.trace.notes(), warnings(&input.trace));
    doubts.extend(empty.warning().filter(|_| advice.unit() == Unit::Bytes));
    let report = Report::from_advice(format!("Advice for {}", input.described), &advice)
        .with_notes(&notes)
        .with_warnings(&doubts);
    doubts.extend(advice.warnings());
    args.output.warn(&doubts);
    let json = Json {
        advice: &advice,
        builder: advice.builder_call(),
        notes: &notes,
        warnings: &doubts,
    };
    args.output.write(&report, &json)
}

impl Args {
    fn advisor(&self) -> Advisor {
        let mut advisor = Advisor::new()
            .objective(self.objective.into())
            .seed(self.seed);
        if let Some(unit) = self.unit {
            advisor = advisor.unit(unit);
        }
        if self.output.has_page() {
            advisor = advisor.with_fixed_policies();
        }
        advisor
    }
}

/// A log may have a size of 0 for an object that it never saw sent, though a cache would hold it.
#[derive(Default)]
struct EmptyReads {
    empty: u64,
    all: u64,
}

impl EmptyReads {
    fn add(&mut self, request: &Request) {
        if request.operation == Operation::Read {
            self.all += 1;
            self.empty += u64::from(request.size == Some(0));
        }
    }

    fn warning(&self) -> Option<String> {
        let share = self.empty as f64 / self.all as f64;
        (share >= FEW_EMPTY_READS).then(|| {
            format!(
                "{:.0} % of reads have a size of 0, so what they store takes almost no room. If their \
                 values are not really empty, pass --skip-zero-sizes.",
                100.0 * share
            )
        })
    }
}
