//! Reading a log, and choosing what to try on it.

use std::convert::Infallible;
use std::error::Error;
use std::time::Duration;

use super::admission;
use super::amounts::OBJECTIVES;
use super::census::{Census, Lifetimes};
use super::findings::{Advice, Aim, Doubt, Fixed, Lifetime, Margin, Point, Recommended};
use super::model::{Model, Trial};
use super::samples::{SAMPLE_REQUESTS, Samples};
use super::sweep::Sweep;
use crate::sim::Request;
use crate::sim::replay::{ReplayError, Unit, in_batches};
use crate::{ConfigError, Objective, Policy};

/// The lifetimes that people choose, in seconds, and how many of them are tried.
const LIFETIMES: [u64; 6] = [86_400, 3_600, 600, 60, 10, 1];
const LIFETIMES_TRIED: usize = 4;

/// With fewer, chance alone moves a hit ratio by over two points.
const FEWEST_READS: u64 = 2_000;

/// With fewer, filling the cache costs over ten points.
const FEWEST_READS_PER_ENTRY: f64 = 10.0;

/// A cache whose misses have filled it this often has shown what it does when full.
const ENOUGH_TURNOVERS: f64 = 3.0;

/// New keys in a smaller share of the reads could hardly make another doubling pay.
const FEW_NEW_KEYS: f64 = 0.02;

/// The settings of the search for a capacity.
///
/// ```
/// use adaptive_cache::sim::Request;
/// use adaptive_cache::sim::advice::Advisor;
///
/// // Twenty keys are read again and again, and the others once.
/// let keys = (0..4_000).map(|turn| if turn % 2 == 0 { turn % 40 } else { 100 + turn });
/// let advice = Advisor::new().run(keys.map(Request::read))?;
/// assert!((20..=50).contains(&advice.capacity()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Advisor {
    unit: Option<Unit>,
    objective: Objective,
    seed: u64,
    tries_fixed_policies: bool,
    pub(super) sample_requests: usize,
}

impl Default for Advisor {
    fn default() -> Self {
        Self::new()
    }
}

impl Advisor {
    /// An advisor that keeps misses low, and answers in bytes if every read and write has a size.
    ///
    /// ```
    /// let advisor = adaptive_cache::sim::advice::Advisor::new();
    /// ```
    pub fn new() -> Self {
        Self {
            unit: None,
            objective: Objective::Misses,
            seed: 0,
            tries_fixed_policies: false,
            sample_requests: SAMPLE_REQUESTS,
        }
    }

    /// Says what the capacity is to count.
    ///
    /// ```
    /// # use adaptive_cache::sim::{advice::Advisor, replay::Unit};
    /// let whatever_the_sizes = Advisor::new().unit(Unit::Entries);
    /// ```
    #[must_use]
    pub fn unit(mut self, unit: Unit) -> Self {
        self.unit = Some(unit);
        self
    }

    /// Says what the cache keeps low, and so what more memory must save.
    ///
    /// ```
    /// # use adaptive_cache::{Objective, sim::advice::Advisor};
    /// let for_bandwidth = Advisor::new().objective(Objective::Weight);
    /// ```
    #[must_use]
    pub fn objective(mut self, objective: Objective) -> Self {
        self.objective = objective;
        self
    }

