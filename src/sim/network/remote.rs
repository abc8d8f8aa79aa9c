//! A store as seen from across the network.

use std::rc::Rc;

use super::Network;
use crate::sim::Request;
use crate::sim::datastore::{Record, Store, StoreError, StoreFuture, Written};
use crate::sim::engine::Handle;

#[derive(Debug)]
pub(super) struct Remote {
    pub(super) network: Rc<Network>,
    pub(super) store: Rc<dyn Store>,
}

impl Remote {
    fn call<T: Clone + 'static>(
        &self,
        operation: impl Fn(&dyn Store) -> StoreFuture<'_, T> + Clone + 'static,
    ) -> StoreFuture<'_, T> {
        let serve = move || {
            let (store, operation) = (Rc::clone(&self.store), operation.clone());
            async move { operation(&*store).await }
        };
        let answer = self.network.call(self.network.settings().attempts, serve);
        Box::pin(async move { answer.await.unwrap_or(Err(StoreError::NoAnswer)) })
    }
}

impl Store for Remote {
    fn name(&self) -> &str {
        self.store.name()
    }

    fn simulation(&self) -> &Handle {
        &self.network.sim
    }

    fn read(&self, request: Request) -> StoreFuture<'_, Record> {
        self.call(move |store| store.read(request))
    }

    fn write(&self, key: u64, record: Record) -> StoreFuture<'_, Written> {
        self.call(move |store| store.write(key, record.clone()))
    }

    fn keys(&self) -> Vec<u64> {
        self.store.keys()
    }
}
