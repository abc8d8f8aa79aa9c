//! Several queries that take effect together or not at all.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::database::Connection;
use super::{Database, Query, Record, StoreError, Written};
use crate::sim::doc_setup::doc_setup;

/// Where a [`Transaction`] stands.
///
/// ```
#[doc = doc_setup!(database)]
/// use adaptive_cache::sim::datastore::TransactionState;
///
/// let transaction = sim.block_on(database.begin_transaction())?;
/// assert_eq!(transaction.state(), TransactionState::Active);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransactionState {
    /// It takes queries.
    Active,
    /// Its writes have taken effect.
    Committed,
    /// Its writes have been discarded.
    RolledBack,
}

/// A transaction at the level of "read committed": it sees its own writes and those that others
/// have committed, and takes no row locks. Dropping an active one rolls it back at once.
///
/// ```
#[doc = doc_setup!(database)]
/// use adaptive_cache::sim::datastore::{Query, TransactionState};
///
/// let accounts = database.create_table("accounts");
/// let mut transfer = sim.block_on(database.begin_transaction())?;
/// assert!(transfer.id() == 1 && transfer.is_active());
/// sim.block_on(async {
///     transfer.execute(Query::Put("accounts", 1, 70)).await?;
///     transfer.execute(Query::Put("accounts", 2, 30)).await?;
///     transfer.commit().await
/// })??;
/// assert_eq!(transfer.state(), TransactionState::Committed);
/// assert_eq!(accounts.keys(), [1, 2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Transaction {
    id: u64,
    state: TransactionState,
    database: Rc<Database>,
    connection: Option<Connection>,
    writes: BTreeMap<(String, u64), Write>,
}

/// What a commit is to leave in a row.
#[derive(Debug)]
struct Write {
    value: Option<u64>,
    /// Its version and the rest, if it came through other stores. If not, the commit gives it one.
    record: Option<Record>,
}

impl Database {
    /// Acquires a connection and begins a transaction, which keeps it until it ends.
    ///
    /// ```
    #[doc = doc_setup!(database)]
    /// let transaction = sim.block_on(database.begin_transaction())?;
    /// assert_eq!(database.active_connections(), 1);
    /// drop(transaction);
    /// assert_eq!(database.active_connections(), 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub async fn begin_transaction(self: &Rc<Self>) -> Transaction {
        Transaction::begin(Rc::clone(self), self.connect().await)
    }
}

impl Transaction {
    fn begin(database: Rc<Database>, connection: Connection) -> Self {
        let mut id = 0;
        database.stats.count(|s| {
            s.transactions_started += 1;
            id = s.transactions_started;
        });
        Self {
            id,
            state: TransactionState::Active,
            database,
            connection: Some(connection),
            writes: BTreeMap::new(),
        }
    }

