//! What stands in for the export of metrics without a feature for it.

use std::time::Duration;

use super::readings::Readings;
use crate::flags::Flags;
use crate::policy::Policy;

pub(super) enum Exporter {}

impl Exporter {
    pub(super) fn new(_: &str, _: &[Policy]) -> Option<Box<Self>> {
        None
    }

    pub(super) fn export(&self, _: &dyn Fn() -> Readings) {}

    pub(super) fn export_on_schedule(
        &self,
        _: &dyn Fn() -> Readings,
        _: &Flags,
    ) -> Option<Duration> {
        None
    }
}
