//! The cache's settings for how long entries last.

use crate::segment::{Life, NEVER, Tick};

/// Each is `NEVER` when it is not set.
#[derive(Clone, Copy)]
pub(crate) struct Lifetimes {
    pub(crate) to_live: Tick,
    pub(crate) to_idle: Tick,
    pub(crate) to_refresh: Tick,
}

impl Lifetimes {
    pub(crate) fn any(&self) -> bool {
        self.to_live.min(self.to_idle).min(self.to_refresh) != NEVER
    }

    /// The life of an entry written `now`, which may have a time to live of its own.
    #[inline]
    pub(crate) fn begin(&self, now: Tick, own_span: Option<Tick>) -> Life {
        let life = Life::new(now, own_span.unwrap_or(self.to_live), self.to_idle);
        Life {
            refresh: now.saturating_add(self.to_refresh),
            ..life
        }
    }
}
