//! A small number for each thread, which no other living thread has.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use crate::sync::{Mutex, global, thread_local};

const UNASSIGNED: usize = usize::MAX;
/// What a thread gets once it has given its number back. Not unique, and too large to be a lane.
const EXITING: usize = usize::MAX - 1;

#[derive(Default)]
struct Pool {
    issued: usize,
    returned: BinaryHeap<Reverse<usize>>,
}

global! {
    static POOL: Arc<Mutex<Pool>> = Arc::new(Mutex::new(Pool::default()));
}

/// Gives the number back when its thread ends. The pool's lock orders everything that the thread
/// did under that number before anything that its next holder does.
struct Lease {
    index: usize,
    pool: Arc<Mutex<Pool>>,
}

impl Lease {
    fn take() -> Self {
        let mut pool = POOL.lock();
        let index = pool
            .returned
            .pop()
            .map_or(pool.issued, |Reverse(index)| index);
        pool.issued = pool.issued.max(index + 1);
        Self {
            index,
            pool: Arc::clone(&POOL),
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let _ = INDEX.try_with(|index| index.set(EXITING));
        self.pool.lock().returned.push(Reverse(self.index));
    }
}

thread_local! {
    static INDEX: Cell<usize> = const { Cell::new(UNASSIGNED) };
    static LEASE: Lease = Lease::take();
}

/// This thread's number if it has one already, and otherwise a very large one.
#[inline(always)]
pub(super) fn cached() -> usize {
    INDEX.try_with(Cell::get).unwrap_or(EXITING)
}

/// This thread's number, or a very large one if the thread is ending.
pub(super) fn assigned() -> usize {
    if cached() == UNASSIGNED {
        let leased = LEASE.try_with(|lease| lease.index).unwrap_or(EXITING);
        let _ = INDEX.try_with(|index| index.set(leased));
    }
    cached()
}
