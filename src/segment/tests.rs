//! The books that the segments keep agree with what they hold.

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Migration, Segments};
use crate::sync::Relaxed;
use crate::{AdaptiveCache, ManualClock, Policy};

/// No call may be in progress.
fn audit(segments: &Segments<u8, u8>) {
    let (mut len, mut weight) = (0, 0);
    for segment in 0..segments.count() {
        let summary = segments.stripes.header(segment);
        let size = segments.visit().read(segment, |store| {
            assert!(store.claims.is_empty());
            let entries = &store.entries;
            for slot in entries.residents() {
                let key = store.pair(slot).0;
                assert_eq!(
                    store.find(entries.hash(slot), |held| *held == key),
                    Some(slot)
                );
                let known_due = segments.next_due().max(summary.next_due.load(Relaxed));
                assert!(known_due <= store.life(slot).expires);
            }
            let weights = entries.residents().map(|slot| entries.weight(slot));
            assert_eq!(store.size(), (entries.residents().count(), weights.sum()));
            Some(store.size())
        });
        let size = size.unwrap_or_default();
        assert_eq!(summary.weight.load(Relaxed), size.1);
        (len, weight) = (len + size.0, weight + size.1);
    }
    assert_eq!((segments.len(), segments.weight()), (len, weight));
    assert_eq!(segments.budget.free() + weight, segments.capacity());
    assert_eq!(*segments.budget.ledger(), segments.capacity());
}

proptest! {
    #![proptest_config(Config {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn every_token_is_free_or_spent_on_an_entry(
        steps in prop::collection::vec((0..64_u8, any::<u8>(), any::<u8>()), 0..400),
        segments in 1..6_usize,
        migration in prop::sample::select(&[Migration::Cold, Migration::Warm, Migration::Gradual]),
    ) {
        let clock = ManualClock::new();
        let cache = AdaptiveCache::builder(200)
            .policies(Policy::built_in())
            .migration(migration)
            .segments(segments)
            .weigher(|_, &value: &u8| usize::from(if value < 245 { value % 4 } else { value }))
            .clock(clock.clone())
            .deterministic(1)
            .build()?;
        for (action, key, value) in steps {
            let time = Duration::from_secs(value.into());
            match action {
                0..24 => _ = cache.insert(key, value),
                24..34 => _ = cache.insert_with_ttl(key, value, time),
                34..44 => _ = cache.get_or_insert_with(&key, || value),
                44..46 => _ = cache.try_get_or_insert_with(&key, || Err(())),
                46..50 => _ = cache.compute(key, |old| old.is_none().then_some(value)),
                50..54 => _ = cache.remove(&key),
                54..57 => clock.advance(time / 8),
                57..60 => {
                    let policies = cache.policies();
                    cache.switch_to(policies[usize::from(key) % policies.len()].clone())?;
                }
                60 => _ = cache.resize(2 * usize::from(key)),
                61 => cache.retain(|held, _| held & 3 != key & 3),
                62 if key < 32 => cache.clear(),
                _ => cache.run_pending_tasks(),
            }
            audit(&cache.shared().segments);
        }
    }
}
