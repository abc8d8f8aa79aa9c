//! The memory that a policy takes for each entry, found by running it.

use super::{Driver, Entries, KeyHash, Slot};
use crate::hasher::mix;

/// Enough that what a policy takes once does not show.
const ENTRIES: u32 = 2_048;

/// Fills it, and turns it over once so that it has its ghosts.
pub(super) fn bytes_per_entry(mut policy: Box<dyn Driver>) -> f64 {
    let mut entries = Entries::new(ENTRIES as usize);
    entries.grow_to(ENTRIES as usize);
    for key in 0..2 * ENTRIES {
        let hash = KeyHash::truncate(mix(key.into()));
        policy.before_insert(hash, 1, &entries);
        let victim = (key >= ENTRIES).then(|| policy.evict(&entries)).flatten();
        victim.inspect(|&slot| entries.vacate(slot));
        let slot = victim.unwrap_or(Slot(key));
        entries.occupy(slot, hash, 1);
        policy.on_insert(slot, &entries);
    }
    policy.heap_bytes() as f64 / f64::from(ENTRIES)
}
