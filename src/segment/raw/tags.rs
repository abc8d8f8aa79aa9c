//! Comparing twenty bytes with one, all at once.

const LEN: usize = 20;

/// The positions of the bytes that matched, lowest first.
pub(super) struct Tags(u32);

impl Tags {
    #[inline(always)]
    pub(super) fn matching(bytes: &[u8; LEN], wanted: u8) -> Self {
        #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
        return Self(by_vector(bytes, wanted));
        #[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
        return Self(by_word(bytes, wanted));
    }

    #[inline(always)]
    pub(super) fn first(&self) -> Option<usize> {
        let position = std::num::NonZero::new(self.0)?.trailing_zeros() as usize;
        // SAFETY: both ways of matching set only the low `LEN` bits.
        unsafe { std::hint::assert_unchecked(position < LEN) };
        Some(position)
    }

    /// Whether there is a second.
    #[inline(always)]
    pub(super) fn has_more(&self) -> bool {
        self.0 & self.0.wrapping_sub(1) != 0
    }
}

impl Iterator for Tags {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let position = self.first()?;
        self.0 &= self.0 - 1;
        Some(position)
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[inline(always)]
fn by_vector(bytes: &[u8; LEN], wanted: u8) -> u32 {
    use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8, _mm_set1_epi8};

    let sixteen_from = |start: usize| {
        let sixteen = &bytes[start..start + 16];
        // SAFETY: the target has SSE2, and the load reads the slice's sixteen bytes.
        let mask = unsafe {
            let equal = _mm_cmpeq_epi8(
                _mm_loadu_si128(sixteen.as_ptr().cast()),
                _mm_set1_epi8(wanted as i8),
            );
            _mm_movemask_epi8(equal)
        };
        (mask as u32) << start
    };
    sixteen_from(0) | sixteen_from(LEN - 16)
}

#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
#[inline(always)]
fn by_word(bytes: &[u8; LEN], wanted: u8) -> u32 {
    const ONES: u64 = u64::MAX / 0xFF;
    const LOW_BITS: u64 = 0x7F * ONES;
    /// Moves the lowest bit of each byte into the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;

    let eight_from = |start: usize| {
        let word = u64::from_le_bytes(std::array::from_fn(|at| bytes[start + at]));
        let differences = word ^ (u64::from(wanted) * ONES);
        let zeros = !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS);
        (((zeros >> 7).wrapping_mul(GATHER) >> 56) as u32) << start
    };
    eight_from(0) | eight_from(8) | eight_from(LEN - 8)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn byte() -> impl Strategy<Value = u8> {
        prop::sample::select(&[0, 1, 0x7F, 0x80, 0x81, 0xFF])
    }

    proptest! {
        #[test]
        fn both_ways_find_exactly_the_equal_bytes(bytes in prop::array::uniform20(byte()), wanted in byte()) {
            let equal = || (0..LEN).filter(|&at| bytes[at] == wanted);
            prop_assert!(Tags::matching(&bytes, wanted).eq(equal()));
            prop_assert_eq!(by_word(&bytes, wanted), equal().map(|at| 1 << at).sum::<u32>());
        }
    }
}
