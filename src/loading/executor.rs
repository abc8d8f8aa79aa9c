//! Where reloads run.

use std::collections::VecDeque;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::block_on;
use crate::sync::{Condvar, Mutex, thread};

/// Runs the reloads of [`refresh_after`](crate::Builder::refresh_after). Closures implement it.
///
/// ```
/// # use std::time::Duration;
/// use adaptive_cache::{AdaptiveCache, RefreshTask};
///
/// let runtime = tokio::runtime::Runtime::new()?;
/// let handle = runtime.handle().clone();
/// let cache = AdaptiveCache::<u32, u32>::builder(100)
///     .refresh_after_async(Duration::from_secs(60), async |_, old| Ok::<_, ()>(old + 1))
///     .executor(move |task: RefreshTask| drop(handle.spawn(task)))
///     .build()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Executor: Send + Sync + 'static {
    /// Starts `task` and returns, since a reader is waiting. Dropping the task is a failed reload.
    fn execute(&self, task: RefreshTask);
}

impl<F: Fn(RefreshTask) + Send + Sync + 'static> Executor for F {
    fn execute(&self, task: RefreshTask) {
        self(task);
    }
}

/// One reload: a future to spawn, or work to [`run`](Self::run). See [`Executor`].
#[must_use = "the entry is not reloaded unless the task is run or polled"]
pub struct RefreshTask(Pin<Box<dyn Future<Output = ()> + Send>>);

impl RefreshTask {
    pub(super) fn new(future: impl Future<Output = ()> + Send + 'static) -> Self {
        Self(Box::pin(future))
    }

    /// Does the reload on this thread, blocking until it is done.
    pub fn run(self) {
        block_on(self);
    }

    fn run_caught(self) {
        let _ = catch_unwind(AssertUnwindSafe(|| self.run()));
    }
}

impl Future for RefreshTask {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        self.0.as_mut().poll(context)
    }
}

impl fmt::Debug for RefreshTask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RefreshTask").finish_non_exhaustive()
    }
}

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

/// The default executor: a few threads of the cache's own, which exist only while there is work.
/// Where there can be none, tasks wait for `run_queued`.
pub(crate) struct Pool {
    shared: Arc<(Mutex<Backlog>, Condvar)>,
    max_threads: usize,
}

impl Pool {
    pub(crate) fn new(threaded: bool) -> Self {
        let shared = Arc::new((Mutex::new(Backlog::default()), Condvar::new()));
        Self {
            shared,
            max_threads: if threaded { MAX_THREADS } else { 0 },
        }
    }

    /// Runs, on this thread, the tasks that are waiting now, unless the pool has threads to do it.
    /// The caller may be the epoch thread, by way of a listener, and must not add to the bound.
    pub(crate) fn run_queued(&self) {
        let mut backlog = self.shared.0.lock();
        backlog.forget_foreign_threads();
        let waiting = if backlog.threads == 0 {
            backlog.tasks.len()
        } else {
            0
        };
        drop(backlog);
        let next = |_| self.shared.0.lock().tasks.pop_front();
        (0..waiting)
            .map_while(next)
            .for_each(RefreshTask::run_caught);
    }

    /// Drops the waiting tasks. Threads end as they finish what they are running.
    pub(crate) fn close(&self) {
        let mut backlog = self.shared.0.lock();
        backlog.closed = true;
        let tasks = std::mem::take(&mut backlog.tasks);
        drop(backlog);
        self.shared.1.notify_all();
        drop(tasks);
    }

    fn serve((backlog, bell): &(Mutex<Backlog>, Condvar)) {
        let mut guard = backlog.lock();
        while !guard.closed {
            if let Some(task) = guard.tasks.pop_front() {
                drop(guard);
                task.run_caught();
                guard = backlog.lock();
                continue;
            }
            guard.idle += 1;
            let timed_out = bell
                .wait_until(&mut guard, Instant::now() + LINGER)
                .timed_out();
            guard.idle -= 1;
            if timed_out && guard.tasks.is_empty() {
                break;
            }
        }
        guard.threads -= 1;
    }
}

impl Executor for Pool {
    fn execute(&self, task: RefreshTask) {
        let mut backlog = self.shared.0.lock();
        if backlog.closed || backlog.tasks.len() >= MAX_QUEUED {
            drop(backlog);
            return;
        }
        backlog.forget_foreign_threads();
        backlog.tasks.push_back(task);
        if backlog.tasks.len() > backlog.idle && backlog.threads < self.max_threads {
            let shared = Arc::clone(&self.shared);
            let builder = thread::Builder::new().name("adaptive-cache-reload".to_owned());
            backlog.threads += usize::from(builder.spawn(move || Self::serve(&shared)).is_ok());
        }
        self.shared.1.notify_one();
    }
}
