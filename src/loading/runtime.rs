//! Lending a tokio runtime to the async tasks of the default executor.
//!
//! The tasks stay on the cache's own threads, and only enter the runtime's context there. Spawned
//! on it, they would be lost when it ends, and would stall while its thread blocks.

use std::future::{pending, poll_fn};
use std::pin::Pin;
use std::sync::Arc;

use arc_swap::ArcSwapOption;
use tokio::runtime::Handle;
use tokio::task::AbortHandle;

use super::executor::RefreshTask;

struct Known {
    handle: Handle,
    /// A task that never runs out, and so is finished only once the runtime has ended.
    sentinel: AbortHandle,
}

impl Drop for Known {
    fn drop(&mut self) {
        self.sentinel.abort();
    }
}

pub(crate) struct Runtime {
    /// For tasks that start outside any runtime, as those of the background thread do. Absent in a
    /// cache that has no such tasks.
    remembered: Option<ArcSwapOption<Known>>,
}

impl Runtime {
    pub(super) fn new(remembers: bool) -> Self {
        let remembered = remembers.then(ArcSwapOption::empty);
        let runtime = Self { remembered };
        runtime.remember();
        runtime
    }

    fn remembered<R>(&self, look: impl FnOnce(&Handle) -> R) -> Option<R> {
        let known = self.remembered.as_ref()?.load();
        let running = known.as_ref().filter(|known| !known.sentinel.is_finished());
        running.map(|known| look(&known.handle))
    }

    /// Remembers this thread's runtime, unless one that is still running is known.
    pub(super) fn remember(&self) {
        if let Some(remembered) = &self.remembered
            && self.remembered(|_| ()).is_none()
            && let Ok(handle) = Handle::try_current()
        {
            let sentinel = handle.spawn(pending::<()>()).abort_handle();
            remembered.store(Some(Arc::new(Known { handle, sentinel })));
        }
    }

    /// Has `task` run in the context of this thread's runtime, or else of the remembered one.
    pub(super) fn lend_to(&self, mut task: RefreshTask) -> RefreshTask {
        self.remember();
        let current = Handle::try_current().ok();
        let Some(handle) = current.or_else(|| self.remembered(Handle::clone)) else {
            return task;
        };
        RefreshTask::new(poll_fn(move |context| {
            let _entered = handle.enter();
            Pin::new(&mut task).poll(context)
        }))
    }
}
