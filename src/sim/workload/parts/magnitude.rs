//! Distributions of sizes, costs, lifetimes and distances, chosen by name and set by their mean.

use rand_distr::StandardNormal;

use super::random::Random;
use crate::sim::hash::hash;

pub(crate) const MAGNITUDES: &[&str] =
    &["exponential", "pareto", "log-normal", "uniform", "constant"];
/// The Pareto shape where no parameter sets it: a finite mean and an infinite variance.
pub(crate) const TAIL_SHAPE: f64 = 1.5;

#[derive(Clone, Copy)]
pub(crate) struct Magnitude {
    /// Draws with mean 1, given the Pareto shape.
    unit: fn(&mut Random, f64) -> f64,
    mean: f64,
    shape: f64,
}

impl Magnitude {
    /// `name` is one of [`MAGNITUDES`]. The Pareto distribution is shifted to start at 0.
    pub(crate) fn new(name: &str, mean: f64, shape: f64) -> Self {
        let unit: fn(&mut Random, f64) -> f64 = match name {
            "exponential" => |random, _| random.exponential(),
            "pareto" => {
                |random, shape| (shape - 1.0) * ((random.exponential() / shape).exp() - 1.0)
            }
            "log-normal" => |random, _| (random.draw::<f64>(&StandardNormal) - 0.5).exp(),
            "uniform" => |random, _| 2.0 * random.unit(),
            _ => |_, _| 1.0,
        };
        Self { unit, mean, shape }
    }

    pub(crate) fn draw(&self, random: &mut Random) -> f64 {
        self.mean * (self.unit)(random, self.shape)
    }

    /// The draw that belongs to `key`, the same every time.
    pub(crate) fn of_key(&self, salt: u64, key: u64) -> f64 {
        self.draw(&mut Random::new(hash(salt, key)))
    }
}
