//! Reading a snapshot into the cache.

use std::io::Read;

use serde::de::DeserializeOwned;

use super::budget::ForeignNotices;
use super::changes::Log;
use super::{Engine, reentry};
use crate::address::{Address, Route};
use crate::budget::Grant;
use crate::cost::Cost;
use crate::expiry::{Life, NEVER, Term, Tick, ticks};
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
    /// Those whose lifetime had ended.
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
    /// The time that was `left` away when the snapshot was saved.
    fn time(self, left: u64) -> Tick {
        match left {
            NEVER => NEVER,
            _ => self.began.saturating_add(left.saturating_sub(self.age)),
        }
    }

    /// An entry keeps its deadline. One that had none gets what this cache would give it.
    fn life(self, saved: Times, usual: Life, idle: Tick, now: Tick) -> Life {
        let Times(expires, end, refresh, span) = saved;
        let (end, span) = match end {
            NEVER => (usual.end(), usual.span),
            _ => (self.time(end), span.min(NEVER - 1)),
        };
        Life {
            expires: self.time(expires).min(end).min(now.saturating_add(idle)),
            limit: if idle == NEVER { 0 } else { end },
            span,
            refresh: if usual.refresh == NEVER {
                NEVER
            } else {
                self.time(refresh).min(usual.refresh)
            },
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
        let (mut life, mut now) = engine.life_of(&key, &value, Term::Usual, segments.flags.load());
        if let Some(times) = times {
            now = segments.clock.now();
            let usual = life.unwrap_or(Life::ENDLESS);
            life = Some(timeline.life(times, usual, engine.lifetimes.to_idle, now));
        }
        if life.is_some_and(|life| life.expires <= now) {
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
            let member = engine
                .member
                .as_ref()
                .filter(|member| weight <= member.most() && member.may_grow(segments.limit()));
            match (stage, member) {
                (Err(Skipped::Lacks(units)), Some(member))
                    if member.grow(units, 0, &mut foreign.1) == Grant::Some => {}
                (stage, _) => break stage?,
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
