//! The books that the segments keep agree with what they hold.

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::header::State;
use super::{Migration, Removals, Segments};
use crate::address::Route;
use crate::expiry::{ANY_TIME, NEVER};
use crate::flags::Flag;
use crate::policy::KeyHash;
use crate::{AdaptiveCache, Builder, ManualClock, Policy};

/// No call may be in progress. Returns the number of segments.
fn audit(segments: &Segments<u16, u8>) -> usize {
    let (mut len, mut weight, mut count) = (0, 0, 0);
    let mut next = Some(Route::FIRST);
    while let Some(from) = next {
        let segment = segments.locate(segments.caller(), from);
        let (id, state) = (segment.id(), segment.header().load());
        assert_eq!(id.start(), from);
        next = segments.read_from(from, ANY_TIME, |store, _| {
            let (entries, mut found) = (&store.entries, 0);
            for (slot, at, (key, _)) in store.up_to(KeyHash::MAX) {
                assert!(at.route() >= from && id.end().is_none_or(|end| at.route() < end));
                assert_eq!(store.find(at, |held| held == key).unwrap().0, slot);
                assert!(store.claims.find(at, |_| true).is_none());
                assert!(store.announced_due <= store.life(slot).expires);
                found += 1;
            }
            assert!(segments.next_due() <= store.announced_due);
            let weights = entries.residents().map(|slot| entries.weight(slot));
            assert_eq!(store.size(), (found, weights.sum()));
            assert_eq!(matches!(state, State::Empty), found == 0);
            assert!(!matches!(state, State::Split | State::Merged));
            (len, weight, count) = (len + found, weight + store.size().1, count + 1);
        });
    }
    assert_eq!((segments.len(), segments.weight()), (len, weight));
    assert_eq!(segments.capacity.free() + weight, segments.limit());
    assert_eq!(*segments.capacity.lock(), segments.limit());
    assert_eq!(
        segments.flags.load().has(Flag::Timed),
        segments.next_due() != NEVER
    );
    count
}

type Step = (u8, u16, u8);

/// Each step stands for a call on `stride` keys in a row. With no lifetimes and no weigher, inserts
/// take the write path as it is compiled without options.
fn play(builder: Builder<u16, u8>, steps: &[Step], stride: u16, is_timed: bool) {
    let clock = ManualClock::new();
    let builder = builder.policies(Policy::built_in()).clock(clock.clone());
    let cache = builder.deterministic(1).build().unwrap();
    for &(action, key, value) in steps {
        let (time, keys) = (
            Duration::from_secs(value.into()),
            key * stride..(key + 1) * stride,
        );
        match action {
            24..34 if is_timed => keys.for_each(|key| _ = cache.insert_with_ttl(key, value, time)),
            0..34 => keys.for_each(|key| _ = cache.insert(key, value)),
            34..44 => keys.for_each(|key| _ = cache.get_or_insert_with(&key, || value)),
            44..46 => _ = cache.try_get_or_insert_with(&key, || Err(())),
            46..50 => _ = cache.compute(key, |old| old.is_none().then_some(value)),
            50..54 => keys.for_each(|key| _ = cache.remove(&key)),
            54..57 => clock.advance(time / 8),
            57..60 => {
                let policies = cache.policies();
                let policy = policies[usize::from(key) % policies.len()].clone();
                cache.switch_to(policy).unwrap();
            }
            60 => _ = cache.resize(2 * usize::from(key * stride)),
            61 => cache.retain(|held, _| held & 3 != key & 3),
            62 if key < 32 => cache.clear(),
            _ => cache.run_pending_tasks(),
        }
        audit(&cache.engine().segments);
    }
}

fn builder(capacity: usize, is_weighted: bool) -> Builder<u16, u8> {
    let builder = AdaptiveCache::builder(capacity);
    let weigher = |_: &u16, &value: &u8| usize::from(if value < 245 { value % 4 } else { value });
    if is_weighted {
        builder.weigher(weigher)
    } else {
        builder
    }
}

fn steps(most: usize) -> impl Strategy<Value = Vec<Step>> {
    prop::collection::vec((0..64_u8, 0..256_u16, any::<u8>()), 0..most)
}

fn migration() -> impl Strategy<Value = Migration> {
    prop::sample::select(&[Migration::Cold, Migration::Warm, Migration::Gradual])
}

proptest! {
    #![proptest_config(Config {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn every_unit_is_free_or_used_by_an_entry(
        steps in steps(400),
        segments in 1..6_usize,
        migration in migration(),
        [is_weighted, is_timed] in any::<[bool; 2]>(),
    ) {
        let builder = builder(200, is_weighted).migration(migration).segments(segments);
        play(builder, &steps, 1, is_timed);
    }

    #[test]
    fn splits_and_merges_keep_the_books(
        steps in steps(60),
        migration in migration(),
        [is_weighted, is_timed] in any::<[bool; 2]>(),
    ) {
        play(builder(1_500, is_weighted).migration(migration), &steps, 24, is_timed);
    }
}

#[test]
fn the_count_of_segments_follows_the_entries() {
    let cache = AdaptiveCache::builder(1 << 14).weigher(|_, &value: &u8| value.into());
    let cache = cache.deterministic(1).build().unwrap();
    let count_after = |weight: u8| {
        (0..1 << 15).for_each(|key| _ = cache.insert(key, weight));
        audit(&cache.engine().segments)
    };
    assert_eq!([1, 255, 8, 1].map(count_after), [64, 1, 8, 64]);
    cache.resize(300);
    assert_eq!(audit(&cache.engine().segments), 1);
}

#[test]
fn reads_that_put_off_deadlines_leave_no_work_for_a_sweep() {
    const SECOND: Duration = Duration::from_secs(1);
    let clock = ManualClock::new();
    let builder = AdaptiveCache::builder(50_000).time_to_idle(2 * SECOND);
    let cache = builder.clock(clock.clone()).build().unwrap();
    (0..50_000_u16).for_each(|key| _ = cache.insert(key, 0_u8));
    clock.advance(SECOND);
    (0..50_000).for_each(|key| _ = cache.get(&key));
    clock.advance(SECOND);
    let (segments, mut out) = (&cache.engine().segments, Removals::default());
    let has_more = segments.expire(segments.now(), &mut out);
    assert!(!has_more && out.entries.is_empty() && segments.next_due() > segments.now());
}
