//! The report of a replay.

mod charts;
mod lineup;
mod table;
mod verdict;

use self::lineup::Lineup;
use super::Report;
use super::document::Block;
use super::numbers::{counted, operations};
use crate::Objective;
use crate::sim::replay::{Contender, Counts, Outcome, Results, Unit};

impl Report {
    /// A verdict on `results`, their ranking, and plots of the objective's measure against capacity
    /// and of hit ratio over time.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, replay::Replay, report::Report};
    /// let results = Replay::new([2]).run([1, 2, 1].map(Request::read))?;
    /// println!("{}", Report::from_replay("Three reads", &results));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_replay(title: impl Into<String>, results: &Results) -> Self {
        let by_capacity: Vec<&[Outcome]> = results
            .outcomes
            .chunk_by(|one, next| one.capacity == next.capacity)
            .collect();
        let mut blocks = Vec::new();
        if !by_capacity.is_empty() {
            let lineup = Lineup::new(results);
            let notes = [aim(&lineup), caveat(results)].into_iter().flatten();
            blocks.push(Block::Note(summary(results)));
            blocks.extend(notes.map(|note| Block::Note(note.to_owned())));
            blocks.push(Block::Table(table::table(&lineup, &by_capacity)).folded());
            blocks.extend(verdict::verdict(&lineup).into_iter().flatten());
            blocks.push(charts::against_capacity(&lineup));
            for (index, outcomes) in by_capacity.iter().enumerate() {
                let chart = charts::over_time(&lineup, outcomes);
                let is_middle = index == by_capacity.len() / 2;
                blocks.push(if is_middle { chart } else { chart.folded() });
            }
        }
        let title = title.into();
        Self { title, blocks }
    }
}

/// There must be an outcome.
fn summary(results: &Results) -> String {
    let (counts, unit) = (results.outcomes[0].counts, results.unit);
    let requests = counted(counts.requests, "request", "requests");
    let all = |holds: &dyn Fn(Counts) -> bool| {
        results.outcomes.iter().all(|outcome| holds(outcome.counts))
    };
    if all(&|other| other.reads == other.requests) {
        return format!("{requests}. Capacity is in {unit}.");
    }
    // A workload may size itself from the capacity, and so differ from one to the next.
    if !all(&|other| (other.reads, other.writes) == (counts.reads, counts.writes)) {
        return format!("{requests}. Only reads hit or miss. Capacity is in {unit}.");
    }
    let operations = operations(counts.reads, counts.writes, counts.deletes);
    format!("{requests}: {operations}. Only reads hit or miss. Capacity is in {unit}.")
}

/// The objective, unless it is the default and the requests allow no other.
fn aim(lineup: &Lineup<'_>) -> Option<&'static str> {
    let has = |objective| lineup.has_measure(objective);
    Some(match lineup.results.objective {
        Objective::Misses if !has(Objective::Weight) && !has(Objective::Cost) => return None,
        Objective::Misses => "The objective is misses: the caches aim at the hit ratio.",
        Objective::Weight if has(Objective::Weight) => {
            "The objective is weight: the caches aim at the byte hit ratio."
        }
        Objective::Weight => "The objective is weight, but no read has a size.",
        Objective::Cost if has(Objective::Cost) => {
            "The objective is cost: the caches aim at the cost saved."
        }
        Objective::Cost => "The objective is cost, but no read has a cost.",
    })
}

/// What Belady's hits do not prove in this replay.
fn caveat(results: &Results) -> Option<&'static str> {
    let mut outcomes = results.outcomes.iter();
    outcomes.find(|outcome| outcome.contender == Contender::Belady)?;
    match (results.unit, results.has_lifetimes) {
        (Unit::Entries, false) => None,
        (Unit::Entries, true) => {
            Some("Belady ignores lifetimes, so its hits may be out of any cache's reach.")
        }
        (Unit::Bytes, false) => Some(
            "In bytes Belady is not a ceiling: it evicts what is needed last, whatever its size.",
        ),
        (Unit::Bytes, true) => Some(
            "In bytes Belady is not a ceiling: it evicts what is needed last, whatever its size or lifetime.",
        ),
    }
}
