//! What the shadows have learned, for people and dashboards.

use std::fmt;
use std::time::Duration;

use super::scores::Estimates;
use super::settings::OTHER_SIZES;
use super::view::CacheView;
use crate::policy::Policy;

/// Which policy suits the traffic, and what more or less memory would do.
///
/// Estimates cover the time since the shadows started: when the cache first filled, or was last
/// cleared or resized. A cache that observes only, or advises on capacity, starts them at once.
///
/// ```
/// let cache = adaptive_cache::AdaptiveCache::builder(100).advise_capacity().build()?;
/// for key in (0..150).cycle().take(10_000) {
///     cache.get_or_insert_with(&key, || key);
/// }
/// let report = cache.report();
/// println!("{report}");
/// println!("{} hits {:.2}; {} is best", report.active, report.hit_ratio, report.recommended);
/// println!("{} policies saw {} requests", report.policies.len(), report.sampled_requests);
/// println!("Weight {} hit and {} missed", report.weight_hit, report.weight_missed);
/// println!("{:?} loading, {} saved", report.load_time, report.cost_saved);
/// println!("The last switch: {:?}", report.switches.last());
/// let doubled = report.capacities.iter().find(|size| size.capacity == 200).unwrap();
/// assert!(doubled.hit_ratio > 0.9);
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The policy in use.
    pub active: Policy,
    /// The policy most likely to be the best now. The active one, until there is evidence.
    pub recommended: Policy,
    /// The hit ratio of the cache itself, since it was built.
    pub hit_ratio: f64,
    /// As in [`Stats`](crate::Stats), like the next three.
    pub weight_hit: u64,
    /// The total weight of the values that were missing.
    pub weight_missed: u64,
    /// The time spent in loaders.
    pub load_time: Duration,
    /// The total cost of the values that were hit.
    pub cost_saved: u64,
    /// How many requests the estimates rest on.
    pub sampled_requests: u64,
    /// One for each of the cache's policies. Empty until the shadows have seen a request.
    pub policies: Vec<PolicyEstimate>,
    /// Half, twice and four times the capacity. Empty without
    /// [`advise_capacity`](crate::Builder::advise_capacity).
    pub capacities: Vec<CapacityEstimate>,
    /// The latest switches, oldest first.
    pub switches: Vec<Switch>,
}

/// How one policy would do. Part of a [`Report`].
///
/// ```
/// # let cache = adaptive_cache::AdaptiveCache::<u64, u64>::builder(100).advise_capacity().build()?;
/// # (0..150).cycle().take(1_000).for_each(|key| _ = cache.get_or_insert_with(&key, || key));
/// for arm in cache.report().policies {
///     println!("{} hit {:.2}, lately {:.2}", arm.policy, arm.hit_ratio, arm.recent_hit_ratio);
///     assert!((0.0..=1.0).contains(&arm.probability_best));
/// }
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PolicyEstimate {
    /// The policy.
    pub policy: Policy,
    /// The hit ratio that the cache would have had with it.
    pub hit_ratio: f64,
    /// The same for recent traffic, which is what a switch goes by.
    pub recent_hit_ratio: f64,
    /// The probability that no other policy does better on recent traffic, by the cache's objective.
    pub probability_best: f64,
}

/// How the cache would do at another size. Part of a [`Report`].
///
/// ```
/// # let cache = adaptive_cache::AdaptiveCache::<u64, u64>::builder(100).advise_capacity().build()?;
/// # (0..150).cycle().take(1_000).for_each(|key| _ = cache.get_or_insert_with(&key, || key));
/// for size in cache.report().capacities {
///     println!("{} entries would hit {:.0} %", size.capacity, 100.0 * size.hit_ratio);
/// }
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CapacityEstimate {
    /// The other capacity.
    pub capacity: usize,
    /// The hit ratio of the best of the cache's policies at that capacity.
    pub hit_ratio: f64,
}

/// A change of policy, and the evidence at the time. Part of a [`Report`].
///
/// ```
/// # use adaptive_cache::{AdaptiveCache, Policy};
/// let cache = AdaptiveCache::<u64, u64>::builder(100).policies([Policy::lru(), Policy::arc()]).build()?;
/// cache.switch_to(Policy::arc())?;
/// let switch = cache.report().switches.remove(0);
/// assert_eq!((switch.from, switch.to, switch.manual), (Policy::lru(), Policy::arc(), true));
/// assert_eq!((switch.after_requests, switch.wins, switch.losses), (0, 0, 0));
/// assert!(!switch.undone);
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Switch {
    /// The policy before.
    pub from: Policy,
    /// The policy after.
    pub to: Policy,
    /// How many lookups the cache had served.
    pub after_requests: u64,
    /// Sampled requests, while it led, that the new policy's shadow hit and the old policy missed.
    pub wins: u64,
    /// Those that the old policy hit and the new one missed.
    pub losses: u64,
    /// Whether [`switch_to`](crate::AdaptiveCache::switch_to) asked for it, and not the bandit.
    pub manual: bool,
    /// Whether the bandit gave the new policy up again because the cache had fallen behind both what
    /// its shadow promised and what the old policy would have hit.
    pub undone: bool,
}

