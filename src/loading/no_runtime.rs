//! What stands in for a lent runtime without the `tokio` feature.

use super::executor::RefreshTask;

pub(crate) struct Runtime;

impl Runtime {
    pub(super) fn new(_: bool) -> Self {
        Self
    }

    pub(super) fn remember(&self) {}

    pub(super) fn lend_to(&self, task: RefreshTask) -> RefreshTask {
        task
    }
}
