//! A table of a database as a store.

use std::cell::RefCell;
use std::rc::Rc;

use super::rows::Rows;
use super::{Database, Query, Record, Store, StoreFuture, Written, identity};
use crate::sim::Request;
use crate::sim::doc_setup::doc_setup;
use crate::sim::engine::Handle;

#[derive(Debug)]
struct Table {
    name: String,
    sim: Handle,
    database: Rc<Database>,
    rows: Rc<RefCell<Rows>>,
}

impl Database {
    /// Creates a table unless it exists, and returns it as a store whose every operation is one
    /// query.
    ///
    /// ```
    #[doc = doc_setup!(database)]
    /// sim.block_on(database.create_table("users").put(7, 36))??;
    /// assert_eq!(database.create_table("users").keys(), [7]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn create_table(self: &Rc<Self>, name: impl Into<String>) -> Rc<dyn Store> {
        let name = name.into();
        Rc::new(Table {
            rows: self.rows_or_create(&name),
            name,
            sim: self.sim.clone(),
            database: Rc::clone(self),
        })
    }
}

impl Store for Table {
    identity!();

    fn read(&self, request: Request) -> StoreFuture<'_, Record> {
        Box::pin(async move {
            let query = Query::Select(&self.name, request.key);
            self.database.run_alone(query, Some(&request)).await;
            Ok(self.rows.borrow().read(request.key).described_by(&request))
        })
    }

    fn write(&self, key: u64, record: Record) -> StoreFuture<'_, Written> {
        Box::pin(async move {
            let query = Query::write(&self.name, key, record.value);
            self.database.run_alone(query, None).await;
            Ok(self.rows.borrow_mut().write(key, record))
        })
    }

    fn keys(&self) -> Vec<u64> {
        self.rows.borrow().keys()
    }
}
