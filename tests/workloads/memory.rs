//! Memory does not grow with the run.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use crate::measure::{CAPACITY, parse, synthetic};

thread_local! {
    static LIVE_BYTES: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes to the system allocator unchanged, and counting does not allocate.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.set(LIVE_BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's promises are those that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.set(LIVE_BYTES.get() - layout.size() as isize);
        // SAFETY: `pointer` came from `System`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn ten_times_the_requests_take_no_more_memory() {
    for workload in synthetic() {
        let (name, before) = (workload.name(), LIVE_BYTES.get());
        let mut requests = parse(name).requests(CAPACITY, 1, u64::MAX).unwrap();
        let [early, late] = [30_000, 270_000].map(|more| {
            requests.nth(more).unwrap().unwrap();
            LIVE_BYTES.get() - before
        });
        assert!(
            early > 0 && late < early + (64 << 10) && late < 1 << 20,
            "{name}: {early} then {late}"
        );
    }
}
