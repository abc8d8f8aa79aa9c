//! Where requests come from.

use std::rc::Rc;

use super::ServiceNode;
use super::remote::Remote;
use crate::sim::Request;
use crate::sim::datastore::{Pending, Record, Store, Written, identity};
use crate::sim::engine::Handle;

/// Sends reads to its service node and writes to that node's database, both across the network.
/// Every request ends in an answer or in [`NoAnswer`](crate::sim::datastore::StoreError::NoAnswer).
#[derive(Debug)]
pub struct Client {
    name: String,
    sim: Handle,
    node: Remote,
    database: Remote,
}

impl Client {
    /// A client of `node`.
    pub fn new(name: impl Into<String>, node: Rc<ServiceNode>) -> Rc<Self> {
        let network = &node.database.network;
        Rc::new(Self {
            name: name.into(),
            sim: network.sim.clone(),
            node: Remote {
                network: Rc::clone(network),
                store: node.store().clone(),
            },
            database: node.database.remote(),
        })
    }
}

impl Store for Client {
    identity!();

    fn read(&self, request: Request) -> Pending<'_, Record> {
        self.node.read(request)
    }

    fn write(&self, key: u64, record: Record) -> Pending<'_, Written> {
        self.database.write(key, record)
    }

    fn keys(&self) -> Vec<u64> {
        self.database.keys()
    }
}
