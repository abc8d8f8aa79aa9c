//! A read-write lock whose regular readers touch no shared cache line.
//!
//! Each thread has a [`Lane`]. One that reads a lock during a long run of reads is given a pass: a
//! bit in the lock's state. It then reads by naming the lock in its lane, and only looks at the
//! state. A writer takes away the passes, and waits until none of their lanes names the lock. The
//! run pays for that, so a lock that is written often costs what a plain one does. The writer keeps
//! its own pass, so a thread that has a lock to itself pays one atomic operation a call.
//!
//! A reader announces itself and then loads the state; a writer changes the state and then looks
//! for readers. All four accesses are `SeqCst`, so at least one of the two sees the other.
//!
//! After Dice and Kogan, "BRAVO: Biased Locking for Reader-Writer Locks", USENIX ATC 2019, which
//! has one flag for all readers.

use crate::sync::{
    AtomicU64, AtomicUsize, Relaxed, Release, SeqCst, note_counted_read, order_seq_cst, tuned, wait,
};

/// Lane `n` has pass `n % PASSES`.
pub(super) const PASSES: usize = 32;
/// The whole state while a writer has the lock, or is waiting for readers to leave.
const WRITER: u64 = 1 << PASSES;

/// Reads that earn a pass, for each lane that shares it. Taking a pass away moves four cache lines
/// between cores, and a read without one moves at most one.
const READS_PER_PASS: usize = tuned(12, 2);

/// What a lane holds between reads.
const IDLE: u64 = 0;

/// Where one thread says which lock it is reading.
pub(super) struct Lane {
    reading: AtomicU64,
    /// Zero for a lane that several threads share.
    pass: u64,
}

impl Lane {
    /// The lane at this position among those that writers are shown.
    pub(super) fn own(position: usize) -> Self {
        Self {
            reading: AtomicU64::new(IDLE),
            pass: 1 << (position % PASSES),
        }
    }

    pub(super) fn shared() -> Self {
        Self {
            reading: AtomicU64::new(IDLE),
            pass: 0,
        }
    }

    #[inline(always)]
    pub(super) fn is_own(&self) -> bool {
        self.pass != 0
    }
}

/// Every reader's lane must be either shared, or at its position in the `lanes` of every writer.
#[derive(Default)]
pub(super) struct Lock {
    /// `WRITER`, or the passes.
    state: AtomicU64,
    /// Readers without a pass.
    readers: AtomicU64,
    /// Roughly, their reads since the last write or the last pass given.
    run: AtomicUsize,
}

impl Lock {
    #[inline(always)]
    fn name(&self) -> u64 {
        std::ptr::from_ref(self).addr() as u64
    }

    #[inline(always)]
    pub(super) fn read_by_pass<'a>(&self, lane: &'a Lane) -> Option<ByPass<'a>> {
        let (reading, pass) = (&lane.reading, lane.pass);
        // A lane names one lock, so a read inside another read must be counted.
        reading
            .compare_exchange(IDLE, self.name(), SeqCst, Relaxed)
            .ok()?;
        let entered = ByPass(reading);
        order_seq_cst();
        (self.state.load(SeqCst) & pass != 0).then_some(entered)
    }

    /// `lanes` is how many lanes a writer is shown.
    #[inline(always)]
    pub(super) fn read_counted(&self, lane: &Lane, lanes: usize) -> Counted<'_> {
        note_counted_read(self.name());
        let (counted, state) = loop {
            self.readers.fetch_add(1, SeqCst);
            let counted = Counted(&self.readers);
            order_seq_cst();
            match self.state.load(SeqCst) {
                WRITER => drop(counted),
                passes => break (counted, passes),
            }
            wait::until(&self.state, |state| state != WRITER);
        };
        let run = self.run.load(Relaxed);
        if run < READS_PER_PASS * lanes.div_ceil(PASSES) {
            self.run.store(run + 1, Relaxed);
        } else if lane.is_own() {
            self.run.store(0, Relaxed);
            // If the state has changed meanwhile, the pass can wait for another run.
            let _ = self
                .state
                .compare_exchange(state, state | lane.pass, SeqCst, Relaxed);
        }
        counted
    }

    #[inline(always)]
    pub(super) fn write<L: AsRef<Lane>>(&self, lane: &Lane, lanes: &[L]) -> Writing<'_> {
        let mut passes = self.state.swap(WRITER, SeqCst);
        order_seq_cst();
        let is_alone = passes & !lane.pass == 0
            && self.readers.load(SeqCst) == 0
            && lane.reading.load(Relaxed) != self.name()
            && (lanes.len() <= PASSES || passes == 0);
        if !is_alone {
            passes = self.wait_for_others(passes, lanes);
        }
        self.run.store(0, Relaxed);
        Writing {
            state: &self.state,
            kept: passes & lane.pass,
        }
    }

    /// Takes the state that a first attempt found, and returns the passes that it took away.
    #[inline(never)]
    fn wait_for_others<L: AsRef<Lane>>(&self, mut passes: u64, lanes: &[L]) -> u64 {
        while passes == WRITER {
            wait::until(&self.state, |state| state != WRITER);
            passes = self.state.swap(WRITER, SeqCst);
            order_seq_cst();
        }
        let mut left = passes;
        while left != 0 {
            for lane in lanes[left.trailing_zeros() as usize..]
                .iter()
                .step_by(PASSES)
            {
                wait::until(&lane.as_ref().reading, |name| name != self.name());
            }
            left &= left - 1;
        }
        wait::until(&self.readers, |readers| readers == 0);
        passes
    }
}

/// Ends a read by pass, even one that panics.
pub(crate) struct ByPass<'a>(&'a AtomicU64);

impl Drop for ByPass<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.store(IDLE, Release);
        wait::changed(self.0);
    }
}

/// Ends a counted read.
pub(crate) struct Counted<'a>(&'a AtomicU64);

impl Drop for Counted<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.fetch_sub(1, Release);
        wait::changed(self.0);
    }
}

/// Ends a write.
pub(super) struct Writing<'a> {
    state: &'a AtomicU64,
    kept: u64,
}

impl Drop for Writing<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.state.store(self.kept, Release);
        wait::changed(self.state);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::thread;

    use super::*;
    use crate::sync::AtomicBool;

    impl AsRef<Lane> for Lane {
        fn as_ref(&self) -> &Lane {
            self
        }
    }

    /// Only a machine of over eight cores has this many lanes, and the checkers never do.
    #[test]
    fn a_writer_waits_for_every_lane_that_shares_a_pass() {
        let lanes: Vec<Lane> = (0..3 * PASSES).map(Lane::own).collect();
        for writer in [1, 2] {
            let (lock, is_reading, entered) =
                (Lock::default(), AtomicBool::new(true), Barrier::new(2));
            while lock.read_by_pass(&lanes[1]).is_none() {
                drop(lock.read_counted(&lanes[1], lanes.len()));
            }
            thread::scope(|scope| {
                scope.spawn(|| {
                    let _reading = lock.read_by_pass(&lanes[1 + 2 * PASSES]).unwrap();
                    entered.wait();
                    wait::until(&lock.state, |state| state == WRITER);
                    (0..100).for_each(|_| thread::yield_now());
                    is_reading.store(false, Relaxed);
                });
                entered.wait();
                let _writing = lock.write(&lanes[writer], &lanes);
                let overlapped = is_reading.load(Relaxed);
                while is_reading.load(Relaxed) {
                    thread::yield_now();
                }
                assert!(!overlapped);
            });
        }
    }
}
