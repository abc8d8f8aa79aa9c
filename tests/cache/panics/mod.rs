//! A panic in any of the user's code, at any point, leaves every promise standing.

mod fragile;
mod fuse;
mod rig;

use adaptive_cache::{AdaptiveCache, Epoch, EpochResult, Migration, Policy};
use fragile::FragilePolicy;
use fuse::{Ending, Fuse, Site, burn, take_panic_count};
use rig::{Parts, Rig, script};

use crate::support::*;

const CALLS: usize = 100;
const CALLS_AFTER_A_PANIC: usize = 8;

const ALL_PARTS: Parts = Parts {
    listener: true,
    weigher: true,
    lifetimes: true,
    freshness: false,
    executor: true,
    name: true,
};

/// Between them they have and lack each part.
const CACHES: [(Migration, Epoch, Parts); 4] = [
    (
        Migration::Warm,
        Epoch::Requests(6),
        Parts {
            freshness: true,
            name: false,
            ..ALL_PARTS
        },
    ),
    (Migration::Cold, Epoch::Requests(6), ALL_PARTS),
    (
        Migration::Gradual,
        Epoch::Every(SECOND),
        Parts {
            listener: false,
            executor: false,
            name: false,
            ..ALL_PARTS
        },
    ),
    (
        Migration::Warm,
        Epoch::Requests(6),
        Parts {
            listener: false,
            weigher: false,
            lifetimes: false,
            freshness: false,
            executor: false,
            name: false,
        },
    ),
];

/// Plays a cache's whole life, the same each time, and says how its calls ended.
fn live(cache: (Migration, Epoch, Parts)) -> Vec<Ending> {
    let ((migration, epoch, parts), epochs) = (cache, Log::new());
    let start = |capacity| {
        let epochs = epochs.clone();
        let bandit = move |epoch: &EpochResult| {
            burn(Site::Bandit);
            epochs.push(());
            (epoch.active() + usize::from(epochs.len() == 3)) % 2
        };
        AdaptiveCache::builder(capacity)
            .policies([Policy::custom("fragile", FragilePolicy::new), Policy::arc()])
            .migration(migration)
            .epoch(epoch)
            .switch_before_full(true)
            .bandit(bandit)
    };
    let Some(mut rig) = Rig::new(&start, parts) else {
        return Vec::new();
    };
    let mut endings = Vec::new();
    for call in script().take(CALLS) {
        endings.push(rig.call(call));
        let earlier = endings.iter().rev().nth(CALLS_AFTER_A_PANIC);
        if earlier.is_some_and(|&ending| ending != Ending::Quiet) {
            break;
        }
    }
    rig.audit();
    let before = epochs.len();
    rig.pass_epochs();
    assert!(epochs.len() > before, "adaptation has stopped");
    rig.end();
    endings
}

/// Has each call of `site` panic in its turn, and returns how often the cache's call ended so.
fn panic_at_every_call(site: Site) -> impl Fn(Ending) -> usize {
    let mut endings = Vec::new();
    for cache in CACHES {
        let mut count_panics = |length, persists| {
            let fuse = Fuse {
                site: Some(site),
                length,
                persists,
            };
            let _name = NameOnFailure(&(fuse, cache));
            fuse.lay();
            endings.extend(live(cache));
            Fuse::lift();
            take_panic_count()
        };
        for length in 0.. {
            // A `Drop` that panics during a panic aborts, in any program.
            match count_panics(length, site != Site::Drop) {
                0 => break,
                1 => {}
                _ => _ = count_panics(length, false),
            }
        }
    }
    move |wanted| endings.iter().filter(|&&ending| ending == wanted).count()
}

#[test]
fn a_panic_at_any_call_of_what_only_callers_run_reaches_the_caller() {
    use Site::*;
    let sites = [
        Hash, Hasher, Listener, Loader, Executor, Compute, Read, Retain,
    ];
    #[cfg(feature = "metrics")]
    let sites = sites.into_iter().chain([Recorder]);
    for site in sites {
        let count = panic_at_every_call(site);
        assert!(count(Ending::Panicked) > 0, "{site:?}");
        assert_eq!(count(Ending::Contained), 0, "{site:?}");
    }
}

#[test]
fn a_panic_at_any_call_of_what_reloads_run_too_breaks_nothing() {
    use Site::*;
    for site in [Eq, Clone, Drop, Weigher, Reloader, Clock, Lifetime] {
        let count = panic_at_every_call(site);
        assert!(count(Ending::Panicked) > 0, "{site:?}");
    }
}

#[test]
fn a_panic_at_any_call_of_a_bandit_or_a_policy_reaches_nobody() {
    for site in [Site::Bandit, Site::Policy] {
        let count = panic_at_every_call(site);
        assert!(count(Ending::Contained) > 0, "{site:?}");
        assert_eq!(count(Ending::Panicked), 0, "{site:?}");
    }
}

#[test]
fn panic_after_panic_breaks_nothing_under_any_policy() {
    each_setup(|setup| {
        for (.., parts) in CACHES {
            let mut rig = Rig::new(&|capacity| setup.builder(capacity), parts).unwrap();
            let mut panics = 0;
            for (call, length) in script().zip(random(2, 14)).take(500) {
                let fuse = Fuse {
                    site: None,
                    length,
                    persists: false,
                };
                fuse.lay();
                panics += usize::from(rig.call(call) == Ending::Panicked);
            }
            Fuse::lift();
            assert!(panics > 50);
            rig.audit();
            rig.end();
        }
    });
}
