//! What can be asked of a database, and how long it takes.

use std::fmt;
use std::sync::Arc;

use crate::sim::doc_setup::doc_setup;
use crate::sim::engine::Latency;

/// Something to ask of a [`Database`](super::Database). Its result is the value the row had before, if any.
///
/// ```
#[doc = doc_setup!(database)]
/// use adaptive_cache::sim::datastore::Query;
///
/// database.create_table("users");
/// sim.block_on(database.execute(Query::Put("users", 7, 36)))??;
/// assert_eq!(sim.block_on(database.execute(Query::Delete("users", 7)))??, Some(36));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Query<'a> {
    /// Reads a row: table and key.
    Select(&'a str, u64),
    /// Inserts or updates a row: table, key and value.
    Put(&'a str, u64, u64),
    /// Removes a row: table and key.
    Delete(&'a str, u64),
    /// Any other statement. It holds a connection and takes time, but its text is not interpreted.
    Other(&'a str),
}

impl<'a> Query<'a> {
    /// A put, or without a value a delete.
    pub(super) fn write(table: &'a str, key: u64, value: Option<u64>) -> Self {
        value.map_or(Self::Delete(table, key), |value| {
            Self::Put(table, key, value)
        })
    }

    /// The table and key it is about.
    pub(super) fn row(self) -> Option<(&'a str, u64)> {
        match self {
            Self::Select(table, key) | Self::Put(table, key, _) | Self::Delete(table, key) => {
                Some((table, key))
            }
            Self::Other(_) => None,
        }
    }

    /// What it leaves in its row, if it writes.
    pub(super) fn new_value(self) -> Option<Option<u64>> {
        match self {
            Self::Put(_, _, value) => Some(Some(value)),
            Self::Delete(..) => Some(None),
            Self::Select(..) | Self::Other(_) => None,
        }
    }
}

/// How long queries take. A [`Latency`] or a [`Duration`](std::time::Duration) converts into one that treats all alike.
///
/// ```
/// use adaptive_cache::sim::datastore::{DatabaseSettings, Query, QueryLatency};
/// use std::time::Duration;
///
/// let slow_writes = QueryLatency::by_query(|query| match query {
///     Query::Select(..) => Duration::from_millis(2).into(),
///     _ => Duration::from_millis(20).into(),
/// });
/// let settings = DatabaseSettings::default().query_latency(slow_writes);
/// ```
#[derive(Clone)]
pub struct QueryLatency(Arc<dyn Fn(Query<'_>) -> Latency + Send + Sync>);

impl QueryLatency {
    /// A latency that depends on the query.
    ///
    /// ```
    #[doc = doc_setup!()]
    /// let slow_vacuum = QueryLatency::by_query(|query| match query {
    ///     Query::Other("VACUUM") => Duration::from_secs(60).into(),
    ///     _ => Latency::exponential(Duration::from_millis(2)),
    /// });
    /// ```
    pub fn by_query(latency: impl Fn(Query<'_>) -> Latency + Send + Sync + 'static) -> Self {
        Self(Arc::new(latency))
    }

    pub(super) fn of(&self, query: Query<'_>) -> Latency {
        (self.0)(query)
    }
}

impl<L: Into<Latency>> From<L> for QueryLatency {
    fn from(latency: L) -> Self {
        let latency = latency.into();
        Self::by_query(move |_| latency)
    }
}

impl fmt::Debug for QueryLatency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QueryLatency").finish_non_exhaustive()
    }
}
