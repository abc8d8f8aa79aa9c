//! The one word that tells a call whether it has more to do than find or store its key.

use crate::policy::KeyHash;
use crate::sync::{AtomicU64, Relaxed};

#[derive(Clone, Copy)]
pub(crate) enum Flag {
    /// Some entry may have a deadline, so calls read the clock.
    Timed,
    /// Entries differ in weight or in cost, which hits must count.
    Uneven,
    /// The cache is pinned to a policy that hears of each hit at once.
    ExactHits,
    /// A hit moves its entry's deadline under the exclusive lock.
    RetimingHits,
    /// Reloads have a time limit, which calls enforce.
    ReloadTimeouts,
    /// Epochs are counted in lookups.
    CountLookups,
    Recording,
    /// A snapshot is being restored, so writes and removals must be noted.
    Restoring,
    /// The export of metrics has stopped for lack of traffic, and the next call restarts it.
    ExportPaused,
}

impl Flag {
    #[inline(always)]
    fn bit(self) -> u64 {
        1 << (u32::BITS + self as u32)
    }
}

/// The low half is the bound on the hashes that the shadows sample, and the high half has the
/// flags. So the word is greater than a hash exactly if the key is sampled or a flag is set.
#[derive(Default)]
pub(crate) struct Flags {
    word: AtomicU64,
    /// A heavy key is sampled more often: if its hash is under its weight times this `f64`.
    bound_per_weight: AtomicU64,
}

/// One reading of [`Flags`].
#[derive(Clone, Copy)]
pub(crate) struct FlagSet(u64);

impl FlagSet {
    pub(crate) const NONE: Self = Self(0);

    /// Whether no flag is set and the key is not sampled.
    #[inline(always)]
    pub(crate) fn is_plain(self, hash: KeyHash) -> bool {
        u64::from(hash.0) >= self.0
    }

    #[inline(always)]
    pub(crate) fn has(self, flag: Flag) -> bool {
        self.0 & flag.bit() != 0
    }

    /// One test for both.
    #[inline(always)]
    pub(crate) fn has_either(self, one: Flag, other: Flag) -> bool {
        self.0 & (one.bit() | other.bit()) != 0
    }

    #[inline(always)]
    pub(crate) fn samples(self, hash: KeyHash) -> bool {
        hash.0 < self.0 as u32
    }
}

impl Flags {
    #[inline(always)]
    pub(crate) fn load(&self) -> FlagSet {
        FlagSet(self.word.load(Relaxed))
    }

    /// Says whether the flag was set already.
    pub(crate) fn set(&self, flag: Flag) -> bool {
        self.word.fetch_or(flag.bit(), Relaxed) & flag.bit() != 0
    }

    /// Says whether the flag was set.
    pub(crate) fn clear(&self, flag: Flag) -> bool {
        self.word.fetch_and(!flag.bit(), Relaxed) & flag.bit() != 0
    }

    #[inline(always)]
    pub(crate) fn samples_heavy(&self, hash: KeyHash, weight: usize) -> bool {
        f64::from(hash.0)
            < weight as i64 as f64 * f64::from_bits(self.bound_per_weight.load(Relaxed))
    }

    pub(crate) fn is_sampling(&self) -> bool {
        self.word.load(Relaxed) as u32 != 0
    }

    pub(crate) fn stop_sampling(&self) {
        self.set_sample_bounds(0, 0.0);
    }

    /// It writes only a change, since every call reads this line.
    pub(crate) fn set_sample_bounds(&self, bound: u32, per_weight: f64) {
        if self.bound_per_weight.load(Relaxed) != per_weight.to_bits() {
            self.bound_per_weight.store(per_weight.to_bits(), Relaxed);
        }
        let change = |word: u64| {
            (word as u32 != bound).then_some(word >> u32::BITS << u32::BITS | u64::from(bound))
        };
        let _ = self.word.fetch_update(Relaxed, Relaxed, change);
    }
}
