//! An allocator that counts what each thread has, rounded as glibc's does.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static HELD: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(size: usize, sign: isize) {
    let chunk = (size + 8).next_multiple_of(16).max(32);
    HELD.set(HELD.get() + sign * chunk as isize);
}

#[allow(unsafe_code)]
// SAFETY: it passes each call on as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 1);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(layout.size(), -1);
        // SAFETY: likewise.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Measures from when it is made.
pub(crate) struct Meter(isize);

impl Meter {
    pub(crate) fn start() -> Self {
        Self(HELD.get())
    }

    pub(crate) fn bytes(&self) -> f64 {
        (HELD.get() - self.0) as f64
    }
}
