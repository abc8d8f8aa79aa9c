//! Exact draws from any popularity curve that never rises, over any number of keys.
//!
//! Ranks are grouped in bands that widen geometrically, so a trillion keys need under a thousand.
//! A draw picks a band as if all its ranks weighed as much as its first, picks a rank in it, and
//! keeps that in proportion to its true weight. Weights within a band are so close that the curve
//! itself is seldom evaluated.

use super::random::{Choice, Random};

/// A band is this many times narrower than its first rank is high.
const NARROWNESS: u64 = 32;

struct Band {
    first: u64,
    len: u64,
    highest: f64,
    lowest: f64,
}

pub(crate) struct Curve {
    bands: Vec<Band>,
    choice: Choice,
    weight: Box<dyn Fn(f64) -> f64 + Send>,
}

impl Curve {
    /// `weight` takes a rank from 1 to `keys`, and must be positive at 1.
    pub(crate) fn new(keys: u64, weight: impl Fn(f64) -> f64 + Send + 'static) -> Self {
        let (mut bands, mut first) = (Vec::new(), 1);
        while first <= keys {
            let len = (first / NARROWNESS).clamp(1, keys - first + 1);
            bands.push(Band {
                first,
                len,
                highest: weight(first as f64),
                lowest: weight((first + len - 1) as f64),
            });
            first += len;
        }
        let choice = Choice::new(bands.iter().map(|band| band.highest * band.len as f64));
        Self {
            bands,
            choice,
            weight: Box::new(weight),
        }
    }

    pub(crate) fn zipf(keys: u64, exponent: f64) -> Self {
        Self::new(keys, move |rank| rank.powf(-exponent))
    }

    /// Each key is `ratio` times as likely as the one before.
    pub(crate) fn geometric(keys: u64, ratio: f64) -> Self {
        Self::new(keys, move |rank| ratio.powf(rank - 1.0))
    }

    /// A key: its rank less one.
    pub(crate) fn draw(&self, random: &mut Random) -> u64 {
        loop {
            let band = &self.bands[self.choice.pick(random)];
            let rank = band.first + random.below(band.len);
            let level = random.unit() * band.highest;
            if level < band.lowest || level < (self.weight)(rank as f64) {
                return rank - 1;
            }
        }
    }
}
