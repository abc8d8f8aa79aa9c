//! The record of a cache's latest switches.

use std::sync::Arc;

use arc_swap::ArcSwap;

use super::report::Switch;

/// Enough to show a pattern, in a report that still fits a screen.
const KEPT: usize = 16;

/// Readers take no lock. Writers take turns.
#[derive(Default)]
pub(super) struct Switches(ArcSwap<Vec<Switch>>);

impl Switches {
    /// Oldest first.
    pub(super) fn to_vec(&self) -> Vec<Switch> {
        Vec::clone(&self.0.load())
    }

    pub(super) fn push(&self, switch: Switch, undoes_last: bool) {
        let earlier = self.0.load();
        let mut kept = earlier[earlier.len().saturating_sub(KEPT - 1)..].to_vec();
        if let Some(last) = kept.last_mut() {
            last.undone = undoes_last;
        }
        kept.push(switch);
        self.0.store(Arc::new(kept));
    }
}
