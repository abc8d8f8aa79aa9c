//! Writes that the backing store does not have yet.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use futures_util::future::join_all;

use super::read_through::ReadThrough;
use super::{Record, StoreError, Written};
use crate::sim::engine::{Promise, Semaphore, SettingError, ensure, settings};

settings! {
    /// When a [`WritePolicy::WriteBack`](super::WritePolicy::WriteBack) cache flushes.
    ///
    /// ```
    /// use adaptive_cache::sim::datastore::{CachedStoreSettings, WriteBackSettings, WritePolicy};
    /// use std::time::Duration;
    ///
    /// let when = WriteBackSettings::default()
    ///     .flush_interval(Duration::from_secs(5))
    ///     .max_dirty(1_000);
    /// let settings = CachedStoreSettings::default().write_policy(WritePolicy::WriteBack(when));
    /// ```
    WriteBackSettings {
        /// The time from the first write, or from the end of a flush, to the next flush. Default
        /// 1 s.
        flush_interval: Duration = Duration::from_secs(1); such as Duration::from_millis(250),
        /// A flush begins as soon as this many keys are dirty. Default 100.
        max_dirty: usize = 100; such as 1_000,
    }
}

/// Dirty records live here, not in the cache, and leave only when the store has acknowledged them.
/// Whatever the cache does with its copy, none is lost.
#[derive(Debug)]
pub(super) struct DirtyRecords {
    settings: WriteBackSettings,
    through: Rc<ReadThrough>,
    records: RefCell<BTreeMap<u64, Record>>,
    /// Wakes the background flusher early. `None` while there is no flusher.
    full: RefCell<Option<Promise<()>>>,
    one_flush_at_a_time: Rc<Semaphore>,
    pub(super) written_back: Cell<u64>,
    pub(super) failed: Cell<u64>,
}

impl DirtyRecords {
    pub(super) fn new(
        settings: WriteBackSettings,
        through: Rc<ReadThrough>,
    ) -> Result<Rc<Self>, SettingError> {
        let waits = !settings.flush_interval.is_zero();
        ensure(waits, "flush_interval", "must be above zero")?;
        ensure(settings.max_dirty > 0, "max_dirty", "must be at least 1")?;
        Ok(Rc::new(Self {
            settings,
            through,
            records: RefCell::default(),
            full: RefCell::default(),
            one_flush_at_a_time: Semaphore::new(1),
            written_back: Cell::new(0),
            failed: Cell::new(0),
        }))
    }

    pub(super) fn keys(&self) -> Vec<u64> {
        self.records.borrow().keys().copied().collect()
    }

    pub(super) fn get(&self, key: u64) -> Option<Record> {
        self.records.borrow().get(&key).cloned()
    }

    /// The store is not asked, so the outcome tells only of what is dirty or cached.
    pub(super) fn add(self: &Rc<Self>, key: u64, record: Record) -> Written {
        let dirty = self.get(key).map(|dirty| dirty.version);
        let cache = &self.through.caches[0];
        let existed = dirty.is_some() || cache.has_value(key);
        let superseded = dirty.max(cache.version(key)) > Some(record.version);
        if !superseded {
            self.through.update(key, &record);
            self.records.borrow_mut().insert(key, record);
            let mut full = self.full.borrow_mut();
            let full = full.get_or_insert_with(|| {
                self.through.sim().detach(Rc::clone(self).keep_flushing());
                Promise::new()
            });
            if self.is_full() {
                full.fulfil(());
            }
        }
        Written {
            existed,
            superseded,
        }
    }

    /// The store has `version`, so nothing up to it is dirty. Tells whether something was.
    pub(super) fn settle(&self, key: u64, version: u64) -> bool {
        let settled = self.get(key).is_some_and(|dirty| dirty.version <= version);
        if settled {
            self.records.borrow_mut().remove(&key);
        }
        settled
    }

    pub(super) async fn flush(&self) -> Result<usize, StoreError> {
        let _turn = self.one_flush_at_a_time.acquire().await;
        let batch = self.records.borrow().clone();
        let count = batch.len();
        let writes = batch
            .into_iter()
            .map(|(key, record)| self.send(key, record));
        let outcomes = join_all(writes).await;
        outcomes.into_iter().collect::<Result<(), _>>()?;
        Ok(count)
    }

    async fn send(&self, key: u64, record: Record) -> Result<(), StoreError> {
        let version = record.version;
        let written = self.through.store.write(key, record).await;
        self.failed
            .update(|count| count + u64::from(written.is_err()));
        if written?.superseded {
            self.through
                .invalidate_older(key, version.saturating_add(1));
        }
        self.settle(key, version);
        self.written_back.update(|count| count + 1);
        Ok(())
    }

    fn is_full(&self) -> bool {
        self.records.borrow().len() >= self.settings.max_dirty
    }

    /// Lives only while something is dirty, so that an idle simulation runs out of events.
    async fn keep_flushing(self: Rc<Self>) {
        let (sim, interval) = (self.through.sim(), self.settings.flush_interval);
        let mut failed = false;
        while !self.records.borrow().is_empty() {
            if failed {
                sim.sleep(interval).await;
            } else if !self.is_full() {
                let full = Promise::new();
                self.full.replace(Some(full.clone()));
                // Full or out of time, it flushes.
                let _ = sim.timeout(interval, full.wait()).await;
            }
            failed = self.flush().await.is_err();
        }
        self.full.take();
    }
}
