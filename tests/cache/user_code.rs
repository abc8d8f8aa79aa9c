//! Most of the user's code may call the cache, and a listener or a policy may misbehave.

use std::cell::Cell;
use std::hash::{Hash, Hasher};

use adaptive_cache::policy::{Entries, EvictionPolicy, Slot};
use adaptive_cache::{AdaptiveCache, ManualClock, Migration, Policy, WeakCache};

use crate::support::*;

#[test]
fn a_listener_that_panics_still_hears_of_every_value() {
    let calls: [fn(&Cache); 4] = [
        Cache::clear,
        |cache| cache.retain(|_, _| false),
        |cache| _ = cache.resize(0),
        |cache| _ = cache.switch_to(cache.policies()[1].clone()),
    ];
    for call in calls {
        let keys = Log::new();
        let log = keys.clone();
        let builder = Cache::builder(1_000).segments(4).migration(Migration::Cold);
        let cache = builder
            .on_removal(move |key, _, _| {
                log.push(key);
                blow_up()
            })
            .build()
            .unwrap();
        fill(&cache, 0..900);
        panic_of(|| call(&cache));
        assert_eq!(
            (sorted(keys.take()), cache.len()),
            (Vec::from_iter(0..900), 0)
        );
    }
}

/// Takes every lock that the cache has, and so never returns if this thread holds one.
fn take_every_lock<K, V>(cache: &AdaptiveCache<K, V>)
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    thread_local!(static INSIDE: Cell<bool> = const { Cell::new(false) });
    if !INSIDE.replace(true) {
        cache.resize(cache.capacity());
        cache.switch_to(cache.active_policy()).unwrap();
        cache.run_pending_tasks();
        INSIDE.set(false);
    }
}

/// A key or value that calls the cache when it is dropped.
#[derive(Clone)]
struct Caller(u64, WeakCache<Caller, Caller>);

