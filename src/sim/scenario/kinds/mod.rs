//! The types of store that a scenario can name, each read from its table.

mod caches;
mod fleet;
mod groups;
mod origins;
mod outages;
mod transactions;

use super::system::Kind;

pub(super) const KINDS: &[Kind] = &[
    ("kv", origins::kv),
    ("database", origins::database),
    ("cached", caches::cached),
    ("multi-tier", caches::multi_tier),
    ("soft-ttl", caches::soft_ttl),
    ("replicated", groups::replicated),
    ("sharded", groups::sharded),
    (fleet::KIND, fleet::fleet),
];
