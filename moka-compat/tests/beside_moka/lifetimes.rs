//! Run on both crates.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::subject::Expiry;
use super::subject::notification::RemovalCause;
use super::subject::ops::compute::Op;
use super::subject::sync::Cache;
use crate::support::{HOUR, Log, eventually};

const MOMENT: Duration = Duration::from_millis(20);

struct FromCreation(Duration);

impl Expiry<String, u32> for FromCreation {
    fn expire_after_create(&self, _: &String, _: &u32, _: Instant) -> Option<Duration> {
        Some(self.0)
    }
}

/// Gives entries 100 hours, and notes at each hit when the entry is to end and when it was written.
struct Watch(Log<(Instant, Instant)>);

impl Expiry<String, u32> for Watch {
    fn expire_after_create(&self, _: &String, _: &u32, _: Instant) -> Option<Duration> {
        Some(100 * HOUR)
    }

    fn expire_after_read(
        &self,
        _: &String,
        _: &u32,
        now: Instant,
        left: Option<Duration>,
        written: Instant,
    ) -> Option<Duration> {
        self.0.push((now + left.unwrap(), written));
        left
    }
}

#[test]
fn each_limit_ends_an_entry_and_tells_the_listener() {
    let builder = Cache::<String, u32>::builder;
    for builder in [
        builder().time_to_live(MOMENT),
        builder().time_to_idle(MOMENT),
        builder().expire_after(FromCreation(MOMENT)),
        builder().expire_after(FromCreation(Duration::ZERO)),
        (builder().expire_after(FromCreation(HOUR))).time_to_live(MOMENT),
        (builder().expire_after(FromCreation(HOUR))).time_to_idle(MOMENT),
    ] {
        let (sender, notices) = std::sync::mpsc::channel();
        let listener = move |_, value, cause| _ = sender.send((value, cause));
        let cache = builder.eviction_listener(listener).build();
        cache.insert("a".into(), 1);
        eventually(|| !cache.contains_key("a"));
        assert_eq!((cache.get("a"), cache.iter().count()), (None, 0));
        eventually(|| {
            cache.run_pending_tasks();
            cache.entry_count() == 0
        });
        let notices = Vec::from_iter(notices.try_iter());
        assert_eq!(notices, [(1, RemovalCause::Expired)]);
    }
}

#[test]
fn writes_do_not_restart_a_lifetime_from_creation() {
    let builder = || Cache::builder().expire_after(FromCreation(10 * MOMENT));
    for cache in [builder().build(), builder().time_to_live(HOUR).build()] {
        let count = || (cache.entry_by_ref("a")).and_upsert_with(|_| 1);
        count();
        eventually(|| !count().is_old_value_replaced());
    }
}

#[test]
fn a_write_restarts_the_time_to_live_under_a_deadline_that_it_keeps() {
    let hits = Log::new();
    let builder = Cache::builder().expire_after(Watch(hits.clone()));
    let cache = builder.time_to_live(HOUR).build();
    cache.insert("a".into(), 1);
    std::thread::sleep(MOMENT);
    let before = Instant::now();
    cache.insert("a".into(), 2);
    let after = Instant::now();
    cache.get("a");
    let (end, written) = hits.take()[0];
    assert!(end >= before + HOUR - MOMENT / 2 && end < before + 2 * HOUR);
    assert!((before - MOMENT / 2..=after + MOMENT / 2).contains(&written));
}

#[test]
fn calls_that_keep_a_value_restart_its_time_to_idle() {
    let uses: [fn(&Cache<String, u32>); 3] = [
        |cache| _ = cache.entry_by_ref("a").or_insert_with_if(|| 2, |_| false),
        |cache| _ = cache.entry_by_ref("a").and_compute_with(|_| Op::Nop),
        |cache| _ = cache.entry_by_ref("a").or_insert(2),
    ];
    for keep in uses {
        let hits = Log::new();
        let builder = Cache::builder().expire_after(Watch(hits.clone()));
        let cache = builder.time_to_idle(HOUR).build();
        cache.insert("a".into(), 1);
        std::thread::sleep(MOMENT);
        let before = Instant::now();
        keep(&cache);
        assert_eq!(cache.get("a"), Some(1));
        assert!(hits.take()[1].0 >= before + HOUR - MOMENT / 2);
    }
}

#[test]
fn a_hit_can_end_its_entry_through_a_shared_expiry() {
    struct ReadOnce;
    impl Expiry<String, u32> for ReadOnce {
        fn expire_after_read(
            &self,
            _: &String,
            _: &u32,
            _: Instant,
            _: Option<Duration>,
            _: Instant,
        ) -> Option<Duration> {
            Some(Duration::ZERO)
        }
    }
    let expiry: Arc<dyn Expiry<String, u32> + Send + Sync> = Arc::new(ReadOnce);
    let cache = Cache::builder().expire_after(expiry).build();
    cache.insert("a".into(), 1);
    assert_eq!([cache.get("a"), cache.get("a")], [Some(1), None]);
}

#[test]
#[should_panic(expected = "time_to_live is longer than 1000 years")]
fn an_endless_time_to_live_is_refused() {
    let builder = Cache::<String, u32>::builder();
    builder.time_to_live(Duration::MAX).build();
}
