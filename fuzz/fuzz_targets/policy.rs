//! Any text is refused, or names a policy that reads back from its own name and serves a cache.
#![no_main]

use adaptive_cache::{AdaptiveCache, Policy};
use adaptive_cache_fuzz::check_refusal;

const CAPACITY: usize = 8;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let policy: Policy = match text.parse() {
        Ok(policy) => policy,
        Err(error) => return check_refusal(error),
    };
    assert_eq!(policy.to_string().parse().as_ref(), Ok(&policy));
    let builder = AdaptiveCache::builder(CAPACITY).policies([policy]);
    let cache = builder.deterministic(0).build().unwrap();
    for key in (0..64u64).map(|step| step * step % 23) {
        if cache.get(&key).is_none() {
            cache.insert(key, key);
        }
        assert_eq!(cache.peek(&key), Some(key));
        assert!(cache.len() <= CAPACITY);
    }
});
