//! Keeping enough of a log, however long, to play it against a cache of any size.
//!
//! A cache with a part of the room behaves much like the whole cache if it gets every request for the
//! same part of the keys (Waldspurger, Saemundsson, Ahmad and Park, "Cache Modeling and Optimization
//! using Miniature Simulations", USENIX ATC 2017). That fails for a cache of few entries. But such a
//! cache forgets quickly, so it can be given more of the keys for evenly spaced stretches of the log.
//!
//! So there is a sample of all the keys, one of half of them, and so on, each of bounded length. The
//! last has all the requests for its keys, and the others have stretches.

use std::time::Duration;

use super::amounts::Amounts;
use super::census::{Census, depth, nanos};
use crate::sim::{Operation, Request};

/// The most requests in a sample, which then takes 40 MB and about a third of a second to play.
pub(super) const SAMPLE_REQUESTS: usize = 1 << 20;

/// A full sample has this many stretches.
const STRETCHES: usize = 32;

/// A request in half the room.
#[derive(Clone, Copy)]
pub(super) struct Kept {
    key: u64,
    arrival: u64,
    size: u64,
    /// `u64::MAX` for none.
    lifetime: u64,
    cost: f32,
    operation: Operation,
    /// Whether no cache can hit it. It is known only in the last sample.
    pub(super) is_unavoidable: bool,
}

impl Kept {
    fn new(request: &Request, now: Duration) -> Self {
        Self {
            key: request.key,
            arrival: nanos(now),
            size: request.size.unwrap_or(0),
            lifetime: request.lifetime.map_or(u64::MAX, nanos),
            cost: request.cost.unwrap_or(1.0) as f32,
            operation: request.operation,
            is_unavoidable: false,
        }
    }

    pub(super) fn arrival(&self) -> Duration {
        Duration::from_nanos(self.arrival)
    }

    pub(super) fn request(&self) -> Request {
        Request {
            size: Some(self.size),
            cost: Some(self.cost.into()),
            lifetime: (self.lifetime != u64::MAX).then(|| Duration::from_nanos(self.lifetime)),
            arrival: Some(self.arrival()),
            ..Request::new(self.key, self.operation)
        }
    }
}

pub(super) struct Sample {
    requests: Vec<Kept>,
    limit: usize,
    /// One stretch in this many is kept.
    stride: u64,
    /// The requests for its keys so far, kept or not.
    seen: u64,
    /// The reads among those.
    pub(super) read: Amounts,
}

impl Sample {
    fn new(limit: usize) -> Self {
        Self {
            requests: Vec::new(),
            limit,
            stride: 1,
            seen: 0,
            read: Amounts::default(),
        }
    }

    /// Whether it has every request for its keys.
    pub(super) fn is_whole(&self) -> bool {
        self.stride == 1
    }

    pub(super) fn stretch_length(&self) -> usize {
        self.limit / STRETCHES
    }

    /// Runs of requests between which none are left out.
    pub(super) fn stretches(&self) -> impl Iterator<Item = &[Kept]> {
        self.requests.chunks(match self.is_whole() {
            true => self.limit,
            false => self.stretch_length(),
        })
    }

    /// The time that its stretches take together.
    pub(super) fn duration(&self) -> Duration {
        let duration = |stretch: &[Kept]| stretch[stretch.len() - 1].arrival - stretch[0].arrival;
        Duration::from_nanos(self.stretches().map(duration).sum())
    }

    fn add(&mut self, kept: Kept) {
        let length = self.stretch_length();
        let stretch = self.seen / length as u64;
        if stretch.is_multiple_of(self.stride) && self.requests.len() == self.limit {
            let mut places = 0..;
            let is_even = |place: usize| (place / length).is_multiple_of(2);
            self.requests.retain(|_| places.next().is_some_and(is_even));
            self.stride *= 2;
        }
        if stretch.is_multiple_of(self.stride) {
            self.requests.push(kept);
        }
        self.seen += 1;
        if kept.operation == Operation::Read {
            self.read += Amounts::of(&kept.request());
        }
    }
}

pub(super) struct Samples {
    seed: u64,
    by_depth: Vec<Sample>,
}

impl Samples {
    /// `limit` is the most requests in each, and a multiple of [`STRETCHES`].
    pub(super) fn new(seed: u64, limit: usize) -> Self {
        Self {
            seed,
            by_depth: vec![Sample::new(limit)],
        }
    }

    pub(super) fn add(&mut self, request: &Request, now: Duration) {
        let kept = Kept::new(request, now);
        for depth in 0..=depth(self.seed, request.key) as usize {
            let is_last = depth + 1 == self.by_depth.len();
            match self.by_depth.get(depth) {
                Some(sample) if is_last && sample.requests.len() == sample.limit => self.deepen(),
                Some(_) => {}
                None => return,
            }
            self.by_depth[depth].add(kept);
        }
    }

    /// Adds a sample of half the keys of the last, which is about to lose stretches.
    #[cold]
    fn deepen(&mut self) {
        let least = self.by_depth.len();
        let last = &self.by_depth[least - 1];
        let mut next = Sample::new(last.limit);
        (last.requests.iter())
            .filter(|kept| depth(self.seed, kept.key) as usize >= least)
            .for_each(|&kept| next.add(kept));
        self.by_depth.push(next);
    }

    /// The samples, from that of all keys on.
    pub(super) fn finish(mut self) -> Vec<Sample> {
        let (mut census, last) = (Census::new(self.seed), self.by_depth.len() - 1);
        for kept in &mut self.by_depth[last].requests {
            kept.is_unavoidable = census.add(&kept.request(), kept.arrival());
        }
        self.by_depth
    }
}
