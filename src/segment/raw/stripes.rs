//! Read-write locks whose readers, while nobody writes, touch no shared cache line.
//!
//! Each thread has a lane of its own. A stripe that has seen a long run of reads becomes biased:
//! a reader then names the stripe in its lane and leaves the lock alone. A writer takes the lock,
//! ends the bias, and waits until no lane names the stripe. The run pays for that scan, so stripes
//! that are written often cost what a plain lock does.
//!
//! Dice and Kogan, "BRAVO: Biased Locking for Reader-Writer Locks", USENIX ATC 2019.

use std::marker::PhantomData;
use std::num::NonZero;
use std::sync::LazyLock;
use std::time::Duration;

use crossbeam_utils::CachePadded;

use super::thread_index;
use crate::sync::{
    Acquire, AtomicBool, AtomicU32, AtomicUsize, Relaxed, Release, RwLock, SeqCst, UnsafeCell,
    fence, spin_loop, store_then_load, thread, tuned,
};

/// Lanes that belong to one thread each. Further threads share `SHARED_LANES` and always lock.
static OWN_LANES: LazyLock<usize> = LazyLock::new(|| {
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    tuned((4 * cores).clamp(32, 512), 2)
});
const SHARED_LANES: usize = tuned(4, 1);
/// What a lane holds while its thread is not reading.
const IDLE: usize = usize::MAX;

#[repr(align(64))]
struct Stripe<T, H> {
    lock: RwLock<()>,
    /// Set only under the shared lock, and cleared only under the exclusive one.
    biased: AtomicBool,
    /// Roughly, reads since the last write.
    run: AtomicU32,
    data: UnsafeCell<T>,
    header: H,
}

// SAFETY: `data` is reached only through `Visit::read`, which shares it between threads, and
// `Stripes::write`, which lends it to one; these are the bounds of `RwLock<T>`.
unsafe impl<T: Send + Sync, H: Sync> Sync for Stripe<T, H> {}

struct Lane<L> {
    /// The stripe being read without its lock.
    reading: AtomicUsize,
    local: L,
}

/// Locked values of `T`, each with an unlocked header `H`, and an `L` for each thread.
pub(crate) struct Stripes<T, H, L> {
    stripes: Box<[Stripe<T, H>]>,
    own: Box<[CachePadded<Lane<L>>]>,
    shared: Box<[CachePadded<Lane<L>>]>,
}

impl<T: Default, H: Default, L: Default> Stripes<T, H, L> {
    pub(crate) fn new(count: usize) -> Self {
        let stripe = |_| Stripe {
            lock: RwLock::new(()),
            biased: AtomicBool::new(false),
            run: AtomicU32::new(0),
            data: UnsafeCell::new(T::default()),
            header: H::default(),
        };
        let lane = |_| {
            Lane {
                reading: AtomicUsize::new(IDLE),
                local: L::default(),
            }
            .into()
        };
        Self {
            stripes: (0..count).map(stripe).collect(),
            own: (0..*OWN_LANES).map(lane).collect(),
            shared: (0..SHARED_LANES).map(lane).collect(),
        }
    }
}

impl<T, H, L> Stripes<T, H, L> {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.stripes.len()
    }

    #[inline]
    pub(crate) fn header(&self, index: usize) -> &H {
        &self.stripes[index].header
    }

    pub(crate) fn locals(&self) -> impl Iterator<Item = &L> {
        self.own.iter().chain(&self.shared).map(|lane| &lane.local)
    }

    #[inline(always)]
    pub(crate) fn visit(&self) -> Visit<'_, T, H, L> {
        self.revisit().unwrap_or_else(|| self.find_lane())
    }

    #[inline(always)]
    pub(crate) fn revisit(&self) -> Option<Visit<'_, T, H, L>> {
        Some(self.visit_by(self.own.get(thread_index::cached())?, true))
    }

    #[cold]
    fn find_lane(&self) -> Visit<'_, T, H, L> {
        let index = thread_index::assigned();
        match self.own.get(index) {
            Some(lane) => self.visit_by(lane, true),
            None => self.visit_by(&self.shared[index % self.shared.len()], false),
        }
    }

    #[inline(always)]
    fn visit_by<'a>(&'a self, lane: &'a Lane<L>, alone: bool) -> Visit<'a, T, H, L> {
        Visit {
            stripes: self,
            lane,
            alone,
            on_this_thread: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn write<R>(&self, index: usize, write: impl FnOnce(&mut T) -> R) -> R {
        let stripe = &self.stripes[index];
        let _exclusive = stripe.lock.write();
        stripe.run.store(0, Relaxed);
        if stripe.biased.load(Relaxed) {
            self.end_bias(index);
        }
        // SAFETY: the lock keeps out other writers and locking readers. The stripe is unbiased and
        // cannot become biased under this lock, and whoever ended the bias saw its readers leave.
        stripe.data.with_mut(|data| write(unsafe { &mut *data }))
    }

    #[cold]
    fn end_bias(&self, index: usize) {
        self.stripes[index].biased.store(false, Relaxed);
        // Pairs with `store_then_load`: a reader sees the bias gone, or is seen here.
        fence(SeqCst);
        for lane in &self.own {
            let mut waits = 0_u32;
            while lane.reading.load(Acquire) == index {
                match waits {
                    0..64 => spin_loop(),
                    64..128 => thread::yield_now(),
                    // The reader is off its core, perhaps at a lower priority than ours.
                    _ => thread::sleep(Duration::from_micros(50)),
                }
                waits = waits.saturating_add(1);
            }
        }
    }
}

/// One thread's access to the stripes.
pub(crate) struct Visit<'a, T, H, L> {
    stripes: &'a Stripes<T, H, L>,
    lane: &'a Lane<L>,
    alone: bool,
    on_this_thread: PhantomData<*const ()>,
}

/// Ends an unlocked read, even one that panics.
struct Leave<'a>(&'a AtomicUsize);

impl Drop for Leave<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.store(IDLE, Release);
    }
}

impl<T, H, L> Visit<'_, T, H, L> {
    /// This thread's `L`, and whether no other thread writes to it.
    #[inline(always)]
    pub(crate) fn local(&self) -> (&L, bool) {
        (&self.lane.local, self.alone)
    }

    #[inline(always)]
    pub(crate) fn read<R>(&self, index: usize, read: impl FnOnce(&T) -> R) -> R {
        let stripe = &self.stripes.stripes[index];
        if let Some(_leave) = self.enter_biased(stripe, index) {
            // SAFETY: a writer waits for this lane to stop naming the stripe.
            return stripe.data.with(|data| read(unsafe { &*data }));
        }
        let _shared = stripe.lock.read();
        let run = stripe.run.load(Relaxed);
        if (run as usize) < self.stripes.own.len() {
            stripe.run.store(run + 1, Relaxed);
        } else {
            // Release: unlocked readers learn of the last write through this flag.
            stripe.biased.store(true, Release);
        }
        // SAFETY: a writer waits for the shared lock.
        stripe.data.with(|data| read(unsafe { &*data }))
    }

    #[inline(always)]
    fn enter_biased(&self, stripe: &Stripe<T, H>, index: usize) -> Option<Leave<'_>> {
        let reading = &self.lane.reading;
        // A lane names one stripe, so a read inside another read takes the lock.
        if !(stripe.biased.load(Relaxed) && self.alone && reading.load(Relaxed) == IDLE) {
            return None;
        }
        let still_biased = store_then_load(reading, index, &stripe.biased);
        still_biased.then_some(Leave(reading))
    }
}
