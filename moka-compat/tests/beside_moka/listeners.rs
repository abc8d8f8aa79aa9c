//! Run on both crates.

use std::time::Duration;

use super::subject::future::{self, FutureExt};
use super::subject::notification::RemovalCause;
use super::subject::sync;
use crate::support::{Log, begin, eventually, slowly};

#[tokio::test]
async fn an_async_listener_is_awaited_on_its_callers_runtime() {
    let log = Log::new();
    let heard = log.clone();
    let cache = future::Cache::<String, u32>::builder()
        .async_eviction_listener(move |_, value, cause| {
            let heard = heard.clone();
            let sleep = tokio::time::sleep(Duration::from_millis(1));
            let task = tokio::spawn(async move { heard.push((value, cause)) });
            async move { (sleep.await, task.await.unwrap()).1 }.boxed()
        })
        .build();
    cache.insert("a".into(), 1).await;
    cache.insert("a".into(), 2).await;
    assert_eq!(log.take(), [(1, RemovalCause::Replaced)]);
    cache.invalidate("a").await;
    assert_eq!(log.take(), [(2, RemovalCause::Explicit)]);
}

#[tokio::test]
async fn a_later_call_finishes_the_notice_of_a_dropped_one() {
    let log = Log::new();
    let heard = log.clone();
    let cache = future::Cache::<String, u32>::builder()
        .async_eviction_listener(move |_, value, _| {
            let heard = heard.clone();
            async move { heard.push(slowly(value).await) }.boxed()
        })
        .build();
    cache.insert("a".into(), 1).await;
    drop(begin(cache.invalidate("a")));
    assert_eq!(log.take(), []);
    cache.run_pending_tasks().await;
    assert_eq!(log.take(), [1]);
}

#[test]
fn ordinary_calls_bring_the_notices_of_expiry_and_of_invalidate_all() {
    let builder = sync::Cache::<String, u32>::builder;
    let brief = builder().time_to_live(Duration::from_millis(5));
    for (builder, is_invalidated) in [(brief, false), (builder(), true)] {
        let (sender, threads) = std::sync::mpsc::channel();
        let listener = move |_, _, _| _ = sender.send(std::thread::current().id());
        let cache = builder.eviction_listener(listener).build();
        cache.insert("a".into(), 1);
        std::thread::sleep(Duration::from_millis(30));
        if is_invalidated {
            cache.invalidate_all();
        }
        eventually(|| {
            cache.get("b");
            let thread = threads.try_recv();
            (thread.inspect(|&thread| assert_eq!(thread, std::thread::current().id()))).is_ok()
        });
    }
}

#[tokio::test]
async fn a_listener_that_panics_is_not_called_again() {
    let log = Log::new();
    let listener = || {
        let heard = log.clone();
        move |_, value, _| {
            heard.push(value);
            assert_ne!(value, 1);
        }
    };
    let blocking = sync::Cache::<String, u32>::builder().eviction_listener(listener());
    let awaited = future::Cache::<String, u32>::builder().eviction_listener(listener());
    let (blocking, awaited) = (blocking.build(), awaited.build());
    for value in 0..4 {
        blocking.insert("a".into(), value);
        awaited.insert("a".into(), value).await;
    }
    assert_eq!(log.take(), [0, 0, 1, 1]);
}

#[test]
fn a_value_that_cannot_fit_has_a_notice_unless_the_cache_is_off() {
    for (capacity, expected) in [(10, vec![(11, RemovalCause::Size)]), (0, vec![])] {
        let log = Log::new();
        let heard = log.clone();
        let cache = sync::CacheBuilder::new(capacity)
            .weigher(|_: &String, weight: &u32| *weight)
            .eviction_listener(move |_, value, cause| heard.push((value, cause)))
            .build();
        assert_eq!(cache.get_with_by_ref("a", || 11), 11);
        cache.run_pending_tasks();
        assert_eq!((cache.get("a"), log.take()), (None, expected));
    }
}
