//! The one interface through which entities compose.

use std::fmt;
use std::pin::Pin;

use super::Record;
use crate::sim::Request;
use crate::sim::engine::Handle;

/// An operation that takes virtual time. It does nothing until awaited.
pub type Pending<'a, T> = Pin<Box<dyn Future<Output = Result<T, StoreError>> + 'a>>;

/// Why an operation failed. A write that fails may still have taken effect.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// Too many replicas failed or timed out.
    #[error("fewer than the {needed} replicas needed answered in time")]
    TooFewReplicas {
        /// How many the consistency level asks for.
        needed: usize,
    },
    /// Every attempt to reach the other end timed out.
    #[error("no answer came in time")]
    NoAnswer,
    /// A query names a table that was never created.
    #[error("there is no table named {0:?}")]
    NoSuchTable(String),
    /// A sharding strategy chose a shard that does not exist.
    #[error("there is no shard {0}")]
    NoSuchShard(usize),
    /// The transaction has been committed or rolled back.
    #[error("the transaction is no longer active")]
    TransactionEnded,
}

/// What a write found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Written {
    /// The key had a value before.
    pub existed: bool,
    /// The store already had a newer record, and kept that.
    pub superseded: bool,
}

/// Anything that holds values by key and takes virtual time to answer.
///
/// [`get`](Self::get), [`put`](Self::put) and [`delete`](Self::delete) are the short forms of
/// [`read`](Self::read) and [`write`](Self::write), which carry versions, sizes, costs and
/// lifetimes.
pub trait Store: fmt::Debug {
    /// The name it was given.
    fn name(&self) -> &str;

    /// The simulation it is part of.
    fn simulation(&self) -> &Handle;

    /// The record of the request's key.
    fn read(&self, request: Request) -> Pending<'_, Record>;

    /// Stores `record`, unless the key has a newer one.
    fn write(&self, key: u64, record: Record) -> Pending<'_, Written>;

    /// The keys that have been given a value and still have one, in order. Takes no time.
    fn keys(&self) -> Vec<u64>;

    /// The value of `key`.
    fn get(&self, key: u64) -> Pending<'_, Option<u64>> {
        Box::pin(async move { Ok(self.read(Request::read(key)).await?.value) })
    }

    /// Gives `key` a value.
    fn put(&self, key: u64, value: u64) -> Pending<'_, ()> {
        Box::pin(async move {
            let record = Record::new(self.simulation(), Some(value));
            self.write(key, record).await.map(drop)
        })
    }

    /// Removes `key`, and tells whether it had a value.
    fn delete(&self, key: u64) -> Pending<'_, bool> {
        Box::pin(async move {
            let record = Record::new(self.simulation(), None);
            Ok(self.write(key, record).await?.existed)
        })
    }
}

/// [`Store::name`] and [`Store::simulation`] for a type with the fields `name` and `sim`.
macro_rules! identity {
    () => {
        fn name(&self) -> &str {
            &self.name
        }

        fn simulation(&self) -> &$crate::sim::engine::Handle {
            &self.sim
        }
    };
}
pub(crate) use identity;

/// `keys` in order, each once.
pub(super) fn in_order(keys: impl IntoIterator<Item = u64>) -> Vec<u64> {
    let mut keys: Vec<u64> = keys.into_iter().collect();
    keys.sort_unstable();
    keys.dedup();
    keys
}
