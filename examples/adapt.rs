//! The traffic changes, and the cache changes its policy: `cargo run --release --example adapt`.
//!
//! One adaptive cache, and one cache fixed to each policy that it chooses among, get the same
//! requests. Every figure is counted in this run. A number after `--` gives other random traffic.

use std::error::Error;

use adaptive_cache::{AdaptiveCache, Policy};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

const CAPACITY: u64 = 2_000;
/// Each line of output covers this many requests.
const STRETCH: u64 = 40_000;
const STRETCHES_PER_PHASE: u64 = 5;

struct Phase {
    story: &'static str,
    /// The key of the phase's nth request.
    key: fn(u64, &mut SmallRng) -> u64,
}

const PHASES: [Phase; 4] = [
    Phase {
        story: "Shopping: a few products are popular, and most are seldom seen",
        key: shopping,
    },
    Phase {
        story: "Breaking news: everyone reads the latest, and then never again",
        key: news,
    },
    Phase {
        story: "A batch job: it loops over half as much again as the cache holds",
        key: |n, _| n % (CAPACITY * 3 / 2),
    },
    Phase {
        story: "More news",
        key: news,
    },
];

/// The chance of a product falls in proportion to its rank.
fn shopping(_: u64, rng: &mut SmallRng) -> u64 {
    ((100 * CAPACITY) as f64).powf(rng.random()) as u64
}

/// A story comes out every four requests, and readers pick among the latest.
fn news(n: u64, rng: &mut SmallRng) -> u64 {
    n / 4 + rng.random_range(0..CAPACITY / 2)
}

type Key = (usize, u64);

struct Contender {
    name: String,
    cache: AdaptiveCache<Key, ()>,
}

impl Contender {
    fn new(name: String, policies: Vec<Policy>, seed: u64) -> Result<Self, Box<dyn Error>> {
        // Deterministic, so that a seed gives the same figures on any machine, however busy.
        let builder = AdaptiveCache::builder(CAPACITY as usize).deterministic(seed);
        let cache = builder.policies(policies).build()?;
        Ok(Self { name, cache })
    }

    /// Returns the percentage of `keys` that hit.
    fn serve(&self, keys: &[Key]) -> f64 {
        let before = self.cache.stats().hits;
        for key in keys {
            if self.cache.get(key).is_none() {
                self.cache.insert(*key, ());
            }
        }
        100.0 * (self.cache.stats().hits - before) as f64 / keys.len() as f64
    }

    fn overall(&self) -> f64 {
        100.0 * self.cache.stats().hit_ratio()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let seed = match std::env::args().nth(1) {
        Some(text) => (text.parse()).map_err(|_| format!("the seed {text} is not a number"))?,
        None => 1,
    };
    let mut rng = SmallRng::seed_from_u64(seed);
    let adaptive = Contender::new("adaptive".to_owned(), Policy::defaults().collect(), seed)?;
    let fixed = Policy::defaults()
        .map(|policy| Contender::new(policy.to_string(), vec![policy], seed))
        .collect::<Result<Vec<_>, _>>()?;

    println!("Caches of {CAPACITY} entries. Each line is the hit ratio over {STRETCH} requests.");
    for (number, phase) in PHASES.iter().enumerate() {
        println!("\n{}", phase.story);
        println!("  adaptive   fixed: worst to best   the adaptive cache's policy");
        for stretch in 0..STRETCHES_PER_PHASE {
            let keys: Vec<Key> = (stretch * STRETCH..(stretch + 1) * STRETCH)
                .map(|n| (number, (phase.key)(n, &mut rng)))
                .collect();
            show_stretch(&adaptive, &fixed, &keys);
        }
    }
    show_totals(&adaptive, &fixed);
    Ok(())
}

fn show_stretch(adaptive: &Contender, fixed: &[Contender], keys: &[Key]) {
    let mut route = adaptive.cache.active_policy().to_string();
    let served = adaptive.cache.stats().misses + adaptive.cache.stats().hits;
    let ours = adaptive.serve(keys);
    for switch in adaptive.cache.report().switches {
        if switch.after_requests > served {
            route += &format!(" -> {}", switch.to);
        }
    }
    let ratios = fixed.iter().map(|contender| contender.serve(keys));
    let (worst, best) = ratios.fold((100.0, 0.0), |(worst, best), ratio| {
        (ratio.min(worst), ratio.max(best))
    });
    println!("  {ours:6.1} %   {worst:8.1} % to {best:4.1} %   {route}");
}

fn show_totals(adaptive: &Contender, fixed: &[Contender]) {
    let mut ranking: Vec<&Contender> = fixed.iter().chain([adaptive]).collect();
    ranking.sort_by(|a, b| b.overall().total_cmp(&a.overall()));
    println!("\nOver the whole run");
    for contender in ranking {
        let (name, ratio) = (&contender.name, contender.overall());
        let bar = "#".repeat((ratio / 2.0).round() as usize);
        println!("  {ratio:5.1} %  {bar:<36} {name}");
    }
    let best = fixed.iter().map(Contender::overall).fold(0.0, f64::max);
    let lead = adaptive.overall() - best;
    println!(
        "\nAfter {} switches, the adaptive cache is {:.1} points {} the best fixed policy.",
        adaptive.cache.stats().switches,
        lead.abs(),
        if lead < 0.0 { "behind" } else { "ahead of" }
    );
}
