//! Traffic like a service's, and a way to draw it at random.

use std::collections::VecDeque;

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Zipf};

/// A read loads its key if it misses.
#[derive(Clone, Copy)]
pub(crate) enum Request {
    Read(u64),
    Write(u64),
}

/// One kind of traffic. Counts of keys are absolute.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Pattern {
    /// A new item comes every `period` reads, and the newest of `keys` are read most.
    Feed { keys: u64, skew: f64, period: u64 },
    /// Zipf over `keys`, all of which are replaced every `period` reads.
    Popular { keys: u64, skew: f64, period: u64 },
    /// Each read is for one of `keys` sessions, which ends after about `length` of them.
    Sessions { keys: u64, length: u64 },
    /// A new key is read, and about `keys` new keys later it is read again with this `chance`.
    Retries { keys: u64, chance: f64 },
    /// Each value is read once, `keys` writes after its own.
    ReadBack { keys: u64 },
    /// No key comes twice.
    Scan,
}

impl Pattern {
    pub(crate) fn requests(self, seed: u64) -> Box<dyn FnMut() -> Request> {
        const FIRST: u64 = 1 << 32;
        let (mut rng, mut step) = (SmallRng::seed_from_u64(seed), 0);
        let zipf = |keys: u64, skew| Zipf::new(keys as f64, skew).unwrap();
        let mut next: Box<dyn FnMut(u64) -> Request> = match self {
            Self::Feed { keys, skew, period } => {
                let zipf = zipf(keys, skew);
                Box::new(move |i| Request::Read(FIRST + i / period - zipf.sample(&mut rng) as u64))
            }
            Self::Popular { keys, skew, period } => {
                let zipf = zipf(keys, skew);
                Box::new(move |i| Request::Read(i / period * keys + zipf.sample(&mut rng) as u64))
            }
            Self::Sessions { keys, length } => {
                let mut open = Vec::from_iter(0..keys);
                Box::new(move |i| {
                    let session = &mut open[rng.random_range(0..keys) as usize];
                    if rng.random_range(0..length) == 0 {
                        *session = keys + i;
                    }
                    Request::Read(*session)
                })
            }
            Self::Retries { keys, chance } => {
                let (mut due, mut new_keys) = (VecDeque::new(), 0);
                Box::new(move |i| {
                    let is_due = due.front().is_some_and(|&(_, at)| at <= new_keys);
                    let key = is_due.then(|| due.pop_front()).flatten();
                    new_keys += u64::from(key.is_none());
                    let key = key.map_or(i, |(key, _)| key);
                    if rng.random_bool(chance) {
                        let at = new_keys + rng.random_range(keys / 2..=keys + keys / 2);
                        due.insert(due.partition_point(|&(_, other)| other <= at), (key, at));
                    }
                    Request::Read(key)
                })
            }
            Self::ReadBack { keys } => Box::new(move |i| match i % 2 {
                0 => Request::Write(FIRST + i / 2),
                _ => Request::Read(FIRST + i / 2 - keys),
            }),
            Self::Scan => Box::new(Request::Read),
        };
        Box::new(move || {
            step += 1;
            next(step - 1)
        })
    }

    /// One that matters to a cache of about so many entries.
    fn draw(rng: &mut SmallRng, entries: f64) -> Self {
        let mut part = |least, most| (entries * log_uniform(rng, least, most)).ceil() as u64;
        let (few, some, many) = (part(0.01, 0.6), part(0.2, 2.0), part(0.5, 20.0));
        let skew = rng.random_range(0.5..1.2);
        match rng.random_range(0..13) {
            0..3 => Self::Feed {
                keys: some,
                skew,
                period: rng.random_range(2..12),
            },
            3..5 => Self::Popular {
                keys: many,
                skew,
                period: u64::MAX,
            },
            5..7 => Self::Popular {
                keys: some,
                skew,
                period: some * rng.random_range(2..20),
            },
            7..9 => Self::Sessions {
                keys: some.div_ceil(2),
                length: rng.random_range(2..20),
            },
            9 => Self::Retries {
                keys: few,
                chance: rng.random_range(0.1..0.7),
            },
            10..12 => Self::ReadBack { keys: few },
            _ => Self::Scan,
        }
    }
}

pub(crate) fn log_uniform(rng: &mut SmallRng, least: f64, most: f64) -> f64 {
    least * (most / least).powf(rng.random())
}

/// A number from 0 to 1 that is always the same for a key.
pub(crate) fn unit_of(key: u64) -> f64 {
    SmallRng::seed_from_u64(key).random()
}

/// Weights from `least` to `most`, as many in each doubling.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weights {
    pub(crate) least: f64,
    pub(crate) most: f64,
}

impl Weights {
    pub(crate) const fn all(weight: f64) -> Self {
        Self {
            least: weight,
            most: weight,
        }
    }

    pub(crate) fn of(self, key: u64) -> usize {
        (self.least * (self.most / self.least).powf(unit_of(key))) as usize
    }

    pub(crate) fn mean(self) -> f64 {
        if self.least == self.most {
            return self.least;
        }
        (self.most - self.least) / (self.most / self.least).ln()
    }
}

/// Traffic that is steady: a mix of patterns, each with its share of the requests and its own keys.
#[derive(Clone, Debug)]
pub(crate) struct Traffic {
    pub(crate) mix: Vec<(u32, Pattern)>,
    pub(crate) weights: Weights,
}

impl Traffic {
    pub(crate) fn of(pattern: Pattern, weights: Weights) -> Self {
        Self {
            mix: vec![(1, pattern)],
            weights,
        }
    }

    /// For a cache that holds about `entries` of `weights`.
    pub(crate) fn draw(rng: &mut SmallRng, entries: f64, weights: Weights) -> Self {
        let count = rng.random_range(1..=3);
        let part = |_| {
            let pattern = Pattern::draw(rng, entries / f64::from(count));
            (rng.random_range(1..=4), pattern)
        };
        Self {
            mix: (0..count).map(part).collect(),
            weights,
        }
    }

    /// Different seeds share no keys.
    pub(crate) fn requests(&self, seed: u64) -> impl Iterator<Item = Request> + use<> {
        let mut rng = SmallRng::seed_from_u64(seed);
        let (mut streams, mut turns) = (Vec::new(), Vec::new());
        for &(share, pattern) in &self.mix {
            turns.extend((0..share).map(|_| streams.len()));
            streams.push((rng.random::<u64>() >> 1, pattern.requests(rng.random())));
        }
        std::iter::repeat_with(move || {
            let (first, next) = &mut streams[turns[rng.random_range(0..turns.len())]];
            match next() {
                Request::Read(key) => Request::Read(*first + key),
                Request::Write(key) => Request::Write(*first + key),
            }
        })
    }
}
