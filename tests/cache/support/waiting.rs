//! Ordering threads and tasks without sleeping.

use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Condvar, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::{Duration, Instant};

/// Only a broken test waits this long.
const TIMEOUT: Duration = Duration::from_secs(30);

/// Waits for something that another thread brings about and does not announce.
#[track_caller]
pub(crate) fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < TIMEOUT, "timed out until {what}");
        thread::park_timeout(Duration::from_micros(200));
    }
}

/// Runs `work` on `threads` threads that start together, and gives each its number.
pub(crate) fn in_parallel(threads: u64, work: impl Fn(u64) + Sync) {
    start_together(threads, &work);
}

/// Not generic, since each closure type would compile all that starts a thread again.
fn start_together(threads: u64, work: &(dyn Fn(u64) + Sync)) {
    let start = &Barrier::new(threads as usize);
    thread::scope(|scope| {
        for number in 0..threads {
            scope.spawn(move || {
                start.wait();
                work(number);
            });
        }
    });
}

/// Repeats `watch` on this thread for as long as `work` runs on another, and once more.
pub(crate) fn while_running(work: impl FnOnce() + Send, mut watch: impl FnMut()) {
    thread::scope(|scope| {
        let worker = scope.spawn(work);
        while !worker.is_finished() {
            watch();
        }
        watch();
    });
}

/// Holds up whoever passes it until it is opened.
#[derive(Clone, Default)]
pub(crate) struct Gate(Arc<(Mutex<GateState>, Condvar)>);

#[derive(Default)]
struct GateState {
    arrivals: usize,
    open: bool,
}

impl Gate {
    pub(crate) fn pass(&self) {
        self.change(|state| state.arrivals += 1);
        self.wait("the gate opens", |state| state.open);
    }

    pub(crate) fn open(&self) {
        self.change(|state| state.open = true);
    }

    pub(crate) fn arrivals(&self) -> usize {
        self.0.0.lock().unwrap().arrivals
    }

    #[track_caller]
    pub(crate) fn await_arrivals(&self, count: usize) {
        self.wait("someone arrives", |state| state.arrivals >= count);
    }

    fn change(&self, change: impl FnOnce(&mut GateState)) {
        change(&mut self.0.0.lock().unwrap());
        self.0.1.notify_all();
    }

    #[track_caller]
    fn wait(&self, what: &str, holds: impl Fn(&GateState) -> bool) {
        let (state, bell) = &*self.0;
        let waited = bell.wait_timeout_while(state.lock().unwrap(), TIMEOUT, |state| !holds(state));
        let timed_out = waited.unwrap().1.timed_out();
        assert!(!timed_out, "timed out until {what}");
    }
}

/// A future that is polled by hand, to stop it at a chosen point.
pub(crate) struct Task<'a, T> {
    future: Pin<Box<dyn Future<Output = T> + 'a>>,
    woken: Arc<Flag>,
}

struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

impl<'a, T> Task<'a, T> {
    fn new(future: impl Future<Output = T> + 'a) -> Self {
        Self {
            future: Box::pin(future),
            woken: Arc::new(Flag(AtomicBool::new(true))),
        }
    }

    /// Runs a future up to its first wait, which it must reach.
    #[track_caller]
    pub(crate) fn start(future: impl Future<Output = T> + 'a) -> Self {
        let mut task = Self::new(future);
        assert!(task.poll().is_pending(), "the task did not wait");
        task
    }

    /// Runs a future that must not wait.
    #[track_caller]
    pub(crate) fn run(future: impl Future<Output = T> + 'a) -> T {
        Self::new(future).finish()
    }

    /// Runs a future that only yields, and counts its polls.
    pub(crate) fn run_in_turns(future: impl Future<Output = T> + 'a) -> (T, usize) {
        let (mut task, mut polls) = (Self::new(future), 0);
        loop {
            polls += 1;
            if let Poll::Ready(output) = task.poll() {
                return (output, polls);
            }
        }
    }

    pub(crate) fn is_woken(&self) -> bool {
        self.woken.0.load(SeqCst)
    }

    /// Resumes the task, which must have been woken.
    #[track_caller]
    pub(crate) fn poll(&mut self) -> Poll<T> {
        assert!(self.woken.0.swap(false, SeqCst), "nothing woke the task");
        let waker = Waker::from(Arc::clone(&self.woken));
        self.future.as_mut().poll(&mut Context::from_waker(&waker))
    }

    #[track_caller]
    pub(crate) fn finish(mut self) -> T {
        match self.poll() {
            Poll::Ready(output) => output,
            Poll::Pending => panic!("the task is still waiting"),
        }
    }
}

/// Gives `value` when it is polled for the second time.
pub(crate) async fn pause<T>(value: T) -> T {
    let mut paused = false;
    std::future::poll_fn(|context| {
        if std::mem::replace(&mut paused, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
    value
}
