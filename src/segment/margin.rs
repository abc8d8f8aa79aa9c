//! Finding the entries that a member of a budget would give up next.

use super::segments::{NOBODY, Segments};
use super::store::Store;
use crate::budget::{NextVictim, Turnovers};
use crate::expiry::ANY_TIME;
use crate::policy::{Entries, Slot};
use crate::sync::Relaxed;

/// Slots that one look takes in. The least valuable of them is among a segment's last few in a hundred.
const SAMPLE: usize = 32;
/// Stamps count turnovers in so many ticks, and wrap after as many turnovers.
const TICKS_PER_TURNOVER: f64 = 65_536.0;

/// Never zero, so that it can be divided by.
fn age(slot: Slot, entries: &Entries) -> Turnovers {
    (f64::from(entries.ticks_unused(slot)) + 1.0) / TICKS_PER_TURNOVER
}

impl<K, V> Segments<K, V> {
    /// Sets the time that entries are stamped with when they are written, or their hits are collected.
    pub(crate) fn set_budget_time(&self, now: Turnovers) {
        self.balance
            .set_stamp((now * TICKS_PER_TURNOVER) as u64 as u32);
    }

    /// `None` if there are no entries.
    pub(crate) fn margin(&self) -> Option<NextVictim> {
        let (route, start) = (
            self.find_donor(self.caller(), None)?,
            self.balance.next_sample(),
        );
        let mut edit = self.edit(self.caller(), route, ANY_TIME);
        let margin = margin_of(&mut edit.store, start);
        edit.commit();
        let is_doomed = self.next_to_go.load(Relaxed) != NOBODY;
        margin.map(|margin| {
            if is_doomed {
                NextVictim {
                    density: 0.0,
                    ..margin
                }
            } else {
                margin
            }
        })
    }
}

/// A policy that ranks by density knows its least valuable entry. The victims of another say little:
/// they may be brand new while dead entries stay. So there it is the least used in a sample, at the
/// mean density, since the policy will not pick by that.
fn margin_of<K, V>(store: &mut Store<K, V>, start: usize) -> Option<NextVictim> {
    let (ranked, slots) = (store.next_ranked_victim(), store.entries.slots());
    let (mut count, mut cost, mut weight, mut longest_age) = (0, 0.0, 0.0, 0.0);
    let mut least: Option<(u32, Turnovers, Slot)> = None;
    for slot in (0..slots).map(|step| Slot(((start % slots + step) % slots) as u32)) {
        if count == SAMPLE {
            break;
        }
        if !store.entries.is_resident(slot) {
            continue;
        }
        if ranked.is_none() {
            store.collect_hits(slot);
        }
        let (entries, uses) = (&store.entries, store.uses(slot));
        let age = age(slot, entries);
        (count, cost, weight) = (
            count + 1,
            cost + entries.cost(slot),
            weight + entries.weight(slot) as f64,
        );
        longest_age = age.max(longest_age);
        if least.is_none_or(|(its_uses, its_age, _)| {
            f64::from(uses) * its_age < f64::from(its_uses) * age
        }) {
            least = Some((uses, age, slot));
        }
    }
    let (slot, entries) = (ranked.or(least.map(|(.., slot)| slot))?, &store.entries);
    if ranked.is_some() {
        (cost, weight) = (entries.cost(slot), entries.weight(slot) as f64);
    }
    Some(NextVictim {
        density: cost / weight,
        uses: store.uses(slot),
        age: age(slot, entries),
        weight: entries.weight(slot),
        longest_age: age(slot, entries).max(longest_age),
    })
}
