//! Writing a snapshot.

use std::io::Write;

use serde::Serialize;

use super::{Engine, reentry};
use crate::address::{Address, Route};
use crate::cost::Objective;
use crate::expiry::{ANY_TIME, Life, NEVER, Tick, ticks};
use crate::platform::wall_time;
use crate::policy::KeyHash;
use crate::snapshot::{Details, Header, SnapshotError, Times, Writer};

/// What a save wrote.
///
/// ```
/// # let cache = adaptive_cache::AdaptiveCache::<u64, u64>::new(10);
/// let saved = cache.save(std::io::sink())?;
/// println!("{} entries in {} bytes", saved.entries, saved.bytes);
/// # Ok::<(), adaptive_cache::SnapshotError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Saved {
    /// The entries.
    pub entries: usize,
    /// The snapshot's length.
    pub bytes: u64,
}

/// An entry's value to the cache, its hits and its address, in a word that sorts by the first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ranked(u64);

impl Ranked {
    const ADDRESS_BITS: u32 = KeyHash::BITS + u8::BITS;
    const HIT_BITS: u32 = 4;
    const MOST_HITS: u32 = (1 << Self::HIT_BITS) - 1;

    /// `value` is not negative, so its bits sort as it does.
    fn new(value: f32, hits: u32, at: Address) -> Self {
        let front = value.to_bits() << 1 >> u8::BITS << Self::HIT_BITS | hits.min(Self::MOST_HITS);
        Self(u64::from(front) << Self::ADDRESS_BITS | at.0)
    }

    fn address(self) -> Address {
        Address(self.0 & ((1 << Self::ADDRESS_BITS) - 1))
    }

    fn hits(self) -> u8 {
        ((self.0 >> Self::ADDRESS_BITS) as u32 & Self::MOST_HITS) as u8
    }
}

fn times_from(began: Tick, life: Life) -> Option<Times> {
    let from = began.min(life.expires);
    let left = |time: Tick| match time {
        NEVER => NEVER,
        _ => time.saturating_sub(from),
    };
    (life.expires.min(life.refresh) != NEVER || life.is_own).then(|| Times {
        expires: left(life.expires),
        end: left(life.end()),
        refresh: left(life.refresh),
        span: life.span,
        is_own: Some(life.is_own),
        cap: left(life.cap),
        overdue: began - from,
    })
}

impl<K: Clone + Serialize, V: Clone + Serialize> Engine<K, V> {
    /// The distinct addresses in the cache, the least valuable first.
    fn ranking(&self) -> Vec<Ranked> {
        let segments = &self.segments;
        let by_density = segments.active_policy().goes_by_density();
        let (mut all, mut some) = (Vec::with_capacity(segments.len()), Vec::new());
        let mut next = Some(Route::FIRST);
        while let Some(from) = next {
            next = segments.read_from(from, ANY_TIME, |store, _| {
                let (heat, entries) = (store.heat(), &store.entries);
                let slots = store
                    .up_to(KeyHash::MAX)
                    .filter(|(_, at, _)| at.route() >= from);
                some.extend(slots.map(|(slot, at, _)| {
                    let (heat, uses) = (heat(slot), store.uses(slot));
                    if by_density {
                        let worth = (f64::from(uses - 1) + f64::from(heat.min(2.0)) / 2.0)
                            * entries.cost(slot);
                        return Ranked::new(
                            (worth / entries.weight(slot) as f64) as f32,
                            uses - 1,
                            at,
                        );
                    }
                    // Where the policy counts no uses, the hotter half of its order has been used.
                    Ranked::new(heat, (uses - 1).max((heat > 1.0).into()), at)
                }));
            });
            some.sort_unstable_by_key(|ranked| ranked.address().0);
            some.dedup_by_key(|ranked| ranked.address().0);
            all.append(&mut some);
        }
        all.sort_unstable();
        all
    }

    pub(crate) fn save(&self, sink: impl Write) -> Result<Saved, SnapshotError> {
        reentry::check(self);
        let (segments, has_costs) = (&self.segments, self.costs.objective() == Objective::Cost);
        let header = Header {
            schema: self.schema.clone(),
            policy: segments.active_policy().to_string(),
            saved_at: ticks(wall_time()),
        };
        let began = segments.clock.now();
        let (mut writer, mut entries, mut found) = (Writer::new(sink, &header)?, 0, Vec::new());
        for ranked in self.ranking().into_iter().rev() {
            let at = ranked.address();
            let (store, now) = segments.read(segments.caller(), at.route(), began);
            store.each_at(at, |slot, (key, value)| {
                if store.may_be_served(slot, now) {
                    let cost = has_costs.then(|| store.entries.cost(slot));
                    let details = Details(ranked.hits(), cost, times_from(began, store.life(slot)));
                    found.push((details, key.clone(), value.clone()));
                }
            });
            drop(store);
            entries += found.len();
            found.drain(..).try_for_each(|entry| writer.write(&entry))?;
        }
        Ok(Saved {
            entries,
            bytes: writer.finish()?,
        })
    }
}
