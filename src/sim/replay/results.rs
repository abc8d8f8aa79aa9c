//! What a replay found.

use super::{Contender, MissRate, Unit};
use crate::sim::engine::ratio;
use crate::{Objective, Policy};

/// The outcomes of a [`Replay`](super::Replay).
///
/// ```
/// use adaptive_cache::sim::Request;
/// use adaptive_cache::sim::replay::{Contender, Replay, Results};
///
/// let replay = Replay::new([10, 20]).contenders([Contender::Adaptive, Contender::Belady]);
/// let results: Results = replay.run([Request::read(7)])?;
/// let capacities = results.outcomes.iter().map(|outcome| outcome.capacity);
/// assert!(capacities.eq([10, 10, 20, 20]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Results {
    /// What the capacities count.
    pub unit: Unit,
    /// What the caches kept low.
    pub objective: Objective,
    /// Whether any request had a lifetime.
    pub has_lifetimes: bool,
    /// Every contender at the first capacity, then at the second, and so on.
    pub outcomes: Vec<Outcome>,
}

/// How one contender did at one capacity.
///
/// ```
/// use adaptive_cache::sim::Request;
/// use adaptive_cache::sim::replay::{Outcome, Replay};
///
/// let results = Replay::new([10]).run([7, 7].map(Request::read))?;
/// let adaptive: &Outcome = &results.outcomes[0];
/// assert_eq!((adaptive.counts.hits, adaptive.switches), (1, 0));
/// assert!(adaptive.final_policy().is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Who played.
    pub contender: Contender,
    /// The capacity, in the replay's [`Unit`].
    pub capacity: usize,
    /// The totals.
    pub counts: Counts,
    /// Whether no cache that stores every insert can have more hits.
    ///
    /// This holds only for Belady, with capacity in entries and no lifetime of zero. In bytes,
    /// evicting what is needed last is a rule of thumb that other policies can beat.
    pub is_ceiling: bool,
    /// How fast misses came, if requests have arrival times. Never for Belady, which ignores time.
    pub miss_rate: Option<MissRate>,
    /// How often the cache changed its policy.
    pub switches: u64,
    /// The run in at most 128 stretches, all but the last of the same number of requests.
    pub timeline: Vec<Window>,
}

impl Outcome {
    /// The policy that the adaptive cache ended in; `None` for other contenders.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, replay::{Contender, Replay}};
    /// let replay = Replay::new([10]).contenders([Contender::Adaptive, Contender::Belady]);
    /// let outcomes = replay.run([Request::read(7)])?.outcomes;
    /// assert!(outcomes[0].final_policy().is_some() && outcomes[1].final_policy().is_none());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn final_policy(&self) -> Option<&Policy> {
        self.timeline.last()?.active_policy.as_ref()
    }
}

/// Totals over a run.
///
/// ```
/// use adaptive_cache::sim::Request;
/// use adaptive_cache::sim::replay::{Counts, Replay};
///
/// let results = Replay::new([10]).run([7, 7, 7, 7].map(Request::read))?;
/// let counts: Counts = results.outcomes[0].counts;
/// assert_eq!((counts.misses(), counts.hit_ratio()), (1, 0.75));
/// assert_eq!(counts.byte_hit_ratio(), None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Counts {
    /// Reads, writes and deletes together.
    pub requests: u64,
    /// Requests that looked a key up.
    pub reads: u64,
    /// Requests that stored a value.
    pub writes: u64,
    /// Requests that removed a key.
    pub deletes: u64,
    /// Reads that found their key.
    pub hits: u64,
    /// The sizes of the reads, added up.
    pub bytes_read: u128,
    /// The sizes of the hits, added up.
    pub bytes_hit: u128,
    /// The costs of the misses added up, if any read had a cost. A miss without one costs 1.
    pub miss_cost: Option<f64>,
    /// The costs of the hits, added up likewise.
    pub cost_saved: Option<f64>,
}

impl Counts {
    /// Reads that did not find their key.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, replay::Replay};
    /// let results = Replay::new([10]).run([7, 8, 7].map(Request::read))?;
    /// assert_eq!(results.outcomes[0].counts.misses(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn misses(&self) -> u64 {
        self.reads - self.hits
    }

    /// The share of reads that hit, or 0 without reads.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, replay::Replay};
    /// let results = Replay::new([10]).run([7, 8, 7, 8].map(Request::read))?;
    /// assert_eq!(results.outcomes[0].counts.hit_ratio(), 0.5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn hit_ratio(&self) -> f64 {
        ratio(self.hits, self.reads)
    }

    /// The share of the bytes read that hit, if reads had sizes.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, replay::Replay};
    /// let [mut small, mut large] = [7, 8].map(Request::read);
    /// (small.size, large.size) = (Some(10), Some(80));
    /// let results = Replay::new([10]).run([small, large, small])?;
    /// assert_eq!(results.outcomes[0].counts.byte_hit_ratio(), Some(0.1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn byte_hit_ratio(&self) -> Option<f64> {
        (self.bytes_read > 0).then(|| self.bytes_hit as f64 / self.bytes_read as f64)
    }

    /// The share that hits saved of what `objective` counts: the reads, their sizes or their costs.
    /// `None` if there were none.
    ///
    /// ```
    /// # use adaptive_cache::Objective;
    /// # use adaptive_cache::sim::{Request, replay::Replay};
    /// let [mut quick, mut slow] = [7, 8].map(Request::read);
    /// (quick.cost, slow.cost) = (Some(1.0), Some(8.0));
    /// let counts = Replay::new([10]).run([quick, slow, quick])?.outcomes[0].counts;
    /// assert_eq!(counts.share_saved(Objective::Cost), Some(0.1));
    /// assert_eq!(counts.share_saved(Objective::Weight), None);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn share_saved(&self, objective: Objective) -> Option<f64> {
        match objective {
            Objective::Misses => (self.reads > 0).then(|| self.hit_ratio()),
            Objective::Weight => self.byte_hit_ratio(),
            Objective::Cost => {
                let (saved, paid) = self.cost_saved.zip(self.miss_cost)?;
                (saved + paid > 0.0).then(|| saved / (saved + paid))
            }
        }
    }
}

/// A stretch of a run.
///
/// ```
/// use adaptive_cache::sim::Request;
/// use adaptive_cache::sim::replay::{Replay, Window};
///
/// let results = Replay::new([10]).run([Request::read(7); 200])?;
/// let later: &Window = &results.outcomes[0].timeline[1];
/// assert_eq!(later.hit_ratio(), 1.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Window {
    /// How many requests had been played when it ended.
    pub end: u64,
    /// The reads in it.
    pub reads: u64,
    /// The hits in it.
    pub hits: u64,
    /// The adaptive cache's policy when it ended; `None` for other contenders.
    pub active_policy: Option<Policy>,
}

impl Window {
    /// The share of its reads that hit, or 0 without reads.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, replay::Replay};
    /// let results = Replay::new([10]).run((0..1_000).map(|turn| Request::read(turn % 5)))?;
    /// for window in &results.outcomes[0].timeline {
    ///     println!("{}: {:.2}", window.end, window.hit_ratio());
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn hit_ratio(&self) -> f64 {
        ratio(self.hits, self.reads)
    }
}
