//! A budget against one cache of its size that has every member's keys.

use std::time::Duration;

use adaptive_cache::{Budget, Builder, Change, ManualClock};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use crate::SEEDS;
use crate::race::Cache;
use crate::traffic::{Pattern, Request, Traffic, Weights, log_uniform};

/// Members, each with its traffic and its part of the requests.
#[derive(Debug)]
pub(crate) struct Mix {
    pub(crate) capacity: usize,
    pub(crate) members: Vec<(f64, Traffic)>,
    /// The requests that a member gets in a row.
    pub(crate) burst: usize,
    pub(crate) requests: usize,
}

impl Mix {
    pub(crate) fn draw(seed: u64) -> Self {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let count = [2, 3, 5, 10, 30, 100, 1_000][seed as usize % 7];
        let entries = log_uniform(rng, 2_000.0, 8_000.0).max(20.0 * f64::from(count));
        let (capacity, spread) = (entries * 1_000.0, log_uniform(rng, 1.0, 10.0));
        let member = |_| {
            let (mean, width) = (
                1_000.0 * log_uniform(rng, 1.0 / spread, spread),
                log_uniform(rng, 1.0, 30.0),
            );
            let scale = mean
                / Weights {
                    least: 1.0,
                    most: width,
                }
                .mean();
            let weights = Weights {
                least: scale,
                most: scale * width,
            };
            let room = capacity / f64::from(count) * log_uniform(rng, 0.3, 3.0);
            (
                log_uniform(rng, 1.0, 30.0),
                Traffic::draw(rng, (room / mean).max(4.0), weights),
            )
        };
        Self {
            capacity: capacity as usize,
            members: (0..count).map(member).collect(),
            burst: [1, 1, 20][rng.random_range(0..3)],
            requests: 60 * entries as usize,
        }
    }

    /// The percent of the reads in the second half that hit, if each member's keys go to its `caches`.
    fn play(&self, seed: u64, caches: &[Cache]) -> f64 {
        let mut rng = SmallRng::seed_from_u64(seed);
        let (mut streams, mut bounds, mut total) = (Vec::new(), Vec::new(), 0.0);
        for (part, traffic) in &self.members {
            total += part;
            bounds.push(total);
            streams.push(traffic.requests(rng.random()));
        }
        let (mut member, mut hits, mut reads) = (0, 0, 0);
        for step in 0..self.requests {
            if step % self.burst == 0 {
                let draw = rng.random_range(0.0..total);
                member = bounds.partition_point(|&bound| bound <= draw);
            }
            let (cache, request) = (
                &caches[member % caches.len()],
                streams[member].next().unwrap(),
            );
            let (Request::Read(key) | Request::Write(key)) = request;
            let is_read = matches!(request, Request::Read(_));
            let has_hit = is_read && cache.get(&key).is_some();
            if !has_hit {
                cache.insert(key, self.members[member].1.weights.of(key));
            }
            if step >= self.requests / 2 {
                (hits, reads) = (hits + u32::from(has_hit), reads + u32::from(is_read));
            }
        }
        100.0 * f64::from(hits) / f64::from(reads)
    }

    /// The percent that hits in a budget, and in one cache.
    pub(crate) fn compare(&self, seed: u64) -> [f64; 2] {
        let builder = |capacity| {
            Cache::builder(capacity)
                .weigher(|_, &weight| weight)
                .deterministic(seed)
        };
        let budget = Budget::new(self.capacity);
        let member = |_| builder(usize::MAX).budget(&budget).build().unwrap();
        let members = Vec::from_iter(self.members.iter().map(member));
        [members, vec![builder(self.capacity).build().unwrap()]]
            .map(|caches| self.play(seed, &caches))
    }
}

/// `PROMISE_CASES` searches further here too.
#[test]
fn a_budget_hits_within_two_points_of_one_cache_on_mixes_drawn_at_random() {
    for number in crate::cases(0..14) {
        let mix = Mix::draw(number);
        let gaps = [0, 1]
            .map(|seed| mix.compare(seed))
            .map(|[budget, one]| budget - one);
        assert!(gaps[0] + gaps[1] > -4.0, "{gaps:?} on mix {number}");
    }
}

fn members(budget: &Budget, count: usize, seed: u64) -> Vec<Cache> {
    let member = |_| member(budget, seed).build().unwrap();
    (0..count).map(member).collect()
}

fn member(budget: &Budget, seed: u64) -> Builder<u64, usize> {
    Cache::builder(usize::MAX)
        .weigher(|_, &weight| weight)
        .budget(budget)
        .deterministic(seed)
}

/// The percent of `count` reads that hit, going round so many `keys` of this `weight`.
fn cycle(cache: &Cache, keys: u64, count: usize, weight: usize) -> f64 {
    let mut misses = 0;
    for key in (0..keys).cycle().take(count) {
        cache.get_or_insert_with(&key, || (misses += 1, weight).1);
    }
    100.0 - 100.0 * f64::from(misses) / count as f64
}

