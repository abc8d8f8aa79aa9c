//! What a snapshot keeps.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use adaptive_cache::{AdaptiveCache, Budget, ManualClock, Objective, Policy};
use proptest::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{Cache, bytes_of, contents, filled, forge};

const HOUR: Duration = Duration::from_secs(3_600);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Role {
    Guest,
    Staff { since: u16, from: IpAddr },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Extras {
    role: Role,
    #[serde(skip_serializing_if = "Option::is_none")]
    nickname: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct User {
    picture: Arc<[u8]>,
    balance: i128,
    settings: serde_json::Value,
    #[serde(flatten)]
    extras: Extras,
}

fn users() -> BTreeMap<Arc<str>, Option<User>> {
    let user = |role, nickname: Option<&str>| User {
        picture: Arc::from([0, 127, 255]),
        balance: i128::MIN,
        settings: serde_json::json!({"theme": null, "sizes": [1, -2.5, u64::MAX]}),
        extras: Extras {
            role,
            nickname: nickname.map(String::from),
        },
    };
    let staff = Role::Staff {
        since: 1843,
        from: [10, 0, 0, 7].into(),
    };
    let users = [
        ("ada", Some(user(staff, Some("é")))),
        ("", Some(user(Role::Guest, None))),
        ("nobody", None),
    ];
    users
        .into_iter()
        .map(|(name, user)| (name.into(), user))
        .collect()
}

fn user_cache() -> AdaptiveCache<Arc<str>, Option<User>> {
    let builder = AdaptiveCache::builder(10).snapshot_schema("users-1");
    builder
        .objective(Objective::Cost)
        .clock(ManualClock::new())
        .build()
        .unwrap()
}

#[test]
fn shared_and_self_describing_types_come_back_whole() {
    let (old, new, mut bytes) = (user_cache(), user_cache(), Vec::new());
    users()
        .into_iter()
        .for_each(|(name, user)| _ = old.insert(name, user));
    old.insert_with_ttl("nobody".into(), None, 2_000_000 * HOUR);
    old.switch_to(Policy::arc()).unwrap();
    old.save(&mut bytes).unwrap();
    new.restore(&bytes[..]).unwrap();
    assert_eq!(BTreeMap::from_iter(&new), users());
}

/// The file was written by the first release that had snapshots, and must never be written again.
#[test]
fn a_snapshot_of_version_1_opens() {
    let cache = user_cache();
    cache
        .restore_from("tests/snapshot/version-1.snapshot")
        .unwrap();
    assert_eq!(
        (BTreeMap::from_iter(&cache), cache.active_policy()),
        (users(), Policy::arc())
    );
    assert!(cache.peek_entry("nobody").unwrap().expires_in.is_some());
    cache.get("ada");
    assert_eq!(cache.stats().cost_saved, 1_000_000);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_contents_come_back_under_any_policies(
        keys in prop::collection::vec(0..3_000_u64, 0..2_000),
        policies in [any::<prop::sample::Index>(), any::<prop::sample::Index>()],
        capacity in 0..3_000_usize,
    ) {
        let all = Vec::from_iter(Policy::built_in());
        let [old, new] = [(policies[0], 2_000), (policies[1], capacity)].map(|(policy, capacity)| {
            let builder = Cache::builder(capacity).policies([policy.get(&all).clone()]);
            builder.weigher(|&key, _| 1 + key as usize % 2).build().unwrap()
        });
        keys.iter().for_each(|key| _ = old.get_or_insert_with(key, || !key));
        let restored = new.restore(&bytes_of(&old)[..]).unwrap();
        prop_assert_eq!((restored.entries, restored.entries + restored.no_room), (new.len(), old.len()));
        prop_assert!(new.iter().all(|(key, value)| old.peek(&key) == Some(value)));
        prop_assert!(new.weight() <= capacity && new.weight() + 1 >= capacity.min(old.weight()));
        (3_000..5_000).for_each(|key| _ = new.insert(key, key));
        prop_assert_eq!(new.resize(0) + new.len() > 0, capacity > 0);
    }
}

#[test]
fn the_order_is_kept_and_a_smaller_cache_keeps_the_hottest() {
    let lru = |capacity| {
        Cache::builder(capacity)
            .policies([Policy::lru()])
            .build()
            .unwrap()
    };
    let (old, new) = (lru(100), lru(25));
    (0..100).rev().for_each(|key| _ = old.insert(key, key));
    new.restore(&bytes_of(&old)[..]).unwrap();
    assert_eq!(new.hottest_keys(100), Vec::from_iter(0..25));
}

#[test]
fn measured_costs_are_kept_and_decide_what_a_smaller_cache_keeps() {
    let clock = ManualClock::new();
    let timed = |capacity| {
        Cache::builder(capacity)
            .objective(Objective::Cost)
            .clock(clock.clone())
            .build()
            .unwrap()
    };
    let (old, new) = (timed(2_000), timed(200));
    for key in 0..2_000 {
        let took = Duration::from_nanos(if key % 10 == 0 { 1_000_000 } else { 10 });
        old.get_or_insert_with(&key, || (clock.advance(took), key).1);
    }
    new.restore(&bytes_of(&old)[..]).unwrap();
    let kept = (0..200)
        .filter(|key| new.get(&(10 * key)).is_some())
        .count();
    assert_eq!((kept, new.stats().cost_saved), (200, 200_000_000));
}

/// As if it had been saved so many hours earlier. The time is the header's last field.
pub(crate) fn aged(snapshot: &[u8], hours: i64) -> Vec<u8> {
    forge(snapshot, |blocks| {
        let time = blocks[0].last_chunk_mut().unwrap();
        *time = (i64::from_be_bytes(*time) - hours * HOUR.as_nanos() as i64).to_be_bytes();
    })
}

#[test]
fn time_spent_down_counts_against_lifetimes() {
    let clock = ManualClock::new();
    let builder = || Cache::builder(10).clock(clock.clone());
    let old = builder().build().unwrap();
    old.insert(0, 0);
    [2, 6]
        .into_iter()
        .for_each(|hours| _ = old.insert_with_ttl(hours.into(), 0, hours * HOUR));
    clock.advance(HOUR);
    let hours_left = |cache: &Cache| {
        let left = |key| {
            Some((cache.peek_entry(&key)?.expires_in?.as_secs_f64() / 3_600.0).round() as u32)
        };
        [0, 2, 6].map(left)
    };
    for (builder, down, expired, left) in [
        (builder(), 2, 1, [None, None, Some(3)]),
        (builder(), -9, 0, [None, Some(1), Some(5)]),
        (
            builder().time_to_live(4 * HOUR),
            0,
            0,
            [Some(4), Some(1), Some(5)],
        ),
        (
            builder().time_to_idle(2 * HOUR),
            0,
            0,
            [Some(2), Some(1), Some(2)],
        ),
    ] {
        let new = builder.build().unwrap();
        let restored = new.restore(&aged(&bytes_of(&old), down)[..]).unwrap();
        assert_eq!((restored.expired, hours_left(&new)), (expired, left));
    }
    let new = builder().build().unwrap();
    new.restore(&bytes_of(&old)[..]).unwrap();
    clock.advance(5 * HOUR);
    new.run_pending_tasks();
    assert_eq!((new.len(), contents(&new)), (1, vec![(0, 0)]));
}

#[test]
fn the_policy_is_kept_where_the_cache_may_switch_to_it() {
    let old = filled(0..10);
    old.switch_to(Policy::s3_fifo()).unwrap();
    for (builder, active) in [
        (Cache::builder(10), Policy::s3_fifo()),
        (Cache::builder(10).observe_only(), Policy::clock_pro()),
        (Cache::builder(10).policies([Policy::lru()]), Policy::lru()),
    ] {
        let new = builder.build().unwrap();
        new.restore(&bytes_of(&old)[..]).unwrap();
        assert_eq!((new.active_policy(), new.len()), (active, 10));
    }
}

#[test]
fn a_member_of_a_full_budget_is_restored_up_to_an_even_share() {
    let (budget, snapshot) = (Budget::new(4_000), bytes_of(&filled(0..5_000)));
    let member = || {
        Cache::builder(usize::MAX)
            .weigher(|_, _| 1)
            .budget(&budget)
            .build()
            .unwrap()
    };
    let (first, second) = (member(), member());
    assert_eq!(first.restore(&snapshot[..]).unwrap().entries, 4_000);
    second.restore(&snapshot[..]).unwrap();
    assert!((1_990..=2_000).contains(&second.len()) && budget.weight() == 4_000);
}

#[test]
fn members_that_are_restored_hit_as_they_did_however_the_budget_was_split() {
    let build = || {
        let budget = Budget::new(1_000);
        [(); 2].map(|()| {
            Cache::builder(usize::MAX)
                .weigher(|_, _| 1)
                .budget(&budget)
                .build()
                .unwrap()
        })
    };
    let play = |caches: &[Cache; 2]| {
        for step in 0..20_000 {
            caches[0].get_or_insert_with(&(step % 900), || 0);
            caches[1].get_or_insert_with(&(step % 100), || 0);
        }
    };
    let (old, new) = (build(), build());
    play(&old);
    (0..2).for_each(|member| _ = new[member].restore(&bytes_of(&old[member])[..]).unwrap());
    play(&new);
    assert_eq!(new.map(|cache| cache.stats().misses), [0, 0]);
}

#[test]
fn room_that_a_restore_could_not_use_is_there_for_the_other_members() {
    let budget = Budget::new(1_000);
    let member = || {
        Cache::builder(usize::MAX)
            .weigher(|_, &weight| weight as usize)
            .budget(&budget)
    };
    let (keeper, other) = (
        member().keep_while(|&key, _| key < 60).build().unwrap(),
        member().build().unwrap(),
    );
    (0..60).for_each(|key| _ = keeper.insert(key, 10));
    assert_eq!(
        other
            .restore(&bytes_of(&filled(700..701))[..])
            .unwrap()
            .no_room,
        1
    );
    (60..100).for_each(|key| _ = keeper.insert(key, 10));
    assert_eq!(keeper.len(), 100);
}

#[test]
fn the_best_entries_that_do_not_fit_are_remembered() {
    let build = |capacity| {
        let builder = Cache::builder(capacity).policies([Policy::arc()]);
        builder.deterministic(0).build().unwrap()
    };
    let (old, new) = (build(200), build(100));
    (0..200).for_each(|key| _ = old.insert(key, key));
    assert_eq!(new.restore(&bytes_of(&old)[..]).unwrap().no_room, 100);
    // A key that comes back from among the ghosts counts as frequent, and so outlasts a scan.
    let (next_best, worst) = (99, 0);
    assert!(!new.contains_key(&next_best));
    for key in [next_best, worst].into_iter().chain(1_000..2_000) {
        new.insert(key, key);
    }
    assert!(new.contains_key(&next_best) && !new.contains_key(&worst));
}