impl Hash for Caller {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl PartialEq for Caller {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Caller {}

impl Drop for Caller {
    fn drop(&mut self) {
        self.1.upgrade().iter().for_each(take_every_lock);
    }
}

#[test]
fn drop_may_call_the_cache() {
    each_setup(|setup| {
        let clock = ManualClock::new();
        let builder = setup.builder(10).segments(2).clock(clock.clone());
        let builder = builder.weigher(|_, value: &Caller| value.0 as usize);
        let cache = builder.refresh_after(SECOND, |_, old| Ok::<_, ()>(old.clone()));
        let cache = cache.deterministic(1).build().unwrap();
        let of = |number| Caller(number, cache.downgrade());
        let calls: [&dyn Fn(); 12] = [
            &|| _ = cache.insert(of(14), of(2)),
            &|| _ = cache.insert(of(20), of(10)),
            &|| _ = cache.insert(of(20), of(11)),
            &|| _ = cache.remove(&of(14)),
            &|| _ = cache.compute(of(14), |_| None),
            &|| _ = cache.try_get_or_insert_with(&of(30), || Err(())),
            &|| _ = cache.get_or_insert_with(&of(30), || (cache.clear(), of(1)).1),
            &|| cache.retain(|_, _| false),
            &|| _ = (cache.resize(2), cache.resize(10)),
            &|| {
                _ = (
                    clock.advance(SECOND),
                    cache.get(&of(14)),
                    cache.run_pending_tasks(),
                )
            },
            &|| _ = (clock.advance(2 * SECOND), cache.run_pending_tasks()),
            &|| setup.switch(&cache),
        ];
        for call in calls {
            (0..15).for_each(|key| _ = cache.insert_with_ttl(of(key), of(1), 2 * SECOND));
            assert!(cache.contains_key(&of(14)));
            call();
        }
    });
}

#[test]
fn the_weigher_the_listener_and_the_bandit_may_call_the_cache() {
    for deterministic in [true, false] {
        for migration in [Migration::Cold, Migration::Warm, Migration::Gradual] {
            let (link, calls) = (Backlink::default(), Log::new());
            let hook = |name: &'static str| {
                let (link, calls) = (link.clone(), calls.clone());
                move || {
                    if let Some(cache) = link.get() {
                        take_every_lock(&cache);
                        cache.get(&1);
                        cache.remove(&1_000);
                        calls.push(name);
                    }
                }
            };
            let (weigher, listener, bandit) = (hook("weigher"), hook("listener"), hook("bandit"));
            let mut builder = Cache::builder(30)
                .migration(migration)
                .weigher(move |_, _| (weigher(), 1).1)
                .on_removal(move |_, _, _| listener())
                .bandit(move |epoch: &_| (bandit(), (stay(epoch) + 1) % 2).1);
            if deterministic {
                builder = builder.deterministic(1);
            }
            let cache = builder.build().unwrap();
            link.set(&cache);
            let mut keys = random(1, 100);
            eventually("it has switched often", || {
                read_through(&cache, keys.by_ref().take(200));
                cache.stats().switches > 5
            });
            let calls = calls.take();
            assert!(
                ["weigher", "listener", "bandit"]
                    .iter()
                    .all(|name| calls.contains(name))
            );
        }
    }
}

#[test]
fn a_listener_may_write_to_the_cache() {
    each_lossless_setup(|setup| {
        let link = Backlink::default();
        let back = link.clone();
        let listener = move |key: u64, value: u64, _| {
            if value > 0 {
                back.get().unwrap().insert(key, value - 1);
            }
        };
        let cache = setup.builder(1).on_removal(listener).build().unwrap();
        link.set(&cache);
        cache.insert(1, 3);
        setup.switch(&cache);
        cache.insert(2, 3);
        assert_eq!((cache.len(), cache.stats().evictions), (1, 7));
    });
}

#[test]
#[cfg(debug_assertions)]
fn calling_the_cache_from_under_its_lock_panics_clearly_in_debug_builds() {
    let calls: [fn(&Cache); 15] = [
        |cache| _ = cache.get(&1),
        |cache| _ = cache.peek(&1),
        |cache| _ = cache.insert(1, 1),
        |cache| _ = cache.remove(&1),
        |cache| _ = cache.compute(1, |_| None),
        |cache| _ = cache.get_or_insert_with(&2, || 2),
        |cache| _ = cache.iter().next(),
        |cache| _ = cache.hottest_keys(1),
        |cache| _ = cache.resize(5),
        |cache| _ = cache.report(),
        |cache| _ = cache.switch_to(cache.active_policy()),
        |cache| cache.retain(|_, _| true),
        Cache::clear,
        Cache::close,
        Cache::run_pending_tasks,
    ];
    let (cache, other) = (Cache::new(10), Cache::new(10));
    cache.insert(1, 1);
    other.insert(1, 1);
    for call in calls {
        let messages = [
            panic_of(|| cache.read(&1, |_| call(&cache))),
            panic_of(|| cache.retain(|_, _| (call(&cache), false).1)),
            panic_of(|| cache.read(&1, |_| other.read(&1, |_| call(&cache)))),
        ];
        assert!(
            messages
                .iter()
                .all(|message| message.contains("whose lock it runs under"))
        );
    }
    assert_eq!(cache.read(&1, |_| other.get(&1)), Some(Some(1)));
}

#[derive(Clone, Copy, Debug)]
enum Vice {
    Panics,
    NamesNobody,
    /// Names the last entry to have left.
    NamesTheDeparted,
}

/// Newest first, until it has been called `patience` times.
struct Rogue {
    vice: Vice,
    patience: u64,
    held: Vec<Slot>,
    departed: Option<Slot>,
}

impl Rogue {
    fn misbehaves(&mut self) -> bool {
        self.patience = self.patience.saturating_sub(1);
        match self.vice {
            Vice::Panics if self.patience == 0 => blow_up(),
            _ => self.patience == 0,
        }
    }
}

impl EvictionPolicy for Rogue {
    fn on_insert(&mut self, slot: Slot, _: &Entries) {
        self.misbehaves();
        self.held.push(slot);
    }

    fn on_hits(&mut self, _: Slot, _: u32, _: &Entries) {
        self.misbehaves();
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.misbehaves();
        self.held.retain(|&held| held != slot);
        self.departed = Some(slot);
    }

    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        match (self.misbehaves(), self.vice) {
            (true, Vice::NamesTheDeparted) => self.departed,
            (true, _) => None,
            (false, _) => self.held.last().copied(),
        }
    }
}

#[test]
fn a_custom_policy_that_panics_or_names_a_wrong_victim_loses_no_entry() {
    for vice in [Vice::Panics, Vice::NamesNobody, Vice::NamesTheDeparted] {
        for patience in [0, 1, 10, 45, 46, 47, 100, 101, 102, 103] {
            let rogue = Policy::custom("rogue", move || {
                if patience == 0 {
                    blow_up();
                }
                Rogue {
                    vice,
                    patience,
                    held: Vec::new(),
                    departed: None,
                }
            });
            for migration in [None, Some(Migration::Warm), Some(Migration::Gradual)] {
                let policies = [rogue.clone()]
                    .into_iter()
                    .chain(migration.map(|_| Policy::lru()));
                let builder = Cache::builder(40).policies(policies).deterministic(1);
                let cache = builder
                    .migration(migration.unwrap_or_default())
                    .build()
                    .unwrap();
                fill(&cache, 0..40);
                for policy in cache.policies().iter().cycle().take(4) {
                    cache.switch_to(policy.clone()).unwrap();
                    read_through(&cache, random(patience, 80).take(150));
                    assert_eq!(
                        (cache.len(), cache.iter().count()),
                        (40, 40),
                        "{vice:?} {patience}"
                    );
                }
                assert_eq!(cache.resize(0), 40, "{vice:?} {patience}");
            }
        }
    }
}
