//! Fresh, stale and expired: `cargo run --example expiry`.
//!
//! A manual clock lets minutes pass at once. A service leaves out `clock`, `deterministic` and
//! `run_pending_tasks`, and reloads then run on background threads.

use std::convert::Infallible;
use std::time::Duration;

use adaptive_cache::{AdaptiveCache, Clock, ConfigError, ManualClock};

fn main() -> Result<(), ConfigError> {
    let clock = ManualClock::new();
    let versions = AdaptiveCache::builder(100)
        .time_to_live(Duration::from_secs(300))
        .refresh_after(Duration::from_secs(60), |name: &&str, old: &u32| {
            println!("         reloading {name}");
            Ok::<_, Infallible>(old + 1)
        })
        .on_removal(|name, version, cause| println!("         {name} {version} left: {cause:?}"))
        .clock(clock.clone())
        .deterministic(0)
        .build()?;

    versions.insert("prices", 1);
    versions.insert_with_ttl("token", 1, Duration::from_secs(45));

    for (seconds, remark) in [
        (30, "fresh"),
        (40, "stale: served at once, and reloaded afterwards"),
        (10, "the reloaded value"),
        (300, "nobody asked for five minutes"),
    ] {
        clock.advance(Duration::from_secs(seconds));
        let (now, prices) = (clock.now().as_secs(), versions.get(&"prices"));
        println!("{now:>4} s   prices = {prices:?}   ({remark})");
        versions.run_pending_tasks();
    }
    Ok(())
}
