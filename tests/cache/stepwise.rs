//! Purging and clearing a large cache without holding up the caller's thread.

use std::task::Poll;

use adaptive_cache::RemovalCause::{Expired, Removed};
use adaptive_cache::{Budget, ManualClock};

use crate::support::*;

const ENTRIES: u64 = 40_000;

#[test]
fn an_async_purge_judges_each_entry_once_in_small_steps_while_the_segments_change() {
    for segments in [None, Some(1)] {
        let mut builder = Cache::builder(ENTRIES as usize).deterministic(1);
        if let Some(count) = segments {
            builder = builder.segments(count);
        }
        let (cache, judged) = (builder.weigher(|_, _| 1).build().unwrap(), Log::new());
        fill(&cache, 0..ENTRIES);
        let log = judged.clone();
        let mut purge =
            Task::start(cache.invalidate_if_async(move |&key, _| (log.push(key), key % 4 > 0).1));
        let (mut seen, mut polls) = (Vec::new(), 0);
        let removed = loop {
            assert!(judged.len() < 300, "{} in a step", judged.len());
            seen.extend(judged.take());
            polls += 1;
            if polls % 51 == 0 {
                cache.resize(ENTRIES as usize * [1, 1_000][polls / 51 % 2]);
            }
            if let Poll::Ready(removed) = purge.poll() {
                break removed;
            }
        };
        seen.extend(judged.take());
        assert_eq!(sorted(seen), Vec::from_iter(0..ENTRIES));
        assert_eq!((removed, cache.len()), (30_000, 10_000));
    }
}

#[test]
fn an_async_purge_misses_nothing_when_its_segment_is_split_or_merged_midway() {
    for (before, after) in [(400, 100_000), (100_000, 400)] {
        let cache = Cache::builder(before).deterministic(1).build().unwrap();
        fill(&cache, 0..400);
        let mut purge = Task::start(cache.invalidate_if_async(|_, _| true));
        cache.resize(after);
        let removed = std::iter::repeat_with(|| purge.poll()).find(Poll::is_ready);
        assert_eq!((removed, cache.len()), (Some(Poll::Ready(400)), 0));
    }
}

#[test]
fn a_dropped_purge_keeps_what_it_did_and_does_no_more() {
    let cache = Cache::new(10_000);
    fill(&cache, 0..10_000);
    drop(cache.invalidate_if_async(|_, _| true));
    assert_eq!(cache.len(), 10_000);
    drop(Task::start(cache.invalidate_if_async(|_, _| true)));
    cache.run_pending_tasks();
    assert!((9_700..10_000).contains(&cache.len()));
    assert_eq!(cache.iter().count() as u64 + cache.stats().removals, 10_000);
}

#[test]
fn an_async_purge_judges_loads_and_a_clear_outdates_them() {
    let cache = Cache::new(10_000);
    fill(&cache, 10..10_000);
    let load = |key: &'static u64| Task::start(cache.get_or_insert_with_async(key, pause(*key)));
    let loads = [&1, &2].map(load);
    Task::run_in_turns(cache.invalidate_if_async(|_, value| *value == 1));
    assert_eq!(loads.map(Task::finish), [1, 2]);
    assert_eq!((cache.peek(&1), cache.peek(&2)), (None, Some(2)));
    let outdated = load(&3);
    cache.clear_in_background();
    assert_eq!((outdated.finish(), cache.peek(&3)), (3, None));
}

#[test]
fn a_clear_in_the_background_frees_nothing_itself_and_its_entries_go_before_live_ones() {
    each_setup(|setup| {
        let (clock, notices) = (ManualClock::new(), Notices::new());
        let builder = setup.builder(2_000).clock(clock.clone());
        let cache = builder.on_removal(notices.listener()).build().unwrap();
        fill(&cache, 1..2_000);
        cache.insert_with_ttl(0, 0, SECOND);
        clock.advance(SECOND);
        cache.clear_in_background();
        assert_eq!(
            (cache.len(), cache.iter().count(), notices.len()),
            (2_000, 0, 0)
        );
        for key in 0..2_000 {
            let insertion = cache.insert(key, key + 2_000);
            assert!(!insertion.replaced() && insertion.evicted() == 0);
            assert!(cache.weight() <= 2_000);
        }
        let mut told = notices.take();
        told.sort_by_key(|notice| notice.0);
        let cause = |key| if key == 0 { Expired } else { Removed };
        assert_eq!(
            told,
            Vec::from_iter((0..2_000).map(|key| (key, key, cause(key))))
        );
    });
}

#[test]
fn the_background_thread_frees_what_was_cleared_and_its_memory() {
    let notices = Notices::new();
    let builder = Cache::builder(ENTRIES as usize).on_removal(notices.listener());
    let cache = builder.build().unwrap();
    fill(&cache, 0..ENTRIES - 1);
    let full = cache.table_bytes();
    cache.clear_in_background();
    eventually("all are told", || notices.len() == ENTRIES as usize - 1);
    assert!(cache.is_empty() && cache.table_bytes() < full / 10);
}

#[test]
fn cleared_entries_yield_to_a_shrink_and_to_another_member_of_a_budget() {
    let budget = Budget::new(4_000);
    let member = || {
        Cache::builder(4_000)
            .weigher(|_, _| 1)
            .budget(&budget)
            .deterministic(1)
    };
    let [cleared, other] = [member(), member()].map(|member| member.build().unwrap());
    fill(&cleared, 0..4_000);
    cleared.clear_in_background();
    fill(&other, 0..2_000);
    assert_eq!((other.len(), cleared.stats().evictions), (2_000, 0));
    drop(cleared);
    assert_eq!(budget.weight(), 2_000);

    let alone = Cache::builder(4_000).deterministic(1).build().unwrap();
    fill(&alone, 0..4_000);
    alone.clear_in_background();
    assert_eq!((alone.resize(10), alone.len()), (0, 0));
}
