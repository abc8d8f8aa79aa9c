//! Resident memory over the bound, on Linux. Each figure is the peak of a process of its own.
//!
//! `cargo bench --bench resident -- [MEBIBYTES...]`. For another allocator, set `LD_PRELOAD`.

use std::process::Command;
use std::time::Duration;
use std::{env, fs};

use adaptive_cache::AdaptiveCache;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

const HOUR: Duration = Duration::from_secs(3_600);
const CACHES: [&str; 4] = ["weigh_memory", "weigher", "quick_cache", "moka"];
/// How many times over each phase writes the bound.
const TURNOVERS: usize = 3;

/// The length of a key's value.
type Sizes = fn(u64) -> usize;

const TINY: Sizes = |key| 1 + key as usize % 24;
const SOME_EMPTY: Sizes = |key| if key % 10 < 3 { 0 } else { 2_000 };
const WIDE: Sizes = |key| 2_f64.powf((key % 1_500) as f64 / 100.0) as usize;
const LARGE: Sizes = |_| 20_000;

/// A name, whether entries have a lifetime, and the phases.
const LOADS: [(&str, bool, &[Sizes]); 6] = [
    ("1 to 24 bytes", false, &[TINY]),
    ("The same, with a lifetime", true, &[TINY]),
    ("30 % empty, the rest 2 KB", false, &[SOME_EMPTY]),
    ("1 byte to 32 KB", false, &[WIDE]),
    ("Tiny, then 20 KB", false, &[TINY, LARGE]),
    ("20 KB, then tiny", false, &[LARGE, TINY]),
];

fn owned(key: &String, value: &Vec<u8>) -> usize {
    key.capacity() + value.capacity()
}

#[derive(Clone)]
struct Owned;

impl quick_cache::Weighter<String, Vec<u8>> for Owned {
    fn weight(&self, key: &String, value: &Vec<u8>) -> u64 {
        owned(key, value) as u64
    }
}

/// Reads a key through the cache, and says whether it missed.
type Read = Box<dyn Fn(String, usize) -> bool>;

fn build(name: &str, bound: usize, has_lifetime: bool) -> Option<Read> {
    macro_rules! read_through {
        ($cache:expr) => {{
            let cache = $cache;
            Some(Box::new(move |key: String, len| {
                cache.get(&key).is_none() && (cache.insert(key, vec![1_u8; len]), true).1
            }))
        }};
    }
    let lifetime = has_lifetime.then_some(HOUR).into_iter();
    match name {
        "quick_cache" if has_lifetime => None,
        "quick_cache" => read_through!(quick_cache::sync::Cache::with_weighter(
            bound / 1_000,
            bound as u64,
            Owned
        )),
        "moka" => {
            let builder = moka::sync::Cache::builder().max_capacity(bound as u64);
            let builder = builder.weigher(|key, value| owned(key, value) as u32);
            read_through!(
                lifetime
                    .fold(builder, |builder, span| builder.time_to_live(span))
                    .build()
            )
        }
        _ => {
            let builder = lifetime.fold(AdaptiveCache::builder(bound), |builder, span| {
                builder.time_to_live(span)
            });
            let builder = if name == "weigher" {
                builder.weigher(owned)
            } else {
                builder.weigh_memory(owned)
            };
            read_through!(builder.build().expect("the settings are valid"))
        }
    }
}

fn status_bytes(field: &str) -> f64 {
    let status = fs::read_to_string("/proc/self/status").expect("this needs Linux");
    let line = status.lines().find_map(|line| line.strip_prefix(field));
    let kibibytes = line.and_then(|line| line.trim().strip_suffix(" kB")?.parse::<f64>().ok());
    1_024.0 * kibibytes.expect("the status has the field")
}

/// Half of the requests are for keys that come back.
fn play(cache: &str, bound: usize, (_, has_lifetime, phases): (&str, bool, &[Sizes])) {
    // What the program's own code takes is not the cache's.
    let before = status_bytes("RssAnon:");
    let Some(read) = build(cache, bound, has_lifetime) else {
        return;
    };
    let (mut rng, mut next, mut peak) = (SmallRng::seed_from_u64(0), 0_u64, 0.0);
    // The others count nothing but the bytes owned, and so take more entries to fill.
    let overhead = if cache == "weigh_memory" { 150 } else { 8 };
    for sizes in phases {
        let (first, mut missed, mut look_at) = (next, 0, 0);
        while missed < TURNOVERS * bound {
            next += 1;
            let key = if next % 2 == 0 {
                next
            } else {
                rng.random_range(first..next)
            };
            let len = sizes(key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32);
            missed += usize::from(read(key.to_string(), len)) * (overhead + len);
            if missed > look_at {
                (peak, look_at) = (status_bytes("RssAnon:").max(peak), missed + bound / 20);
            }
        }
    }
    print!("{:.2}", (peak - before) / bound as f64);
}

fn main() {
    // Cargo adds `--bench`.
    let words = Vec::from_iter(env::args().skip(1).filter(|word| word != "--bench"));
    let number = |word: &String| word.parse::<usize>().expect("a whole number of mebibytes");
    if let [flag, cache, size, load] = &words[..]
        && flag == "--play"
    {
        return play(cache, number(size) << 20, LOADS[number(load)]);
    }
    let mut sizes = Vec::from_iter(words.iter().map(number));
    if sizes.is_empty() {
        sizes = vec![8, 100, 1_000];
    }
    println!(
        "| MiB | Values | {} |\n|--:|---|--:|--:|--:|--:|",
        CACHES.join(" | ")
    );
    for (place, size) in sizes.iter().enumerate() {
        for (load, (name, ..)) in LOADS.iter().enumerate() {
            // At larger bounds, the others would take many gigabytes.
            let ratios = CACHES.map(|cache| {
                let program = env::current_exe().expect("the program has a path");
                let arguments =
                    ["--play", cache, &size.to_string(), &load.to_string()].map(str::to_owned);
                let run = || {
                    Command::new(program)
                        .args(arguments)
                        .output()
                        .expect("it runs")
                        .stdout
                };
                let is_played = cache == CACHES[0] || (place == 0 && *size < 100);
                String::from_utf8_lossy(&is_played.then(run).unwrap_or_default()).into_owned()
            });
            println!("| {size} | {name} | {} |", ratios.join(" | "));
        }
    }
}
