//! Run on both crates.

use std::future::pending;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Barrier};

use super::subject::ops::compute::{CompResult, Op};
use super::subject::{future, sync};
use crate::support::{begin, poll, slowly};

fn cache() -> future::Cache<String, u32> {
    future::Cache::new(100)
}

#[tokio::test]
async fn those_who_miss_together_share_one_value() {
    let cache = cache();
    let first = begin(cache.entry_by_ref("a").or_insert_with(slowly(1)));
    let second = begin(cache.get_with("a".into(), async { 2 }));
    let third = (cache.entry_by_ref("a")).or_insert_with_if(async { 3 }, |_| unreachable!());
    let third = begin(third);
    assert_eq!(cache.get("a").await, None);
    let (first, second, third) = (first.await, second.await, third.await);
    assert_eq!((first.is_fresh(), third.is_fresh()), (true, false));
    assert_eq!([first.into_value(), second, third.into_value()], [1; 3]);
}

#[tokio::test]
async fn an_error_and_a_none_are_shared_and_not_cached() {
    let cache = cache();
    let first = begin(cache.try_get_with("a".into(), slowly(Err("down"))));
    let second = begin(cache.try_get_with_by_ref("a", async { Ok::<_, &str>(2) }));
    let errors = (first.await.unwrap_err(), second.await.unwrap_err());
    assert!(Arc::ptr_eq(&errors.0, &errors.1));

    let first = begin(cache.optionally_get_with_by_ref("a", slowly(None)));
    let second = begin(cache.optionally_get_with("a".into(), async { Some(2) }));
    assert_eq!((first.await, second.await), (None, None));
    assert_eq!(cache.get_with_by_ref("a", async { 3 }).await, 3);
}

#[tokio::test]
async fn a_waiter_takes_over_from_a_dropped_load_or_compute() {
    let cache = cache();
    let first = begin(cache.get_with_by_ref("a", pending()));
    let second = begin(cache.get_with_by_ref("a", async { 2 }));
    drop(first);
    assert_eq!(second.await, 2);

    let first = begin(cache.entry_by_ref("a").and_upsert_with(|_| pending()));
    let second = begin(cache.entry_by_ref("a").and_upsert_with(async |_| 3));
    drop(first);
    assert_eq!(second.await.into_value(), 3);
}

#[tokio::test]
async fn those_who_find_a_value_stale_share_one_replacement() {
    let cache = cache();
    cache.insert("a".into(), 0).await;
    let replace = |value| (cache.entry_by_ref("a")).or_insert_with_if(slowly(value), |_| true);
    let (first, second) = (begin(replace(1)), begin(replace(2)));
    assert_eq!(cache.get("a").await, Some(0));
    assert_eq!(
        (first.await.into_value(), second.await.into_value()),
        (1, 1)
    );
    assert_eq!(replace(3).await.into_value(), 3);
}

#[tokio::test]
async fn a_compute_keeps_its_turn_through_other_calls() {
    let cache = cache();
    let first = begin(cache.entry_by_ref("a").and_upsert_with(|_| slowly(10)));
    let add = async |old: Option<super::subject::Entry<_, u32>>| old.unwrap().value() + 1;
    let mut second = begin(cache.entry_by_ref("a").and_upsert_with(add));
    assert_eq!(cache.get_with_by_ref("a", async { 1 }).await, 1);
    cache.insert("a".into(), 2).await;
    cache.invalidate("a").await;
    assert!(poll(&mut second).is_pending());
    assert_eq!(
        (first.await.into_value(), second.await.into_value()),
        (10, 11)
    );
}

#[tokio::test]
async fn a_value_is_taken_once_by_a_compute_and_a_remove() {
    let cache = cache();
    cache.insert("a".into(), 1).await;
    let take = begin((cache.entry_by_ref("a")).and_compute_with(|_| slowly(Op::Remove)));
    assert_eq!(cache.remove("a").await, Some(1));
    assert!(matches!(take.await, CompResult::StillNone(_)));
}

#[tokio::test]
async fn a_compute_can_give_way_to_another() {
    let cache = cache();
    let put = |value| {
        let put = move |_| slowly(Ok::<_, ()>(Op::Put(value)));
        cache.entry_by_ref("a").and_try_compute_if_nobody_else(put)
    };
    let first = begin(put(1));
    assert!(matches!(put(2).await, Ok(CompResult::StillNone(_))));
    assert!(matches!(first.await, Ok(CompResult::Inserted(_))));
    let first = begin(put(3));
    assert!(matches!(put(4).await, Ok(CompResult::Unchanged(old)) if *old.value() == 1));
    assert!(matches!(first.await, Ok(CompResult::ReplacedWith(_))));
    assert_eq!(cache.get("a").await, Some(3));
}

#[test]
fn threads_load_once_and_lose_no_update() {
    let cache = sync::Cache::<String, u32>::new(100);
    let (start, loads) = (Barrier::new(4), AtomicU32::new(0));
    let work = || {
        start.wait();
        for round in 0..200 {
            cache.get_with((round / 10).to_string(), || loads.fetch_add(1, Relaxed));
            let count = cache.entry_by_ref("count");
            count.and_upsert_with(|old| old.map_or(1, |old| old.value() + 1));
        }
    };
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(work)));
    assert_eq!((loads.into_inner(), cache.get("count")), (20, Some(800)));
}

#[test]
fn a_panic_leaves_the_key_free() {
    let cache = sync::Cache::<String, u32>::new(100);
    let load = || cache.get_with_by_ref("a", || panic!("no source"));
    let compute = || {
        cache
            .entry_by_ref("a")
            .and_upsert_with(|_| panic!("no idea"))
    };
    assert!(catch_unwind(AssertUnwindSafe(load)).is_err());
    assert!(catch_unwind(AssertUnwindSafe(compute)).is_err());
    let load = |_| cache.get_with_by_ref("a", || 1) + 1;
    assert_eq!(
        cache.entry_by_ref("a").and_upsert_with(load).into_value(),
        2
    );
}
