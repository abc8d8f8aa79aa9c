//! An LRU stack that gives up the key at any depth in time about the square root of its size.

/// Below this, walking the blocks costs more than shifting keys within one.
const MIN_BLOCK_LEN: usize = 128;

pub(crate) struct Stack {
    /// Oldest first, both the blocks and the keys in each.
    blocks: Vec<Vec<u64>>,
    block_len: usize,
}

impl Stack {
    /// The keys `0..len`, with 0 on top.
    pub(crate) fn new(len: u64) -> Self {
        let mut stack = Self {
            blocks: Vec::new(),
            block_len: (2 * len.isqrt() as usize).max(MIN_BLOCK_LEN),
        };
        (0..len).rev().for_each(|key| stack.push(key));
        stack
    }

    /// Moves to the top the key that has `above` keys over it, fewer than the stack holds.
    pub(crate) fn lift(&mut self, above: u64) -> u64 {
        let (mut above, mut index) = (above as usize, self.blocks.len() - 1);
        while above >= self.blocks[index].len() {
            above -= self.blocks[index].len();
            index -= 1;
        }
        let block = &mut self.blocks[index];
        let key = block.remove(block.len() - 1 - above);
        // Any two neighbours hold more than a block, which keeps the blocks few.
        self.merge_down(index + 1);
        self.merge_down(index);
        self.push(key);
        key
    }

    fn merge_down(&mut self, index: usize) {
        if (1..self.blocks.len()).contains(&index)
            && self.blocks[index - 1].len() + self.blocks[index].len() <= self.block_len
        {
            let block = self.blocks.remove(index);
            self.blocks[index - 1].extend(block);
        }
    }

    fn push(&mut self, key: u64) {
        match self.blocks.last_mut() {
            Some(block) if block.len() < self.block_len => block.push(key),
            _ => {
                let mut block = Vec::with_capacity(self.block_len);
                block.push(key);
                self.blocks.push(block);
            }
        }
    }
}
