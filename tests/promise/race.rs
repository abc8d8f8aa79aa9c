//! The cache and an exact LRU, side by side on the same requests.

use adaptive_cache::{AdaptiveCache, Objective};
use lru::LruCache;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use crate::traffic::{Request, Traffic, Weights, log_uniform, unit_of};

/// The turnovers of steady traffic after which the promise holds.
pub(crate) const SETTLING: f64 = 30.0;
/// Those over which it is then measured.
const MEASURED: f64 = 50.0;
/// Traffic of which the cache misses less than one part in this many is cut short.
const REQUESTS_PER_MISS: f64 = 20.0;

/// A value is its weight.
pub(crate) type Cache = AdaptiveCache<u64, usize>;

/// How the cache is bounded, and what it aims at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Aim {
    Entries,
    Hits,
    SelectiveHits,
    Weight,
    Cost,
}

fn cost_of(key: u64) -> u64 {
    if unit_of(!key) < 0.2 { 200 } else { 20 }
}

/// Percent of the reads' worth that each has hit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Percents {
    pub(crate) ours: f64,
    pub(crate) lru: f64,
}

pub(crate) struct Race {
    pub(crate) cache: Cache,
    aim: Aim,
    lru: LruCache<u64, usize>,
    lru_weight: usize,
    /// The weight that the cache has been given to store.
    written: usize,
}

impl Race {
    pub(crate) fn new(capacity: usize, aim: Aim, seed: u64) -> Self {
        let builder = Cache::builder(capacity).deterministic(seed);
        let weigher = |_: &u64, weight: &usize| *weight;
        let builder = match aim {
            Aim::Entries => builder,
            Aim::Hits => builder.weigher(weigher),
            Aim::SelectiveHits => builder.weigher(weigher).admit_selectively(),
            Aim::Weight => builder.weigher(weigher).objective(Objective::Weight),
            Aim::Cost => builder.weigher(weigher).cost(|&key, _| cost_of(key)),
        };
        Self {
            cache: builder.build().unwrap(),
            aim,
            lru: LruCache::unbounded(),
            lru_weight: 0,
            written: 0,
        }
    }

    pub(crate) fn play(
        &mut self,
        requests: impl Iterator<Item = Request>,
        weights: Weights,
    ) -> Percents {
        self.play_until(usize::MAX, requests, weights)
    }

    /// Plays until the cache has been written `turnovers` times over.
    pub(crate) fn turn_over(
        &mut self,
        turnovers: f64,
        requests: impl Iterator<Item = Request>,
        weights: Weights,
    ) -> Percents {
        let weight = turnovers * self.cache.capacity() as f64;
        let most = (REQUESTS_PER_MISS * weight / weights.mean()) as usize;
        self.play_until(self.written + weight as usize, requests.take(most), weights)
    }

    fn play_until(
        &mut self,
        written: usize,
        mut requests: impl Iterator<Item = Request>,
        weights: Weights,
    ) -> Percents {
        let (mut ours, mut lru, mut all) = (0, 0, 0);
        while self.written < written
            && let Some(request) = requests.next()
        {
            let (Request::Read(key) | Request::Write(key)) = request;
            let (weight, is_read) = (weights.of(key), matches!(request, Request::Read(_)));
            let worth = match self.aim {
                _ if !is_read => 0,
                Aim::Weight => weight as u64,
                Aim::Cost => cost_of(key),
                _ => 1,
            };
            all += worth;
            if is_read && self.cache.get(&key).is_some() {
                ours += worth;
            } else {
                self.cache.insert(key, weight);
                self.written += weight;
            }
            if self.lru.put(key, weight).is_some() {
                lru += worth;
            } else {
                self.lru_weight += weight;
            }
            while self.lru_weight > self.cache.capacity() {
                self.lru_weight -= self.lru.pop_lru().unwrap().1;
            }
        }
        let percent = |hit: u64| 100.0 * hit as f64 / all as f64;
        Percents {
            ours: percent(ours),
            lru: percent(lru),
        }
    }
}

/// A cache that has served some traffic, and then serves another for good.
#[derive(Clone, Debug)]
pub(crate) struct Case {
    pub(crate) capacity: usize,
    pub(crate) aim: Aim,
    /// With its length in turnovers.
    pub(crate) earlier: Option<(Traffic, f64)>,
    pub(crate) steady: Traffic,
}

impl Case {
    pub(crate) fn draw(seed: u64) -> Self {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let aims = [Aim::Hits, Aim::SelectiveHits, Aim::Weight, Aim::Cost];
        let aim = *aims.get(rng.random_range(0..6)).unwrap_or(&Aim::Entries);
        let entries = log_uniform(rng, 100.0, 3_000.0).round();
        let capacity = entries * if aim == Aim::Entries { 1.0 } else { 10_000.0 };
        let traffic = |rng: &mut SmallRng| {
            let mut weights = Weights::all(1.0);
            if aim != Aim::Entries {
                let mean = capacity / log_uniform(rng, 100.0, 3_000.0);
                weights.most = log_uniform(rng, 1.0, 1_000.0);
                let scale = mean / weights.mean();
                (weights.least, weights.most) = (scale, scale * weights.most);
            }
            Traffic::draw(rng, capacity / weights.mean(), weights)
        };
        let earlier = (traffic(rng), log_uniform(rng, 2.0, 40.0));
        Self {
            capacity: capacity as usize,
            aim,
            earlier: rng.random_bool(0.7).then_some(earlier),
            steady: traffic(rng),
        }
    }

    /// How the two do once the traffic has settled.
    pub(crate) fn play(&self, seed: u64) -> (Percents, Cache) {
        let mut race = Race::new(self.capacity, self.aim, seed);
        if let Some((traffic, turnovers)) = &self.earlier {
            race.turn_over(*turnovers, traffic.requests(!seed), traffic.weights);
        }
        let (mut requests, weights) = (self.steady.requests(seed), self.steady.weights);
        race.turn_over(SETTLING, &mut requests, weights);
        (race.turn_over(MEASURED, requests, weights), race.cache)
    }
}
