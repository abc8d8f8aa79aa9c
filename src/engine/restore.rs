//! Reading a snapshot into the cache.

use std::io::Read;

use serde::de::DeserializeOwned;

use super::budget::ForeignNotices;
use super::changes::Log;
use super::{Engine, reentry};
use crate::address::{Address, Route};
use crate::budget::{Grant, Member, Reason};
use crate::cost::Cost;
use crate::expiry::{ANY_TIME, Life, Lifetimes, NEVER, Term, Tick, ticks};
use crate::platform::wall_time;
use crate::segment::{Skipped, Staged};
use crate::snapshot::{Details, Reader, SnapshotError, SnapshotErrorKind, Times};
use crate::stats::Counter;

/// A cache that had run at this size would remember the keys that it last evicted, so the best of
/// those that do not fit become ghosts. More of them help drifting traffic little, and hurt steady.
const ENTRIES_PER_GHOST: usize = 2;

/// What became of a snapshot's entries.
///
/// ```
/// # let (cache, mut bytes) = (adaptive_cache::AdaptiveCache::<u64, u64>::new(10), Vec::new());
/// # cache.save(&mut bytes)?;
/// let restored = cache.restore(&bytes[..])?;
/// let left_out = restored.expired + restored.outdated + restored.no_room;
/// println!("{} entries restored, and {left_out} left out", restored.entries);
/// # Ok::<(), adaptive_cache::SnapshotError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Restored {
    /// Those that were stored.
    pub entries: usize,
    /// Those whose lifetime had ended, and any grace after it.
    pub expired: usize,
    /// Those whose key was cached or being loaded, or was written or removed meanwhile.
    pub outdated: usize,
    /// Those that did not fit.
    pub no_room: usize,
}

/// A restore in progress. However it ends, its entries go to the policy.
struct Restore<'a, K, V> {
    engine: &'a Engine<K, V>,
    log: Log<K, V>,
}

/// Turns a snapshot's times into the cache's.
#[derive(Clone, Copy)]
struct Timeline {
    /// The time on the cache's clock, and how long before that the snapshot was saved.
    began: Tick,
    age: Tick,
}

impl Timeline {
    /// An entry keeps its deadline, unless this cache's time to live would have given it an earlier
    /// one. One that had none gets `usual`, which is what this cache would give it `now`.
    fn life<K, V>(self, saved: Times, usual: Life, settings: &Lifetimes<K, V>, now: Tick) -> Life {
        // The time that is `left` after the saved times' start, less `early`. It may have passed.
        let time = |left: u64, early: Tick| {
            let before = [self.age, saved.overdue, early].map(i128::from);
            let time = i128::from(self.began) + i128::from(left) - before.iter().sum::<i128>();
            match left {
                NEVER => NEVER,
                _ => time.clamp(ANY_TIME.into(), NEVER.into()) as Tick,
            }
        };
        // Version 1 does not say, so an entry that may have had its own keeps its deadline.
        let may_be_own = saved.end != NEVER && saved.span != settings.to_live;
        let is_own = saved.is_own.unwrap_or(may_be_own);
        let (span, end, cap) = match saved.end {
            NEVER if is_own => (NEVER, NEVER, usual.cap),
            NEVER => (usual.span, usual.end(), usual.cap),
            end if is_own => (saved.span.min(NEVER - 1), time(end, 0), usual.cap),
            end => {
                let span = saved.span.min(NEVER - 1);
                let longest = if span > settings.to_live {
                    settings.draw_time_to_live()
                } else {
                    settings.to_live
                };
                let since_write = |time_to_live: Tick| time(time_to_live, span.saturating_sub(end));
                let cut = span.saturating_sub(longest);
                (span - cut, time(end, cut), since_write(longest))
            }
        };
        let idle = settings.to_idle;
        Life {
            expires: (time(saved.expires, 0).min(end)).min(now.saturating_add(idle)),
            limit: if idle == NEVER { 0 } else { end },
            span,
            is_own,
            refresh: match usual.refresh {
                NEVER => NEVER,
                refresh => time(saved.refresh, 0).min(refresh),
            },
            cap: match usual.cap {
                NEVER => NEVER,
                _ => time(saved.cap, 0).min(cap),
            },
            backs_off_until: 0,
        }
    }
}

