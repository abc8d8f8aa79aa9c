//! Tells a loader that waits for itself from two tasks that merely share a thread.

use std::cell::RefCell;
use std::future::poll_fn;
use std::pin::pin;

use crate::segment::ClaimName;
use crate::sync::thread_local;

thread_local! {
    /// The claims whose loaders are on this thread's stack right now.
    static RUNNING: RefCell<Vec<ClaimName>> = const { RefCell::new(Vec::new()) };
}

/// Cuts `RUNNING` back to this length, even after a panic.
struct Pop(usize);

impl Drop for Pop {
    fn drop(&mut self) {
        let _ = RUNNING.try_with(|running| running.borrow_mut().truncate(self.0));
    }
}

pub(super) fn is_running(claim: ClaimName) -> bool {
    RUNNING
        .try_with(|running| running.borrow().contains(&claim))
        .unwrap_or(false)
}

/// Runs the loader of `claims`, marking them as running during each poll and no longer.
pub(super) async fn run<F: Future>(claims: &[ClaimName], loader: F) -> F::Output {
    let mut loader = pin!(loader);
    poll_fn(|context| {
        let _pop = RUNNING.try_with(|running| {
            let mut running = running.borrow_mut();
            running.extend_from_slice(claims);
            Pop(running.len() - claims.len())
        });
        loader.as_mut().poll(context)
    })
    .await
}