    /// Seeds the caches and the choice of sampled keys. The default is 0.
    ///
    /// ```
    /// # use adaptive_cache::sim::advice::Advisor;
    /// let second_opinion = Advisor::new().seed(1);
    /// ```
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Also tries each built-in policy, for a report to show. That takes about twice as long.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, advice::Advisor, report::Report};
    /// let advice = Advisor::new().with_fixed_policies().run([7, 8, 7].map(Request::read))?;
    /// assert!(Report::from_advice("Three reads", &advice).to_html().contains("s3-fifo"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_fixed_policies(mut self) -> Self {
        self.tries_fixed_policies = true;
        self
    }

    /// Advises on `requests`. The same requests and seed give the same advice.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Request, advice::Advisor};
    /// assert_eq!(Advisor::new().run([7, 7].map(Request::read))?.capacity(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If no read has what the objective counts, or a request lacks a size that is needed.
    pub fn run(&self, requests: impl IntoIterator<Item = Request>) -> Result<Advice, ReplayError> {
        self.try_run(requests.into_iter().map(Ok::<_, Infallible>))
    }

    /// Advises on requests from a source that may fail, such as a [`Trace`](crate::sim::trace::Trace).
    ///
    /// ```
    /// # use adaptive_cache::sim::{advice::Advisor, trace::{Trace, TraceFile}};
    /// let trace = Trace::open([TraceFile::from_reader("keys", &b"a\nb\na\nb\n"[..])])?;
    /// assert_eq!(Advisor::new().try_run(trace)?.capacity(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run), and at the source's first error.
    pub fn try_run<E: Into<Box<dyn Error + Send + Sync>>>(
        &self,
        requests: impl IntoIterator<Item = Result<Request, E>>,
    ) -> Result<Advice, ReplayError> {
        let mut census = Census::new(self.seed);
        let mut samples = Samples::new(self.seed, self.sample_requests);
        let (mut now, mut began) = (Duration::ZERO, None);
        let count = |batch: &[Request]| {
            for request in batch {
                now = request.time_after(now);
                began = began.or(request.arrival);
                census.add(request, now);
                samples.add(request, now);
            }
        };
        let requests = (requests.into_iter())
            .map(|request| request.map_err(|error| ReplayError::Source(error.into())));
        in_batches(requests, |_| Ok(()), count)?;
        let model = self.model(census, samples, now - began.unwrap_or_default())?;
        Ok(self.advise(&model, began.is_some())?)
    }

    fn model(
        &self,
        census: Census,
        samples: Samples,
        duration: Duration,
    ) -> Result<Model, ReplayError> {
        let totals = census.totals().clone();
        for objective in [Objective::Misses, self.objective] {
            if !totals.has(objective) {
                return Err(ReplayError::NothingToSave { objective });
            }
        }
        let unit = match (self.unit, totals.first_without_size) {
            (Some(Unit::Bytes), Some(request)) => return Err(ReplayError::MissingSize { request }),
            (Some(unit), _) => unit,
            (None, None) if totals.has(Objective::Weight) => Unit::Bytes,
            (None, _) => Unit::Entries,
        };
        let keys = census.keys(unit);
        drop(census);
        Ok(Model {
            totals,
            keys,
            samples: samples.finish(),
            duration,
            unit,
            seed: self.seed,
        })
    }

    fn advise(&self, model: &Model, has_times: bool) -> Result<Advice, ConfigError> {
        let (totals, keys) = (&model.totals, &model.keys);
        let (sweep, best, admit_selectively) = admission::sweep(model, self.objective)?;
        let (half, twice) = (best / 2, best.saturating_mul(2));
        let capacities = shown(&sweep.halvings, [half, best, twice]);
        let lru = (capacities.iter()).map(|&capacity| pinned(&sweep, capacity, Policy::lru()));
        let point = |(&capacity, lru)| Point {
            capacity,
            ratios: sweep.at(capacity).ratios,
            lru,
        };
        let lru = model.estimate_each(lru)?.into_iter().map(|lru| lru.ratios);
        let mut curve: Vec<Point> = capacities.iter().zip(lru).map(point).collect();
        let [half, point, twice] =
            [half, best, twice].map(|own| curve[capacities.partition_point(|&less| less < own)]);
        curve.retain(|point| (1..=sweep.halvings[0]).contains(&point.capacity));

        let lead = point.ratios.hit_ratio - point.lru.hit_ratio;
        let own_lifetimes = totals.lifetimes.unwrap_or(Lifetimes::None);
        Ok(Advice {
            requests: totals.requests,
            reads: totals.reads(),
            writes: totals.writes,
            deletes: totals.deletes,
            distinct_keys: keys.distinct,
            distinct_keys_exact: keys.are_exact,
            working_set: keys.weight.try_into().unwrap_or(usize::MAX),
            objective: self.objective,
            ceiling: model.ceiling(),
            recommended: Recommended {
                point,
                unit: model.unit,
                misses_saved: (lead * totals.reads() as f64).round() as i64,
                entries: sweep.at(best).entries.ceil() as u64,
            },
            half,
            twice,
            admit_selectively,
            objectives: objectives(model, &sweep, best)?,
            lifetimes: match has_times {
                true => lifetimes(model, &sweep, best, own_lifetimes)?,
                false => Vec::new(),
            },
            margin: model.is_sampled().then(|| Margin {
                ratio: sweep.at(best).margin,
                capacity: sweep.at(best).capacity_margin,
                curve: (capacities.iter().map(|&each| sweep.at(each).margin)).fold(0.0, f64::max),
            }),
            fixed: match self.tries_fixed_policies {
                true => self.fixed(model, &sweep, &curve, best)?,
                false => Vec::new(),
            },
            curve,
            doubt: doubt(model, &point),
            duration: has_times.then_some(model.duration),
            own_lifetimes,
        })
    }

    /// Every policy at the `best` capacity and at half of it, and the best of them on the whole curve.
    fn fixed(
        &self,
        model: &Model,
        sweep: &Sweep<'_>,
        curve: &[Point],
        best: usize,
    ) -> Result<Vec<Fixed>, ConfigError> {
        let play = |policy: Policy, capacities: &[usize]| {
            let trials = (capacities.iter()).map(|&each| pinned(sweep, each, policy.clone()));
            let ratios = model.estimate_each(trials)?.into_iter().map(|e| e.ratios);
            let points = capacities.iter().copied().zip(ratios).collect();
            Ok(Fixed { policy, points })
        };
        let mut fixed = (Policy::built_in().map(|policy| play(policy, &[best / 2, best])))
            .collect::<Result<Vec<Fixed>, ConfigError>>()?;
        let saved = |fixed: &Fixed| -> f64 {
            let ratios = fixed.points.iter().map(|(_, ratios)| ratios);
            ratios.map(|ratios| ratios.of(self.objective)).sum()
        };
        fixed.sort_by(|one, other| saved(other).total_cmp(&saved(one)));
        let is_left = |capacity: &usize| ![best / 2, best].contains(capacity);
        let left = curve.iter().map(|point| point.capacity).filter(is_left);
        let more = play(fixed[0].policy.clone(), &left.collect::<Vec<_>>())?;
        fixed[0].points.extend(more.points);
        fixed[0].points.sort_by_key(|&(capacity, _)| capacity);
        Ok(fixed)
    }
}

