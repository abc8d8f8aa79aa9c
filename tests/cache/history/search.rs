//! Looks for an order of one key's steps that explains them all.
//!
//! It goes through the history once, keeping every way that things may stand, and orders a step
//! only when one ends. Lowe, "Testing for linearizability", 2017, calls that just in time.

use std::collections::BTreeSet;

use super::step::{Evictable, State, Step};

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    state: State,
    /// The steps that have started and have yet to take effect.
    owed: Vec<usize>,
}

impl Candidate {
    fn successors(&self, steps: &[Step], evictable: Evictable<'_>) -> Vec<Self> {
        let mut successors = Vec::new();
        for &step in &self.owed {
            let Some(state) = steps[step].apply(self.state, evictable) else {
                continue;
            };
            let mut owed = self.owed.clone();
            owed.retain(|&other| other != step);
            // Putting it off gains nothing, and trying that would double the search.
            if state == self.state && steps[step].is_passive() {
                return vec![Self { state, owed }];
            }
            successors.push(Self { state, owed });
        }
        successors
    }
}

/// The position of the first step by whose end no order fits, if there is one.
pub(crate) fn unexplained(steps: &[Step], evictable: Evictable<'_>) -> Option<usize> {
    let mut events = Vec::new();
    for (place, step) in steps.iter().enumerate() {
        events.extend([
            (step.start.order, true, place),
            (step.end.order, false, place),
        ]);
    }
    events.sort_unstable();

    let mut candidates = vec![Candidate::default()];
    for (_, starts, step) in events {
        if starts {
            candidates.iter_mut().for_each(|each| each.owed.push(step));
            continue;
        }
        let (mut open, mut tried) = (std::mem::take(&mut candidates), BTreeSet::new());
        while let Some(candidate) = open.pop() {
            if !tried.insert(candidate.clone()) {
                continue;
            }
            if candidate.owed.contains(&step) {
                open.extend(candidate.successors(steps, evictable));
            } else {
                candidates.push(candidate);
            }
        }
        if candidates.is_empty() {
            return Some(step);
        }
    }
    None
}
