//! The removal listener, and the end of values.

use std::sync::Arc;
use std::thread;

use adaptive_cache::ManualClock;
use adaptive_cache::RemovalCause::{Evicted, Expired, Removed, Replaced};

use crate::support::*;

#[test]
fn each_way_out_has_its_cause() {
    each_lossless_setup(|setup| {
        let (notices, clock) = (Notices::new(), ManualClock::new());
        let builder = setup.builder(1).clock(clock.clone());
        let cache = builder.on_removal(notices.listener()).build().unwrap();
        let expect = |cause, call: &dyn Fn()| {
            cache.insert_with_ttl(1, 10, SECOND);
            setup.switch(&cache);
            notices.take();
            call();
            assert_eq!(notices.take(), [(1, 10, cause)]);
        };
        expect(Replaced, &|| _ = cache.insert(1, 11));
        expect(Replaced, &|| _ = cache.compute(1, |_| Some(11)));
        expect(Removed, &|| assert_eq!(cache.remove(&1), Some(10)));
        expect(Removed, &|| _ = cache.compute(1, |_| None));
        expect(Removed, &|| cache.retain(|_, _| false));
        expect(Removed, &|| cache.clear());
        expect(Evicted, &|| _ = cache.insert(2, 20));
        expect(Evicted, &|| _ = cache.get_or_insert_with(&2, || 20));
        expect(Evicted, &|| _ = (cache.resize(0), cache.resize(1)));
        let late: [&dyn Fn(); 5] = [
            &|| cache.run_pending_tasks(),
            &|| cache.clear(),
            &|| _ = cache.remove(&1),
            &|| _ = cache.insert(1, 11),
            &|| _ = cache.insert(2, 20),
        ];
        for call in late {
            expect(Expired, &|| {
                clock.advance(SECOND);
                call();
            });
        }
    });
}

#[test]
fn a_switch_gives_notice_only_if_it_is_cold() {
    each_setup(|setup| {
        let notices = Notices::new();
        let cache = setup
            .builder(1_000)
            .on_removal(notices.listener())
            .build()
            .unwrap();
        fill(&cache, 0..900);
        setup.switch(&cache);
        let notices = notices.take();
        assert!(notices.iter().all(|notice| notice.2 == Evicted));
        let gone = if setup.is_cold() { 900 } else { 0 };
        assert_eq!(
            sorted(notices.iter().map(|notice| notice.0)),
            Vec::from_iter(0..gone)
        );
    });
}

#[test]
fn refused_values_and_those_left_at_the_end_get_no_notice() {
    each_setup(|setup| {
        let notices = Notices::new();
        let builder = setup.builder(100).weigher(by_value);
        let cache = builder.on_removal(notices.listener()).build().unwrap();
        setup.switch(&cache);
        cache.insert(1, 101);
        cache.insert_with_ttl(2, 1, std::time::Duration::ZERO);
        cache.get_or_insert_with(&3, || cache.insert(3, 1).evicted() as u64);
        cache.close();
        drop(cache);
        assert_eq!(notices.take(), []);
    });
}

#[test]
fn the_listener_runs_on_the_thread_that_removed_the_entry() {
    let threads = Log::new();
    let log = threads.clone();
    let builder = Cache::builder(10).on_removal(move |_, _, _| log.push(thread::current().id()));
    let cache = builder.build().unwrap();
    fill(&cache, 0..15);
    cache.clear();
    assert_eq!(threads.take(), [thread::current().id(); 15]);
}

#[test]
fn values_die_with_their_entries() {
    each_setup(|setup| {
        let (token, clock) = (Arc::new(()), ManualClock::new());
        let cache = setup
            .builder(100)
            .segments(3)
            .clock(clock.clone())
            .build()
            .unwrap();
        let calls: [&dyn Fn(); 9] = [
            &|| _ = cache.insert(1_000, Arc::clone(&token)),
            &|| _ = cache.insert(149, Arc::clone(&token)),
            &|| _ = cache.get_or_insert_with(&1_001, || Arc::clone(&token)),
            &|| _ = cache.compute(149, |_| Some(Arc::clone(&token))),
            &|| _ = cache.remove(&149),
            &|| cache.retain(|key, _| key % 2 == 0),
            &|| _ = (cache.resize(10), cache.resize(100)),
            &|| _ = (clock.advance(SECOND), cache.run_pending_tasks()),
            &|| cache.clear(),
        ];
        let refill = || {
            (0..150_u64).for_each(|key| _ = cache.insert_with_ttl(key, Arc::clone(&token), SECOND))
        };
        for call in calls {
            refill();
            setup.switch(&cache);
            call();
            assert_eq!(Arc::strong_count(&token) - 1, cache.len());
        }
        refill();
        setup.switch(&cache);
        let (second_handle, weak) = (cache.clone(), cache.downgrade());
        drop(cache);
        assert_eq!(Arc::strong_count(&token) - 1, second_handle.len());
        drop(second_handle);
        assert_eq!(Arc::strong_count(&token), 1);
        assert!(weak.upgrade().is_none());
    });
}
