//! A load that outlives the call that began it.
//!
//! Its task is kept with its claim, and polled by one of the claim's waiters. What the executor is
//! given is only such a waiter, so if the executor drops that, a caller takes over.

use std::future::poll_fn;
use std::ops::ControlFlow::{Break, Continue};
use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;

use super::backend::Backend;
use super::errors::Shared;
use super::executor::RefreshTask;
use super::executors::Executors;
use super::guard::{LoadCounter, LoadGuard};
use super::nesting;
use super::signal::Waiter;
use super::single::{Followers, await_turn, first_turn, receive};
use crate::address::Address;
use crate::sync::Mutex;
use crate::unwind::{FirstPanic, contain};

pub(crate) type Loader<V, E> = Pin<Box<dyn Future<Output = Result<V, E>> + Send>>;

/// Call after a miss.
pub(crate) async fn spawn<K, V, E, B>(
    (backend, executors): (&Arc<B>, &Arc<Executors>),
    (at, key): (Address, K),
    loader: Loader<V, E>,
) -> Result<V, Arc<E>>
where
    K: Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    E: Send + Sync + 'static,
    B: Backend<K, V> + 'static,
{
    let (mut followers, turn) = (Followers::new(), first_turn(&**backend, at, key));
    let answer = match await_turn::<_, _, _, Shared, _>(&**backend, turn, &mut followers).await {
        Break(answer) => answer,
        Continue(guard) => {
            let (guard, waiter) = guard.detach(Arc::clone(backend));
            let (panic, driver) = (Arc::default(), waiter.duplicate());
            let shared = (Arc::clone(backend), Arc::clone(executors));
            driver.drive(RefreshTask::new(run(
                shared,
                guard,
                loader,
                Arc::clone(&panic),
            )));
            executors.start_load(finish(driver));

            let mut starter = Starter(Some(waiter), executors);
            let outcome = starter.0.as_ref().expect("it was just set").wait().await;
            starter.0 = None;
            let panic = std::mem::take(&mut *panic.lock());
            panic.resume();
            let answer = receive::<_, _, Shared>(outcome);
            answer.expect("adaptive-cache: a panic kept a spawned load's value from its caller")
        }
    };
    followers.answer::<_, Shared>(&**backend, answer)
}

/// The load itself, which leaves any panic in `panic` before it lets its waiters go.
async fn run<K, V: Clone, E: Send + Sync + 'static, B: Backend<K, V>>(
    (backend, executors): (Arc<B>, Arc<Executors>),
    mut guard: LoadGuard<K, V, Arc<B>>,
    mut loader: Loader<V, E>,
    panic: Arc<Mutex<FirstPanic>>,
) {
    let (mut caught, id) = (FirstPanic::default(), guard.id());
    let mut load = Box::pin(async {
        let counter = LoadCounter::new(&*backend);
        let result = nesting::run(&[id], &mut loader).await;
        guard.finish::<_, Shared>(counter, &result.map_err(Arc::new));
    });
    let poll = poll_fn(
        |context| match caught.catch(|| load.as_mut().poll(context)) {
            Some(poll) => poll.map(|()| false),
            None => Poll::Ready(true),
        },
    );
    if poll.await {
        executors.explain_panic();
    }
    drop(load);
    *panic.lock() = caught;
    contain(|| drop(guard));
    contain(|| drop(loader));
}

/// A task that sees a load through, unless a caller is doing so.
fn finish<K: 'static, V: Send + Sync + 'static>(waiter: Waiter<K, V>) -> RefreshTask {
    RefreshTask::new(async move {
        if waiter.adopt() {
            waiter.wait().await;
        }
    })
}

/// The call that began a load. Where there are no threads, it queues the load if it gives up.
struct Starter<'a, K: 'static, V: Send + Sync + 'static>(Option<Waiter<K, V>>, &'a Executors);

impl<K: 'static, V: Send + Sync + 'static> Drop for Starter<'_, K, V> {
    fn drop(&mut self) {
        if let Some(waiter) = self.0.take() {
            self.1.queue_if_threadless(|| finish(waiter.duplicate()));
        }
    }
}
