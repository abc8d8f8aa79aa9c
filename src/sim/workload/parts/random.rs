//! Seeded randomness: draws and weighted choices.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Exp1};

/// A named algorithm, unlike `SmallRng`, so that a seed means the same on every platform.
pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Uniform in `0..bound`, which must not be empty.
    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        self.0.random_range(0..bound)
    }

    /// Uniform in `[0, 1)`.
    pub(crate) fn unit(&mut self) -> f64 {
        self.0.random()
    }

    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// Exponential with mean 1.
    pub(crate) fn exponential(&mut self) -> f64 {
        self.draw(&Exp1)
    }

    pub(crate) fn draw<T>(&mut self, distribution: &impl Distribution<T>) -> T {
        distribution.sample(&mut self.0)
    }
}

/// Picks an index in proportion to its weight, in constant time.
pub(crate) struct Choice(Option<WeightedAliasIndex<f64>>);

impl Choice {
    /// If no weight is positive, the choice is always the first.
    pub(crate) fn new(weights: impl IntoIterator<Item = f64>) -> Self {
        let weights: Vec<_> = weights.into_iter().collect();
        // The alias table cannot be built over a total that is nearly zero.
        let largest = weights.iter().copied().fold(0.0, f64::max);
        let scaled = weights.iter().map(|weight| weight / largest).collect();
        Self(WeightedAliasIndex::new(scaled).ok())
    }

    pub(crate) fn pick(&self, random: &mut Random) -> usize {
        self.0.as_ref().map_or(0, |table| random.draw(table))
    }
}
