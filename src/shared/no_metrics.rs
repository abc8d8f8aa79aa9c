//! What stands in for the export of metrics without the `metrics` feature.

use std::time::Duration;

use super::Shared;

impl<K, V> Shared<K, V> {
    pub(super) fn begin_exporting(&self) {}

    pub(super) fn resume_exporting(&self) {}

    pub(super) fn export(&self) {}

    pub(super) fn export_on_schedule(&self) -> Option<Duration> {
        None
    }
}
