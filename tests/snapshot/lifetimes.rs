//! Restoring under other lifetimes, and what the settings for staying fresh need kept.

use std::time::Duration;

use adaptive_cache::{Builder, ManualClock};

use crate::round_trip::aged;
use crate::{Cache, bytes_of};

const MINUTE: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(3_600);

fn timed(builder: Builder<u64, u64>) -> (Cache, ManualClock) {
    let clock = ManualClock::new();
    (builder.clock(clock.clone()).build().unwrap(), clock)
}

fn living(time: Duration) -> Builder<u64, u64> {
    Cache::builder(1_000).time_to_live(time)
}

/// To the nearest minute, since the time between a save and a restore counts.
fn minutes_left(cache: &Cache, key: u64) -> Option<u64> {
    let left = cache.peek_entry(&key)?.expires_in;
    Some(left.map_or(u64::MAX, |left| (left + MINUTE / 2).as_secs() / 60))
}

#[test]
fn a_shorter_time_to_live_counts_from_the_write_unless_the_entry_has_its_own() {
    let (old, clock) = timed(living(24 * HOUR));
    (0..2).for_each(|key| _ = old.insert(key, key));
    old.set_ttl(&1, 24 * HOUR);
    old.insert_with_ttl(2, 2, 24 * HOUR);
    old.insert_with_ttl(3, 3, Duration::MAX);
    clock.advance(56 * MINUTE);
    old.insert(4, 4);
    clock.advance(4 * MINUTE);
    let own = Some(23 * 60);
    for (time_to_live, left) in [
        (MINUTE, [None, own, own, Some(u64::MAX), None]),
        (10 * MINUTE, [None, own, own, Some(u64::MAX), Some(6)]),
        (
            48 * HOUR,
            [own, own, own, Some(u64::MAX), Some(24 * 60 - 4)],
        ),
    ] {
        let (new, _) = timed(living(time_to_live));
        new.restore(&bytes_of(&old)[..]).unwrap();
        assert_eq!([0, 1, 2, 3, 4].map(|key| minutes_left(&new, key)), left);
        [2, 4]
            .into_iter()
            .for_each(|key| _ = new.compute(key, |_| Some(9)));
        let renewed = [24 * 60, time_to_live.as_secs() / 60].map(Some);
        assert_eq!([2, 4].map(|key| minutes_left(&new, key)), renewed);
    }
}

#[test]
fn a_restart_in_an_outage_keeps_the_rest_of_each_grace() {
    let builder = || living(HOUR).stale_if_error(5 * HOUR);
    let (old, clock) = timed(builder());
    old.insert(1, 1);
    clock.advance(3 * HOUR);
    let (snapshot, (new, clock)) = (aged(&bytes_of(&old), 1), timed(builder()));
    assert_eq!(new.restore(&snapshot[..]).unwrap().entries, 1);
    let fail = || new.try_get_or_insert_with(&1, || Err(()));
    assert_eq!((new.get(&1), fail()), (None, Ok(1)));
    clock.advance(2 * HOUR - MINUTE);
    assert_eq!(fail(), Ok(1));
    clock.advance(MINUTE);
    assert_eq!(fail(), Err(()));
    let (graceless, _) = timed(living(HOUR));
    assert_eq!(graceless.restore(&snapshot[..]).unwrap().expired, 1);
}

#[test]
fn jittered_deadlines_come_back_as_they_were() {
    let [(old, _), (new, _)] = [(); 2].map(|()| timed(living(100 * HOUR).jitter(0.5)));
    (0..200).for_each(|key| _ = old.insert(key, key));
    new.restore(&bytes_of(&old)[..]).unwrap();
    for key in 0..200 {
        let [before, after] = [&old, &new].map(|cache| minutes_left(cache, key).unwrap());
        assert!(before - after <= 1);
    }
}

#[test]
fn hits_after_a_restore_are_still_capped_from_the_write() {
    let builder = |hours: u32| {
        let builder = living(hours * HOUR).expire_after(|_, _| HOUR);
        builder.expire_after_read(|_, _, left| left + 2 * HOUR)
    };
    let (old, clock) = timed(builder(10));
    old.insert(1, 1);
    old.get(&1);
    clock.advance(2 * HOUR);
    for (hours, most) in [(10, 8 * 60), (4, 2 * 60), (20, 8 * 60)] {
        let (new, _) = timed(builder(hours));
        new.restore(&bytes_of(&old)[..]).unwrap();
        assert_eq!(minutes_left(&new, 1), Some(60));
        (0..10).for_each(|_| _ = new.get(&1));
        assert_eq!(minutes_left(&new, 1), Some(most));
    }
}

#[test]
fn what_was_cleared_in_the_background_is_not_saved_and_keeps_no_room_from_a_restore() {
    let (cache, _) = timed(living(HOUR));
    (0..1_000).for_each(|key| _ = cache.insert(key, key));
    let snapshot = bytes_of(&cache);
    cache.clear_in_background();
    assert_eq!(cache.save(std::io::sink()).unwrap().entries, 0);
    assert_eq!(cache.restore(&snapshot[..]).unwrap().entries, 1_000);
}
