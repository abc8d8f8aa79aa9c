//! Which contenders a report is about, and what it calls them.

use crate::sim::replay::{Contender, Outcome, Results};
use crate::sim::report::chart::Emphasis;
use crate::sim::report::measure::ADAPTIVE;
use crate::{Objective, Policy};

pub(super) struct Lineup<'a> {
    pub(super) results: &'a Results,
    /// The replay's objective, or misses if no read has what that counts.
    pub(super) measure: Objective,
    /// Each once: LRU, which then gets the first colour, and the others as they played.
    pub(super) contenders: Vec<&'a Contender>,
    /// Over all capacities, if there was a choice. Of those that tie, the first.
    pub(super) best_fixed: Option<&'a Contender>,
}

impl<'a> Lineup<'a> {
    pub(super) fn new(results: &'a Results) -> Self {
        let mut lineup = Self {
            results,
            measure: Objective::Misses,
            contenders: Vec::new(),
            best_fixed: None,
        };
        if lineup.has_measure(results.objective) {
            lineup.measure = results.objective;
        }
        for outcome in &results.outcomes {
            if !lineup.contenders.contains(&&outcome.contender) {
                lineup.contenders.push(&outcome.contender);
            }
        }
        lineup.contenders.sort_by_key(|&other| !is_lru(other));
        let total = |contender| -> f64 {
            let own = lineup.outcomes_of(contender).into_iter();
            own.filter_map(|outcome| lineup.score(outcome)).sum()
        };
        let is_fixed = |contender: &&Contender| matches!(contender, Contender::Pinned(_));
        let fixed = || lineup.contenders.iter().copied().filter(is_fixed);
        let best = fixed().min_by(|&one, &other| total(other).total_cmp(&total(one)));
        lineup.best_fixed = best.filter(|_| fixed().count() > 1);
        lineup
    }

    pub(super) fn has_measure(&self, objective: Objective) -> bool {
        let mut outcomes = self.results.outcomes.iter();
        outcomes.any(|outcome| outcome.counts.share_saved(objective).is_some())
    }

    pub(super) fn score(&self, outcome: &Outcome) -> Option<f64> {
        outcome.counts.share_saved(self.measure)
    }

    /// From the smallest capacity.
    pub(super) fn outcomes_of(&self, contender: &Contender) -> Vec<&'a Outcome> {
        let all = self.results.outcomes.iter();
        let mut own: Vec<_> = all.filter(|other| other.contender == *contender).collect();
        own.sort_by_key(|outcome| outcome.capacity);
        own
    }

    /// The name and look of a contender's line, on a chart of `measure`.
    pub(super) fn line(&self, outcome: &Outcome, measure: Objective) -> (String, Emphasis) {
        let contender = &outcome.contender;
        match contender {
            Contender::Adaptive => (ADAPTIVE.to_owned(), Emphasis::Subject),
            Contender::Belady if outcome.is_ceiling && measure == Objective::Misses => {
                ("ceiling (belady)".to_owned(), Emphasis::Reference)
            }
            Contender::Belady => ("belady, not a ceiling".to_owned(), Emphasis::Reference),
            _ if self.best_fixed == Some(contender) => {
                (format!("best fixed: {contender}"), Emphasis::Plain)
            }
            _ if is_lru(contender) || self.best_fixed.is_none() => {
                (contender.to_string(), Emphasis::Plain)
            }
            _ => (contender.to_string(), Emphasis::OnRequest),
        }
    }
}

pub(super) fn is_lru(contender: &Contender) -> bool {
    *contender == Contender::Pinned(Policy::lru())
}
