//! How long entries last: the cache's settings, and the lives that follow from them.

use super::clock::{NEVER, Tick};
use super::jitter::{Cut, Jitter};
use super::life::{Life, Term};

/// The least wait after a failure, so that a failing source is not asked in a tight loop.
const SOONEST_RETRY: Tick = 100_000_000;
/// The longest, so that an entry with a long life is not left stale long after its source is back.
const LATEST_RETRY: Tick = 30_000_000_000;

/// Works out a time from an entry.
pub(crate) type PerValue<K, V> = Box<dyn Fn(&K, &V) -> Tick + Send + Sync>;
/// Works out the time that an entry is to have left from the time that it has.
pub(crate) type Reviser<K, V> = Box<dyn Fn(&K, &V, Tick) -> Tick + Send + Sync>;

/// A time is `NEVER` when it is not set.
pub(crate) struct Lifetimes<K, V> {
    pub(crate) to_live: Tick,
    pub(crate) to_idle: Tick,
    pub(crate) to_refresh: Tick,
    /// How long an expired entry stays, for loads that fail. Zero when it is not set.
    pub(crate) grace: Tick,
    pub(crate) expirer: Option<PerValue<K, V>>,
    pub(crate) refresh_age: Option<PerValue<K, V>>,
    pub(crate) after_read: Option<Reviser<K, V>>,
    pub(crate) after_update: Option<Reviser<K, V>>,
    pub(crate) jitter: Option<Jitter>,
}

impl<K, V> Lifetimes<K, V> {
    /// Whether every entry has times to keep, even one with no time to live.
    #[inline]
    fn time_every_entry(&self) -> bool {
        self.to_live.min(self.to_idle).min(self.to_refresh) != NEVER || self.refresh_age.is_some()
    }

    /// Whether every call needs the time.
    pub(crate) fn any(&self) -> bool {
        self.time_every_entry()
            || self.grace > 0
            || self.expirer.is_some()
            || self.after_read.is_some()
            || self.after_update.is_some()
    }

    /// What a segment's timers take for each entry, if the settings give entries any.
    pub(crate) fn bytes_per_entry(&self) -> Option<f64> {
        let revises = self.after_read.is_some() || self.after_update.is_some();
        let has_own_spans = self.expirer.is_some() || self.jitter.is_some() || revises;
        let columns = [
            has_own_spans,
            self.to_idle != NEVER && (self.to_live != NEVER || has_own_spans),
            self.to_refresh != NEVER || self.refresh_age.is_some(),
            revises && self.to_live != NEVER,
            self.grace > 0,
        ];
        // The tree of deadlines adds a seventh to them.
        let times = 8.0 / 7.0 + columns.into_iter().filter(|&is_used| is_used).count() as f64;
        self.any().then_some(times * size_of::<Tick>() as f64)
    }

    /// Whether a hit must have its segment to itself. Under a shared lock a deadline can only move
    /// later, and one that is found to have passed is erased, which a grace cannot do without.
    pub(crate) fn retime_hits(&self) -> bool {
        self.after_read.is_some() || (self.grace > 0 && self.to_idle != NEVER)
    }

    /// The life of a value that is being written, if it needs one, and the time. It runs the user's
    /// code, and reads the time after that.
    #[inline]
    pub(crate) fn of_write(
        &self,
        (key, value): (&K, &V),
        term: Term<'_>,
        now: impl FnOnce() -> Tick,
    ) -> (Option<Life>, Tick) {
        let (life, now) = match term {
            Term::Continued(old) => {
                let now = now();
                (self.resume(now, old), now)
            }
            _ => self.begin(key, value, term, now),
        };
        let is_needed =
            life.span != NEVER || self.time_every_entry() || (life.is_own && self.any());
        (is_needed.then_some(life), now)
    }

