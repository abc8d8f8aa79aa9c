//! How long each way to empty a large cache holds its caller's thread at a time.
//!
//! `cargo bench --bench purge`. The times are the thread's own, which other programs do not add to.

use std::pin::pin;
use std::task::{Context, Waker};
use std::time::Duration;

use adaptive_cache::AdaptiveCache;
use cpu_time::ThreadTime;

const ENTRIES: usize = 1_000_000;
const ROUNDS: usize = 3;

type Cache = AdaptiveCache<String, String>;

fn full() -> Cache {
    let cache = Cache::new(ENTRIES);
    for number in 0..ENTRIES {
        cache.insert(format!("user/{number}"), format!("{number:060}"));
    }
    cache.run_pending_tasks();
    cache
}

/// Half of the entries.
fn is_odd(key: &impl AsRef<str>, _: &String) -> bool {
    key.as_ref().ends_with(['1', '3', '5', '7', '9'])
}

fn time(call: impl FnOnce()) -> Duration {
    let start = ThreadTime::now();
    call();
    start.elapsed()
}

fn longest_poll(cache: &Cache) -> Duration {
    let mut purge = pin!(cache.invalidate_if_async(is_odd));
    let context = &mut Context::from_waker(Waker::noop());
    let (mut longest, mut is_done) = (Duration::ZERO, false);
    while !is_done {
        longest = longest.max(time(|| is_done = purge.as_mut().poll(context).is_ready()));
    }
    longest
}

fn report(call: &str, hold: impl Fn(&Cache) -> Duration) {
    let longest = (0..ROUNDS).map(|_| hold(&full())).max();
    println!("| `{call}` | {:.2?} |", longest.unwrap_or_default());
}

fn main() {
    println!("| Call | Longest hold |\n|---|--:|");
    report("invalidate_if", |cache| {
        time(|| cache.invalidate_if(is_odd))
    });
    report("invalidate_if_async", longest_poll);
    report("clear", |cache| time(|| cache.clear()));
    report("clear_in_background", |cache| {
        time(|| cache.clear_in_background())
    });
}
