//! The queue of events, and the future that waits in it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use super::tasks::TaskId;
use crate::ManualClock;

/// An event's place in the queue: by time, then by order of creation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    time: Duration,
    id: u64,
}

pub(super) enum Event {
    /// A sleep ends.
    Timer(Waker),
    /// A task starts, or goes on after another woke it.
    Resume(TaskId),
}

/// An ordered map rather than a heap, so that a cancelled timer leaves at once: most timeouts never
/// fire, and they must neither fill memory nor move the clock.
#[derive(Default)]
pub(super) struct Timeline {
    now: Cell<Duration>,
    /// The same time, for caches to read.
    pub(super) clock: ManualClock,
    next_id: Cell<u64>,
    events: RefCell<BTreeMap<Place, Event>>,
}

impl Timeline {
    pub(super) fn now(&self) -> Duration {
        self.now.get()
    }

    pub(super) fn advance_to(&self, time: Duration) {
        if time > self.now() {
            self.clock.advance(time - self.now.replace(time));
        }
    }

    pub(super) fn resume(&self, task: TaskId) {
        self.push(self.now(), Event::Resume(task));
    }

    /// Takes the next event and moves the clock to it, unless it is later than `limit`.
    pub(super) fn pop(&self, limit: Duration) -> Option<Event> {
        let mut events = self.events.borrow_mut();
        let next = events.first_entry().filter(|e| e.key().time <= limit)?;
        self.advance_to(next.key().time);
        Some(next.remove())
    }

    pub(super) fn sleep_until(&self, deadline: Duration) -> Sleep<'_> {
        Sleep {
            timeline: self,
            deadline,
            place: None,
        }
    }

    fn push(&self, time: Duration, event: Event) -> Place {
        let place = Place {
            time: time.max(self.now()),
            id: self.next_id.replace(self.next_id.get() + 1),
        };
        self.events.borrow_mut().insert(place, event);
        place
    }
}

/// Ends when its own event has been taken, not when the clock reads its deadline, so that sleeps
/// ending at the same time keep their order.
pub(super) struct Sleep<'a> {
    timeline: &'a Timeline,
    deadline: Duration,
    place: Option<Place>,
}

impl Future for Sleep<'_> {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let timeline = self.timeline;
        let Some(place) = self.place else {
            let timer = Event::Timer(context.waker().clone());
            self.place = Some(timeline.push(self.deadline, timer));
            return Poll::Pending;
        };
        if let Some(Event::Timer(waker)) = timeline.events.borrow_mut().get_mut(&place) {
            waker.clone_from(context.waker());
            return Poll::Pending;
        }
        self.place = None;
        Poll::Ready(())
    }
}

impl Drop for Sleep<'_> {
    fn drop(&mut self) {
        if let Some(place) = self.place {
            self.timeline.events.borrow_mut().remove(&place);
        }
    }
}
