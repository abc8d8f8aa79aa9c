//! The default hasher.

use std::fmt;
use std::hash::{BuildHasher, Hasher};
use std::sync::LazyLock;

use foldhash::SharedSeed;
use foldhash::fast::{FoldHasher, SeedableRandomState};

use crate::platform::random_seed;

/// A fast hasher, keyed at random so that colliding keys cannot be chosen in advance.
///
/// ```
/// use adaptive_cache::{AdaptiveCache, DefaultHashBuilder};
///
/// let cache: AdaptiveCache<u64, u64, DefaultHashBuilder> = AdaptiveCache::new(100);
/// ```
#[derive(Clone)]
pub struct DefaultHashBuilder(SeedableRandomState);

impl Default for DefaultHashBuilder {
    fn default() -> Self {
        // foldhash's own seeds do not come from the system's source of randomness.
        static SHARED: LazyLock<SharedSeed> = LazyLock::new(|| SharedSeed::from_u64(random_seed()));
        Self(SeedableRandomState::with_seed(random_seed(), &SHARED))
    }
}

impl DefaultHashBuilder {
    /// With a seed, the same in every process that runs the same build.
    pub(crate) fn from_seed(seed: Option<u64>) -> Self {
        let fixed = |seed| {
            Self(SeedableRandomState::with_seed(
                mix(seed),
                SharedSeed::global_fixed(),
            ))
        };
        seed.map_or_else(Self::default, fixed)
    }
}

/// Spreads a small number over all 64 bits.
pub(crate) fn mix(value: u64) -> u64 {
    use rand::{Rng, SeedableRng};
    rand::rngs::SmallRng::seed_from_u64(value).next_u64()
}

impl BuildHasher for DefaultHashBuilder {
    type Hasher = DefaultHasher;

    #[inline]
    fn build_hasher(&self) -> DefaultHasher {
        DefaultHasher(self.0.build_hasher())
    }
}

impl fmt::Debug for DefaultHashBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DefaultHashBuilder").finish_non_exhaustive()
    }
}

/// What [`DefaultHashBuilder`] builds.
///
/// ```
/// use std::hash::{BuildHasher, Hasher};
///
/// let builder = adaptive_cache::DefaultHashBuilder::default();
/// let mut hasher = builder.build_hasher();
/// hasher.write_u64(7);
/// assert_eq!(hasher.finish(), builder.hash_one(7_u64));
/// ```
#[derive(Clone)]
pub struct DefaultHasher(FoldHasher<'static>);

macro_rules! forward {
    ($($method:ident($type:ty)),+) => {$(
        #[inline]
        fn $method(&mut self, value: $type) {
            self.0.$method(value);
        }
    )+};
}

impl Hasher for DefaultHasher {
    forward!(write(&[u8]), write_u8(u8), write_u16(u16), write_u32(u32));
    forward!(write_u64(u64), write_u128(u128), write_usize(usize));

    #[inline]
    fn finish(&self) -> u64 {
        self.0.finish()
    }
}

impl fmt::Debug for DefaultHasher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DefaultHasher").finish_non_exhaustive()
    }
}
