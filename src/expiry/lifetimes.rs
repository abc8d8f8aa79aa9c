//! How long entries last.

use super::clock::{NEVER, Tick};

/// The times of one entry.
#[derive(Clone, Copy)]
pub(crate) struct Life {
    /// When the entry expires unless it is used.
    pub(crate) expires: Tick,
    /// How far use can put that off. Zero where there is no time to idle.
    pub(crate) limit: Tick,
    /// The time to live, which `compute` and reloads renew.
    pub(crate) span: Tick,
    /// When a read should start a reload.
    pub(crate) refresh: Tick,
}

impl Life {
    pub(crate) const ENDLESS: Self = Self {
        expires: NEVER,
        limit: 0,
        span: NEVER,
        refresh: NEVER,
    };

    /// A life that starts `now`, with a time to live and a time to idle.
    #[inline]
    pub(crate) fn new(now: Tick, span: Tick, idle: Tick) -> Self {
        let end = now.saturating_add(span);
        Self {
            expires: end.min(now.saturating_add(idle)),
            limit: if idle == NEVER { 0 } else { end },
            span,
            refresh: NEVER,
        }
    }

    /// When the entry expires however much it is used.
    #[cfg(feature = "snapshot")]
    pub(crate) fn end(&self) -> Tick {
        self.limit.max(self.expires)
    }
}

/// How long a value that is being written is to last.
#[derive(Clone, Copy)]
pub(crate) enum Term {
    /// As the cache's settings say.
    Usual,
    /// For this time to live.
    Own(Tick),
    /// For the old value's time to live, unless each value's is worked out from it.
    Renewed(Tick),
    /// Until the old value would have ended.
    Continued(Life),
}

impl Term {
    /// Whether it has an end of its own.
    #[inline]
    pub(crate) fn ends(self) -> bool {
        match self {
            Self::Usual => false,
            Self::Own(span) | Self::Renewed(span) | Self::Continued(Life { span, .. }) => {
                span != NEVER
            }
        }
    }
}

/// The cache's settings. Each is `NEVER` when it is not set.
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

    /// The life of an entry that takes over from another `now`, which is a use.
    pub(crate) fn resume(&self, now: Tick, old: Life) -> Life {
        if self.to_idle == NEVER {
            return old;
        }
        Life {
            expires: old
                .limit
                .min(now.saturating_add(self.to_idle))
                .max(old.expires),
            ..old
        }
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
