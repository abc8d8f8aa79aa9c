//! Handing batches of requests to every contender at once.

use std::convert::Infallible;
use std::error::Error;

use rayon::prelude::*;

use super::batches::in_batches;
use super::belady::Future;
use super::player::Player;
use super::{Contender, Outcome, ReplayError, Results, Unit};
use crate::Objective;
use crate::sim::{Operation, Request};

/// The settings of a replay.
///
/// ```
/// use adaptive_cache::Policy;
/// use adaptive_cache::sim::Request;
/// use adaptive_cache::sim::replay::{Contender, Replay, Unit};
///
/// let results = Replay::new([2])
///     .contenders([Contender::Pinned(Policy::lru())])
///     .unit(Unit::Entries)
///     .seed(42)
///     .run([1, 2, 1, 3, 2].map(Request::read))?;
/// assert_eq!(results.outcomes[0].counts.hits, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Replay {
    capacities: Vec<usize>,
    contenders: Vec<Contender>,
    unit: Unit,
    objective: Objective,
    is_selective: bool,
    seed: u64,
}

impl Replay {
    /// A replay of [all contenders](Contender::all) at each of `capacities`, in entries.
    ///
    /// ```
    /// # use adaptive_cache::sim::replay::Replay;
    /// let three_sizes = Replay::new([1_000, 10_000, 100_000]);
    /// ```
    pub fn new(capacities: impl IntoIterator<Item = usize>) -> Self {
        Self {
            capacities: capacities.into_iter().collect(),
            contenders: Contender::all(),
            unit: Unit::Entries,
            objective: Objective::Misses,
            is_selective: false,
            seed: 0,
        }
    }

    /// Chooses who plays.
    ///
    /// ```
    /// # use adaptive_cache::sim::replay::{Contender, Replay};
    /// let pair = Replay::new([1_000]).contenders([Contender::Adaptive, "s3-fifo".parse()?]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn contenders(mut self, contenders: impl IntoIterator<Item = Contender>) -> Self {
        self.contenders = contenders.into_iter().collect();
        self
    }

    /// Says what the capacities count.
    ///
    /// ```
    /// # use adaptive_cache::sim::replay::{Replay, Unit};
    /// let megabyte = Replay::new([1 << 20]).unit(Unit::Bytes);
    /// ```
    #[must_use]
    pub fn unit(mut self, unit: Unit) -> Self {
        self.unit = unit;
        self
    }

    /// Says what the caches keep low: their misses, which is the default, or the sizes or the costs
    /// of their misses. Requests without a size or a cost count as alike. Belady aims at hits.
    ///
    /// ```
    /// # use adaptive_cache::Objective;
    /// # use adaptive_cache::sim::{Request, replay::{Contender, Replay}};
    /// let mut slow = Request::read(0);
    /// slow.cost = Some(1_000.0);
    /// let requests = [slow].into_iter().chain((1..100).map(Request::read)).chain([slow]);
    /// let replay = Replay::new([10]).contenders([Contender::Adaptive]).objective(Objective::Cost);
    /// assert_eq!(replay.run(requests)?.outcomes[0].counts.cost_saved, Some(1_000.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn objective(mut self, objective: Objective) -> Self {
        self.objective = objective;
        self
    }

    /// Builds the adaptive cache with [`admit_selectively`](crate::Builder::admit_selectively). The
    /// other contenders still store whatever fits.
    ///
    /// ```
    /// # use adaptive_cache::sim::replay::{Replay, Unit};
    /// let with_huge_objects = Replay::new([1 << 20]).unit(Unit::Bytes).admit_selectively();
    /// ```
    #[must_use]
    pub fn admit_selectively(mut self) -> Self {
        self.is_selective = true;
        self
    }

    /// Seeds the caches' hashing and random choices. The default is 0.
    ///
    /// ```
    /// # use adaptive_cache::sim::replay::Replay;
    /// let repeats = [0, 1, 2].map(|seed| Replay::new([1_000]).seed(seed));
    /// ```
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Plays `requests` against caches that start empty.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, replay::Replay};
    /// let results = Replay::new([10]).run([7, 8, 7].map(Request::read))?;
    /// assert!(results.outcomes.iter().all(|outcome| outcome.counts.hits == 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a cache cannot be built, a request lacks a size that is needed, or Belady plays and there
    /// are 2³² requests or more.
    pub fn run(&self, requests: impl IntoIterator<Item = Request>) -> Result<Results, ReplayError> {
        self.try_run(requests.into_iter().map(Ok::<_, Infallible>))
    }

    /// Plays requests from a source that may fail, such as a [`Trace`](crate::sim::trace::Trace).
    ///
    /// ```
    /// # use adaptive_cache::sim::replay::Replay;
    /// # use adaptive_cache::sim::trace::{Trace, TraceFile};
    /// let trace = Trace::open([TraceFile::from_reader("keys", &b"a\nb\na\n"[..])])?;
    /// assert_eq!(Replay::new([10]).try_run(trace)?.outcomes[0].counts.hits, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run), and at the source's first error.
    pub fn try_run<E: Into<Box<dyn Error + Send + Sync>>>(
        &self,
        requests: impl IntoIterator<Item = Result<Request, E>>,
    ) -> Result<Results, ReplayError> {
        let mut jobs = self.jobs()?;
        let requests = requests.into_iter();
        let mut future = self
            .contenders
            .contains(&Contender::Belady)
            .then(|| Future::for_at_least(requests.size_hint().0))
            .transpose()?;
        let mut has_lifetimes = false;
        let requests = requests.zip(1..).map(|(request, position)| {
            let request = request.map_err(|error| ReplayError::Source(error.into()))?;
            let needs_size = self.unit == Unit::Bytes && request.operation != Operation::Delete;
            if needs_size && request.size.is_none() {
                return Err(ReplayError::MissingSize { request: position });
            }
            has_lifetimes |= request.lifetime.is_some();
            Ok(request)
        });
        let record =
            |batch: &[Request]| (future.as_mut()).map_or(Ok(()), |future| future.record(batch));
        in_batches(requests, record, |batch| {
            jobs.par_iter_mut().with_max_len(1).for_each(|job| {
                if let Job::Cache(player) = job {
                    player.play(batch);
                }
            });
        })?;

        let future = future.unwrap_or_default();
        let finish = |job| -> Outcome {
            match job {
                Job::Cache(player) => player.finish(),
                Job::Belady { capacity } => future.play(capacity, self.unit),
            }
        };
        Ok(Results {
            unit: self.unit,
            objective: self.objective,
            has_lifetimes,
            outcomes: jobs.into_par_iter().with_max_len(1).map(finish).collect(),
        })
    }

    fn jobs(&self) -> Result<Vec<Job>, ReplayError> {
        let mut jobs = Vec::new();
        for &capacity in &self.capacities {
            let cache = |pinned| {
                Player::new(
                    pinned,
                    capacity,
                    self.unit,
                    self.objective,
                    self.is_selective,
                    self.seed,
                )
                .map(Box::new)
            };
            for contender in &self.contenders {
                jobs.push(match contender {
                    Contender::Adaptive => Job::Cache(cache(None)?),
                    Contender::Pinned(policy) => Job::Cache(cache(Some(policy.clone()))?),
                    Contender::Belady => Job::Belady { capacity },
                });
            }
        }
        Ok(jobs)
    }
}

/// One contender at one capacity. Caches play as requests come, and Belady once they all have.
enum Job {
    Cache(Box<Player>),
    Belady { capacity: usize },
}
