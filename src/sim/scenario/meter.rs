//! Counting the load on the stores that hold the data.

use std::cell::RefCell;
use std::rc::Rc;

use super::Outcome;
use super::recorder::Recorder;
use crate::sim::Request;
use crate::sim::datastore::{Record, Store, StoreFuture, Written};
use crate::sim::engine::Handle;

/// Stands in front of a store that holds the data, and records the load as it arrives.
#[derive(Debug)]
pub(super) struct Meter {
    pub(super) store: Rc<dyn Store>,
    pub(super) recorder: Rc<RefCell<Recorder>>,
}

impl Meter {
    fn arrive(&self, count: impl FnOnce(&mut Outcome)) {
        let mut recorder = self.recorder.borrow_mut();
        recorder.load(self.simulation().now());
        count(&mut recorder.outcome);
    }
}

impl Store for Meter {
    fn name(&self) -> &str {
        self.store.name()
    }

    fn simulation(&self) -> &Handle {
        self.store.simulation()
    }

    fn read(&self, request: Request) -> StoreFuture<'_, Record> {
        Box::pin(async move {
            self.arrive(|outcome| outcome.store_reads += 1);
            self.store.read(request).await
        })
    }

    fn write(&self, key: u64, record: Record) -> StoreFuture<'_, Written> {
        Box::pin(async move {
            self.arrive(|outcome| outcome.store_writes += 1);
            self.store.write(key, record).await
        })
    }

    fn keys(&self) -> Vec<u64> {
        self.store.keys()
    }
}
