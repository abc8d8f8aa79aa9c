//! Self-similar Gaussian noise, streamed by Haar wavelet synthesis.
//!
//! The mean of a block of 2^j values has variance 2^(j(2H - 2)), which is what a Hurst exponent H
//! means. A block's halves lie the same random distance above and below its mean, and so on down
//! to single values, so only one block of each size needs to be remembered.

use rand_distr::StandardNormal;

use super::random::Random;

/// The noise is self-similar over stretches of up to 2^LEVELS values.
const LEVELS: usize = 24;

pub(crate) struct Noise {
    /// The standard deviation of what each level adds; the last is the largest block's own mean.
    deviations: [f64; LEVELS + 1],
    offsets: [f64; LEVELS + 1],
    index: u64,
}

impl Noise {
    pub(crate) fn new(hurst: f64) -> Self {
        let variance = |level: usize| match level {
            ..=LEVELS => (level as f64 * (2.0 * hurst - 2.0)).exp2(),
            _ => 0.0,
        };
        Self {
            deviations: std::array::from_fn(|level| (variance(level) - variance(level + 1)).sqrt()),
            offsets: [0.0; LEVELS + 1],
            index: 0,
        }
    }

    /// The next value, with mean 0 and variance 1.
    pub(crate) fn draw(&mut self, random: &mut Random) -> f64 {
        // This level enters its second half, and those below it start new blocks.
        let turning = self.index.trailing_zeros() as usize;
        self.index = (self.index + 1) % (1 << LEVELS);
        for (offset, deviation) in self.offsets.iter_mut().zip(self.deviations).take(turning) {
            *offset = deviation * random.draw::<f64>(&StandardNormal);
        }
        if let Some(offset) = self.offsets.get_mut(turning) {
            *offset = -*offset;
        }
        self.offsets.iter().sum()
    }
}
