//! Oldest write first: under one time to live for all, the entry that would expire soonest leaves.

use super::catalogue::{Family, RankedBy};
use super::fifo::Fifo;

pub(super) const FAMILY: Family = Family {
    name: "ttl",
    parameters: &[],
    ranked_by: RankedBy::Uses,
    build: |_, _| Box::<Fifo<true>>::default(),
};
