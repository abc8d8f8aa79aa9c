//! Work that no call waits for, and who does it: the epoch thread if it can, and callers if not.

use std::sync::Weak;
use std::time::Duration;

use super::farewell::FirstPanic;
use super::{Shared, detour, reentry};
use crate::adapt::{Host, Job, Ticket};
use crate::segment::{NEVER, Tick};
use crate::sync::{AtomicBool, AtomicU64, Mutex, Relaxed, SeqCst, fence};

/// The least time between sweeps for expired entries, so that each frees many.
const SWEEP_INTERVAL: Duration = Duration::from_millis(10);
/// How far the epoch thread may fall behind on expiry before callers step in.
const OVERDUE: Tick = 1_000_000_000;

pub(super) struct Background {
    /// Absent in deterministic mode.
    job: Option<Weak<dyn Job>>,
    ticket: Mutex<Option<Ticket>>,
    pub(super) closed: AtomicBool,
    /// The deadline for which the epoch thread has been asked to come.
    sweep_planned: AtomicU64,
    /// Whether the epoch thread is known to be looking after expiry.
    thread_sweeps: AtomicBool,
    /// Keeps a listener that calls the cache from starting a sweep within a sweep.
    caller_sweeping: AtomicBool,
}

impl Background {
    pub(super) fn new(job: Option<Weak<dyn Job>>) -> Self {
        Self {
            job,
            ticket: Mutex::new(None),
            closed: AtomicBool::new(false),
            sweep_planned: AtomicU64::new(NEVER),
            thread_sweeps: AtomicBool::new(false),
            caller_sweeping: AtomicBool::new(false),
        }
    }

    pub(super) fn with_ticket(&self, ask: impl FnOnce(&Ticket) -> bool) -> bool {
        let Some(job) = &self.job else { return false };
        let mut ticket = self.ticket.lock();
        if ticket.is_none() && !self.closed.load(Relaxed) {
            *ticket = Ticket::take(job.clone());
        }
        ticket.as_ref().is_some_and(ask)
    }
}

impl<K, V> Shared<K, V> {
    /// What a call does for the background on its way out.
    #[inline]
    pub(super) fn after_call(&self, detours: u32, now: Tick) {
        if now >= self.segments.next_due() {
            self.sweep_if_neglected(now);
        }
        if detours & detour::EXPORT_ASLEEP != 0 {
            self.resume_exporting();
        }
    }

    #[cold]
    fn sweep_if_neglected(&self, now: Tick) {
        let Background {
            thread_sweeps,
            caller_sweeping,
            ..
        } = &self.background;
        let grace = if thread_sweeps.load(Relaxed) {
            OVERDUE
        } else {
            0
        };
        if now >= self.segments.next_due().saturating_add(grace)
            && !caller_sweeping.swap(true, Relaxed)
        {
            let panics = self.in_steps(|out| {
                self.segments.expire(now, out);
                false
            });
            caller_sweeping.store(false, Relaxed);
            self.reschedule_expiry(now);
            panics.resume();
        }
    }

    /// Call after a write, which may have brought the earliest deadline forward.
    #[inline]
    pub(super) fn schedule_expiry(&self, now: Tick) {
        if self.segments.next_due() < self.background.sweep_planned.load(Relaxed)
            && let Some(delay) = self.plan_sweep(now)
        {
            let coming = self.clock.runs_by_itself() && self.wake_after(delay);
            self.background.thread_sweeps.store(coming, Relaxed);
        }
    }

    /// Call after a sweep by a caller. It hides the earliest deadline for a moment, in which the
    /// epoch thread or a write may have found nothing to plan for.
    pub(super) fn reschedule_expiry(&self, now: Tick) {
        fence(SeqCst);
        self.schedule_expiry(now);
    }

    fn plan_sweep(&self, now: Tick) -> Option<Duration> {
        let due = Some(self.segments.next_due()).filter(|&due| due != NEVER)?;
        self.background.sweep_planned.fetch_min(due, Relaxed);
        Some(Duration::from_nanos(due.saturating_sub(now)).max(SWEEP_INTERVAL))
    }

    /// Frees all that has expired by `now`.
    pub(super) fn sweep(&self, now: Tick) -> FirstPanic {
        self.in_steps(|out| now >= self.segments.next_due() && self.segments.expire(now, out))
    }

    /// The time to a timed epoch's end, if the epoch thread can wait for it.
    fn in_real_time(&self, delay: Option<Duration>) -> Option<Duration> {
        delay.filter(|_| self.clock.runs_by_itself())
    }

    pub(crate) fn run_pending_tasks(&self) {
        reentry::check(self);
        if let Some(delay) = self.in_real_time(self.adapter.work(self)) {
            self.wake_after(delay);
        }
        if let Some(pool) = &self.pool {
            pool.run_queued();
        }
        let now = self.expiry_time();
        let panics = self.sweep(now);
        self.reschedule_expiry(now);
        self.export();
        panics.resume();
    }

    pub(super) fn stop_background(&self) {
        let mut ticket = self.background.ticket.lock();
        self.background.closed.store(true, Relaxed);
        self.background.thread_sweeps.store(false, Relaxed);
        let returned = ticket.take();
        drop(ticket);
        drop(returned);
        if let Some(pool) = &self.pool {
            pool.close();
        }
    }
}

impl<K: Send + Sync, V: Send + Sync> Job for Shared<K, V> {
    fn run(&self) -> Option<Duration> {
        let mut next_sweep = None;
        if self.detours() & detour::TIMED != 0 && self.clock.runs_by_itself() {
            // The listener's panic has no caller to go to, and must not hold up the rest.
            drop(self.sweep(self.clock.now()));
            self.background.sweep_planned.store(NEVER, Relaxed);
            // A write sees that no sweep is planned, or its deadline is seen here.
            fence(SeqCst);
            next_sweep = self.plan_sweep(self.clock.now());
        }
        [
            next_sweep,
            self.in_real_time(self.adapter.attend(self)),
            self.export_on_schedule(),
        ]
        .into_iter()
        .flatten()
        .min()
    }
}
