//! The calls that may wait, for another call or for the listener.
//!
//! An `async fn` has room for each future that it holds twice or more, so a caller's future is
//! pinned where it is given, and only lent from there.

use std::future::poll_fn;
use std::hash::{BuildHasher, Hash};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Poll;

use adaptive_cache::Change;

use super::notices::Notices;
use crate::entry::Entry;
use crate::key::Key;
use crate::ops::compute::{CompResult, Op};
use crate::store::{Store, Verdict, certain};

/// What a compute does if another has its key.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum IfBusy {
    Wait,
    GiveUp,
}

/// A store, and the notices for its listener if it has one.
pub(super) struct AsyncStore<K, V, S> {
    pub(super) store: Arc<Store<K, V, S>>,
    pub(super) notices: Option<Arc<Notices>>,
}

impl<K, V, S> std::ops::Deref for AsyncStore<K, V, S> {
    type Target = Store<K, V, S>;

    #[inline]
    fn deref(&self) -> &Store<K, V, S> {
        &self.store
    }
}

impl<K, V, S> AsyncStore<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Send + Sync + 'static,
{
    /// Every call goes through this, since any can free entries.
    #[inline]
    pub(super) async fn notifying<F: Future>(&self, call: Pin<&mut F>) -> F::Output {
        match &self.notices {
            None => call.await,
            Some(notices) => notices.after(call).await,
        }
    }

    pub(super) async fn run_pending_tasks(&self) {
        let call = pin!(async { self.cache.run_pending_tasks() });
        match &self.notices {
            None => call.await,
            Some(notices) => notices.all_after(call).await,
        }
    }

    pub(super) async fn load<Q: Key<K>, E: Send + Sync + 'static>(
        &self,
        key: &Q,
        init: Pin<&mut impl Future<Output = Result<V, E>>>,
    ) -> Result<V, Arc<E>> {
        let init = async { init.await.map(|value| self.stored(value)) };
        let load = pin!((self.cache).try_get_or_insert_shared_by_async(key, Q::to_stored, init));
        Ok(self.notifying(load).await?.value)
    }

    pub(super) async fn load_entry<E: Send + Sync + 'static>(
        &self,
        key: &impl Key<K>,
        init: Pin<&mut impl Future<Output = Result<V, E>>>,
    ) -> Result<Entry<K, V>, Arc<E>> {
        let mut is_fresh = false;
        let value = {
            let init = pin!(async { init.await.inspect(|_| is_fresh = true) });
            self.load(key, init).await?
        };
        Ok(Entry::new(key.to_stored(), value, is_fresh))
    }

    /// Runs `work` in the key's turn. `None` if it gives up.
    async fn in_turn<F: Future>(
        &self,
        key: Arc<K>,
        if_busy: IfBusy,
        work: Pin<&mut F>,
    ) -> Option<F::Output> {
        let (mut output, has_begun) = (None, AtomicBool::new(false));
        {
            let work = async {
                has_begun.store(true, Relaxed);
                output = Some(work.await);
                Change::Keep
            };
            let mut update = pin!(self.turns().update_async(key, |_| work));
            // Before its work has begun, an update can only be waiting for another.
            let turn = pin!(poll_fn(|context| match update.as_mut().poll(context) {
                Poll::Pending if if_busy == IfBusy::Wait || has_begun.load(Relaxed) =>
                    Poll::Pending,
                _ => Poll::Ready(()),
            }));
            self.notifying(turn).await;
        }
        output
    }

    pub(super) async fn load_or_replace(
        &self,
        key: &impl Key<K>,
        init: Pin<&mut impl Future<Output = V>>,
        mut replace_if: impl FnMut(&V) -> bool,
    ) -> Entry<K, V> {
        let verdict = (self.notifying(pin!(async { self.judge(key, &mut replace_if) }))).await;
        match verdict {
            Verdict::Good(value) => Entry::new(key.to_stored(), value, false),
            Verdict::Missing => certain(self.load_entry(key, pin!(async { Ok(init.await) })).await),
            Verdict::Stale(since) => {
                let replace = pin!(async {
                    match self.successor(key, since, &mut replace_if) {
                        Some(successor) => successor,
                        None => self.replace(key.to_stored(), init.await),
                    }
                });
                let entry = self.in_turn(key.to_stored(), IfBusy::Wait, replace).await;
                entry.expect("it waits for its turn")
            }
        }
    }

    pub(super) async fn compute<E, F: Future<Output = Result<Op<V>, E>>>(
        &self,
        key: Arc<K>,
        if_busy: IfBusy,
        decide: impl FnOnce(Option<Entry<K, V>>) -> F,
    ) -> Result<CompResult<K, V>, E> {
        let compute = pin!(async {
            let (old, entry) = self.present(&key);
            let op = decide(entry).await?;
            Ok(self.apply(Arc::clone(&key), old, op))
        });
        let result = self.in_turn(Arc::clone(&key), if_busy, compute).await;
        result.unwrap_or_else(|| Ok(self.apply(Arc::clone(&key), self.get(&key), Op::Nop)))
    }
}
