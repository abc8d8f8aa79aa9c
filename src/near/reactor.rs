//! The thread that a near cache's connections and timers run on.

use std::time::Duration;
use std::{io, thread};

use tokio::runtime::{Builder, Handle};
use tokio::sync::oneshot;
use tokio::time::Timeout;

/// Dropping it ends the thread, and with it every task and connection.
pub(super) struct Reactor {
    handle: Handle,
    _running: oneshot::Sender<()>,
}

impl Reactor {
    pub(super) async fn start() -> io::Result<Self> {
        let (started, handle) = oneshot::channel();
        let (running, stopped) = oneshot::channel();
        // The runtime is made on its thread, because dropping one inside another panics.
        let run = move || match Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => {
                let _ = started.send(Ok(runtime.handle().clone()));
                let _ = runtime.block_on(stopped);
                runtime.shutdown_background();
            }
            Err(error) => drop(started.send(Err(error))),
        };
        thread::Builder::new()
            .name("near-cache".to_owned())
            .spawn(run)?;
        Ok(Self {
            handle: handle.await.map_err(io::Error::other)??,
            _running: running,
        })
    }

    pub(super) fn handle(&self) -> &Handle {
        &self.handle
    }

    /// A time limit that works under any executor, its timer being this thread's.
    pub(super) fn limit<F: Future>(&self, limit: Duration, work: F) -> Timeout<F> {
        let _inside = self.handle.enter();
        tokio::time::timeout(limit, work)
    }
}
