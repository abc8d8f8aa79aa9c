//! How a budget is divided, for people and dashboards.

use std::fmt;

use super::shared::LedgerGuard;
use super::usage::Room;

/// How a [`Budget`](crate::Budget) is divided. Print it, or read its fields.
///
/// ```
/// let report = adaptive_cache::Budget::new(1_000).report();
/// assert_eq!((report.capacity, report.weight, report.members.len()), (1_000, 0, 0));
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BudgetReport {
    /// The budget's capacity.
    pub capacity: usize,
    /// The total weight of the members' entries.
    pub weight: usize,
    /// The members, in the order in which they joined.
    pub members: Vec<MemberReport>,
}

/// One cache of a [`BudgetReport`].
///
/// ```
/// # use adaptive_cache::{AdaptiveCache, Budget};
/// let memory = Budget::new(1_000);
/// let cache = AdaptiveCache::builder(400).name("users").weigher(|_, _| 10).budget(&memory).build()?;
/// cache.insert(1, "ada");
/// let users = &memory.report().members[0];
/// assert_eq!((users.name.as_deref(), users.weight, users.target), (Some("users"), 10, users.share));
/// println!("{} of room hit {:.2}; a MiB more saves {}", users.share, users.hit_ratio, users.saving_per_mib);
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MemberReport {
    /// The name that its builder gave it.
    pub name: Option<String>,
    /// The total weight of its entries.
    pub weight: usize,
    /// The room that it holds, which is its weight or a little more.
    pub share: usize,
    /// The same as `share`: no room is set aside for a member, beyond its minimum.
    pub target: usize,
    /// Its hit ratio since it was built.
    pub hit_ratio: f64,
    /// What 2²⁰ more room would lately have saved for each of its lookups, by its objective: misses,
    /// weight or cost. For misses, that is the rise in its hit ratio.
    pub saving_per_mib: f64,
}

impl BudgetReport {
    pub(super) fn new(ledger: &mut LedgerGuard<'_>) -> Self {
        let ids = Vec::from_iter(ledger.rows().keys().copied());
        let horizon = ledger.capacity().max(1) as f64;
        let member = |id| {
            let (cache, row) = (ledger.cache(id)?, &ledger.rows()[&id]);
            let calls = cache.calls();
            Some(MemberReport {
                name: cache.name().map(str::to_owned),
                weight: cache.weight(),
                share: row.share,
                target: row.share,
                hit_ratio: calls.hit_ratio(),
                saving_per_mib: (row.account.usage.lock()).saving_per_mib(
                    calls,
                    Room {
                        share: row.share,
                        horizon,
                    },
                ),
            })
        };
        let members = Vec::from_iter(ids.into_iter().filter_map(member));
        Self {
            capacity: ledger.capacity(),
            weight: members.iter().map(|member| member.weight).sum(),
            members,
        }
    }
}

impl fmt::Display for BudgetReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Weight: {} of {}", self.weight, self.capacity)?;
        let names = self
            .members
            .iter()
            .map(|member| member.name.as_deref().unwrap_or("unnamed"));
        let width = names
            .clone()
            .map(|name| name.chars().count())
            .fold("cache".len(), usize::max);
        writeln!(
            f,
            "  {:width$}         share  hit ratio  a MiB more saves, a lookup",
            "cache"
        )?;
        for (
            name,
            MemberReport {
                share,
                hit_ratio,
                saving_per_mib,
                ..
            },
        ) in names.zip(&self.members)
        {
            let percent = 100.0 * hit_ratio;
            writeln!(
                f,
                "  {name:width$}  {share:>12}  {percent:>7.1} %  {saving_per_mib:.5}"
            )?;
        }
        Ok(())
    }
}
