//! `NearCache` beside a local cache and beside Redis: `cargo bench --features redis --bench near`.
//!
//! It starts its own `redis-server`. The subjects of each table take turns, and it prints medians.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/redis/server.rs"]
mod server;

use std::hint::black_box;
use std::time::{Duration, Instant};

use adaptive_cache::{AdaptiveCache, NearCache, TextCodec};
use futures_util::future::join_all;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use rand_distr::Zipf;
use redis::AsyncConnectionConfig;
use redis::aio::MultiplexedConnection;
use redis::io::tcp::TcpSettings;
use server::{PATIENCE, Server};

const KEYS: usize = 100_000;
const LIFETIME: Duration = Duration::from_secs(3_600);
/// Calls in flight at once, where requests go to Redis.
const TASKS: usize = 64;

fn percentile(samples: &mut [f64], percent: usize) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() * percent / 100]
}

async fn near_cache(server: &Server, capacity: usize) -> NearCache<u64> {
    let builder = NearCache::builder(capacity, TextCodec).time_to_live(LIFETIME);
    builder
        .timeout(PATIENCE)
        .connect(&server.url())
        .await
        .unwrap()
}

async fn plain_client(server: &Server) -> MultiplexedConnection {
    let info: redis::ConnectionInfo = server.url().parse().unwrap();
    let info = info.set_tcp_settings(TcpSettings::default().set_nodelay(true));
    let config = AsyncConnectionConfig::new().set_response_timeout(Some(PATIENCE));
    let client = redis::Client::open(info).unwrap();
    let connection = client.get_multiplexed_async_connection_with_config(&config);
    connection.await.unwrap()
}

async fn hits(server: &Server, keys: &[String], requests: &[&str]) {
    let near = near_cache(server, 2 * KEYS).await;
    let local = AdaptiveCache::builder(2 * KEYS).time_to_live(LIFETIME);
    let local = local.build().unwrap();
    for batch in keys.chunks(TASKS) {
        let values = join_all(batch.iter().map(|key| near.get(key))).await;
        for (key, value) in batch.iter().zip(values) {
            local.insert(key.clone(), value.unwrap().unwrap());
        }
    }
    println!(
        "| Keys | `AdaptiveCache`, ns a hit | `NearCache`, ns a hit | Ratio |\n|---|---|---|---|"
    );
    let hot = vec![requests[0]; requests.len()];
    for (name, requests) in [("Zipf over 100,000", requests), ("One", &hot)] {
        let each = |began: Instant| began.elapsed().as_nanos() as f64 / requests.len() as f64;
        let (mut ours, mut base, mut ratios) = (Vec::new(), Vec::new(), Vec::new());
        for round in 0..9 {
            let began = Instant::now();
            for &key in requests {
                black_box(local.get(key));
            }
            base.push(each(began));
            let began = Instant::now();
            for &key in requests {
                black_box(near.get(key).await.unwrap());
            }
            ours.push(each(began));
            ratios.push(ours[round] / base[round]);
        }
        let [base, ours, ratio] = [base, ours, ratios].map(|mut all| percentile(&mut all, 50));
        println!("| {name} | {base:.1} | {ours:.1} | {ratio:.2} |");
    }
    assert_eq!(
        near.stats().misses,
        KEYS as u64,
        "every timed read was a hit"
    );
}

/// Calls a second, over a tenth of a second. Each task goes on from its place in `cursors`.
async fn rate(cursors: &mut [usize], call: impl AsyncFn(usize)) -> f64 {
    let (began, step, call) = (Instant::now(), cursors.len(), &call);
    let tasks = cursors.iter_mut().map(|cursor| async move {
        let mut calls = 0;
        while began.elapsed() < Duration::from_millis(100) {
            for _ in 0..16 {
                call(*cursor).await;
                *cursor += step;
            }
            calls += 16;
        }
        calls
    });
    let calls: u32 = join_all(tasks).await.into_iter().sum();
    f64::from(calls) / began.elapsed().as_secs_f64()
}

