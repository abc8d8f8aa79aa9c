//! Runs one scenario under every policy and migration.

use std::fmt::Debug;
use std::hash::Hash;

use adaptive_cache::{AdaptiveCache, Builder, EpochResult, Migration, Policy};

use super::Cache;

/// A policy that is pinned, or one that can switch to another.
#[derive(Debug)]
pub(crate) struct Setup {
    policies: Vec<Policy>,
    migration: Migration,
    /// Whether the default bandit may switch too.
    adapts: bool,
}

/// A bandit that never switches.
pub(crate) fn stay(epoch: &EpochResult) -> usize {
    epoch.active()
}

impl Setup {
    pub(crate) fn builder<K, V>(&self, capacity: usize) -> Builder<K, V>
    where
        K: Hash + Eq + Send + Sync + 'static,
        V: Clone + Send + Sync + 'static,
    {
        let builder = AdaptiveCache::builder(capacity)
            .policies(self.policies.clone())
            .migration(self.migration);
        if self.adapts {
            builder
        } else {
            builder.bandit(stay)
        }
    }

    pub(crate) fn cache(&self, capacity: usize) -> Cache {
        self.builder(capacity).build().unwrap()
    }

    /// Moves to the next policy, if there is one. A gradual migration is then in progress.
    pub(crate) fn switch<K, V, S>(&self, cache: &AdaptiveCache<K, V, S>) {
        let active = cache.active_policy();
        let mut later = self.policies.iter().skip_while(|&policy| *policy != active);
        let next = later.nth(1).unwrap_or(&self.policies[0]);
        cache.switch_to(next.clone()).unwrap();
    }

    /// Whether a switch empties the cache.
    pub(crate) fn is_cold(&self) -> bool {
        self.migration == Migration::Cold
    }
}

/// Says which case of many a test failed in.
pub(crate) struct NameOnFailure<'a>(pub(crate) &'a dyn Debug);

impl Drop for NameOnFailure<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("failed under {:?}", self.0);
        }
    }
}

/// Each policy pinned, each as the source and the target of each migration, and the defaults.
pub(crate) fn each_setup(scenario: impl Fn(&Setup)) {
    run_each_setup(&scenario);
}

/// Not generic, so that it is compiled once and no scenario is inlined into it thrice.
#[inline(never)]
fn run_each_setup(scenario: &dyn Fn(&Setup)) {
    let run = |policies, migration, adapts| {
        let setup = Setup {
            policies,
            migration,
            adapts,
        };
        let _name = NameOnFailure(&setup);
        scenario(&setup);
    };
    let all: Vec<_> = Policy::built_in().collect();
    let migrations = [Migration::Cold, Migration::Warm, Migration::Gradual];
    for (place, policy) in all.iter().enumerate() {
        run(vec![policy.clone()], Migration::default(), false);
        for (distance, migration) in (1..).zip(migrations) {
            let other = all[(place + distance) % all.len()].clone();
            run(vec![policy.clone(), other], migration, false);
        }
    }
    run(Policy::defaults().collect(), Migration::default(), true);
}

/// Those setups in which a switch keeps the entries.
pub(crate) fn each_lossless_setup(scenario: impl Fn(&Setup)) {
    each_setup(|setup| {
        if !setup.is_cold() {
            scenario(setup);
        }
    });
}
