//! Measuring a run as it goes, in memory that does not grow with it.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use super::{Outcome, Window};
use crate::sim::engine::Histogram;

/// Enough points for a chart. When a run outgrows them, neighbours merge.
const MAX_WINDOWS: usize = 200;
const FIRST_WINDOW: Duration = Duration::from_millis(1);

/// Short enough to show a stampede, long enough that chance alone makes no peak.
const PEAK_SLICES_PER_SECOND: u32 = 10;

#[derive(Debug)]
pub(super) struct Recorder {
    pub(super) outcome: Outcome,
    width: Duration,
    /// The slice of time that the latest load fell in, and how much has.
    slice: (u128, u64),
}

impl Recorder {
    pub(super) fn new() -> Rc<RefCell<Self>> {
        Rc::new(RefCell::new(Self {
            outcome: Outcome::default(),
            width: FIRST_WINDOW,
            slice: (0, 0),
        }))
    }

    /// A read has ended. It counts in the window in which it arrived.
    pub(super) fn read(&mut self, arrived: Duration, took: Duration, hit: bool) {
        self.outcome.reads += 1;
        self.outcome.hits += u64::from(hit);
        self.outcome.read_latency.record(took);
        let window = self.window(arrived);
        window.reads += 1;
        window.hits += u64::from(hit);
        window.read_latency.record(took);
    }

    pub(super) fn write(&mut self, took: Duration) {
        self.outcome.writes += 1;
        self.outcome.write_latency.record(took);
    }

    pub(super) fn finish(&mut self, end: Duration) -> Outcome {
        // Reach the end, so that a quiet close shows as one.
        self.window(end.saturating_sub(Duration::from_nanos(1)));
        let mut outcome = std::mem::take(&mut self.outcome);
        for (index, window) in (0..).zip(&mut outcome.timeline) {
            window.start = self.width.saturating_mul(index);
            window.duration = self.width.min(end.saturating_sub(window.start));
        }
        outcome.duration = end;
        outcome
    }

    pub(super) fn load(&mut self, now: Duration) {
        self.window(now).store_operations += 1;
        let slice = now.as_nanos() / (Duration::from_secs(1) / PEAK_SLICES_PER_SECOND).as_nanos();
        let earlier = if self.slice.0 == slice {
            self.slice.1
        } else {
            0
        };
        self.slice = (slice, earlier + 1);
        let peak = &mut self.outcome.peak_store_rate;
        *peak = (*peak).max(self.slice.1 * u64::from(PEAK_SLICES_PER_SECOND));
    }

    fn window(&mut self, time: Duration) -> &mut Window {
        let windows = &mut self.outcome.timeline;
        let index = loop {
            let index = time.as_nanos() / self.width.as_nanos();
            if index < MAX_WINDOWS as u128 {
                break index as usize;
            }
            *windows = windows.chunks(2).map(merged).collect();
            self.width *= 2;
        };
        if windows.len() <= index {
            windows.resize_with(index + 1, || merged(&[]));
        }
        &mut windows[index]
    }
}

fn merged(windows: &[Window]) -> Window {
    let mut read_latency = Histogram::coarse();
    for window in windows {
        read_latency.merge(&window.read_latency);
    }
    Window {
        start: Duration::ZERO,
        duration: Duration::ZERO,
        reads: windows.iter().map(|w| w.reads).sum(),
        hits: windows.iter().map(|w| w.hits).sum(),
        store_operations: windows.iter().map(|w| w.store_operations).sum(),
        read_latency,
    }
}
