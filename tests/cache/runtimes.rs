//! Async tasks that need tokio, with its feature on.

use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use adaptive_cache::Builder;
use tokio::runtime::{Handle, Runtime};
use tokio::time::sleep;

use crate::support::*;

const MOMENT: Duration = Duration::from_millis(1);

fn runtime() -> Runtime {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    builder.worker_threads(1).enable_time().build().unwrap()
}

/// Sends each key that leaves, after a wait on tokio's timer if `sleeps`.
fn listening(builder: Builder<u64, u64>, sleeps: bool) -> (Cache, Receiver<u64>) {
    let (sender, keys) = channel();
    let builder = builder.on_removal_async(move |key, _, _| {
        let sender = sender.clone();
        async move {
            if sleeps {
                sleep(MOMENT).await;
            }
            _ = sender.send(key);
        }
    });
    (builder.build().unwrap(), keys)
}

fn next(keys: &Receiver<u64>) -> u64 {
    keys.recv_timeout(30 * SECOND).unwrap()
}

#[test]
fn reloads_notices_and_spawned_loads_can_use_the_runtime() {
    let runtime = runtime();
    for has_executor in [false, true] {
        let later = async |value| (sleep(MOMENT).await, Ok::<_, ()>(value)).1;
        let mut builder =
            Cache::builder(10).refresh_after_async(Duration::ZERO, move |_, _| later(2));
        if has_executor {
            builder = builder.executor(runtime.handle().clone());
        }
        let (cache, keys) = runtime.block_on(async { listening(builder, true) });
        // From outside the runtime, and from the background thread.
        cache.insert(1, 1);
        cache.get(&1);
        assert_eq!((next(&keys), cache.peek(&1)), (1, Some(2)));
        cache.insert_with_ttl(3, 3, MOMENT);
        assert_eq!(next(&keys), 3);
        assert_eq!(runtime.block_on(cache.try_get_or_spawn(4, later(4))), Ok(4));
    }
}

#[test]
fn a_cache_moves_on_to_the_next_runtime_that_calls_it() {
    let (cache, keys) = listening(Cache::builder(10), true);
    cache.insert_with_ttl(0, 0, 3_600 * SECOND);
    for key in 1..4 {
        let runtime = runtime();
        runtime.block_on(async { cache.insert_with_ttl(key, key, MOMENT) });
        assert_eq!(next(&keys), key);
    }
}

#[test]
fn tasks_that_need_no_runtime_run_while_it_is_blocked_and_after_it_has_ended() {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let builder =
        Cache::builder(10).refresh_after_async(Duration::ZERO, async |_, _| Ok::<_, ()>(9));
    let reload = |cache: &Cache, keys: &Receiver<u64>, key| {
        cache.insert(key, key);
        cache.get(&key);
        assert_eq!((next(keys), cache.peek(&key)), (key, Some(9)));
    };
    let (cache, keys) = runtime.block_on(async {
        let (cache, keys) = listening(builder, false);
        reload(&cache, &keys, 1);
        (cache, keys)
    });
    drop(runtime);
    reload(&cache, &keys, 2);
}

#[test]
fn a_handle_keeps_blocking_reloaders_off_its_workers() {
    let (runtime, gate) = (runtime(), Gate::default());
    let waits = gate.clone();
    let cache = Cache::builder(10)
        .refresh_after(Duration::ZERO, move |_, _| (waits.pass(), Ok::<_, ()>(9)).1)
        .executor(runtime.block_on(async { Handle::current() }))
        .build()
        .unwrap();
    fill(&cache, 0..3);
    (0..3).for_each(|key| _ = cache.get(&key));
    gate.await_arrivals(3);
    gate.open();
    eventually("they are reloaded", || {
        cache.values().all(|value| value == 9)
    });
}

#[test]
fn a_cache_leaves_no_task_on_the_runtime() {
    let runtime = runtime();
    drop(runtime.block_on(async { listening(Cache::builder(10), true) }));
    eventually("it has none", || runtime.metrics().num_alive_tasks() == 0);
}
