//! The thread, which takes one step at a time of whichever job has been due for longest.

use std::sync::{Arc, Weak};
use std::time::Duration;

use crate::expiry::{NEVER, Tick, ticks};
use crate::min_tree::MinTree;
use crate::platform::{HAS_THREADS, Instant, process_id};
use crate::sync::{Condvar, Mutex, global, instant, thread};
use crate::unwind::contain;

/// When a job that panicked is run again, since it may have more to do.
const RETRY: Duration = Duration::from_millis(100);
/// The thread sleeps until a multiple of this, so that jobs due at about one time share a wake-up.
const WAKE_GRID: Tick = 2_000_000;
/// A sleep does not count the time that the machine is suspended, so this is how late a job can be
/// after that. With no job due at any time, the thread sleeps without a limit.
const LONGEST_SLEEP: Duration = Duration::from_secs(60);
/// The `wakes_at` of a thread that is not asleep.
const AWAKE: Tick = 0;

pub(crate) trait Job: Send + Sync {
    /// Does a bounded part of what is due, and says how soon to do more.
    fn step(&self) -> Option<Duration>;
}

#[derive(Default)]
struct Queue {
    jobs: Vec<Option<Weak<dyn Job>>>,
    /// The places in `jobs` that are free.
    vacant: Vec<usize>,
    /// When each job is due.
    due: MinTree,
    wakes_at: Tick,
    thread: Option<thread::JoinHandle<()>>,
    /// Raised to end the thread.
    generation: u64,
    /// Whether the thread is inside a job, where the user's code may keep it.
    is_in_job: bool,
}

impl Queue {
    fn bring_forward(&mut self, place: usize, due: Tick) {
        if self.jobs[place].is_some() && due < self.due.get(place) {
            self.due.set(place, due);
        }
    }
}

struct Scheduler {
    queue: Mutex<Queue>,
    has_work: Condvar,
    origin: Instant,
    /// The process that the thread belongs to. A forked child has the queue but not the thread,
    /// and must not touch a lock that may have been held at the fork.
    process: u32,
}

global! {
    static SCHEDULER: Arc<Scheduler> = Arc::new(Scheduler {
        queue: Mutex::new(Queue::default()),
        has_work: Condvar::new(),
        origin: instant(),
        process: process_id(),
    });
}

impl Scheduler {
    fn is_ours(&self) -> bool {
        self.process == process_id()
    }

    fn time_after(&self, delay: Duration) -> Tick {
        ticks((instant() - self.origin).saturating_add(delay))
    }

    fn serve(&self, generation: u64) {
        let mut queue = self.queue.lock();
        while queue.generation == generation {
            let due = queue.due.min();
            if due > self.time_after(Duration::ZERO) {
                if due == NEVER {
                    queue.wakes_at = NEVER;
                    self.has_work.wait(&mut queue);
                } else {
                    let next = due.min(self.time_after(LONGEST_SLEEP));
                    queue.wakes_at = next.next_multiple_of(WAKE_GRID);
                    let until = self.origin + Duration::from_nanos(queue.wakes_at);
                    self.has_work.wait_until(&mut queue, until);
                }
                if queue.generation == generation {
                    queue.wakes_at = AWAKE;
                }
                continue;
            }
            let place = queue.due.earliest().expect("a job is due");
            queue.due.set(place, NEVER);
            let job = queue.jobs[place].clone();
            queue.is_in_job = true;
            drop(queue);
            let again = contain(|| job?.upgrade()?.step()).unwrap_or(Some(RETRY));
            queue = self.queue.lock();
            if queue.generation == generation {
                queue.is_in_job = false;
                if let Some(delay) = again {
                    queue.bring_forward(place, self.time_after(delay));
                }
            }
        }
    }
}

/// A job's place in the queue.
pub(super) struct Registration {
    scheduler: Arc<Scheduler>,
    place: usize,
}

impl Registration {
    /// `None` where no thread can run.
    pub(super) fn new(job: Weak<dyn Job>) -> Option<Self> {
        if !HAS_THREADS || !SCHEDULER.is_ours() {
            return None;
        }
        let scheduler = Arc::clone(&SCHEDULER);
        let mut queue = scheduler.queue.lock();
        if queue.thread.is_none() {
            let (scheduler, generation) = (Arc::clone(&scheduler), queue.generation);
            let builder = thread::Builder::new().name("adaptive-cache".to_owned());
            queue.thread = Some(builder.spawn(move || scheduler.serve(generation)).ok()?);
        }
        let place = queue.vacant.pop().unwrap_or_else(|| {
            queue.jobs.push(None);
            queue.jobs.len() - 1
        });
        if place >= queue.due.len() {
            queue.due.grow_to(2 * place);
        }
        queue.jobs[place] = Some(job);
        drop(queue);
        Some(Self { scheduler, place })
    }

    /// False if the thread is not in this process.
    pub(super) fn wake_after(&self, delay: Duration) -> bool {
        if !self.scheduler.is_ours() {
            return false;
        }
        let now = self.scheduler.time_after(Duration::ZERO);
        let due = now.saturating_add(ticks(delay));
        let mut queue = self.scheduler.queue.lock();
        queue.bring_forward(self.place, due);
        let slack = if delay.is_zero() { 0 } else { WAKE_GRID };
        let has_overslept = queue.wakes_at != AWAKE && queue.wakes_at <= now;
        if has_overslept || due.saturating_add(slack) < queue.wakes_at {
            queue.wakes_at = AWAKE;
            drop(queue);
            self.scheduler.has_work.notify_all();
        }
        true
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        if !self.scheduler.is_ours() {
            return;
        }
        let mut queue = self.scheduler.queue.lock();
        queue.jobs[self.place] = None;
        queue.due.set(self.place, NEVER);
        queue.vacant.push(self.place);
        if queue.vacant.len() < queue.jobs.len() {
            return;
        }
        let fresh = Queue {
            generation: queue.generation + 1,
            ..Queue::default()
        };
        let ended = std::mem::replace(&mut *queue, fresh);
        drop(queue);
        self.scheduler.has_work.notify_all();
        // A thread in a job may be this one, or may be waiting for it; it ends when its job does.
        if let Some(thread) = ended.thread.filter(|_| !ended.is_in_job) {
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{self, Sender};

    use super::*;

    /// Sends its number at each step.
    struct Numbered(usize, Sender<usize>);

    impl Job for Numbered {
        fn step(&self) -> Option<Duration> {
            self.1.send(self.0).unwrap();
            None
        }
    }

    #[test]
    fn only_the_jobs_that_are_due_are_run() {
        let (sender, steps) = mpsc::channel();
        let job = |number| Arc::new(Numbered(number, sender.clone())) as Arc<dyn Job>;
        let jobs = Vec::from_iter((0..1_000).map(job));
        let register = |job| Registration::new(Arc::downgrade(job)).unwrap();
        let registrations = Vec::from_iter(jobs.iter().map(register));
        for registration in &registrations {
            registration.wake_after(Duration::from_secs(3_600));
        }
        for number in [700, 3, 700] {
            registrations[number].wake_after(Duration::ZERO);
            assert_eq!(steps.recv(), Ok(number));
        }
        assert!(steps.try_recv().is_err());
    }
}