impl Report {
    pub(super) fn new(
        policies: &[Policy],
        cache: &dyn CacheView,
        scores: Option<Estimates>,
        switches: Vec<Switch>,
    ) -> Self {
        let (active, stats) = (cache.active(), cache.stats());
        let mut report = Self {
            active: policies[active].clone(),
            recommended: policies[active].clone(),
            hit_ratio: stats.hit_ratio(),
            weight_hit: stats.weight_hit,
            weight_missed: stats.weight_missed,
            load_time: stats.load_time,
            cost_saved: stats.cost_saved,
            sampled_requests: 0,
            policies: Vec::new(),
            capacities: Vec::new(),
            switches,
        };
        let Some(scores) = scores.filter(|scores| scores.evidence.requests > 0) else {
            return report;
        };
        let chances = scores.probabilities_best(active);
        let likeliest = (0..chances.len()).fold(active, |best, arm| {
            if chances[arm] > chances[best] {
                arm
            } else {
                best
            }
        });
        report.recommended = policies[likeliest].clone();
        report.sampled_requests = scores.evidence.requests;
        for (arm, recent_hit_ratio) in scores.recent_hit_ratios().enumerate() {
            report.policies.push(PolicyEstimate {
                policy: policies[arm].clone(),
                hit_ratio: scores.hit_ratio(scores.evidence.arms[arm].misses.total()),
                recent_hit_ratio,
                probability_best: chances[arm].min(1.0),
            });
        }
        for (scale, &misses) in OTHER_SIZES.iter().zip(&scores.other_sizes) {
            report.capacities.push(CapacityEstimate {
                capacity: (cache.occupancy().capacity as f64 * scale) as usize,
                hit_ratio: scores.hit_ratio(misses as f64),
            });
        }
        report
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = |ratio: f64| format!("{:.1} %", 100.0 * ratio);
        writeln!(f, "Active policy: {}", self.active)?;
        writeln!(f, "Hit ratio: {}", percent(self.hit_ratio))?;
        writeln!(
            f,
            "Weight: {} hit, {} missed",
            self.weight_hit, self.weight_missed
        )?;
        if !self.load_time.is_zero() {
            writeln!(f, "Time spent loading: {:.1?}", self.load_time)?;
        }
        if self.cost_saved > 0 {
            writeln!(f, "Cost saved: {}", self.cost_saved)?;
        }
        if self.policies.is_empty() {
            writeln!(
                f,
                "No estimates: the cache is pinned, has not filled yet, or has too little memory for shadows."
            )?;
        } else {
            writeln!(f, "Recommended: {}", self.recommended)?;
            writeln!(
                f,
                "\nEstimates from {} sampled requests:",
                self.sampled_requests
            )?;
            let names = self
                .policies
                .iter()
                .map(|row| row.policy.to_string().chars().count());
            let width = names.fold("policy".len(), usize::max);
            writeln!(f, "  {:width$}  hit ratio   recent   P(best)", "policy")?;
            for row in &self.policies {
                let [overall, recent, best] =
                    [row.hit_ratio, row.recent_hit_ratio, row.probability_best].map(percent);
                writeln!(
                    f,
                    "  {:width$}  {overall:>9}  {recent:>7}  {best:>8}",
                    row.policy
                )?;
            }
        }
        if !self.capacities.is_empty() {
            writeln!(f, "\nAt other capacities:")?;
        }
        for row in &self.capacities {
            writeln!(f, "  {:>12}  {:>7}", row.capacity, percent(row.hit_ratio))?;
        }
        if !self.switches.is_empty() {
            writeln!(f, "\nRecent switches:")?;
        }
        for Switch {
            from,
            to,
            after_requests,
            wins,
            losses,
            manual,
            undone,
        } in &self.switches
        {
            let by = if *manual { ", by request" } else { "" };
            let evidence = format!("{wins} wins to {losses} losses{by}");
            let fate = if *undone { ", undone" } else { "" };
            writeln!(
                f,
                "  after {after_requests} lookups: {from} -> {to} ({evidence}){fate}"
            )?;
        }
        Ok(())
    }
}
