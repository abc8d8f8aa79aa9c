//! Running the cache's own loads and reloads against a simulated store.
//!
//! The cache decides who loads, who waits, when to reload and what is stored. This gives it the
//! loader, the reloader and the executor, as a service would.

use std::cell::Cell;
use std::future::{poll_fn, ready};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::Duration;

use futures_util::FutureExt;
use parking_lot::Mutex;

use super::entry::{Entry, Hit};
use super::{Record, Store, StoreError, StoreFuture};
use crate::sim::Request;
use crate::{AdaptiveCache, Builder, RefreshTask};

pub(super) type Entries = AdaptiveCache<u64, Arc<Entry>>;
type EntriesBuilder = Builder<u64, Arc<Entry>>;

pub(super) enum Lookup {
    Hit(Arc<Entry>, Hit),
    /// The answer of this call's load, or of the one that it joined.
    Miss(StoreFuture<'static, Record>),
}

/// One loading call. Its first poll, which tells a hit from a miss, takes no time.
pub(super) fn get_or_load(entries: &Entries, store: &Rc<dyn Store>, request: Request) -> Lookup {
    let (sim, is_loader) = (store.simulation(), Rc::new(Cell::new(false)));
    let (entries, origin, started) = (entries.clone(), Rc::clone(store), Rc::clone(&is_loader));
    let loader = async move {
        started.set(true);
        fetch(&*origin, request).await
    };
    let mut call = Box::pin(async move {
        let call = entries.try_get_or_insert_shared_with_async(&request.key, loader);
        call.await
    });
    let call = match (call.as_mut().now_or_never(), is_loader.get()) {
        (Some(Ok(entry)), false) => {
            let hit = entry.hit(sim.now());
            return Lookup::Hit(entry, hit);
        }
        (Some(answer), _) => ready(answer).boxed_local(),
        // A task of its own, so that the load goes on if its caller gives up.
        (None, true) => sim.spawn(call).boxed_local(),
        (None, false) => call,
    };
    Lookup::Miss(Box::pin(async move {
        let entry = call.await.map_err(Arc::unwrap_or_clone)?;
        Ok(entry.record.clone())
    }))
}

async fn fetch(store: &dyn Store, request: Request) -> Result<Arc<Entry>, StoreError> {
    let record = store.read(request).await?;
    Ok(Entry::new(record, store.simulation().now()))
}

/// A cache's executor and reloader. Both must be `Send`, which no store is. So the executor only
/// leaves its task here, and the reloader only takes its answer from here.
#[derive(Debug, Default)]
pub(super) struct Reloads {
    task: Mutex<Option<RefreshTask>>,
    /// Filled just before its task is polled, so it needs no waker and no other task can take it.
    answer: Mutex<Option<Result<Arc<Entry>, ()>>>,
}

impl Reloads {
    pub(super) fn attach(self: &Arc<Self>, to: EntriesBuilder, after: Duration) -> EntriesBuilder {
        let (executor, reloader) = (Arc::clone(self), Arc::clone(self));
        to.executor(move |task| *executor.task.lock() = Some(task))
            .refresh_after_async(after, move |_, _| {
                let reloads = Arc::clone(&reloader);
                poll_fn(move |_| (reloads.answer.lock().take()).map_or(Poll::Pending, Poll::Ready))
            })
    }

    /// Runs the reload that the cache asked for at the hit on `old`, and tells whether there was one.
    pub(super) fn start(
        self: &Arc<Self>,
        old: Arc<Entry>,
        store: &Rc<dyn Store>,
        request: Request,
    ) -> bool {
        let Some(mut task) = self.task.lock().take() else {
            return false;
        };
        // This calls the reloader, and starts the cache's timing of it.
        if (&mut task).now_or_never().is_some() {
            return false;
        }
        old.is_reloading.store(true, Relaxed);
        let (reloads, origin) = (Arc::clone(self), Rc::clone(store));
        store.simulation().detach(async move {
            let answer = fetch(&*origin, request).await.ok();
            // A replica that lags must not take the cache back in time.
            let answer = answer.filter(|new| new.record.version >= old.record.version);
            old.is_reloading.store(false, Relaxed);
            *reloads.answer.lock() = Some(answer.ok_or(()));
            task.await;
        });
        true
    }
}
