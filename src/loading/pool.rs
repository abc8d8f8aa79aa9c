//! The default executor: a few threads of the cache's own, which exist only while there is work.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::executor::{Executor, RefreshTask};
use crate::sync::{Condvar, Mutex, thread};
use crate::unwind::contain;

/// Reloads that may wait their turn. More are dropped, and tried again on a later read.
const MAX_QUEUED: usize = 1_024;
/// Reloads that may run at once, so that a slow backend meets a bounded load.
const MAX_THREADS: usize = 4;
/// How long a thread waits for more work before it ends.
const LINGER: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Backlog {
    tasks: VecDeque<RefreshTask>,
    threads: usize,
    idle: usize,
    closed: bool,
    /// The process that the threads belong to.
    process: u32,
}

impl Backlog {
    /// A forked child inherits the counts but not the threads.
    fn forget_foreign_threads(&mut self) {
        let process = if cfg!(unix) { std::process::id() } else { 0 };
        if std::mem::replace(&mut self.process, process) != process {
            (self.threads, self.idle) = (0, 0);
        }
    }
}

/// What the pool shares with its threads. No task is run or dropped under the lock.
struct Workshop {
    backlog: Mutex<Backlog>,
    bell: Condvar,
}

impl Workshop {
    fn serve(&self) {
        let mut backlog = self.backlog.lock();
        while !backlog.closed {
            if let Some(task) = backlog.tasks.pop_front() {
                drop(backlog);
                contain(|| task.run());
                backlog = self.backlog.lock();
                continue;
            }
            backlog.idle += 1;
            let woken = self.bell.wait_until(&mut backlog, Instant::now() + LINGER);
            backlog.idle -= 1;
            if woken.timed_out() && backlog.tasks.is_empty() {
                break;
            }
        }
        backlog.threads -= 1;
    }
}

/// Where there can be no threads, tasks wait for `run_queued`.
pub(crate) struct Pool {
    workshop: Arc<Workshop>,
    max_threads: usize,
}

impl Pool {
    pub(crate) fn new(threaded: bool) -> Self {
        let workshop = Workshop {
            backlog: Mutex::default(),
            bell: Condvar::new(),
        };
        Self {
            workshop: Arc::new(workshop),
            max_threads: if threaded { MAX_THREADS } else { 0 },
        }
    }

    /// Runs, on this thread, the tasks that are waiting now, unless the pool has threads to do it.
    /// The caller may be the epoch thread, by way of a listener, and must not add to the bound.
    pub(crate) fn run_queued(&self) {
        let mut backlog = self.workshop.backlog.lock();
        backlog.forget_foreign_threads();
        if backlog.threads > 0 {
            return;
        }
        let waiting = backlog.tasks.len();
        drop(backlog);
        let next = |_| self.workshop.backlog.lock().tasks.pop_front();
        for task in (0..waiting).map_while(next) {
            contain(|| task.run());
        }
    }

    /// Drops the waiting tasks. Threads end as they finish what they are running.
    pub(crate) fn close(&self) {
        let mut backlog = self.workshop.backlog.lock();
        backlog.closed = true;
        let tasks = std::mem::take(&mut backlog.tasks);
        drop(backlog);
        self.workshop.bell.notify_all();
        // A panic in dropping an old value must not cut the closing of the cache short.
        for task in tasks {
            contain(|| drop(task));
        }
    }
}

impl Executor for Pool {
    fn execute(&self, task: RefreshTask) {
        let mut backlog = self.workshop.backlog.lock();
        if backlog.closed || backlog.tasks.len() >= MAX_QUEUED {
            drop(backlog);
            return;
        }
        backlog.forget_foreign_threads();
        backlog.tasks.push_back(task);
        if backlog.tasks.len() > backlog.idle && backlog.threads < self.max_threads {
            let workshop = Arc::clone(&self.workshop);
            let builder = thread::Builder::new().name("adaptive-cache-reload".to_owned());
            backlog.threads += usize::from(builder.spawn(move || workshop.serve()).is_ok());
        }
        self.workshop.bell.notify_one();
    }
}