async fn throughput(server: &Server, keys: &[String], requests: &[&str]) {
    println!(
        "\n| Local capacity | Writes | Tasks | Local hits | Redis, calls/s | `NearCache`, calls/s | Ratio |"
    );
    println!("|---|---|---|---|---|---|---|");
    let plain = plain_client(server).await;
    let cases = [
        (KEYS, 0, TASKS),
        (KEYS, 1, TASKS),
        (KEYS, 0, 1),
        (KEYS / 10, 0, TASKS),
        (KEYS / 10, 0, 1),
        (0, 0, TASKS),
        (0, 0, 1),
    ];
    for (capacity, writes, tasks) in cases {
        let near = near_cache(server, capacity).await;
        let warm_up: Vec<&str> = match capacity {
            0 => Vec::new(),
            KEYS => keys.iter().map(String::as_str).collect(),
            _ => requests.iter().rev().take(KEYS).copied().collect(),
        };
        for batch in warm_up.chunks(TASKS) {
            join_all(batch.iter().map(|key| near.get(key))).await;
        }
        let request = |at: usize| (requests[at % requests.len()], at % 100 < writes);
        let direct = async |at| {
            let mut connection = plain.clone();
            let command = match request(at) {
                (key, true) => redis::Cmd::set_ex(key, 1, LIFETIME.as_secs()),
                (key, false) => redis::Cmd::get(key),
            };
            command.exec_async(&mut connection).await.unwrap();
        };
        let cached = async |at| match request(at) {
            (key, true) => near.insert(key, &1).await.unwrap(),
            (key, false) => drop(black_box(near.get(key).await.unwrap())),
        };
        let mut cursors = [(); 2].map(|()| Vec::from_iter(0..tasks));
        let (mut base, mut ours, before) = (Vec::new(), Vec::new(), near.stats());
        for _ in 0..5 {
            base.push(rate(&mut cursors[0], &direct).await);
            ours.push(rate(&mut cursors[1], &cached).await);
        }
        let after = near.stats();
        let (hits, misses) = (after.hits - before.hits, after.misses - before.misses);
        let share = 100.0 * hits as f64 / (hits + misses) as f64;
        let (base, ours) = (percentile(&mut base, 50), percentile(&mut ours, 50));
        let ratio = ours / base;
        println!(
            "| {capacity} | {writes} % | {tasks} | {share:.1} % | {base:.0} | {ours:.0} | {ratio:.2} |"
        );
    }
}

async fn invalidation(server: &Server) {
    let (writer, reader) = (near_cache(server, 1).await, near_cache(server, 1).await);
    let (mut acknowledged, mut dropped) = (Vec::new(), Vec::new());
    writer.insert("watched", &0).await.unwrap();
    for value in 1..=2_000 {
        while reader.peek("watched").is_none() {
            reader.get("watched").await.unwrap();
        }
        let began = Instant::now();
        writer.insert("watched", &value).await.unwrap();
        acknowledged.push(began.elapsed().as_secs_f64() * 1e6);
        while reader.peek("watched").is_some() {
            std::thread::yield_now();
        }
        dropped.push(began.elapsed().as_secs_f64() * 1e6);
    }
    println!(
        "\n| From the start of `insert` until | Median, µs | 99th percentile, µs |\n|---|---|---|"
    );
    let rows = [
        ("It returns", acknowledged),
        ("Another replica's copy is gone too", dropped),
    ];
    for (name, mut delays) in rows {
        let [median, tail] = [50, 99].map(|percent| percentile(&mut delays, percent));
        println!("| {name} | {median:.0} | {tail:.0} |");
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let server = Server::start();
    let keys: Vec<String> = (0..KEYS).map(|key| format!("user:{key}")).collect();
    let mut fill = redis::pipe();
    for (value, key) in keys.iter().enumerate() {
        fill.set_ex(key, value, LIFETIME.as_secs());
    }
    fill.exec(&mut server.client()).unwrap();
    let ranks = SmallRng::seed_from_u64(1).sample_iter(Zipf::new(KEYS as f64, 0.99).unwrap());
    let requests: Vec<&str> = ranks
        .take(1 << 20)
        .map(|rank| keys[rank as usize - 1].as_str())
        .collect();

    hits(&server, &keys, &requests).await;
    throughput(&server, &keys, &requests).await;
    invalidation(&server).await;
}
