//! Removing the entries that a closure rejects, a step at a time.

use super::removals::{RemovalCause, Removals};
use super::segments::Segments;
use crate::address::{Address, Route};
use crate::expiry::Tick;
use crate::loading::{Claim, Purge, Purpose};
use crate::policy::KeyHash;

/// About a tenth of a millisecond, if all are freed. An async runtime may poll a task dozens of
/// times before it looks at its timers.
const SHORT_STEP: usize = 128;

/// The addresses whose route is from `from` to before `end`, and whose hash is from `least` to `most`.
#[derive(Clone, Copy)]
struct AddressRange {
    from: Route,
    end: Option<Route>,
    least: KeyHash,
    most: KeyHash,
    /// The steps that all hashes are divided into. It does not fall as the pass removes entries,
    /// since those that it has yet to reach are as dense as ever.
    steps: usize,
}

impl AddressRange {
    fn has(self, at: Address) -> bool {
        (self.least..=self.most).contains(&at.hash())
            && at.route() >= self.from
            && self.end.is_none_or(|end| at.route() < end)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    /// A step is a segment, which then gives back the memory that it no longer needs.
    BySegment,
    /// A step is about `SHORT_STEP` entries. Slots are kept for reuse, since rebuilding a segment
    /// can take milliseconds.
    Short,
}

/// A pass over every address, once each, however the segments change between its steps.
pub(crate) struct Pass {
    /// What is left of it, the next part last.
    windows: Vec<AddressRange>,
    pace: Pace,
}

impl Pass {
    pub(crate) fn new(pace: Pace) -> Self {
        let all = AddressRange {
            from: Route::FIRST,
            end: None,
            least: KeyHash(0),
            most: KeyHash::MAX,
            steps: 1,
        };
        Self {
            windows: vec![all],
            pace,
        }
    }

    pub(crate) fn is_over(&self) -> bool {
        self.windows.is_empty()
    }

    /// Leaves for later all of `window` but a step in its first segment, which has `len` entries
    /// and ends before the route `end`.
    fn narrow(&mut self, mut window: AddressRange, end: Option<Route>, len: usize) -> AddressRange {
        if let Some(from) = end.filter(|&end| window.end.is_none_or(|own| end < own)) {
            self.windows.push(AddressRange { from, ..window });
            window.end = end;
        }
        // Hashes are spread evenly, and a table finds those in a range without reading the rest.
        if self.pace == Pace::Short {
            window.steps = window.steps.max(len.div_ceil(SHORT_STEP));
        }
        let most = window.least.0 + (KeyHash::MAX.0 as usize / window.steps) as u32;
        if most < window.most.0 {
            let least = KeyHash(most + 1);
            self.windows.push(AddressRange { least, ..window });
            window.most = KeyHash(most);
        }
        window
    }
}

impl<K: Eq, V> Segments<K, V> {
    /// Takes a step of `pass`. It removes the entries that `keep` rejects, expired ones in their
    /// grace among them, and tells `removed` of each under the lock. Loads in progress are left for
    /// `purge` to judge, and without one are outdated.
    pub(crate) fn retain(
        &self,
        (pass, now): (&mut Pass, Tick),
        (mut keep, purge): (impl FnMut(&K, &V) -> bool, Option<&Purge<K, V>>),
        removed: &mut impl FnMut(Address),
        out: &mut Removals<K, V>,
    ) {
        let Some(window) = pass.windows.pop() else {
            return;
        };
        let mut edit = self.edit(self.caller(), window.from, now);
        let (store, now, mut rejected) = (&mut *edit.store, edit.now, Vec::new());
        let window = pass.narrow(window, edit.segment.id().end(), store.entries.len());
        for (slot, at, (key, value)) in store.between(window.least, window.most) {
            if window.has(at) && store.may_be_served(slot, now) && !keep(key, value) {
                rejected.push((slot, at));
            }
        }
        rejected.sort_unstable_by_key(|(slot, _)| *slot);
        let is_outdated = |claim: &&Claim<K, V>| {
            if claim.purpose != Purpose::Compute {
                return !purge.is_some_and(|purge| claim.add_purge(purge));
            }
            // An input that has been evicted since cannot be judged, and might have been rejected.
            let input = store.find(claim.at, |held| *held == claim.key);
            let input = input.filter(|&(slot, _)| store.may_be_served(slot, now));
            let is_rejected = |(slot, _)| rejected.binary_search_by_key(&slot, |row| row.0).is_ok();
            claim.has_input() && input.is_none_or(is_rejected)
        };
        let claims = store.claims.iter().filter(|claim| window.has(claim.at));
        for (at, id) in Vec::from_iter(
            claims
                .filter(is_outdated)
                .map(|claim| (claim.at, claim.id())),
        ) {
            store.end_claim(at, id, false, out);
        }
        for (slot, at) in rejected {
            let cause = store.cause(slot, RemovalCause::Removed, now);
            out.push(store.remove(slot), cause);
            removed(at);
        }
        if pass.pace == Pace::BySegment {
            self.compact(&mut edit);
        }
        edit.commit().let_waiters_in();
    }
}
