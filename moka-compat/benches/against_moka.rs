//! The stand-in beside moka, on the loads of adaptive-cache's own benchmarks, as Markdown tables:
//! `cargo bench -p adaptive-cache-moka [-- WORD...]`.
//!
//! A word picks a section: `plain`, `services`, `async` or `memory`.
#![allow(dead_code, reason = "the shared modules serve other benchmarks too")]

#[path = "../../benches/common/mod.rs"]
mod common;
#[allow(unsafe_code)]
#[path = "../../benches/compare/memory.rs"]
mod memory;
#[path = "../../benches/common/plot.rs"]
mod plot;
#[path = "../../benches/compare/speed.rs"]
mod speed;

use std::hint::black_box;
use std::ops::Range;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use common::contender::{Contender, RING};
use common::loads::{CORE, contender, scramble};
use common::service::{CAPACITY, ring};
use common::subjects::{Feature, Subject};

/// Long enough that nothing expires during a run.
const LIFETIME: Duration = Duration::from_secs(3_600);
const THREADS: &[usize] = &[1, 2];

type Value = Arc<[u8]>;
type Requests = Arc<[(String, usize)]>;

/// What a service's cache has besides its bound in bytes.
#[derive(Clone, Copy)]
enum Extra {
    None,
    TimeToLive,
    Expiry,
    Listener,
}

struct FromCreation;

fn load(size: usize) -> Value {
    Arc::from(&[7; 2_048][..size])
}

/// No loader waits, so a call is pending only while another thread has its key.
fn finish<F: Future>(call: F) -> F::Output {
    let mut call = pin!(call);
    loop {
        match call.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(output) => return output,
            Poll::Pending => std::thread::yield_now(),
        }
    }
}

fn service(
    name: &'static str,
    requests: &Requests,
    request: impl Fn(&str, usize) -> Value + Sync + 'static,
) -> Contender {
    const FILLING: usize = 1 << 19;
    let requests = Arc::clone(requests);
    let play = move |steps: Range<usize>| {
        for (key, size) in steps.map(|step| &requests[step % RING]) {
            black_box(request(key, *size));
        }
    };
    play(0..FILLING);
    Contender::new(name, FILLING, play)
}

macro_rules! service_cache {
    ($builder:expr, $extra:expr) => {{
        let weigher = |key: &String, value: &Value| (key.len() + value.len()) as u32;
        let builder = $builder.max_capacity(CAPACITY as u64).weigher(weigher);
        match $extra {
            Extra::None => builder,
            Extra::TimeToLive => builder.time_to_live(LIFETIME),
            Extra::Expiry => builder.expire_after(FromCreation),
            Extra::Listener => builder.eviction_listener(|_, value, _| drop(black_box(value))),
        }
        .build()
    }};
}

/// The same code for both crates.
macro_rules! side {
    ($side:ident, $moka:ident, $name:literal) => {
        mod $side {
            use super::*;

            impl<K, V> $moka::Expiry<K, V> for FromCreation {
                fn expire_after_create(&self, _: &K, _: &V, _: Instant) -> Option<Duration> {
                    Some(LIFETIME)
                }
            }

            pub(crate) struct Plain($moka::sync::Cache<u64, u64>);

            impl Subject for Plain {
                const NAME: &'static str = $name;

                fn build(entries: usize, _: Feature) -> Option<Self> {
                    Some(Self($moka::sync::Cache::new(entries as u64)))
                }

                #[inline]
                fn get(&self, key: &u64) -> Option<u64> {
                    self.0.get(key)
                }

                #[inline]
                fn insert(&self, key: u64, value: u64) {
                    self.0.insert(key, value);
                }

                fn settle(&self) {
                    self.0.run_pending_tasks();
                }
            }

            pub(crate) fn blocking(extra: Extra, requests: &Requests) -> Contender {
                let cache = service_cache!($moka::sync::Cache::builder(), extra);
                service($name, requests, move |key, size| {
                    cache.get_with_by_ref(key, || load(size))
                })
            }

            pub(crate) fn awaited(extra: Extra, requests: &Requests) -> Contender {
                let cache = service_cache!($moka::future::Cache::builder(), extra);
                service($name, requests, move |key, size| {
                    finish(cache.get_with_by_ref(key, async { load(size) }))
                })
            }

            /// Of a full cache of `u64` keys and values.
            pub(crate) fn bytes_per_entry(extra: Extra) -> f64 {
                const ENTRIES: u64 = 1_000_000;
                let (cache, bytes) = memory::bytes_of(|| {
                    let builder = $moka::sync::CacheBuilder::new(ENTRIES);
                    let cache = match extra {
                        Extra::TimeToLive => builder.time_to_live(LIFETIME).build(),
                        Extra::Expiry => builder.expire_after(FromCreation).build(),
                        Extra::None | Extra::Listener => builder.build(),
                    };
                    for key in (0..2 * ENTRIES).map(scramble) {
                        if cache.get(&key).is_none() {
                            cache.insert(key, key);
                        }
                    }
                    cache.run_pending_tasks();
                    cache
                });
                bytes / cache.entry_count() as f64
            }
        }
    };
}

side!(ours, adaptive_cache_moka, "stand-in");
side!(real, moka, "moka");

fn services(title: &str, sides: [fn(Extra, &Requests) -> Contender; 2]) {
    let requests = ring();
    let loads = [
        ("service", Extra::None),
        ("service-lifetime", Extra::TimeToLive),
        ("service-expiry", Extra::Expiry),
        ("service-listener", Extra::Listener),
    ];
    let row = |(name, extra)| {
        (
            name,
            THREADS,
            sides.map(|side| side(extra, &requests)).into(),
        )
    };
    speed::table(title, loads.into_iter().map(row));
}

fn main() {
    let words = std::env::args().skip(1);
    let words = Vec::from_iter(words.filter(|word| !word.starts_with('-')));
    let wanted = |name: &str| words.is_empty() || words.iter().any(|word| word == name);
    if wanted("plain") {
        let rows = CORE.into_iter().map(|load| {
            let ring = load.keys.draw();
            let sides = [contender::<ours::Plain>, contender::<real::Plain>];
            let sides = sides.iter().filter_map(|side| side(load, &ring));
            (load.name, THREADS, sides.collect())
        });
        speed::table("Plain loads", rows);
    }
    if wanted("services") {
        services("Service loads", [ours::blocking, real::blocking]);
    }
    if wanted("async") {
        services("Async service loads", [ours::awaited, real::awaited]);
    }
    if wanted("memory") {
        println!("\nHeap bytes per entry:\n\n| Lifetime | stand-in | moka |\n|---|--:|--:|");
        for (name, extra) in [
            ("None", Extra::None),
            ("`time_to_live`", Extra::TimeToLive),
            ("`Expiry`", Extra::Expiry),
        ] {
            let [ours, real] = [ours::bytes_per_entry(extra), real::bytes_per_entry(extra)];
            println!("| {name} | {ours:.0} | {real:.0} |");
        }
    }
}
