//! The read path.

use std::time::Duration;

use super::Engine;
use super::recording::{Kind, Traits};
use crate::address::Address;
use crate::cost::Objective;
use crate::expiry::{NEVER, Tick, Timers, UNREAD};
use crate::flags::{Flag, FlagSet};
use crate::policy::Slot;
use crate::segment::{Caller, Locked, Store};
use crate::select::{Event, Sample};
use crate::stats::Counter;

/// A cached value, and what the cache knows of it.
///
/// ```
/// # use std::time::Duration;
/// # let cache = adaptive_cache::AdaptiveCache::new(10);
/// cache.insert_with_ttl("token", "s3cret", Duration::from_secs(60));
/// let entry = cache.peek_entry(&"token").unwrap();
/// assert_eq!((entry.value, entry.weight), ("s3cret", 1));
/// assert!(entry.expires_in.is_some_and(|left| left <= Duration::from_secs(60)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry<V> {
    /// A clone of the value.
    pub value: V,
    /// What it weighed when it was written.
    pub weight: usize,
    /// The time until it expires unless it is used or written, if it ever does.
    pub expires_in: Option<Duration>,
}

impl<K: Eq + Send + Sync + 'static, V: Clone + Send + Sync + 'static> Engine<K, V> {
    /// A lookup that counts as a use. `read` is given its time, which may be `UNREAD`.
    ///
    /// There is one path, [`get_from`](Self::get_from). For a key that no flag concerns it is compiled
    /// with every option off.
    #[inline(always)]
    pub(crate) fn get<R>(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V, Tick) -> R,
    ) -> Option<R> {
        if self.segments.flags.load().is_plain(at.hash())
            && let Some(caller) = self.segments.known_caller()
        {
            match caller.first_guess(at.route()).read_biased() {
                Some(store) if store.is_usable(UNREAD) => {
                    return self.get_from(store, caller, at, is, read, FlagSet::NONE, UNREAD);
                }
                Some(_) => {}
                None => return self.get_unbiased(at, is, read),
            }
        }
        self.get_with_flags(at, is, read)
    }

    /// Out of line, so that a biased lookup needs few registers.
    #[inline(never)]
    fn get_unbiased<R>(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V, Tick) -> R,
    ) -> Option<R> {
        let caller = self.segments.caller();
        let store = caller.first_guess(at.route()).read_counted();
        if store.is_usable(UNREAD) {
            return self.get_from(store, caller, at, is, read, FlagSet::NONE, UNREAD);
        }
        drop(store);
        self.get_with_flags(at, is, read)
    }

    #[inline(never)]
    fn get_with_flags<R>(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V, Tick) -> R,
    ) -> Option<R> {
        let (segments, flags) = (&self.segments, self.segments.flags.load());
        let caller = segments.caller();
        if !flags.has_either(Flag::ExactHits, Flag::RetimingHits) {
            let (store, now) = segments.read(caller, at.route(), segments.now_if(flags));
            return self.get_from(store, caller, at, is, read, flags, now);
        }
        let now = match flags.has(Flag::Timed) {
            false => UNREAD,
            true if flags.has(Flag::RetimingHits) => return self.get_retiming(at, is, read),
            true => segments.clock.now(),
        };
        let (store, now) = segments.lock(caller, at.route(), now);
        self.get_from(store, caller, at, is, read, flags, now)
    }

    #[inline(never)]
    fn get_retiming<R>(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V, Tick) -> R,
    ) -> Option<R> {
        let (caller, flags) = (self.segments.caller(), self.segments.flags.load());
        let (store, now) = self.lock_to_retime(caller, at, &is);
        self.get_from(store, caller, at, is, read, flags, now)
    }

    /// The lookup itself, in a segment that has been locked.
    #[inline(always)]
    #[expect(
        clippy::too_many_arguments,
        reason = "each is a constant where the path is plain"
    )]
    fn get_from<R>(
        &self,
        store: impl Locked<K, V>,
        caller: Caller<'_, K, V>,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V, Tick) -> R,
        flags: FlagSet,
        now: Tick,
    ) -> Option<R> {
        let found = store.find(at, &is);
        let Some((slot, value)) = found.filter(|&(slot, _)| self.survives_use(&store, slot, now))
        else {
            drop(store);
            let count = caller.count(Counter::Misses, 1);
            let sample = flags
                .samples(at.hash())
                .then(|| Sample::new(Event::Miss, at, now));
            self.record_call(flags, Kind::Miss, at, Traits::NONE);
            self.after_lookup(sample, count, flags, now);
            return None;
        };
        let is_stale =
            flags.has(Flag::Timed) && self.refresher.is_some() && now >= store.life(slot).refresh;
        let needs_reload = is_stale && store.claims.find(at, &is).is_none();
        let (mut weight, mut cost) = (1, 1.0);
        if flags.has(Flag::Uneven) {
            (weight, cost) = (store.entries.weight(slot), store.entries.cost(slot));
        }
        let sample =
            || Sample::new(Event::Hit, at, now).of_value(weight, cost, store.life(slot).span);
        let sample = self.is_sampled(flags, at, weight).then(sample);
        let recorded =
            (flags.has(Flag::Recording)).then(|| self.traits(weight, cost, store.life(slot).span));
        let result = read(value, now);
        store.count_hit(slot);

        let count = caller.count(Counter::Hits, 1);
        if flags.has(Flag::Uneven) {
            caller.count_up_to_most(Counter::WeightHit, weight as u64);
            if self.costs.objective() == Objective::Cost {
                caller.count_up_to_most(Counter::CostSaved, cost as u64);
            }
        }
        if let Some(value) = recorded {
            self.record_call(flags, Kind::Hit, at, value);
        }
        self.after_lookup(sample, count, flags, now);
        if is_stale {
            caller.count(Counter::StaleHits, 1);
        }
        if needs_reload {
            self.start_reload(at, is, now);
        }
        Some(result)
    }

    /// Whether an entry is live. If so, its time to idle starts again.
    #[inline(always)]
    fn survives_use(&self, store: &Store<K, V>, slot: Slot, now: Tick) -> bool {
        let idle = self.lifetimes.to_idle;
        let extend = |timers: &Timers| timers.extend(slot, now.saturating_add(idle));
        now == UNREAD
            || (store.is_live(slot, now) && (idle == NEVER || store.timers().is_none_or(extend)))
    }

    /// `count` is this thread's count of lookups that ended alike.
    #[inline(always)]
    fn after_lookup(&self, sample: Option<Sample>, count: u64, flags: FlagSet, now: Tick) {
        if let Some(sample) = sample {
            self.selector.record(self, sample);
        }
        if flags.has(Flag::CountLookups) {
            self.selector.count_lookup(self, count);
        }
        self.after_call(flags, now);
    }

    /// A lookup that leaves no trace.
    #[inline]
    pub(crate) fn peek<R>(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V) -> R,
    ) -> Option<R> {
        let segments = &self.segments;
        let (store, now) = segments.read(segments.caller(), at.route(), segments.now());
        Some(read(store.find_live(at, is, now)?.1))
    }

    pub(crate) fn peek_entry(&self, at: Address, is: impl Fn(&K) -> bool) -> Option<Entry<V>> {
        let segments = &self.segments;
        let (store, now) = segments.read(segments.caller(), at.route(), segments.now());
        let (slot, value) = store.find_live(at, is, now)?;
        let expires = store.life(slot).expires;
        Some(Entry {
            value: value.clone(),
            weight: store.entries.weight(slot),
            expires_in: (expires != NEVER)
                .then(|| Duration::from_nanos(expires.saturating_sub(now))),
        })
    }
}
