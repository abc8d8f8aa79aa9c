//! Evicted keys with a time each, in a flat table that forgets the oldest.

use crate::policy::KeyHash;

const WAYS: usize = 8;
/// No real hash has every bit set.
const EMPTY: u32 = u32::MAX;

/// One cache line, newest first.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Bucket {
    hashes: [u32; WAYS],
    times: [u32; WAYS],
}

#[derive(Default)]
pub(crate) struct GhostTable {
    buckets: Vec<Bucket>,
}

impl GhostTable {
    #[inline]
    fn bucket(&mut self, hash: KeyHash) -> Option<&mut Bucket> {
        let position = ((hash.to_u64() >> 32) * self.buckets.len() as u64) >> 32;
        self.buckets.get_mut(position as usize)
    }

    /// Forgets `hash`, and returns its time if it was here.
    #[inline]
    pub(crate) fn take(&mut self, hash: KeyHash) -> Option<u32> {
        let bucket = self.bucket(hash)?;
        // Without an early exit, the common answer takes one vector comparison.
        if !bucket
            .hashes
            .iter()
            .fold(false, |found, &held| found | (held == hash.0))
        {
            return None;
        }
        let way = bucket.hashes.iter().position(|&held| held == hash.0)?;
        let time = bucket.times[way];
        bucket.hashes.copy_within(way + 1.., way);
        bucket.times.copy_within(way + 1.., way);
        bucket.hashes[WAYS - 1] = EMPTY;
        Some(time)
    }

    /// Adds a ghost to a table of about `size`, and says whether that pushed another out.
    #[inline]
    pub(crate) fn insert(&mut self, hash: KeyHash, time: u32, size: usize) -> bool {
        let wanted = size.div_ceil(WAYS).max(1);
        if wanted > self.buckets.len() * 5 / 4 || wanted < self.buckets.len() / 2 {
            self.resize(wanted);
        }
        self.put(hash, time)
    }

    #[inline]
    fn put(&mut self, hash: KeyHash, time: u32) -> bool {
        let Some(bucket) = self.bucket(hash) else {
            return false;
        };
        let displaced = bucket.hashes[WAYS - 1] != EMPTY;
        bucket.hashes.copy_within(..WAYS - 1, 1);
        bucket.times.copy_within(..WAYS - 1, 1);
        (bucket.hashes[0], bucket.times[0]) = (hash.0, time);
        displaced
    }

    #[cold]
    fn resize(&mut self, buckets: usize) {
        let empty = Bucket {
            hashes: [EMPTY; WAYS],
            times: [0; WAYS],
        };
        let old = std::mem::replace(&mut self.buckets, vec![empty; buckets]);
        for way in (0..WAYS).rev() {
            for bucket in old.iter().filter(|bucket| bucket.hashes[way] != EMPTY) {
                self.put(KeyHash(bucket.hashes[way]), bucket.times[way]);
            }
        }
    }

    /// Takes any ghost. The table is of no further use once this has been called.
    pub(crate) fn drain_one(&mut self) -> Option<(KeyHash, u32)> {
        loop {
            let bucket = self.buckets.last_mut()?;
            if let Some(way) = bucket.hashes.iter().rposition(|&hash| hash != EMPTY) {
                let hash = std::mem::replace(&mut bucket.hashes[way], EMPTY);
                return Some((KeyHash(hash), bucket.times[way]));
            }
            self.buckets.pop();
        }
    }
}