    /// Its number among the database's transactions, from 1.
    ///
    /// ```
    #[doc = doc_setup!(database)]
    /// let first = sim.block_on(database.begin_transaction())?;
    /// let second = sim.block_on(database.begin_transaction())?;
    /// assert_eq!((first.id(), second.id()), (1, 2));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Where it stands.
    ///
    /// ```
    #[doc = doc_setup!(database)]
    /// let mut transaction = sim.block_on(database.begin_transaction())?;
    /// sim.block_on(transaction.rollback())??;
    /// assert_eq!(transaction.state(), TransactionState::RolledBack);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn state(&self) -> TransactionState {
        self.state
    }

    /// Whether it still takes queries.
    ///
    /// ```
    #[doc = doc_setup!(database)]
    /// let mut transaction = sim.block_on(database.begin_transaction())?;
    /// assert!(transaction.is_active());
    /// sim.block_on(transaction.commit())??;
    /// assert!(!transaction.is_active());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn is_active(&self) -> bool {
        self.state == TransactionState::Active
    }

    /// Runs a query on the transaction's connection.
    ///
    /// ```
    #[doc = doc_setup!(database)]
    /// let users = database.create_table("users");
    /// let mut transaction = sim.block_on(database.begin_transaction())?;
    /// sim.block_on(transaction.execute(Query::Put("users", 7, 36)))??;
    /// assert_eq!(sim.block_on(transaction.execute(Query::Select("users", 7)))??, Some(36));
    /// assert_eq!(sim.block_on(users.get(7))??, None);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the transaction has ended, or the query's table does not exist.
    pub async fn execute(&mut self, query: Query<'_>) -> Result<Option<u64>, StoreError> {
        self.check_active()?;
        self.database.run(query, None).await;
        let Some((table, key)) = query.row() else {
            return Ok(None);
        };
        let committed = self.database.rows(table)?.borrow().read(key).value;
        let row = (table.to_owned(), key);
        let own = match query.new_value() {
            Some(value) => {
                let record = None;
                let earlier = self.writes.insert(row, Write { value, record });
                earlier.map(|write| write.value)
            }
            None => self.writes.get(&row).map(|write| write.value),
        };
        Ok(own.unwrap_or(committed))
    }

    /// A put or a delete that keeps the version, size and lifetime of `record`.
    pub(crate) async fn write(
        &mut self,
        table: &str,
        key: u64,
        record: Record,
    ) -> Result<(), StoreError> {
        self.execute(Query::write(table, key, record.value)).await?;
        let write = self.writes.entry((table.to_owned(), key));
        write.and_modify(|write| write.record = Some(record));
        Ok(())
    }

    /// Makes all its writes take effect at one instant.
    ///
    /// ```
    #[doc = doc_setup!(database)]
    /// let users = database.create_table("users");
    /// let mut transaction = sim.block_on(database.begin_transaction())?;
    /// sim.block_on(transaction.execute(Query::Put("users", 7, 36)))??;
    /// sim.block_on(transaction.commit())??;
    /// assert_eq!(users.keys(), [7]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the transaction has ended.
    pub async fn commit(&mut self) -> Result<(), StoreError> {
        self.commit_writes().await.map(drop)
    }

    /// Commits, and tells what each write found, in order of table and key.
    pub(crate) async fn commit_writes(&mut self) -> Result<Vec<Written>, StoreError> {
        self.check_active()?;
        let database = &self.database;
        database.spend(database.settings().commit_latency).await;
        let mut written = Vec::new();
        for ((table, key), Write { value, record }) in &self.writes {
            let record = (record.clone()).unwrap_or_else(|| Record::new(&database.sim, *value));
            written.push(database.rows(table)?.borrow_mut().write(*key, record));
        }
        database.stats.count(|s| s.transactions_committed += 1);
        self.end(TransactionState::Committed);
        Ok(written)
    }

    /// Discards its writes.
    ///
    /// ```
    #[doc = doc_setup!(database)]
    /// let accounts = database.create_table("accounts");
    /// sim.block_on(async {
    ///     let mut transfer = database.begin_transaction().await;
    ///     transfer.execute(Query::Put("accounts", 1, 70)).await?;
    ///     transfer.rollback().await
    /// })??;
    /// assert!(accounts.keys().is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the transaction has ended.
    pub async fn rollback(&mut self) -> Result<(), StoreError> {
        self.check_active()?;
        let database = &self.database;
        database.spend(database.settings().rollback_latency).await;
        database.stats.count(|s| s.transactions_rolled_back += 1);
        self.end(TransactionState::RolledBack);
        Ok(())
    }

    fn check_active(&self) -> Result<(), StoreError> {
        let active = self.is_active().then_some(());
        active.ok_or(StoreError::TransactionEnded)
    }

    fn end(&mut self, state: TransactionState) {
        self.state = state;
        self.writes.clear();
        if let Some(connection) = self.connection.take() {
            connection.release();
        }
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        if self.is_active() {
            let stats = &self.database.stats;
            stats.count(|s| s.transactions_rolled_back += 1);
        }
    }
}
