//! A table of a database as a store.

use std::cell::RefCell;
use std::rc::Rc;

use super::rows::Rows;
use super::{Database, Query, Record, Store, StoreFuture, Written, identity};
use crate::sim::Request;
use crate::sim::engine::Handle;

#[derive(Debug)]
pub(super) struct Table {
    pub(super) name: String,
    pub(super) sim: Handle,
    pub(super) database: Rc<Database>,
    pub(super) rows: Rc<RefCell<Rows>>,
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
            let query = match record.value {
                Some(value) => Query::Put(&self.name, key, value),
                None => Query::Delete(&self.name, key),
            };
            self.database.run_alone(query, None).await;
            Ok(self.rows.borrow_mut().write(key, record))
        })
    }

    fn keys(&self) -> Vec<u64> {
        self.rows.borrow().keys()
    }
}
