//! How a task is handed to whatever runs it.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use super::block_on;

/// Runs a cache's tasks: reloads, spawned loads and async notices. Closures implement it, and with
/// the `tokio` feature so does a runtime's `Handle`.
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
    /// Starts `task` and returns, since a caller is waiting. If it is dropped, a reload has failed,
    /// a notice is lost, and a spawned load is left to those who wait for it.
    ///
    /// ```
    /// use std::sync::mpsc::SyncSender;
    /// use adaptive_cache::{Executor, RefreshTask};
    ///
    /// /// Hands reloads to a worker, and drops those that it has no room for.
    /// struct Backlog(SyncSender<RefreshTask>);
    ///
    /// impl Executor for Backlog {
    ///     fn execute(&self, task: RefreshTask) {
    ///         drop(self.0.try_send(task));
    ///     }
    /// }
    /// ```
    fn execute(&self, task: RefreshTask);
}

impl<F: Fn(RefreshTask) + Send + Sync + 'static> Executor for F {
    fn execute(&self, task: RefreshTask) {
        self(task);
    }
}

/// Spawns each task on the runtime, and a blocking reloader's on its threads for blocking work.
///
/// ```
/// # use adaptive_cache::AdaptiveCache;
/// let runtime = tokio::runtime::Runtime::new()?;
/// let cache = AdaptiveCache::<u32, u32>::builder(100).executor(runtime.handle().clone()).build()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[cfg(feature = "tokio")]
impl Executor for tokio::runtime::Handle {
    fn execute(&self, task: RefreshTask) {
        if task.blocks {
            self.spawn_blocking(|| task.run());
        } else {
            self.spawn(task);
        }
    }
}

/// One reload, spawned load or notice: a future to spawn, or work to [`run`](Self::run). See [`Executor`].
///
/// ```
/// use std::time::Duration;
/// use adaptive_cache::{AdaptiveCache, ManualClock, RefreshTask};
///
/// let (clock, (queue, tasks)) = (ManualClock::new(), std::sync::mpsc::channel());
/// let cache = AdaptiveCache::<u32, u32>::builder(100)
///     .clock(clock.clone())
///     .refresh_after(Duration::from_secs(60), |_, old| Ok::<_, ()>(old + 1))
///     .executor(move |task: RefreshTask| drop(queue.send(task)))
///     .build()?;
/// cache.insert(1, 10);
/// clock.advance(Duration::from_secs(60));
/// assert_eq!(cache.get(&1), Some(10));
/// tasks.recv()?.run();
/// assert_eq!(cache.get(&1), Some(11));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing happens unless the task is run or polled"]
pub struct RefreshTask {
    future: Pin<Box<dyn Future<Output = ()> + Send>>,
    /// Whether it calls a blocking reloader.
    pub(super) blocks: bool,
}

impl RefreshTask {
    pub(super) fn new(future: impl Future<Output = ()> + Send + 'static) -> Self {
        Self {
            future: Box::pin(future),
            blocks: false,
        }
    }

    pub(super) fn blocking(future: impl Future<Output = ()> + Send + 'static) -> Self {
        Self {
            blocks: true,
            ..Self::new(future)
        }
    }

    /// Does the work on this thread, blocking until it is done.
    ///
    /// # Panics
    ///
    /// If the reloader or the listener does.
    ///
    /// ```
    /// # use std::time::Duration;
    /// use adaptive_cache::{AdaptiveCache, RefreshTask};
    ///
    /// let cache = AdaptiveCache::<u32, u32>::builder(100)
    ///     .refresh_after(Duration::from_secs(60), |_, old| Ok::<_, ()>(old + 1))
    ///     .executor(|task: RefreshTask| drop(std::thread::spawn(|| task.run())))
    ///     .build()?;
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn run(self) {
        block_on(self);
    }
}

impl Future for RefreshTask {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        self.future.as_mut().poll(context)
    }
}

impl fmt::Debug for RefreshTask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RefreshTask").finish_non_exhaustive()
    }
}
