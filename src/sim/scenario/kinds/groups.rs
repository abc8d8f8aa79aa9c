//! The stores made of several others.

use std::cell::Cell;
use std::rc::Rc;

use super::outages::{self, Outage};
use crate::sim::datastore::{
    ConsistencyLevel, ConsistentHashSharding, RangeSharding, ReplicatedStore,
    ReplicatedStoreSettings, ShardedStore, Store,
};
use crate::sim::scenario::document::Node;
use crate::sim::scenario::error::Result;
use crate::sim::scenario::fields::{Fields, FromNode, update};
use crate::sim::scenario::system::{Built, System, built};

/// The keys that workloads draw from unless told otherwise.
const DEFAULT_KEY_SPACE: u64 = 100_000;

impl FromNode for ConsistencyLevel {
    fn from_node(node: &Node) -> Result<Self> {
        node.choice(&[
            ("one", Self::One),
            ("quorum", Self::Quorum),
            ("all", Self::All),
        ])
    }
}

pub(super) fn replicated(system: &mut System<'_>, name: &str, table: &Node) -> Result<Built> {
    let fields = table.fields(&[
        "type",
        "replicas",
        "read_consistency",
        "write_consistency",
        "read_timeout",
        "write_timeout",
        "outages",
    ])?;
    let mut settings = ReplicatedStoreSettings::default();
    update!(settings from fields: read_consistency, write_consistency, read_timeout, write_timeout);
    let replicas = system.stores(fields.require("replicas")?)?;
    let store = fields.check(ReplicatedStore::new(name, replicas, settings))?;
    schedule_outages(&store, fields)?;
    Ok(built(store, |store| store.stats().figures()))
}

fn schedule_outages(store: &Rc<ReplicatedStore>, fields: Fields<'_>) -> Result<()> {
    // Outages may overlap: a replica is back when the last of them ends.
    let under_way: Rc<[Cell<u32>]> = store.replicas().iter().map(|_| Cell::new(0)).collect();
    for (Outage { from, until }, fields) in outages::read(fields, "replica")? {
        let last = under_way.len() as u64 - 1;
        let replica = fields.require("replica")?.count(0..=last)? as usize;
        let (sim, store, under_way) = (store.simulation(), store.clone(), under_way.clone());
        sim.detach(async move {
            let count = &under_way[replica];
            for (time, change) in [(Some(from), 1), (until, -1)] {
                let Some(time) = time else { return };
                store.simulation().sleep_until(time).await;
                count.update(|count| count.saturating_add_signed(change));
                let set = store.set_available(replica, count.get() == 0);
                set.expect("the index was checked when it was read");
            }
        });
    }
    Ok(())
}

pub(super) fn sharded(system: &mut System<'_>, name: &str, table: &Node) -> Result<Built> {
    #[derive(Clone, Copy, PartialEq)]
    enum Strategy {
        Hash,
        Range,
        Consistent,
    }
    let fields = table.fields(&[
        "type",
        "shards",
        "strategy",
        "boundaries",
        "key_space",
        "virtual_nodes",
        "seed",
    ])?;
    let strategy = match fields.get("strategy") {
        None => Strategy::Hash,
        Some(strategy) => strategy.choice(&[
            ("hash", Strategy::Hash),
            ("range", Strategy::Range),
            ("consistent", Strategy::Consistent),
        ])?,
    };
    if strategy != Strategy::Range {
        fields.only_with("strategy = \"range\"", &["boundaries", "key_space"])?;
    }
    if strategy != Strategy::Consistent {
        fields.only_with("strategy = \"consistent\"", &["virtual_nodes", "seed"])?;
    }
    let shards = system.stores(fields.require("shards")?)?;
    let store = fields.check(match strategy {
        Strategy::Hash => ShardedStore::new(name, shards),
        Strategy::Range => ShardedStore::with_strategy(name, shards, ranges(fields)?),
        Strategy::Consistent => ShardedStore::with_strategy(name, shards, ring(fields)?),
    })?;
    Ok(built(store, |store| store.stats().figures()))
}

fn ranges(fields: Fields<'_>) -> Result<RangeSharding> {
    let Some(boundaries) = fields.get("boundaries") else {
        let key_space = fields.optional("key_space")?;
        return fields.check(RangeSharding::even(key_space.unwrap_or(DEFAULT_KEY_SPACE)));
    };
    fields.only_with("no boundaries", &["key_space"])?;
    let boundaries = boundaries.list()?.iter().map(Node::read);
    fields.check(RangeSharding::new(boundaries.collect::<Result<_>>()?))
}

fn ring(fields: Fields<'_>) -> Result<ConsistentHashSharding> {
    let nodes = fields.optional("virtual_nodes")?;
    let nodes = nodes.unwrap_or(ConsistentHashSharding::DEFAULT_VIRTUAL_NODES);
    let seed = fields.optional("seed")?.unwrap_or_default();
    fields.check(ConsistentHashSharding::new(nodes, seed))
}
