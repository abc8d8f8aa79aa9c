//! Who takes part in a replay.

use std::fmt;
use std::str::FromStr;

use crate::{ConfigError, Policy};

/// One way of deciding what to evict.
///
/// It is written `adaptive`, `belady`, or as a [`Policy`] is.
///
/// ```
/// use adaptive_cache::Policy;
/// use adaptive_cache::sim::replay::Contender;
///
/// assert_eq!("lru".parse::<Contender>()?, Contender::Pinned(Policy::lru()));
/// assert!(Contender::all().contains(&Contender::Belady));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Contender {
    /// The cache with its default settings.
    Adaptive,
    /// The cache held to one policy, in one segment.
    Pinned(Policy),
    /// Admits everything, and evicts what is next read furthest in the future.
    ///
    /// It alone needs memory for every request. It ignores lifetimes and costs; see
    /// [`Outcome::is_ceiling`](super::Outcome::is_ceiling) for what its hits prove.
    Belady,
}

impl Contender {
    /// The adaptive cache, every built-in policy with its default parameters, and Belady.
    ///
    /// ```
    /// # use adaptive_cache::sim::replay::{Contender, Replay};
    /// let but_belady = Contender::all().into_iter().filter(|one| *one != Contender::Belady);
    /// let replay = Replay::new([1_000]).contenders(but_belady);
    /// ```
    pub fn all() -> Vec<Self> {
        let pinned = Policy::built_in().map(Self::Pinned);
        [Self::Adaptive]
            .into_iter()
            .chain(pinned)
            .chain([Self::Belady])
            .collect()
    }
}

impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Adaptive => f.pad("adaptive"),
            Self::Pinned(policy) => policy.fmt(f),
            Self::Belady => f.pad("belady"),
        }
    }
}

impl FromStr for Contender {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim() {
            name if name.eq_ignore_ascii_case("adaptive") => Ok(Self::Adaptive),
            name if name.eq_ignore_ascii_case("belady") => Ok(Self::Belady),
            policy => policy.parse().map(Self::Pinned),
        }
    }
}