    #[inline]
    fn begin(
        &self,
        key: &K,
        value: &V,
        term: Term<'_>,
        now: impl FnOnce() -> Tick,
    ) -> (Life, Tick) {
        // One draw for all its times, so that a reload still comes before the end.
        let cut = self.draw();
        let (span, is_own) = match (term, &self.after_update, &self.expirer) {
            (Term::Own(span), ..) => (span, true),
            (Term::Updated(left), Some(revise), _) => {
                let span = revise(key, value, left).min(self.to_live);
                // What was left has been shortened once already.
                (cut.shorten(span).max(span.min(left)), false)
            }
            (.., Some(expirer)) => (cut.shorten(expirer(key, value).min(self.to_live)), false),
            (Term::Renewed(old), ..) if old.is_own => (old.span, true),
            _ => (cut.shorten(self.to_live), false),
        };
        let refresh_age = cut.shorten(self.refresh_age(key, value));
        let cap = (self.after_read.as_ref()).map_or(NEVER, |_| cut.shorten(self.to_live));
        let now = now();
        let life = Life {
            is_own,
            refresh: now.saturating_add(refresh_age),
            cap: now.saturating_add(cap),
            ..Life::new(now, span, self.to_idle)
        };
        (life, now)
    }

    #[inline]
    fn draw(&self) -> Cut {
        self.jitter.as_ref().map_or(Cut::NONE, Jitter::draw)
    }

    /// The cache's time to live, less a jitter.
    #[cfg(feature = "snapshot")]
    pub(crate) fn draw_time_to_live(&self) -> Tick {
        self.draw().shorten(self.to_live)
    }

    #[inline]
    fn refresh_age(&self, key: &K, value: &V) -> Tick {
        (self.refresh_age.as_ref()).map_or(self.to_refresh, |age| age(key, value))
    }

    /// The life of an entry that takes over from another `now`, which is a use.
    fn resume(&self, now: Tick, old: &Life) -> Life {
        let idles_at = old.limit.min(now.saturating_add(self.to_idle));
        Life {
            expires: idles_at.max(old.expires),
            ..*old
        }
    }

    /// The life of a live entry after a hit, unless the hit leaves its end alone. It runs the user's
    /// code.
    pub(crate) fn after_hit(&self, (key, value): &(K, V), old: Life, now: Tick) -> Option<Life> {
        let had = old.left(now);
        let wanted = now.saturating_add(self.after_read.as_ref()?(key, value, had));
        let end = Some(wanted.min(old.cap.max(old.end()))).filter(|&end| end != old.end())?;
        let new = Life::new(now, end - now, self.to_idle);
        let age = old.span.saturating_sub(had);
        Some(Life {
            expires: new.expires,
            limit: new.limit,
            span: if old.is_own {
                old.span
            } else {
                new.left(now).saturating_add(age)
            },
            ..old
        })
    }

    /// The life of a live entry that is given a time to live of its own. That is no use of it, but
    /// the time of its last use is not known if its end came before its time to idle.
    pub(crate) fn with_own(&self, span: Tick, old: Life, now: Tick) -> Life {
        let new = Life::new(now, span, self.to_idle);
        let idles_at = Some(old.expires).filter(|&expires| expires < old.limit);
        Life {
            expires: new.expires.min(idles_at.unwrap_or(NEVER)),
            is_own: true,
            refresh: old.refresh,
            cap: old.cap,
            ..new
        }
    }

    /// How long to leave a source alone that has failed to reload this value. It runs the user's code.
    pub(crate) fn reload_back_off(&self, key: &K, value: &V) -> Tick {
        back_off(self.refresh_age(key, value))
    }

    /// The same after a failed load of an expired value, which may have had no refresh age.
    pub(crate) fn load_back_off(&self, key: &K, value: &V, life: &Life) -> Tick {
        back_off((self.refresh_age(key, value).min(life.span)).min(self.to_idle))
    }
}

fn back_off(age: Tick) -> Tick {
    (age / 2).clamp(SOONEST_RETRY, LATEST_RETRY)
}
