//! Every policy gives up exactly the slots that it was given, by eviction or by export.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};

use super::{Driver, Entries, KeyHash, Policy, Slot};

#[derive(Clone, Debug)]
enum Step {
    /// Few hashes, so that ghosts return and residents collide.
    Insert {
        hash: u64,
        weight: usize,
    },
    Mark(Index),
    HitAtOnce(Index, u32),
    Update(Index, usize),
    Remove(Index),
    Evict,
    SetRoom(usize),
    MigrateTo(Index),
}

fn step() -> impl Strategy<Value = Step> {
    let weight = || prop_oneof![8 => Just(1), 3 => 1..6_usize, 1 => 1..60_usize];
    prop_oneof![
        60 => (0..90_u64, weight()).prop_map(|(hash, weight)| Step::Insert { hash, weight }),
        30 => any::<Index>().prop_map(Step::Mark),
        20 => (any::<Index>(), 1..8_u32).prop_map(|(pick, hits)| Step::HitAtOnce(pick, hits)),
        10 => (any::<Index>(), weight()).prop_map(|(pick, weight)| Step::Update(pick, weight)),
        8 => any::<Index>().prop_map(Step::Remove),
        4 => Just(Step::Evict),
        2 => (1..120_usize).prop_map(Step::SetRoom),
        1 => any::<Index>().prop_map(Step::MigrateTo),
    ]
}

/// Drives a policy as a segment does, and remembers what it should hold.
struct Keeper {
    policy: Box<dyn Driver>,
    entries: Entries,
    held: BTreeSet<Slot>,
    room: usize,
}

impl Keeper {
    fn pick(&self, pick: Index) -> Option<Slot> {
        self.held
            .iter()
            .nth(pick.index(self.held.len().max(1)))
            .copied()
    }

    fn evict(&mut self) -> bool {
        let Some(slot) = self.policy.evict(&self.entries) else {
            assert!(self.held.is_empty(), "no victim among {:?}", self.held);
            return false;
        };
        assert!(
            self.held.remove(&slot),
            "evicted {slot:?}, which it did not hold"
        );
        self.entries.vacate(slot);
        true
    }

    fn insert(&mut self, hash: KeyHash, weight: usize) {
        self.policy.before_insert(hash, weight, &self.entries);
        if self.entries.total_weight() + weight > self.room {
            self.entries.mark_full();
            while self.entries.total_weight() + weight > self.room && self.evict() {}
        }
        let slot = (0..)
            .map(Slot)
            .find(|slot| !self.held.contains(slot))
            .unwrap();
        self.entries.grow_to(slot.index() + 1);
        self.entries.occupy(slot, hash, weight);
        self.policy.on_insert(slot, &self.entries);
        self.held.insert(slot);
    }

    fn migrate_to(&mut self, policy: &Policy) {
        let (mut next, mut left) = (policy.instantiate(1), self.held.clone());
        while let Some((slot, hits)) = self.policy.export(&self.entries) {
            assert!(
                left.remove(&slot),
                "exported {slot:?}, which it did not hold"
            );
            next.import(slot, hits, &self.entries);
        }
        assert!(left.is_empty(), "kept {left:?}");
        while let Some(hash) = self.policy.export_ghost() {
            next.import_ghost(hash, &self.entries);
        }
        assert_eq!(self.policy.evict(&self.entries), None);
        self.policy = next;
    }

    fn take(&mut self, step: &Step, policies: &[Policy]) -> Option<()> {
        match *step {
            Step::Insert { hash, weight } => self.insert(KeyHash::truncate(hash), weight),
            Step::Mark(pick) => self.entries.mark(self.pick(pick)?),
            Step::HitAtOnce(pick, hits) => {
                let slot = self.pick(pick)?;
                self.policy.on_hits(slot, hits, &self.entries);
            }
            Step::Update(pick, weight) => {
                let slot = self.pick(pick)?;
                let previous = self.entries.reweigh(slot, weight);
                self.policy.on_update(slot, previous, &self.entries);
            }
            Step::Remove(pick) => {
                let slot = self.pick(pick)?;
                self.policy.on_remove(slot, &self.entries);
                self.entries.vacate(slot);
                self.held.remove(&slot);
            }
            Step::Evict => _ = self.evict(),
            Step::SetRoom(room) => {
                self.room = room;
                self.entries.set_capacity(room);
            }
            Step::MigrateTo(pick) => self.migrate_to(pick.get(policies)),
        }
        Some(())
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn every_policy_gives_up_exactly_the_slots_that_it_was_given(
        steps in prop::collection::vec(step(), 0..500),
        room in 1..120_usize,
    ) {
        let policies: Vec<_> = Policy::built_in().chain(Policy::defaults()).collect();
        for policy in &policies {
            let mut keeper = Keeper {
                policy: policy.instantiate(1),
                entries: Entries::new(room),
                held: BTreeSet::new(),
                room,
            };
            for step in &steps {
                keeper.take(step, &policies);
                let mut ranking = keeper.policy.ranking();
                ranking.sort();
                prop_assert!(ranking.is_empty() || ranking.iter().eq(&keeper.held), "{policy}");
            }
            while keeper.evict() {}
        }
    }
}
