//! Spreading out the deadlines of keys that are written together.

use std::time::Duration;

use adaptive_cache::{Builder, ManualClock, RefreshTask};

use crate::support::*;

const KEYS: u64 = 1_000;
const LIFETIME: Duration = Duration::from_secs(100);

fn jittered(seed: u64, clock: &ManualClock) -> Builder<u64, u64> {
    let builder = Cache::builder(KEYS as usize).deterministic(seed);
    builder.jitter(0.2).clock(clock.clone())
}

fn left(cache: &Cache, key: u64) -> Duration {
    cache.peek_entry(&key).unwrap().expires_in.unwrap()
}

#[test]
fn keys_loaded_together_expire_and_reload_apart() {
    for seed in 0..5 {
        let clock = ManualClock::new();
        let builder = || jittered(seed, &clock);
        let expiring = builder().time_to_live(LIFETIME).build().unwrap();
        let per_value = builder().expire_after(|_, _| LIFETIME).build().unwrap();
        let reloading = builder().refresh_after(LIFETIME, |_, old| Ok::<_, ()>(*old));
        let reloading = reloading.executor(RefreshTask::run).build().unwrap();
        let caches = [&expiring, &per_value, &reloading];
        caches.iter().for_each(|cache| fill(cache, 0..KEYS));
        clock.advance(80 * SECOND);
        let mut totals = [0; 3];
        for second in 80..=100 {
            let ended = caches.map(|cache| {
                (0..KEYS).for_each(|key| _ = cache.get(&key));
                cache.stats().expirations + cache.stats().refreshes
            });
            // A twentieth of them in each second, give or take five standard deviations.
            let expected = if second == 80 { 0..1 } else { 15..85 };
            for (now, before) in ended.iter().zip(totals) {
                assert!(expected.contains(&(now - before)), "{ended:?} at {second}");
            }
            totals = ended;
            clock.advance(SECOND);
        }
        assert_eq!(totals, [KEYS; 3]);
    }
}

#[test]
fn it_is_drawn_at_each_write_never_compounds_and_repeats_with_the_seed() {
    let lifetimes = |seed| {
        let builder = jittered(seed, &ManualClock::new());
        let cache = builder.time_to_live(LIFETIME).build().unwrap();
        Vec::from_iter((0..200).map(|_| (cache.compute(1, |_| Some(1)), left(&cache, 1)).1))
    };
    let drawn = lifetimes(1);
    assert!(
        drawn
            .iter()
            .all(|life| (80 * SECOND..=LIFETIME).contains(life))
    );
    assert!(drawn.windows(2).all(|pair| pair[0] != pair[1]));
    assert!(drawn == lifetimes(1) && drawn != lifetimes(2));
}

#[test]
fn own_lifetimes_idling_and_kept_deadlines_are_left_alone() {
    let builder = || jittered(1, &ManualClock::new());
    let cache = builder().time_to_live(LIFETIME).build().unwrap();
    let idling = builder().time_to_idle(LIFETIME).build().unwrap();
    let keeping = builder()
        .time_to_live(LIFETIME)
        .expire_after_update(|_, _, left| left);
    let keeping = keeping
        .expire_after_read(|_, _, _| Duration::MAX)
        .build()
        .unwrap();
    cache.insert_with_ttl(1, 1, LIFETIME);
    cache.compute(1, |_| Some(1));
    fill(&cache, [2]);
    cache.set_ttl(&2, LIFETIME);
    fill(&idling, [1]);
    assert_eq!(
        [left(&cache, 1), left(&cache, 2), left(&idling, 1)],
        [LIFETIME; 3]
    );
    for key in 0..100 {
        keeping.insert(key, 1);
        let first = left(&keeping, key);
        keeping.get(&key);
        keeping.insert(key, 2);
        assert_eq!(left(&keeping, key), first);
    }
}

#[test]
fn the_greatest_jitter_refuses_no_value() {
    let builder = jittered(1, &ManualClock::new()).jitter(1.0);
    let cache = builder.time_to_live(INSTANT).build().unwrap();
    assert!((0..KEYS).all(|key| cache.insert(key, key).stored()));
}
