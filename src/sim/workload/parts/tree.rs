//! A complete tree whose nodes are numbered level by level, from the root at 0.

use super::source::Run;
use crate::sim::workload::limits::MAX_COUNT;

#[derive(Clone, Copy)]
pub(crate) struct Tree {
    /// At least 2.
    pub(crate) fanout: u64,
}

impl Tree {
    /// The number of nodes at `depth`.
    pub(crate) fn width(self, depth: u64) -> u64 {
        self.fanout.pow(depth as u32)
    }

    /// The first node at `depth`.
    pub(crate) fn first_at(self, depth: u64) -> u64 {
        (self.width(depth) - 1) / (self.fanout - 1)
    }

    pub(crate) fn first_child(self, node: u64) -> u64 {
        node * self.fanout + 1
    }

    /// Adds reads of the nodes from the root down to `node`.
    pub(crate) fn descend(self, node: u64, runs: &mut Vec<Run>) {
        if node > 0 {
            self.descend((node - 1) / self.fanout, runs);
        }
        runs.push(Run::reads(node, 1));
    }
}

/// Checks that `fanout` to the power of `depth` is a number of keys.
pub(crate) fn check_tree(names: &str, fanout: u64, depth: u64) -> Result<(), String> {
    match fanout.checked_pow(depth as u32) {
        Some(..=MAX_COUNT) => Ok(()),
        _ => Err(format!(
            "{names} must give at most {MAX_COUNT} nodes in the last level"
        )),
    }
}
