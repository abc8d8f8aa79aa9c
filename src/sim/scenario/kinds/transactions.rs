//! A table whose every write is a transaction.

use std::rc::Rc;

use crate::sim::Request;
use crate::sim::datastore::{
    Database, Query, Record, Store, StoreError, StoreFuture, Written, identity,
};
use crate::sim::engine::{Handle, Rng};
use crate::sim::scenario::document::Node;
use crate::sim::scenario::error::Result;

/// Each is an event, so this bounds the work that one request makes.
const MAX_READS: u64 = 100;

/// `table` of `database`, written as the `transaction` table in `settings` says.
pub(super) fn transactional(
    database: &Rc<Database>,
    table: Rc<dyn Store>,
    settings: &Node,
) -> Result<Rc<dyn Store>> {
    let fields = settings.fields(&["reads", "rollback"])?;
    let reads = fields.get("reads").map(|node| node.count(0..=MAX_READS));
    let rollback = fields.optional("rollback")?.unwrap_or(0.0);
    if !(0.0..=1.0).contains(&rollback) {
        return Err(fields.require("rollback")?.expected("a share from 0 to 1"));
    }
    Ok(Rc::new(Transactional {
        name: table.name().to_owned(),
        sim: table.simulation().clone(),
        rng: table.simulation().rng(),
        database: Rc::clone(database),
        table,
        reads: reads.transpose()?.unwrap_or(1),
        rollback,
    }))
}

#[derive(Debug)]
struct Transactional {
    name: String,
    sim: Handle,
    rng: Rng,
    database: Rc<Database>,
    table: Rc<dyn Store>,
    /// The queries that come before the write.
    reads: u64,
    /// The share of transactions that are rolled back, so that their write fails.
    rollback: f64,
}

impl Store for Transactional {
    identity!();

    fn read(&self, request: Request) -> StoreFuture<'_, Record> {
        self.table.read(request)
    }

    fn write(&self, key: u64, record: Record) -> StoreFuture<'_, Written> {
        Box::pin(async move {
            let mut transaction = self.database.begin_transaction().await;
            for _ in 0..self.reads {
                transaction.execute(Query::Select(&self.name, key)).await?;
            }
            transaction.write(&self.name, key, record).await?;
            if self.rng.chance(self.rollback) {
                transaction.rollback().await?;
                return Err(StoreError::TransactionEnded);
            }
            Ok(transaction.commit_writes().await?[0])
        })
    }

    fn keys(&self) -> Vec<u64> {
        self.table.keys()
    }
}
