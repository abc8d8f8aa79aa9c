//! The times of one entry.

use super::clock::{NEVER, Tick};

#[derive(Clone, Copy)]
pub(crate) struct Life {
    /// When the entry expires unless it is used.
    pub(crate) expires: Tick,
    /// How far use can put that off. Zero where there is no time to idle.
    pub(crate) limit: Tick,
    /// The time to live. Unless it is the entry's own, it runs from the write to [`end`](Self::end).
    pub(crate) span: Tick,
    /// Whether `insert_with_ttl` or `set_ttl` gave the span, which `compute` and reloads then renew.
    pub(crate) is_own: bool,
    /// When a read should start a reload.
    pub(crate) refresh: Tick,
    /// How far `expire_after_read` can put the end off.
    pub(crate) cap: Tick,
    /// Until when loading calls get the expired value without trying their loaders.
    pub(crate) backs_off_until: Tick,
}

impl Life {
    pub(crate) const ENDLESS: Self = Self {
        expires: NEVER,
        limit: 0,
        span: NEVER,
        is_own: false,
        refresh: NEVER,
        cap: NEVER,
        backs_off_until: 0,
    };

    /// A life that starts `now`, with a time to live and a time to idle.
    #[inline]
    pub(crate) fn new(now: Tick, span: Tick, idle: Tick) -> Self {
        let end = now.saturating_add(span);
        Self {
            expires: end.min(now.saturating_add(idle)),
            limit: if idle == NEVER { 0 } else { end },
            span,
            ..Self::ENDLESS
        }
    }

    /// When the entry expires however much it is used.
    #[inline]
    pub(crate) fn end(&self) -> Tick {
        self.limit.max(self.expires)
    }

    /// The time until [`end`](Self::end), or `NEVER`.
    pub(crate) fn left(&self, now: Tick) -> Tick {
        match self.end() {
            NEVER => NEVER,
            end => end.saturating_sub(now),
        }
    }
}

/// How long a value that is being written is to last.
#[derive(Clone, Copy)]
pub(crate) enum Term<'a> {
    /// As the cache's settings say.
    Usual,
    /// For this time to live.
    Own(Tick),
    /// For the old value's own time to live, unless it had none or each value's is worked out from it.
    Renewed(&'a Life),
    /// Until the old value would have ended.
    Continued(&'a Life),
    /// As `expire_after_update` says, over a live value that has this much time left.
    Updated(Tick),
}

impl Term<'_> {
    /// Whether it may end in a cache that has no lifetimes.
    #[inline]
    pub(crate) fn ends(self) -> bool {
        match self {
            Self::Usual | Self::Updated(_) => false,
            Self::Own(span)
            | Self::Renewed(&Life { span, .. })
            | Self::Continued(&Life { span, .. }) => span != NEVER,
        }
    }
}
