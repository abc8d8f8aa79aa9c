//! Live heap bytes per entry of a full cache.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};

use crate::common::loads::scramble;
use crate::common::subjects::{Feature, Subject, each_cache};

const CAPACITY: usize = 1_000_000;

/// Off while speed is measured, when a shared counter would slow the caches that allocate.
static COUNTING: AtomicBool = AtomicBool::new(false);
static LIVE: AtomicIsize = AtomicIsize::new(0);

struct Counted;

fn count(bytes: isize) {
    if COUNTING.load(Relaxed) {
        LIVE.fetch_add(bytes, Relaxed);
    }
}

#[allow(unsafe_code)]
// SAFETY: every call goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        // SAFETY: the caller's contract is the same.
        unsafe { System.realloc(pointer, layout, size) }
    }
}

#[global_allocator]
static ALLOCATOR: Counted = Counted;

fn measure<K: From<u64>, C: Subject<K>>() {
    LIVE.store(0, Relaxed);
    COUNTING.store(true, Relaxed);
    let cache = C::build(CAPACITY, Feature::None).unwrap();
    for key in (0..4 * CAPACITY as u64).map(scramble) {
        if cache.get(&key.into()).is_none() {
            cache.insert(key.into(), key);
        }
    }
    cache.settle();
    COUNTING.store(false, Relaxed);
    println!(
        "| {} | {:.1} |",
        C::NAME,
        LIVE.load(Relaxed) as f64 / CAPACITY as f64
    );
}

pub(crate) fn table() {
    println!("\nHeap bytes per entry, at capacity {CAPACITY}:\n\n| Cache | Bytes |\n|---|--:|");
    each_cache!(u64, measure());
}
