//! Running an async listener inside the calls that cause its notices, and so on their runtime.
//!
//! The cache inside gives its notices to a plain closure, on the thread that removed the entry. A
//! call collects those that arise while it is polled, and awaits them before it returns. Any others
//! go to a backlog, which later calls work off.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::task::Poll;

use crate::notification::{Fuse, ListenerFuture};

/// How much of the backlog one call takes on, so that none pays for a whole purge.
const SHARE_OF_BACKLOG: usize = 64;

type Queue = VecDeque<ListenerFuture>;

/// One poll of a call, or of a listener.
struct Frame {
    /// The address of the `Notices`.
    cache: usize,
    is_listener: bool,
    collected: Queue,
}

thread_local! {
    static FRAMES: RefCell<Vec<Frame>> = const { RefCell::new(Vec::new()) };
}

/// Ends a frame, even after a panic, and adds what it collected to this queue.
struct EndFrame<'a>(&'a mut Queue);

impl Drop for EndFrame<'_> {
    fn drop(&mut self) {
        if let Ok(Some(mut frame)) = FRAMES.try_with(|frames| frames.borrow_mut().pop()) {
            self.0.append(&mut frame.collected);
        }
    }
}

pub(super) struct Notices {
    fuse: Fuse,
    backlog: Mutex<Queue>,
    /// Spares calls the lock.
    has_backlog: AtomicBool,
}

impl Notices {
    pub(super) fn new(fuse: Fuse) -> Self {
        Self {
            fuse,
            backlog: Mutex::default(),
            has_backlog: AtomicBool::new(false),
        }
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Shows `look` this thread's innermost frame for the cache, if it has one.
    fn with_frame<R>(&self, look: impl FnOnce(&mut Frame) -> R) -> Option<R> {
        let is_ours = |frame: &&mut Frame| frame.cache == self.address();
        let find =
            |frames: &RefCell<Vec<_>>| frames.borrow_mut().iter_mut().rfind(is_ours).map(look);
        FRAMES.try_with(find).ok().flatten()
    }

    fn with_backlog<R>(&self, change: impl FnOnce(&mut Queue) -> R) -> R {
        let mut backlog = self.backlog.lock().unwrap_or_else(PoisonError::into_inner);
        let result = change(&mut backlog);
        self.has_backlog.store(!backlog.is_empty(), Relaxed);
        if backlog.is_empty() {
            *backlog = Queue::new();
        }
        result
    }

    /// `notice` must not call the listener until it is polled.
    pub(super) fn add(&self, notice: ListenerFuture) {
        let mut notice = Some(notice);
        self.with_frame(|frame| frame.collected.extend(notice.take()));
        if let Some(notice) = notice {
            self.with_backlog(|backlog| backlog.push_back(notice));
        }
    }

    /// Runs `call`, and then the listener for its notices and for some of the backlog.
    pub(super) async fn after<F: Future>(&self, call: Pin<&mut F>) -> F::Output {
        self.deliver_after(call, SHARE_OF_BACKLOG).await
    }

    /// The same with all the backlog that there is now.
    pub(super) async fn all_after<F: Future>(&self, call: Pin<&mut F>) -> F::Output {
        let share = self.with_backlog(|backlog| backlog.len());
        self.deliver_after(call, share).await
    }

    async fn deliver_after<F: Future>(&self, mut call: Pin<&mut F>, share: usize) -> F::Output {
        // A listener's own calls leave their notices to the call that runs it, or it would nest
        // as deep as there are notices.
        if self.with_frame(|frame| frame.is_listener) == Some(true) {
            return call.await;
        }
        let mut delivery = Delivery {
            notices: self,
            queue: Queue::new(),
        };
        let output = poll_fn(|context| {
            let poll = delivery.collect(false, || call.as_mut().poll(context));
            if poll.is_pending() {
                // A load may be long, and nothing should wait for it.
                delivery.hand_back();
            }
            poll
        })
        .await;
        delivery.finish().await;
        for _ in 0..share {
            if !self.has_backlog.load(Relaxed) {
                break;
            }
            (delivery.queue).extend(self.with_backlog(Queue::pop_front));
            delivery.finish().await;
        }
        output
    }
}

/// The notices that one call is to await. If it is dropped, a later call goes on with them.
struct Delivery<'a> {
    notices: &'a Notices,
    queue: Queue,
}

impl Delivery<'_> {
    fn collect<R>(&mut self, is_listener: bool, work: impl FnOnce() -> R) -> R {
        let frame = Frame {
            cache: self.notices.address(),
            is_listener,
            collected: Queue::new(),
        };
        let begun = FRAMES.try_with(|frames| frames.borrow_mut().push(frame));
        let _end = begun.map(|()| EndFrame(&mut self.queue));
        work()
    }

    fn finish(&mut self) -> impl Future<Output = ()> {
        poll_fn(|context| {
            let fuse = &self.notices.fuse;
            while let Some(mut notice) = self.queue.pop_front() {
                let poll = self.collect(true, || fuse.run(|| notice.as_mut().poll(context)));
                if poll == Some(Poll::Pending) {
                    self.queue.push_front(notice);
                    return Poll::Pending;
                }
            }
            Poll::Ready(())
        })
    }

    fn hand_back(&mut self) {
        if !self.queue.is_empty() {
            (self.notices).with_backlog(|backlog| backlog.append(&mut self.queue));
        }
    }
}

impl Drop for Delivery<'_> {
    fn drop(&mut self) {
        self.hand_back();
    }
}
