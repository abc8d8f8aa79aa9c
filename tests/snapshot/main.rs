//! Saving and restoring.

mod faults;
mod files;
mod lifetimes;
mod racing;
mod round_trip;

use adaptive_cache::AdaptiveCache;

type Cache = AdaptiveCache<u64, u64>;

fn filled(keys: std::ops::Range<u64>) -> Cache {
    let cache = Cache::new(1 << 20);
    keys.for_each(|key| _ = cache.insert(key, key));
    cache
}

fn bytes_of(cache: &Cache) -> Vec<u8> {
    let mut bytes = Vec::new();
    assert_eq!(cache.save(&mut bytes).unwrap().bytes, bytes.len() as u64);
    bytes
}

fn contents(cache: &Cache) -> Vec<(u64, u64)> {
    let mut pairs = Vec::from_iter(cache);
    pairs.sort_unstable();
    pairs
}

/// Changes the contents of a snapshot's blocks, and gives them the right lengths and checksums.
fn forge(snapshot: &[u8], change: impl FnOnce(&mut Vec<Vec<u8>>)) -> Vec<u8> {
    let (mut blocks, (start, mut rest)) = (Vec::new(), snapshot.split_at(12));
    while let Some((len, after)) = rest.split_first_chunk() {
        let len = u32::from_le_bytes(*len) as usize;
        blocks.push(after[4..4 + len].to_vec());
        rest = &after[8 + len..];
    }
    change(&mut blocks);
    let (mut forged, mut checksum) = (start.to_vec(), crc32fast::Hasher::new());
    checksum.update(start);
    for block in blocks {
        for part in [&(block.len() as u32).to_le_bytes()[..], &block] {
            checksum.update(part);
            forged.extend(
                part.iter()
                    .chain(&checksum.clone().finalize().to_le_bytes()),
            );
        }
    }
    forged
}
