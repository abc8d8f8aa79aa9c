//! The default executor: a few threads of the cache's own, which exist only while there is work.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::executor::RefreshTask;
use crate::platform::{HAS_THREADS, Instant, process_id};
use crate::sync::{Condvar, Mutex, MutexGuard, thread};
use crate::unwind::contain;

/// Reloads that may wait their turn. More are dropped, and tried again on a later read.
const MAX_QUEUED: usize = 1_024;
/// Tasks that may run at once, so that a slow backend meets a bounded load.
const MAX_THREADS: usize = 4;
/// Threads in overdue tasks that others stand in for, so that a backend that hangs for good does not
/// take all the threads that the process can have.
const MAX_REPLACED: usize = 64;
/// How long a thread waits for more work before it ends.
const LINGER: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// It drops tasks when too many wait, and all of them when it is closed.
    Bounded,
    /// It runs every task, even once it is closed.
    Lossless,
}

#[derive(Default)]
struct Queue {
    tasks: VecDeque<RefreshTask>,
    threads: usize,
    idle: usize,
    /// Tasks that have been given up on, and still hold their threads.
    overdue: usize,
    closed: bool,
    /// Whether a task's panic may be for want of an async runtime, and that has yet to be said.
    owes_explanation: bool,
    /// The process that the threads belong to.
    process: u32,
}

impl Queue {
    fn most_threads(&self) -> usize {
        MAX_THREADS + self.overdue.min(MAX_REPLACED)
    }

    /// A forked child inherits the counts but not the threads.
    fn forget_foreign_threads(&mut self) {
        let process = process_id();
        if std::mem::replace(&mut self.process, process) != process {
            (self.threads, self.idle, self.overdue) = (0, 0, 0);
        }
    }
}

/// No task is run or dropped under the lock.
struct Shared {
    queue: Mutex<Queue>,
    has_work: Condvar,
    kind: Kind,
    is_threaded: bool,
}

/// Where there can be no threads, tasks wait for `run_queued`.
#[derive(Clone)]
pub(crate) struct Pool(Arc<Shared>);

impl Pool {
    pub(super) fn new(kind: Kind, is_threaded: bool, has_async_tasks: bool) -> Self {
        Self(Arc::new(Shared {
            queue: Mutex::new(Queue {
                owes_explanation: has_async_tasks,
                ..Queue::default()
            }),
            has_work: Condvar::new(),
            kind,
            is_threaded: is_threaded && HAS_THREADS,
        }))
    }

    pub(super) fn is_threaded(&self) -> bool {
        self.0.is_threaded
    }

    fn run(&self, task: RefreshTask) {
        if contain(|| task.run()).is_none() {
            self.explain_panic();
        }
    }

    /// As a panic of its own, so that it goes wherever the service sends those.
    pub(super) fn explain_panic(&self) {
        let is_owed = std::mem::take(&mut self.0.queue.lock().owes_explanation);
        contain(|| {
            assert!(
                !is_owed,
                "adaptive-cache: an async task panicked on the default executor, which has no async \
                 runtime. If the task needs one, such as tokio, the builder is missing \
                 `.executor(move |task| drop(runtime.spawn(task)))`. With the `tokio` feature, it \
                 is enough to build or call the cache inside a runtime that outlasts the task"
            );
        });
    }

    fn serve(&self) {
        let mut queue = self.0.queue.lock();
        // There is one too many when a thread that was replaced comes back.
        while queue.threads <= queue.most_threads() {
            if let Some(task) = queue.tasks.pop_front() {
                drop(queue);
                self.run(task);
                queue = self.0.queue.lock();
                continue;
            }
            if queue.closed {
                break;
            }
            queue.idle += 1;
            let woken = (self.0.has_work).wait_until(&mut queue, Instant::now() + LINGER);
            queue.idle -= 1;
            if woken.timed_out() && queue.tasks.is_empty() {
                break;
            }
        }
        queue.threads -= 1;
        if !queue.tasks.is_empty() {
            // It may have been the one that was woken for them.
            self.0.has_work.notify_one();
        }
    }

    /// Runs, on this thread, the tasks that are waiting now, unless the pool has threads to do it.
    /// The caller may be the background thread, by way of a listener, and must not add to the bound.
    pub(super) fn run_queued(&self) {
        let mut queue = self.0.queue.lock();
        queue.forget_foreign_threads();
        let waiting = if queue.threads > 0 {
            0
        } else {
            queue.tasks.len()
        };
        drop(queue);
        let next = |_| self.0.queue.lock().tasks.pop_front();
        (0..waiting).map_while(next).for_each(|task| self.run(task));
    }

    /// Threads end as they run out of work.
    pub(super) fn close(&self) {
        let mut queue = self.0.queue.lock();
        queue.closed = true;
        let dropped = (self.0.kind == Kind::Bounded).then(|| std::mem::take(&mut queue.tasks));
        drop(queue);
        self.0.has_work.notify_all();
        // A panic in dropping an old value must not cut the closing of the cache short.
        for task in dropped.into_iter().flatten() {
            contain(|| drop(task));
        }
        self.run_queued();
    }

    pub(super) fn execute(&self, task: RefreshTask) {
        let queue = self.0.queue.lock();
        if self.0.kind == Kind::Bounded && (queue.closed || queue.tasks.len() >= MAX_QUEUED) {
            return drop((queue, task));
        }
        // Nobody may ever come for it.
        if self.enqueue(queue, task).closed {
            self.run_queued();
        }
    }

    /// Drops the task if there is no thread to run it.
    pub(super) fn execute_on_a_thread(&self, task: RefreshTask) {
        let mut queue = self.enqueue(self.0.queue.lock(), task);
        let unwanted = (queue.threads == 0).then(|| queue.tasks.pop_back());
        drop((queue, unwanted));
    }

    fn enqueue<'a>(
        &self,
        mut queue: MutexGuard<'a, Queue>,
        task: RefreshTask,
    ) -> MutexGuard<'a, Queue> {
        queue.forget_foreign_threads();
        queue.tasks.push_back(task);
        self.add_thread_if_needed(&mut queue);
        self.0.has_work.notify_one();
        queue
    }

    /// Lets another thread stand in for one whose task has been given up on.
    pub(super) fn replace_thread(&self) -> Replacement {
        let mut queue = self.0.queue.lock();
        queue.forget_foreign_threads();
        queue.overdue += 1;
        self.add_thread_if_needed(&mut queue);
        Replacement(self.clone())
    }

    fn add_thread_if_needed(&self, queue: &mut Queue) {
        if self.is_threaded()
            && queue.tasks.len() > queue.idle
            && queue.threads < queue.most_threads()
        {
            let name = match self.0.kind {
                Kind::Bounded => "adaptive-cache-reload",
                Kind::Lossless => "adaptive-cache-task",
            };
            let (builder, pool) = (thread::Builder::new().name(name.to_owned()), self.clone());
            queue.threads += usize::from(builder.spawn(move || pool.serve()).is_ok());
        }
    }
}

/// Room for one more thread, until it is dropped.
pub(super) struct Replacement(Pool);

impl Drop for Replacement {
    fn drop(&mut self) {
        let mut queue = self.0.0.queue.lock();
        queue.overdue = queue.overdue.saturating_sub(1);
    }
}
