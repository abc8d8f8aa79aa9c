//! The stores that hold the data. In a scenario they start with every key, unless told otherwise.

use super::outages::interrupted;
use super::transactions::transactional;
use crate::sim::datastore::{Database, DatabaseSettings, KvStore, KvStoreSettings};
use crate::sim::engine::Latency;
use crate::sim::scenario::document::Node;
use crate::sim::scenario::error::Result;
use crate::sim::scenario::fields::update;
use crate::sim::scenario::system::{Built, System};

pub(super) fn kv(system: &mut System<'_>, name: &str, table: &Node) -> Result<Built> {
    let fields = table.fields(&[
        "type",
        "read_latency",
        "write_latency",
        "delete_latency",
        "capacity",
        "prefilled",
        "outages",
    ])?;
    let mut settings = KvStoreSettings::default().prefilled(fields.get("capacity").is_none());
    update!(settings from fields: read_latency, write_latency, delete_latency, capacity, prefilled);
    let store = fields.check(KvStore::new(&system.sim, name, settings))?;
    let metered = system.metered(interrupted(store.clone(), fields)?);
    Ok((metered, Box::new(move || store.stats().figures())))
}

pub(super) fn database(system: &mut System<'_>, name: &str, table: &Node) -> Result<Built> {
    let fields = table.fields(&[
        "type",
        "max_connections",
        "query_latency",
        "connection_latency",
        "prefilled",
        "outages",
        "transaction",
        "commit_latency",
        "rollback_latency",
    ])?;
    let mut settings = DatabaseSettings::default().prefilled(true);
    update!(settings from fields: max_connections, connection_latency, prefilled);
    update!(settings from fields: commit_latency, rollback_latency);
    if let Some(latency) = fields.optional::<Latency>("query_latency")? {
        settings = settings.query_latency(latency);
    }
    let database = fields.check(Database::new(&system.sim, name, settings))?;
    let mut store = database.create_table(name);
    match fields.get("transaction") {
        Some(transaction) => store = transactional(&database, store, transaction)?,
        None => fields.only_with("a transaction", &["commit_latency", "rollback_latency"])?,
    }
    let metered = system.metered(interrupted(store, fields)?);
    Ok((metered, Box::new(move || database.stats().figures())))
}
