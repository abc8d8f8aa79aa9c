//! Stopping a panic that has no caller to go to.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// `None` if `work` panics. It never panics itself, so it is safe in `Drop` and on shared threads.
pub(crate) fn contain<R>(work: impl FnOnce() -> R) -> Option<R> {
    // A payload is the user's value too, and may panic when it is dropped.
    let discard =
        |payload| catch_unwind(AssertUnwindSafe(|| drop(payload))).map_err(std::mem::forget);
    catch_unwind(AssertUnwindSafe(work)).map_err(discard).ok()
}
