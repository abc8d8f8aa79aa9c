//! The one word that tells a lookup whether it has more to do than find its key.

use crossbeam_utils::CachePadded;

use crate::policy::KeyHash;
use crate::sync::{AtomicU64, Relaxed};

/// Its low half is the bound on the hashes in the sample, and its high half has the cache's own
/// flags. So the word is greater than a hash exactly if the key is sampled or a flag is up.
#[derive(Default)]
pub(crate) struct Gate(CachePadded<AtomicU64>);

impl Gate {
    #[inline(always)]
    pub(crate) fn diverts(&self, hash: KeyHash) -> bool {
        u64::from(hash.0) < self.0.load(Relaxed)
    }

    #[inline(always)]
    pub(crate) fn flags(&self) -> u32 {
        (self.0.load(Relaxed) >> u32::BITS) as u32
    }

    /// Says whether the flag was up already.
    pub(crate) fn raise(&self, flag: u32) -> bool {
        let bit = u64::from(flag) << u32::BITS;
        self.0.fetch_or(bit, Relaxed) & bit != 0
    }

    /// Says whether the flag was up.
    pub(crate) fn lower(&self, flag: u32) -> bool {
        let bit = u64::from(flag) << u32::BITS;
        self.0.fetch_and(!bit, Relaxed) & bit != 0
    }

    #[inline(always)]
    pub(super) fn bound(&self) -> u32 {
        self.0.load(Relaxed) as u32
    }

    /// Writes only a change, since every call reads this line.
    pub(super) fn set_bound(&self, bound: u32) {
        let change = |word: u64| {
            (word as u32 != bound).then_some(word >> u32::BITS << u32::BITS | u64::from(bound))
        };
        let _ = self.0.fetch_update(Relaxed, Relaxed, change);
    }
}
