//! A Markov chain given by its transition matrix.

use super::random::{Choice, Random};
use super::weights::check_total;

pub(crate) struct Chain {
    rows: Vec<Choice>,
    state: usize,
}

impl Chain {
    /// `matrix` is row by row, and has passed [`check_matrix`].
    pub(crate) fn new(matrix: &[f64], state: usize) -> Self {
        let rows = matrix.chunks(matrix.len().isqrt());
        Self {
            rows: rows.map(|row| Choice::new(row.iter().copied())).collect(),
            state,
        }
    }

    /// Returns the current state and moves on.
    pub(crate) fn step(&mut self, random: &mut Random) -> usize {
        let next = self.rows[self.state].pick(random);
        std::mem::replace(&mut self.state, next)
    }
}

pub(crate) fn check_matrix(name: &str, matrix: &[f64], states: usize) -> Result<(), String> {
    if states.checked_mul(states) != Some(matrix.len()) {
        return Err(format!(
            "{name} must have {states} rows of {states} numbers, one row for each state, not {} numbers",
            matrix.len()
        ));
    }
    let name = format!("each row of {name}");
    matrix
        .chunks(states)
        .try_for_each(|row| check_total(&name, row.iter().copied(), 1.0))
}
