//! The report of a scenario.

mod charts;
mod tables;
mod verdict;

use super::Report;
use super::document::Block;
use crate::sim::scenario::{Outcome, Scenario};
use charts::{MOST_LINES, charts};
use tables::{load, parts, reads, staleness};
use verdict::verdict;

use crate::sim::doc_setup::doc_setup;

impl Report {
    /// A verdict on `outcomes`, their tables, and plots of hit ratio, latency and load.
    ///
    /// ```
    #[doc = doc_setup!(scenario)]
    /// # use adaptive_cache::sim::report::Report;
    /// let outcomes = scenario.run()?;
    /// assert!(Report::from_scenario(&scenario, &outcomes).to_string().contains("p99"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_scenario(scenario: &Scenario, outcomes: &[Outcome]) -> Self {
        // A description may span lines.
        let words: Vec<&str> = scenario.description().split_ascii_whitespace().collect();
        let mut blocks =
            Vec::from_iter((!words.is_empty()).then(|| Block::Paragraph(words.join(" "))));
        if outcomes.iter().any(|outcome| outcome.has_sizes) {
            let note = "Requests have sizes, so capacities are in bytes unless capacity_unit says otherwise.";
            blocks.push(Block::Note(note.to_owned()));
        }
        let tables = [
            Some(reads(outcomes)),
            Some(load(outcomes)),
            staleness(outcomes),
        ];
        for table in tables.into_iter().flatten().map(Block::Table) {
            blocks.push(if outcomes.len() > MOST_LINES {
                table.folded()
            } else {
                table
            });
        }
        blocks.extend(verdict(outcomes).map(Block::Verdict));
        blocks.extend(charts(outcomes).map(Block::Chart));
        let title = scenario.name().to_owned();
        Self { title, blocks }
    }

    /// Adds a table of the statistics of every store, tier and node, with a column for each variant.
    ///
    /// ```
    #[doc = doc_setup!(scenario)]
    /// # use adaptive_cache::sim::report::Report;
    /// let outcomes = scenario.run()?;
    /// let report = Report::from_scenario(&scenario, &outcomes).with_parts(&outcomes);
    /// assert!(report.to_string().contains("queries executed"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_parts(mut self, outcomes: &[Outcome]) -> Self {
        self.blocks.push(Block::Table(parts(outcomes)));
        self
    }
}
