//! The loads, and a cache made ready to run one.

use std::hint::black_box;
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::subjects::{Feature, Key, Subject, each_cache};

/// Keys are drawn beforehand into a ring of this many.
const RING: usize = 1 << 22;

#[derive(Clone, Copy)]
pub(crate) enum Keys {
    /// With exponent 0.99, over this many keys.
    Zipf(u64),
    One,
    Distinct,
}

#[derive(Clone, Copy)]
pub(crate) enum Operation {
    Get,
    /// Three gets to one insert.
    Mixed,
    /// A get, and an insert on a miss.
    ReadThrough,
    /// The cache's own call for that, with one load per key.
    Load,
    Insert,
}

#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub(crate) name: &'static str,
    pub(crate) capacity: usize,
    pub(crate) keys: Keys,
    pub(crate) operation: Operation,
    pub(crate) feature: Feature,
    pub(crate) string_keys: bool,
}

impl Load {
    pub(crate) const fn new(
        name: &'static str,
        capacity: usize,
        keys: Keys,
        operation: Operation,
    ) -> Self {
        Self {
            name,
            capacity,
            keys,
            operation,
            feature: Feature::None,
            string_keys: false,
        }
    }
}

const READ_THROUGH: Load = Load::new(
    "read-through",
    100_000,
    Keys::Zipf(1_000_000),
    Operation::ReadThrough,
);

pub(crate) const CORE: [Load; 6] = [
    Load::new("read", 200_000, Keys::Zipf(100_000), Operation::Get),
    Load::new("hot-key", 200_000, Keys::One, Operation::Get),
    Load::new("mixed", 200_000, Keys::Zipf(100_000), Operation::Mixed),
    READ_THROUGH,
    Load::new(
        "read-through-small",
        1_000,
        Keys::Zipf(10_000),
        Operation::ReadThrough,
    ),
    Load::new("churn", 100_000, Keys::Distinct, Operation::Insert),
];

pub(crate) const SERVICES: [Load; 4] = [
    Load {
        name: "lifetime",
        feature: Feature::Lifetime,
        ..READ_THROUGH
    },
    Load {
        name: "weights",
        feature: Feature::Weights,
        ..READ_THROUGH
    },
    Load {
        name: "string-keys",
        string_keys: true,
        ..READ_THROUGH
    },
    Load {
        name: "get-or-insert-with",
        operation: Operation::Load,
        ..READ_THROUGH
    },
];

/// A different number for each rank, with no pattern that a hasher could gain from.
pub(crate) fn scramble(rank: u64) -> u64 {
    let spread = rank.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    spread ^ spread >> 29
}

impl Keys {
    pub(crate) fn draw(self) -> Arc<[u64]> {
        let mut rng = SmallRng::seed_from_u64(1);
        match self {
            Self::Zipf(keys) => {
                let zipf = rand_distr::Zipf::new(keys as f64, 0.99).unwrap();
                (0..RING)
                    .map(|_| scramble(rng.sample(zipf) as u64))
                    .collect()
            }
            Self::One => vec![scramble(1); RING].into(),
            Self::Distinct => (0..RING as u64).map(scramble).collect(),
        }
    }
}

/// Does this many operations on each thread, carrying on from its last call, and times that.
type Run = Box<dyn FnMut(usize) -> Duration>;

/// One cache, filled and ready for one load.
pub(crate) struct Contender {
    pub(crate) name: &'static str,
    pub(crate) threads: usize,
    pub(crate) run: Run,
}

/// Our cache first, and then the peers that have the load's feature.
pub(crate) fn contenders(load: Load, threads: usize) -> Vec<Contender> {
    let ring = load.keys.draw();
    let all = if load.string_keys {
        let ring: Arc<[String]> = ring.iter().map(|key| format!("user:{key:016x}")).collect();
        each_cache!(String, contender(load, &ring, threads))
    } else {
        each_cache!(u64, contender(load, &ring, threads))
    };
    all.into_iter().flatten().collect()
}

pub(crate) fn contender<K: Key, C: Subject<K>>(
    load: Load,
    ring: &Arc<[K]>,
    threads: usize,
) -> Option<Contender> {
    let (cache, ring) = (C::build(load.capacity, load.feature)?, Arc::clone(ring));
    // Reads find every key, and the other loads a full cache.
    let (filling, count) = match load.operation {
        Operation::Get | Operation::Mixed => (Operation::ReadThrough, RING),
        other => (other, (8 * load.capacity).clamp(1 << 19, RING)),
    };
    play(&cache, &ring, filling, 0, count);
    cache.settle();

    let mut position = count;
    let run = move |operations: usize| {
        let start = Barrier::new(threads);
        let spans = std::thread::scope(|scope| {
            let worker = |thread: usize| {
                let (cache, ring, start) = (&cache, &ring, &start);
                scope.spawn(move || {
                    start.wait();
                    let began = Instant::now();
                    play(
                        cache,
                        ring,
                        load.operation,
                        position + thread * RING / threads,
                        operations,
                    );
                    (began, Instant::now())
                })
            };
            let workers: Vec<_> = (0..threads).map(worker).collect();
            workers
                .into_iter()
                .map(|worker| worker.join().unwrap())
                .collect::<Vec<_>>()
        });
        position += operations;
        let began = spans.iter().map(|span| span.0).min().unwrap();
        spans.iter().map(|span| span.1).max().unwrap() - began
    };
    Some(Contender {
        name: C::NAME,
        threads,
        run: Box::new(run),
    })
}

#[inline(never)]
fn play<K: Key>(
    cache: &impl Subject<K>,
    ring: &[K],
    operation: Operation,
    from: usize,
    count: usize,
) {
    let steps = (from..from + count).map(|step| (step as u64, &ring[step % RING]));
    match operation {
        Operation::Get => steps.for_each(|(_, key)| _ = black_box(cache.get(key))),
        Operation::Insert => steps.for_each(|(step, key)| cache.insert(key.clone(), step)),
        Operation::Load => {
            steps.for_each(|(step, key)| _ = black_box(cache.get_or_load(key, step)))
        }
        Operation::Mixed => steps.for_each(|(step, key)| match step % 4 {
            0 => cache.insert(key.clone(), step),
            _ => _ = black_box(cache.get(key)),
        }),
        Operation::ReadThrough => steps.for_each(|(step, key)| {
            if black_box(cache.get(key)).is_none() {
                cache.insert(key.clone(), step);
            }
        }),
    }
}
