//! Seeded randomness: draws, weighted choices, and fixed functions of a key.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Exp1};

/// How far from 1 shares written as decimals may add up.
const TOLERANCE: f64 = 1e-6;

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

pub(crate) fn check_weights(
    name: &str,
    weights: impl IntoIterator<Item = f64>,
) -> Result<(), String> {
    if weights.into_iter().any(|weight| weight > 0.0) {
        return Ok(());
    }
    Err(format!("{name} must have a weight above 0"))
}

/// Checks that shares add up to at most 1, and to at least `least`.
pub(crate) fn check_total(
    name: &str,
    shares: impl IntoIterator<Item = f64>,
    least: f64,
) -> Result<(), String> {
    let total: f64 = shares.into_iter().sum();
    if (least - TOLERANCE..=1.0 + TOLERANCE).contains(&total) {
        return Ok(());
    }
    let bound = if least < 1.0 { "at most 1" } else { "1" };
    Err(format!(
        "{name} must add up to {bound}, not {}",
        total as f32
    ))
}

/// A well-mixed function of two numbers, from the finaliser of SplitMix64.
pub(crate) fn hash(salt: u64, value: u64) -> u64 {
    fn mix(bits: u64) -> u64 {
        let bits = bits.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ (bits >> 31)
    }
    mix(mix(salt) ^ value)
}

/// The place of `index` in the shuffle of `0..len` that `salt` picks, without a table.
///
/// A Feistel network permutes the next power of four, and is applied until it lands in range.
pub(crate) fn permute(salt: u64, mut index: u64, len: u64) -> u64 {
    const ROUNDS: u64 = 4;
    let half = len.next_power_of_two().ilog2().div_ceil(2);
    let mask = (1 << half) - 1;
    loop {
        let (mut left, mut right) = (index >> half, index & mask);
        for round in 0..ROUNDS {
            (left, right) = (right, left ^ (hash(salt, right * ROUNDS + round) & mask));
        }
        index = (left << half) | right;
        if index < len {
            return index;
        }
    }
}