/// The capacities that the advice `names`, and those `halvings` that are not close to one, in order.
fn shown(halvings: &[usize], names: [usize; 3]) -> Vec<usize> {
    let is_close = |one: usize, other: usize| (one as f64 / other as f64).log2().abs() < 0.35;
    let is_apart = |&&capacity: &&usize| !names.iter().any(|&named| is_close(named, capacity));
    let mut shown = names.to_vec();
    shown.extend(halvings[..1].iter().chain(halvings.iter().filter(is_apart)));
    shown.sort_unstable();
    shown.dedup();
    shown
}

fn pinned(sweep: &Sweep<'_>, capacity: usize, policy: Policy) -> Trial {
    Trial {
        pinned: Some(policy),
        ..sweep.trial(capacity)
    }
}

fn objectives(model: &Model, sweep: &Sweep<'_>, capacity: usize) -> Result<Vec<Aim>, ConfigError> {
    let mut possible = OBJECTIVES.to_vec();
    possible.retain(|&objective| model.totals.has(objective));
    if possible.len() == 1 {
        return Ok(Vec::new());
    }
    // The sweep has already played its own objective.
    let own = sweep.trial(capacity);
    let others = (possible
        .iter()
        .filter(|&&objective| objective != own.objective))
    .map(|&objective| Trial {
        objective,
        ..own.clone()
    });
    let mut estimates = model.estimate_each(others)?;
    let place = possible
        .iter()
        .take_while(|&&other| other != own.objective)
        .count();
    estimates.insert(place, sweep.at(capacity));
    let ratios = estimates.into_iter().map(|estimate| estimate.ratios);
    let aim = |(objective, ratios)| Aim { objective, ratios };
    Ok(possible.into_iter().zip(ratios).map(aim).collect())
}

/// The longest lifetimes that end several times in what is played, and none if the log has its own.
fn lifetimes(
    model: &Model,
    sweep: &Sweep<'_>,
    capacity: usize,
    own: Lifetimes,
) -> Result<Vec<Lifetime>, ConfigError> {
    let trial = |seconds: &Option<u64>| Trial {
        lifetime: Some(seconds.map(Duration::from_secs)),
        ..sweep.trial(capacity)
    };
    let played = |seconds| model.sample(&trial(&Some(seconds))).0.duration().as_secs();
    let usual = (LIFETIMES
        .into_iter()
        .filter(|&seconds| 2 * seconds <= played(seconds)))
    .take(LIFETIMES_TRIED)
    .map(Some);
    let none = (own != Lifetimes::None).then_some(None);
    let tried: Vec<Option<u64>> = none.into_iter().chain(usual).collect();
    let estimates = model.estimate_each(tried.iter().map(trial))?;
    let ratios = estimates.into_iter().map(|estimate| estimate.ratios);
    let lifetime = |(seconds, ratios)| Lifetime { seconds, ratios };
    Ok(tried.into_iter().zip(ratios).map(lifetime).collect())
}

fn doubt(model: &Model, recommended: &Point) -> Option<Doubt> {
    let (reads, entries) = (model.totals.reads(), model.entries(recommended.capacity));
    let misses = reads as f64 * (1.0 - recommended.ratios.hit_ratio);
    // Good and Turing's estimate of the chance that the next read is for a new key.
    let new_keys = model.keys.read_once as f64 / reads as f64;
    if reads < FEWEST_READS {
        Some(Doubt::FewReads)
    } else if misses < ENOUGH_TURNOVERS * entries && new_keys > FEW_NEW_KEYS {
        Some(Doubt::StillGrowing(new_keys))
    } else {
        ((reads as f64) < FEWEST_READS_PER_ENTRY * entries).then_some(Doubt::FewReadsPerEntry)
    }
}
