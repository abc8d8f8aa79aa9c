//! A ratio that is cheap to apply.

const FRACTION_BITS: u32 = 48;

/// In fixed point, since converting to and from floats would be a good part of an eviction's cost.
#[derive(Clone, Copy, Default)]
pub(crate) struct Share(u64);

impl Share {
    /// `ratio` is below 65,536. Rounding up makes a tenth of 1,000 come to 100, and not to 99.
    pub(crate) const fn new(ratio: f64) -> Self {
        Self((ratio * (1_u64 << FRACTION_BITS) as f64) as u64 + (ratio > 0.0) as u64)
    }

    /// This share of `whole`, rounded down.
    #[inline]
    pub(crate) fn of(self, whole: usize) -> usize {
        ((whole as u128 * u128::from(self.0)) >> FRACTION_BITS) as usize
    }
}
