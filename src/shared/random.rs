//! Drawing an entry at random.

use rand::{Rng, RngExt};

use super::{Shared, reentry};
use crate::policy::{Entries, Slot};

/// Slots tried at random before counting through them instead. All miss one time in a thousand
/// when nine slots in ten are vacant, which takes removing most of what a segment once held.
const TRIES: usize = 64;

/// Each resident is equally likely, whichever way it is found.
fn draw(entries: &Entries, rng: &mut impl Rng) -> Option<Slot> {
    if entries.is_empty() {
        return None;
    }
    (0..TRIES)
        .map(|_| Slot(rng.random_range(0..entries.slots() as u32)))
        .find(|&slot| entries.is_resident(slot))
        .or_else(|| entries.residents().nth(rng.random_range(0..entries.len())))
}

impl<K, V: Clone> Shared<K, V> {
    /// Any value, each equally likely, leaving no trace. For caches where nothing expires.
    pub(crate) fn random_value(&self, rng: &mut impl Rng) -> Option<V> {
        reentry::check(self);
        let visit = self.segments.visit();
        loop {
            // A reservoir of one: each segment ends up chosen in proportion to its length.
            let (mut chosen, mut total) = (None, 0);
            for segment in 0..self.segments.count() {
                let len = visit.read(segment, |store| Some(store.entries.len()));
                if let Some(len @ 1..) = len {
                    total += len;
                    if rng.random_range(0..total) < len {
                        chosen = Some(segment);
                    }
                }
            }
            let value = visit.read(chosen?, |store| {
                Some(store.pair(draw(&store.entries, rng)?).1.clone())
            });
            // Otherwise another thread has just emptied that segment.
            if value.is_some() {
                return value;
            }
        }
    }
}
