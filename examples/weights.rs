//! A cache bounded in bytes: `cargo run --example weights`.

use std::sync::Arc;

use adaptive_cache::{AdaptiveCache, ConfigError};

const KIB: usize = 1 << 10;

fn main() -> Result<(), ConfigError> {
    // The capacity is then bytes of memory. `Arc` makes a hit's clone cheap.
    let files = AdaptiveCache::builder(1_024 * KIB)
        .weigh_memory(|path: &String, body: &Arc<[u8]>| path.capacity() + body.len())
        .build()?;
    let store = |path: &str, size: usize| files.insert(path.to_owned(), vec![0; size].into());
    let show = |event: String| {
        let (count, used) = (files.len(), files.weight() / KIB);
        println!("{event:<48} {count:>3} files, {used:>4} KiB");
    };

    for number in 0..80 {
        store(&format!("/icons/{number}.png"), 10 * KIB);
    }
    show("80 icons of 10 KiB".to_owned());

    let evicted = store("/intro.webm", 700 * KIB).evicted();
    show(format!("a video of 700 KiB evicts {evicted}"));

    let stored = store("/backup.tar", 2_048 * KIB).stored();
    show(format!("an archive of 2,048 KiB: stored = {stored}"));

    let evicted = files.resize(256 * KIB);
    show(format!("shrinking to 256 KiB evicts {evicted}"));
    Ok(())
}
