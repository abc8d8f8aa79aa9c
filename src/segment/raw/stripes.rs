//! An array of locked values, and a lane for each thread that uses them.

use std::marker::PhantomData;
use std::num::NonZero;
use std::sync::LazyLock;

use super::lock::{ByPass, Counted, Lane, Lock, PASSES};
use super::thread_index;
use crate::sync::{UnsafeCell, tuned};

/// Lanes that belong to one thread each. Further threads share `SHARED_LANES` and get no passes.
static OWN_LANES: LazyLock<usize> = LazyLock::new(|| {
    let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
    tuned((4 * cores).clamp(PASSES, 512), 2)
});
const SHARED_LANES: usize = tuned(4, 1);

#[repr(C, align(64))]
struct Stripe<T, H> {
    lock: Lock,
    data: UnsafeCell<T>,
    header: H,
}

// SAFETY: `data` is reached only through `Reading::with`, which shares it between threads, and
// `Visit::write`, which lends it to one; these are the bounds of `RwLock<T>`.
unsafe impl<T: Send + Sync, H: Sync> Sync for Stripe<T, H> {}

/// Two cache lines, since processors fetch them in pairs.
#[repr(C, align(128))]
struct Seat<L> {
    lane: Lane,
    local: L,
}

impl<L> AsRef<Lane> for Seat<L> {
    fn as_ref(&self) -> &Lane {
        &self.lane
    }
}

/// Locked values of `T`, each with an unlocked header `H`, and an `L` for each thread.
pub(crate) struct Stripes<T, H, L> {
    stripes: Box<[Stripe<T, H>]>,
    own: Box<[Seat<L>]>,
    shared: Box<[Seat<L>]>,
}

impl<T: Default, H: Default, L: Default> Stripes<T, H, L> {
    pub(crate) fn new(count: usize) -> Self {
        assert!(count > 0);
        let stripe = |_| Stripe {
            lock: Lock::default(),
            data: UnsafeCell::new(T::default()),
            header: H::default(),
        };
        let seat = |lane| Seat {
            lane,
            local: L::default(),
        };
        Self {
            stripes: (0..count).map(stripe).collect(),
            own: (0..*OWN_LANES).map(Lane::own).map(seat).collect(),
            shared: (0..SHARED_LANES).map(|_| seat(Lane::shared())).collect(),
        }
    }
}

impl<T, H, L> Stripes<T, H, L> {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        // SAFETY: `new` checks it. Knowing so, the compiler sees that a masked index is in bounds.
        unsafe { std::hint::assert_unchecked(!self.stripes.is_empty()) };
        self.stripes.len()
    }

    #[inline]
    pub(crate) fn header(&self, index: usize) -> &H {
        &self.stripes[index].header
    }

    pub(crate) fn locals(&self) -> impl Iterator<Item = &L> {
        self.own.iter().chain(&self.shared).map(|seat| &seat.local)
    }

    #[inline(always)]
    pub(crate) fn visit(&self) -> Visit<'_, T, H, L> {
        self.revisit().unwrap_or_else(|| {
            let seat = self.find_seat();
            self.visit_from(seat, seat.lane.is_own())
        })
    }

    #[inline(always)]
    pub(crate) fn revisit(&self) -> Option<Visit<'_, T, H, L>> {
        Some(self.visit_from(self.own.get(thread_index::cached())?, true))
    }

    #[cold]
    fn find_seat(&self) -> &Seat<L> {
        let index = thread_index::assigned();
        self.own
            .get(index)
            .unwrap_or_else(|| &self.shared[index % self.shared.len()])
    }

    #[inline(always)]
    fn visit_from<'a>(&'a self, seat: &'a Seat<L>, alone: bool) -> Visit<'a, T, H, L> {
        Visit {
            stripes: self,
            seat,
            alone,
            on_this_thread: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn write<R>(&self, index: usize, write: impl FnOnce(&mut T) -> R) -> R {
        self.visit().write(index, write)
    }
}

/// One thread's access to the stripes.
pub(crate) struct Visit<'a, T, H, L> {
    stripes: &'a Stripes<T, H, L>,
    seat: &'a Seat<L>,
    alone: bool,
    on_this_thread: PhantomData<*const ()>,
}

impl<T, H, L> Visit<'_, T, H, L> {
    /// This thread's `L`, and whether no other thread writes to it.
    #[inline(always)]
    pub(crate) fn local(&self) -> (&L, bool) {
        (&self.seat.local, self.alone)
    }

    /// `None` if this thread has no pass for the stripe.
    #[inline(always)]
    pub(crate) fn enter_by_pass(&self, index: usize) -> Option<Reading<'_, T, ByPass<'_>>> {
        let Stripe { lock, data, .. } = &self.stripes.stripes[index];
        Some(Reading {
            data,
            _guard: lock.read_by_pass(&self.seat.lane)?,
        })
    }

    #[inline(always)]
    pub(crate) fn enter_counted(&self, index: usize) -> Reading<'_, T, Counted<'_>> {
        let Stripe { lock, data, .. } = &self.stripes.stripes[index];
        Reading {
            data,
            _guard: lock.read_counted(&self.seat.lane, self.stripes.own.len()),
        }
    }

    #[inline(always)]
    pub(crate) fn read<R>(&self, index: usize, read: impl FnOnce(&T) -> R) -> R {
        match self.enter_by_pass(index) {
            Some(reading) => reading.with(read),
            None => self.enter_counted(index).with(read),
        }
    }

    #[inline(always)]
    pub(crate) fn write<R>(&self, index: usize, write: impl FnOnce(&mut T) -> R) -> R {
        let stripe = &self.stripes.stripes[index];
        let _writing = stripe.lock.write(&self.seat.lane, &self.stripes.own);
        // SAFETY: the lock keeps everyone else out, since only lanes in `own` have passes.
        stripe.data.with_mut(|data| write(unsafe { &mut *data }))
    }
}

/// A stripe's value, and the guard that keeps writers from it.
pub(crate) struct Reading<'a, T, G> {
    data: &'a UnsafeCell<T>,
    _guard: G,
}

impl<T, G> Reading<'_, T, G> {
    #[inline(always)]
    pub(crate) fn with<R>(self, read: impl FnOnce(&T) -> R) -> R {
        // SAFETY: the guard keeps writers out, since each of them is shown every lane with a pass.
        self.data.with(|data| read(unsafe { &*data }))
    }
}
