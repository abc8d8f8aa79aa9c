//! Where a cache's tasks run: on the user's executor, or else on pools of its own.

use std::sync::Arc;

use super::executor::{Executor, RefreshTask};
use super::pool::{Kind, Pool, Replacement};
use super::resume::Resumable;
use super::runtime::Runtime;

pub(crate) enum Executors {
    Given(Arc<dyn Executor>),
    /// Apart, so that reloads that hang hold up nothing else.
    Own {
        reloads: Pool,
        others: Pool,
        runtime: Runtime,
    },
}

/// Which of a cache's callbacks are async.
#[derive(Clone, Copy)]
pub(crate) struct AsyncTasks {
    pub(crate) reloads: bool,
    pub(crate) notices: bool,
}

impl Executors {
    pub(crate) fn new(
        given: Option<Arc<dyn Executor>>,
        is_threaded: bool,
        are_async: AsyncTasks,
    ) -> Self {
        given.map_or_else(
            || Self::Own {
                reloads: Pool::new(Kind::Bounded, is_threaded, are_async.reloads),
                others: Pool::new(Kind::Lossless, is_threaded, true),
                runtime: Runtime::new(is_threaded && (are_async.reloads || are_async.notices)),
            },
            Self::Given,
        )
    }

    /// Call under no lock from a call that may lead to tasks on the background thread.
    #[inline]
    pub(crate) fn remember_runtime(&self) {
        if let Self::Own { runtime, .. } = self {
            runtime.remember();
        }
    }

    /// A task that runs on its caller's thread has that thread's runtime already.
    fn with_runtime(&self, task: RefreshTask) -> RefreshTask {
        match self {
            Self::Own {
                others, runtime, ..
            } if others.is_threaded() && !task.blocks => runtime.lend_to(task),
            _ => task,
        }
    }

    pub(super) fn start_reload(&self, task: RefreshTask, has_timeout: bool) {
        match self {
            Self::Given(executor) => executor.execute(task),
            // The thread that would wait for it is the only one that can end it.
            Self::Own { reloads, .. } if has_timeout && !reloads.is_threaded() => {
                reloads.execute(Resumable::task(reloads, task));
            }
            Self::Own { reloads, .. } => reloads.execute(self.with_runtime(task)),
        }
    }

    /// Call when a reload has been given up on, and keep the result until its task has ended.
    pub(super) fn replace_reload_thread(&self) -> Option<Replacement> {
        match self {
            Self::Given(_) => None,
            Self::Own { reloads, .. } => Some(reloads.replace_thread()),
        }
    }

    pub(crate) fn start_notice(&self, notice: impl Future<Output = ()> + Send + 'static) {
        let task = self.with_runtime(RefreshTask::new(notice));
        match self {
            Self::Given(executor) => executor.execute(task),
            Self::Own { others, .. } => others.execute(Resumable::task(others, task)),
        }
    }

    /// It is dropped if there is no thread for it.
    pub(super) fn start_load(&self, task: RefreshTask) {
        let task = self.with_runtime(task);
        match self {
            Self::Given(executor) => executor.execute(task),
            Self::Own { others, .. } => others.execute_on_a_thread(Resumable::task(others, task)),
        }
    }

    pub(super) fn queue_if_threadless(&self, task: impl FnOnce() -> RefreshTask) {
        if let Self::Own { reloads, .. } = self
            && !reloads.is_threaded()
        {
            reloads.execute(task());
        }
    }

    /// Call when a spawned load has panicked.
    pub(super) fn explain_panic(&self) {
        if let Self::Own { others, .. } = self
            && others.is_threaded()
        {
            others.explain_panic();
        }
    }

    fn pools(&self) -> impl Iterator<Item = &Pool> {
        let pools = match self {
            Self::Given(_) => None,
            Self::Own {
                reloads, others, ..
            } => Some([reloads, others]),
        };
        pools.into_iter().flatten()
    }

    pub(crate) fn run_queued(&self) {
        self.pools().for_each(Pool::run_queued);
    }

    pub(crate) fn close(&self) {
        self.pools().for_each(Pool::close);
    }
}
