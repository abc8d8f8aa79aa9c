//! Approximate popularity of keys, cached or not: a count-min sketch that ages.

use crate::policy::KeyHash;

const ROWS: usize = 4;
const MAX_COUNT: u64 = 15;
/// Sixteen counters for each cached entry.
const ENTRIES_PER_BLOCK: usize = 8;
/// Between halvings, as in the TinyLFU paper.
const ADDITIONS_PER_ENTRY: usize = 10;

/// One cache line, with 32 four-bit counters for each row. A key's counters share a block.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Block([u64; 2 * ROWS]);

pub(crate) struct Sketch {
    blocks: Vec<Block>,
    /// Additions since counts were last halved.
    additions: usize,
}

impl Default for Sketch {
    fn default() -> Self {
        Self {
            blocks: vec![Block::default()],
            additions: 0,
        }
    }
}

impl Sketch {
    #[inline]
    fn block(&self, hash: KeyHash) -> usize {
        (((hash.to_u64() >> 32) * self.blocks.len() as u64) >> 32) as usize
    }

    /// The word and shift of the key's counter in a row.
    #[inline(always)]
    fn counter(hash: KeyHash, row: usize) -> (usize, u32) {
        let bits = hash.0 >> (5 * row);
        (2 * row + (bits >> 4 & 1) as usize, (bits & 15) * 4)
    }

    #[inline(always)]
    pub(crate) fn estimate(&self, hash: KeyHash) -> u64 {
        let block = &self.blocks[self.block(hash)].0;
        let counters = (0..ROWS).map(|row| Self::counter(hash, row));
        counters.fold(MAX_COUNT, |least, (word, shift)| {
            least.min(block[word] >> shift & MAX_COUNT)
        })
    }

    /// Counts `uses` of a key in a cache of `entries`.
    #[inline]
    pub(crate) fn add(&mut self, hash: KeyHash, uses: u32, entries: usize) {
        if entries > self.blocks.len() * ENTRIES_PER_BLOCK {
            self.grow(entries);
        }
        let current = self.estimate(hash);
        let target = (current + u64::from(uses)).min(MAX_COUNT);
        let position = self.block(hash);
        let block = &mut self.blocks[position].0;
        // Only counters below the new estimate rise, which keeps collisions from adding up.
        for row in 0..ROWS {
            let (word, shift) = Self::counter(hash, row);
            block[word] += target.saturating_sub(block[word] >> shift & MAX_COUNT) << shift;
        }
        self.additions += (target - current) as usize;
        if self.additions >= entries.max(1) * ADDITIONS_PER_ENTRY {
            self.halve();
        }
    }

    /// Each block becomes two copies of itself, so every estimate stays as it was.
    #[cold]
    fn grow(&mut self, entries: usize) {
        while entries > self.blocks.len() * ENTRIES_PER_BLOCK {
            let mut doubled = Vec::with_capacity(2 * self.blocks.len());
            doubled.extend(self.blocks.iter().flat_map(|&block| [block; 2]));
            self.blocks = doubled;
        }
    }

    #[cold]
    fn halve(&mut self) {
        for word in self.blocks.iter_mut().flat_map(|block| &mut block.0) {
            *word = *word >> 1 & 0x7777_7777_7777_7777;
        }
        self.additions /= 2;
    }
}