impl<K, V> Drop for Restore<'_, K, V> {
    fn drop(&mut self) {
        let (segments, mut next) = (&self.engine.segments, Some(Route::FIRST));
        self.engine.restores.end(&self.log, &segments.flags);
        while let Some(from) = next {
            next = segments.unstage(from);
        }
        self.engine.offer_unused();
    }
}

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Restore<'_, K, V> {
    fn add(
        &self,
        timeline: Timeline,
        at: Address,
        (Details(hits, cost, times), key, value): (Details, K, V),
    ) -> Result<(), Skipped> {
        let (engine, segments) = (self.engine, &self.engine.segments);
        let (mut life, mut now) =
            engine.life_of((&key, &value), Term::Usual, segments.flags.load());
        if let Some(times) = times {
            now = segments.clock.now();
            let usual = life.unwrap_or(Life::ENDLESS);
            life = Some(timeline.life(times, usual, &engine.lifetimes, now));
        }
        // One that is to get no life here is refused, as a write of it would be.
        let grace = times.map_or(0, |_| engine.lifetimes.grace);
        if life.is_some_and(|life| life.expires.saturating_add(grace) <= now) {
            return Err(Skipped::Expired);
        }
        let weight = engine.weigh(&key, &value);
        let saved = cost
            .filter(|cost| engine.costs.are_measured() && (0.0..=u64::MAX as f64).contains(cost));
        let cost = saved
            .map(Cost::Known)
            .or_else(|| engine.costs.of(&key, &value, weight, None));
        let staged = Staged {
            at,
            weight,
            cost,
            life,
            hits,
            now,
        };
        let (mut pair, mut foreign) = (Some((key, value)), ForeignNotices::new(engine));
        let is_outdated = |key: &K, value: &V| self.log.lock().outdate(at, key, value);
        // Unlike a write, it takes only what is due to the member, and gives up rather than evict.
        let is_due_sooner = loop {
            let stage = segments.stage(&mut pair, staged, is_outdated);
            let fits = |member: &Member| weight <= member.most();
            match stage {
                Err(Skipped::Lacks(units))
                    if engine.member.as_ref().is_some_and(fits)
                        && matches!(
                            engine.grow(units, Reason::Restore, &mut foreign),
                            Grant::Units(1..)
                        ) => {}
                stage => break stage?,
            }
        };
        segments.caller().count(Counter::Additions, 1);
        if is_due_sooner {
            engine.plan_sweep(now);
        }
        engine.reorganize_if_needed();
        Ok(())
    }
}

impl<K, V> Engine<K, V>
where
    K: DeserializeOwned + Eq + Send + Sync + 'static,
    V: DeserializeOwned + Clone + Send + Sync + 'static,
{
    pub(crate) fn restore(
        &self,
        source: impl Read,
        address: impl Fn(&K) -> Address,
    ) -> Result<Restored, SnapshotError> {
        reentry::check(self);
        let segments = &self.segments;
        let restore = Restore {
            engine: self,
            log: self.restores.begin(&segments.flags),
        };
        let (mut reader, header) = Reader::new(source)?;
        if header.schema != self.schema {
            let reason = format!(
                "the snapshot's schema is {:?}, and the cache's {:?}",
                header.schema, self.schema
            );
            return Err(SnapshotError::new(SnapshotErrorKind::Schema, reason));
        }
        let timeline = Timeline {
            began: segments.clock.now(),
            age: ticks(wall_time()).saturating_sub(header.saved_at),
        };
        let saved_in = segments
            .policies()
            .iter()
            .find(|policy| policy.to_string() == header.policy);
        if let Some(policy) = saved_in.filter(|_| self.selector.may_switch_now(self)) {
            self.switch_to(policy).expect("it is one of the cache's");
        }
        // What has expired or been cleared would otherwise keep its room.
        self.sweep(segments.now()).resume();
        let (mut counts, mut next_best) = (Restored::default(), Vec::new());
        while let Some(entry) = reader.next::<K, V>()? {
            let at = address(&entry.1);
            *match restore.add(timeline, at, entry) {
                Ok(()) => &mut counts.entries,
                Err(Skipped::Expired) => &mut counts.expired,
                Err(Skipped::Outdated) => &mut counts.outdated,
                Err(Skipped::Lacks(_)) => {
                    if next_best.len() < counts.entries / ENTRIES_PER_GHOST {
                        next_best.push(at);
                    }
                    &mut counts.no_room
                }
            } += 1;
        }
        drop(restore);
        for at in next_best.into_iter().rev() {
            segments.import_ghost(at);
        }
        self.after_call(segments.flags.load(), segments.now());
        Ok(counts)
    }
}