#[test]
fn a_member_that_has_gone_idle_makes_way_however_popular_and_light_its_entries_were() {
    for (seed, weight) in SEEDS.zip([100, 10, 1]) {
        let budget = Budget::new(200_000);
        let [idle, busy] = &members(&budget, 2, seed)[..] else {
            unreachable!()
        };
        cycle(idle, 200_000 / weight as u64, 400_000, weight);
        let percent = cycle(busy, 1_000, 200_000, 100);
        assert!(percent > 99.0, "{percent}: {}", budget.report());
    }
}

#[test]
fn one_of_a_hundred_full_members_gets_the_room_that_it_needs() {
    for seed in SEEDS {
        let budget = Budget::new(1_000_000);
        let members = members(&budget, 100, seed);
        members
            .iter()
            .for_each(|cache| _ = cycle(cache, 100, 500, 100));
        let percent = cycle(&members[7], 2_000, 400_000, 100);
        assert!(percent > 99.0, "{percent}");
    }
}

#[test]
fn members_that_loop_in_turn_each_get_most_of_the_budget() {
    for seed in SEEDS {
        let budget = Budget::new(500_000);
        for cache in members(&budget, 4, seed).iter().cycle().take(8) {
            let percent = cycle(cache, 4_000, 25 * 4_000, 100);
            assert!(percent > 94.0, "{percent}");
        }
    }
}

#[test]
fn scans_take_no_room_from_a_member_whose_keys_come_back() {
    for seed in SEEDS {
        let (budget, mut rng) = (Budget::new(600_000), SmallRng::seed_from_u64(seed));
        let members = members(&budget, 3, seed);
        for step in 0..100_000 {
            for (cache, key) in members.iter().zip([rng.random_range(0..5_000), step, step]) {
                cache.get_or_insert_with(&key, || 100);
            }
        }
        // A third of that is the part of all requests, of which one cache hits under 30 %.
        assert!(members[0].stats().hit_ratio() > 0.92, "{}", budget.report());
    }
}

/// Reads from far more keys than fit, so that any room is of some use.
fn hungry(cache: &Cache, seed: u64) -> impl FnMut() {
    let pattern = Pattern::Popular {
        keys: 100_000,
        skew: 0.8,
        period: u64::MAX,
    };
    let mut requests = pattern.requests(seed);
    move || {
        let (Request::Read(key) | Request::Write(key)) = requests();
        cache.get_or_insert_with(&key, || 100);
    }
}

#[test]
fn keys_that_come_back_only_after_they_expire_get_almost_no_room() {
    for seed in SEEDS {
        let (budget, clock) = (Budget::new(500_000), ManualClock::new());
        let builder = member(&budget, seed).clock(clock.clone());
        let expiring = builder
            .time_to_live(Duration::from_millis(4_900))
            .build()
            .unwrap();
        let other = member(&budget, seed).build().unwrap();
        let mut read = hungry(&other, seed);
        for key in (0..5_000).cycle().take(100_000) {
            clock.advance(Duration::from_millis(1));
            expiring.get_or_insert_with(&key, || 100);
            read();
        }
        assert!(expiring.weight() < 10_000, "{}", budget.report());
    }
}

#[test]
fn a_rate_limiter_that_only_updates_keeps_its_counters() {
    for seed in SEEDS {
        let (budget, mut rng) = (Budget::new(500_000), SmallRng::seed_from_u64(seed));
        let limiter = Cache::builder(usize::MAX)
            .weigher(|_, _| 25)
            .budget(&budget);
        let limiter = limiter.deterministic(seed).build().unwrap();
        let other = member(&budget, seed).build().unwrap();
        let mut read = hungry(&other, seed);
        (0..20_000).for_each(|_| read());
        for _ in 0..30_000 {
            limiter.update(rng.random_range(0..500), |count| {
                Change::Insert(count.map_or(1, |count| count + 1))
            });
            (0..5).for_each(|_| read());
        }
        let counted: usize = limiter.values().sum();
        assert!(
            limiter.len() == 500 && counted > 29_700,
            "{counted}: {}",
            budget.report()
        );
    }
}

#[test]
fn a_cold_giant_is_judged_against_the_entries_of_every_member() {
    let budget = Budget::new(100_000);
    let busy = member(&budget, 0).build().unwrap();
    let selective = member(&budget, 0).admit_selectively().build().unwrap();
    assert!(selective.insert(0, 95_000).stored() && selective.remove(&0).is_some());
    cycle(&busy, 1_000, 5_000, 100);
    assert!(!selective.insert(1, 95_000).stored());
    assert_eq!(busy.len(), 1_000);
}
