//! Hot regions of the key space, evenly spaced, with cold keys between them.

use super::random::{Choice, Random};

pub(crate) struct Regions {
    /// The first key and the length of each region and of each gap.
    spans: Vec<(u64, u64)>,
    choice: Choice,
    universe: u64,
}

impl Regions {
    /// Takes each region's probability and fraction of the keys. Cold keys share what is left.
    pub(crate) fn new(universe: u64, regions: &[(f64, f64)]) -> Self {
        let keys = |fraction: f64| ((universe as f64 * fraction).round() as u64).max(1);
        let cold_keys = universe.saturating_sub(regions.iter().map(|region| keys(region.1)).sum());
        let cold_prob = (1.0 - regions.iter().map(|region| region.0).sum::<f64>()).max(0.0);
        let (mut spans, mut weights, mut start) = (Vec::new(), Vec::new(), 0);
        let mut add = |len: u64, weight: f64| {
            if len > 0 {
                spans.push((start, len));
                weights.push(weight);
                start += len;
            }
        };
        for (index, &(prob, fraction)) in (0..).zip(regions) {
            add(keys(fraction), prob);
            let gap = (cold_keys + index) / regions.len() as u64;
            add(gap, cold_prob * gap as f64 / cold_keys as f64);
        }
        Self {
            spans,
            choice: Choice::new(weights),
            universe,
        }
    }

    /// The number of keys in the first region.
    pub(crate) fn first_len(&self) -> u64 {
        self.spans[0].1
    }

    pub(crate) fn draw(&self, random: &mut Random) -> u64 {
        let (start, len) = self.spans[self.choice.pick(random)];
        // Rounding can take regions past the end of a tiny universe.
        (start + random.below(len)) % self.universe
    }
}
