//! The types of store that a scenario can name, each read from its table.

mod caches;
mod fleet;
mod groups;
mod origins;

use std::rc::Rc;

use super::document::Node;
use super::error::Result;
use super::system::System;
use crate::sim::datastore::Store;
use crate::sim::engine::Figures;

/// A store, and how to get its statistics.
type Built = (Rc<dyn Store>, Box<dyn Fn() -> Figures>);

/// Builds a store from its name and its table.
type Build = fn(&mut System<'_>, &str, &Node) -> Result<Built>;

pub(super) const KINDS: [(&str, Build); 8] = [
    ("kv", origins::kv),
    ("database", origins::database),
    ("cached", caches::cached),
    ("multi-tier", caches::multi_tier),
    ("soft-ttl", caches::soft_ttl),
    ("replicated", groups::replicated),
    ("sharded", groups::sharded),
    (fleet::KIND, fleet::fleet),
];

fn built<S: Store + 'static>(store: Rc<S>, figures: fn(&S) -> Figures) -> Built {
    (store.clone(), Box::new(move || figures(&store)))
}
