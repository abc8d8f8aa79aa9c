//! What all caching entities share: keeping caches true to a store while operations overlap.
//!
//! A cache outdates its own loads when their key is written. It cannot know of a write on its way to
//! the store, or of a fetch that is to end in a plain insert. So each key with one of those under way
//! has a note of the writes and invalidations since, and a record that one of them overtook goes into
//! no cache.

use std::cell::RefCell;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use foldhash::HashMap;

use super::{Cache, Record, Store, StoreError, Written};
use crate::sim::Request;
use crate::sim::engine::{Handle, Task};

/// Kept for a key only while operations on it are under way.
#[derive(Debug, Default)]
struct Activity {
    operations: usize,
    changes: u64,
    /// The highest version among those changes.
    newest: u64,
}

impl Activity {
    fn change(&mut self, version: u64) {
        self.changes += 1;
        self.newest = self.newest.max(version);
    }
}

/// One operation under way.
struct Watch {
    owner: Rc<ReadThrough>,
    key: u64,
    changes_before: u64,
}

impl Watch {
    fn overtaken(&self, record: &Record) -> bool {
        self.owner.with_activity(self.key, |activity| {
            activity.changes != self.changes_before && record.version < activity.newest
        })
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        if let Entry::Occupied(mut activity) = self.owner.activity.borrow_mut().entry(self.key) {
            activity.get_mut().operations -= 1;
            if activity.get().operations == 0 {
                activity.remove();
            }
        }
    }
}

#[derive(Debug)]
pub(super) struct ReadThrough {
    pub(super) store: Rc<dyn Store>,
    pub(super) caches: Vec<Cache>,
    activity: RefCell<HashMap<u64, Activity>>,
}

impl ReadThrough {
    pub(super) fn new(store: Rc<dyn Store>, caches: Vec<Cache>) -> Rc<Self> {
        Rc::new(Self {
            store,
            caches,
            activity: RefCell::default(),
        })
    }

    pub(super) fn sim(&self) -> &Handle {
        self.store.simulation()
    }

    /// Reads the store and inserts the answer into the caches, whoever else is doing the same. It is a
    /// task of its own, which goes on if its caller gives up.
    pub(super) fn fetch(self: &Rc<Self>, request: Request) -> Task<Result<Record, StoreError>> {
        let (key, watch) = (request.key, self.watch(request.key));
        self.sim().spawn(async move {
            let record = watch.owner.store.read(request).await?;
            if !watch.overtaken(&record) {
                let caches = watch.owner.caches.iter();
                caches.for_each(|cache| cache.put(key, &record));
            }
            Ok(record)
        })
    }

    /// Writes to the store, and then to the caches if `keep`. A delete is never kept. Older copies go
    /// either way, and also on failure, since a failed write may have taken effect.
    pub(super) async fn write(
        self: &Rc<Self>,
        key: u64,
        record: Record,
        keep: bool,
    ) -> Result<Written, StoreError> {
        let watch = self.watch(key);
        let cached = self.caches.iter().any(|cache| cache.has_value(key));
        let written = self.store.write(key, record.clone()).await;
        let newest = matches!(written, Ok(written) if !written.superseded);
        if keep && newest && record.value.is_some() && !watch.overtaken(&record) {
            self.update(key, &record);
        } else {
            self.invalidate_older(key, record.version);
        }
        written.map(|written| Written {
            existed: written.existed || cached,
            ..written
        })
    }

    /// Puts a write in the caches alone.
    pub(super) fn update(&self, key: u64, record: &Record) {
        self.note_change(key, record.version);
        self.caches.iter().for_each(|cache| cache.put(key, record));
    }

    /// Drops copies older than `version`, cached or on their way.
    pub(super) fn invalidate_older(&self, key: u64, version: u64) {
        self.note_change(key, version);
        for cache in &self.caches {
            cache.remove_older(key, version);
        }
    }

    pub(super) fn invalidate(&self, key: u64) {
        self.invalidate_older(key, self.sim().next_version());
    }

    pub(super) fn invalidate_all(&self) {
        let version = self.sim().next_version();
        for activity in self.activity.borrow_mut().values_mut() {
            activity.change(version);
        }
        self.caches.iter().for_each(Cache::clear);
    }

    fn note_change(&self, key: u64, version: u64) {
        if let Some(activity) = self.activity.borrow_mut().get_mut(&key) {
            activity.change(version);
        }
    }

    fn watch(self: &Rc<Self>, key: u64) -> Watch {
        Watch {
            owner: Rc::clone(self),
            key,
            changes_before: self.with_activity(key, |activity| {
                activity.operations += 1;
                activity.changes
            }),
        }
    }

    /// Only for a key that is watched, or about to be: nothing else removes the note.
    fn with_activity<T>(&self, key: u64, change: impl FnOnce(&mut Activity) -> T) -> T {
        change(self.activity.borrow_mut().entry(key).or_default())
    }
}

/// The methods of every entity with a field `through: Rc<ReadThrough>`, which `$setup` builds.
macro_rules! caching_methods {
    ($setup:ident) => {
        /// The store behind it.
        ///
        /// ```
        #[doc = doc_setup!($setup)]
        /// sim.block_on(store.put(7, 36))??;
        /// assert_eq!(store.backing_store().keys(), [7]);
        /// # Ok::<(), Box<dyn std::error::Error>>(())
        /// ```
        pub fn backing_store(&self) -> &Rc<dyn Store> {
            &self.through.store
        }

        /// Drops any cached copy of `key`, and keeps out one that is on its way. The backing store
        /// is not touched, and no write is lost.
        ///
        /// ```
        #[doc = doc_setup!($setup)]
        /// sim.block_on(store.get(7))??;
        /// sim.block_on(store.backing_store().put(7, 36))??;
        /// store.invalidate(7);
        /// assert_eq!(sim.block_on(store.get(7))??, Some(36));
        /// # Ok::<(), Box<dyn std::error::Error>>(())
        /// ```
        pub fn invalidate(&self, key: u64) {
            self.through.invalidate(key);
        }

        /// Invalidates every key.
        ///
        /// ```
        #[doc = doc_setup!($setup)]
        /// sim.block_on(store.get(7))??;
        /// store.invalidate_all();
        /// sim.block_on(store.get(7))??;
        /// assert_eq!(store.stats().hit_ratio(), 0.0);
        /// # Ok::<(), Box<dyn std::error::Error>>(())
        /// ```
        pub fn invalidate_all(&self) {
            self.through.invalidate_all();
        }
    };
}
pub(super) use caching_methods;
