//! The calls that may wait for another, by blocking.

use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use adaptive_cache::Change;

use crate::entry::Entry;
use crate::key::Key;
use crate::ops::compute::{CompResult, Op};
use crate::store::{Store, Verdict, certain};

impl<K, V, S> Store<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Send + Sync + 'static,
{
    #[inline]
    pub(super) fn load<E: Send + Sync + 'static>(
        &self,
        key: &impl Key<K>,
        init: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, Arc<E>> {
        let init = || init().map(|value| self.stored(value));
        let stored = (self.cache).try_get_or_insert_shared_by(key, Key::to_stored, init)?;
        Ok(stored.value)
    }

    pub(super) fn load_entry<E: Send + Sync + 'static>(
        &self,
        key: &impl Key<K>,
        init: impl FnOnce() -> Result<V, E>,
    ) -> Result<Entry<K, V>, Arc<E>> {
        let mut is_fresh = false;
        let value = self.load(key, || init().inspect(|_| is_fresh = true))?;
        Ok(Entry::new(key.to_stored(), value, is_fresh))
    }

    fn in_turn<R>(&self, key: Arc<K>, work: impl FnOnce() -> R) -> R {
        let mut result = None;
        self.turns().update(key, |_| {
            result = Some(work());
            Change::Keep
        });
        result.expect("an update runs its closure")
    }

    pub(super) fn load_or_replace(
        &self,
        key: &impl Key<K>,
        init: impl FnOnce() -> V,
        mut replace_if: impl FnMut(&V) -> bool,
    ) -> Entry<K, V> {
        match self.judge(key, &mut replace_if) {
            Verdict::Good(value) => Entry::new(key.to_stored(), value, false),
            Verdict::Missing => certain(self.load_entry(key, || Ok(init()))),
            Verdict::Stale(since) => self.in_turn(key.to_stored(), || {
                let successor = self.successor(key, since, &mut replace_if);
                successor.unwrap_or_else(|| self.replace(key.to_stored(), init()))
            }),
        }
    }

    pub(super) fn compute<E>(
        &self,
        key: Arc<K>,
        decide: impl FnOnce(Option<Entry<K, V>>) -> Result<Op<V>, E>,
    ) -> Result<CompResult<K, V>, E> {
        self.in_turn(Arc::clone(&key), || {
            let (old, entry) = self.present(&key);
            decide(entry).map(|op| self.apply(key, old, op))
        })
    }
}
