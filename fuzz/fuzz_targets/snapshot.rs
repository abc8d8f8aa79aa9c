//! Any bytes are refused, or restore a cache that goes on working.
#![no_main]

use std::time::Duration;

use adaptive_cache::{AdaptiveCache, ManualClock, Objective};
use adaptive_cache_fuzz::check_refusal;

const CAPACITY: usize = 8;
const IDLE: Duration = Duration::from_secs(60);
const START: &[u8] = b"ACSNAP\r\n\x01\0\0\0";
/// No schema, no policy, and a time in the far future.
const HEADER: &[u8] = b"\x93\xa0\xa0\xcf\xff\0\0\0\0\0\0\0";

/// With the right checksums, which chance would never find.
fn snapshot_of(header: &[u8], entries: &[u8]) -> Vec<u8> {
    let (mut snapshot, mut checksum) = (START.to_vec(), crc32fast::Hasher::new());
    checksum.update(START);
    for block in [header, entries, &[]] {
        for part in [&(block.len() as u32).to_le_bytes()[..], block] {
            checksum.update(part);
            snapshot.extend(part);
            snapshot.extend(checksum.clone().finalize().to_le_bytes());
        }
    }
    snapshot
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (as_entries, as_header) = (snapshot_of(HEADER, bytes), snapshot_of(bytes, &[]));
    for snapshot in [bytes, &as_entries, &as_header] {
        let clock = ManualClock::new();
        let build = || {
            let builder = AdaptiveCache::<u8, Option<Vec<String>>>::builder(CAPACITY);
            let builder = builder.objective(Objective::Cost).clock(clock.clone());
            let idle = [IDLE, Duration::MAX][bytes.len() % 2];
            builder.time_to_idle(idle).deterministic(0).build().unwrap()
        };
        let cache = build();
        if let Err(error) = cache.restore(snapshot) {
            check_refusal(error);
        }
        assert!(cache.len() <= CAPACITY);

        let mut again = Vec::new();
        assert_eq!(cache.save(&mut again).unwrap().entries, cache.len());
        let restored = build().restore(&again[..]).unwrap();
        assert_eq!(restored.entries + restored.expired, cache.len());

        clock.advance(IDLE / 2);
        (0..20).for_each(|key| assert!(cache.insert(key, None).stored()));
    }
});
