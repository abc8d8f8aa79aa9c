//! A limited resource, served first come, first served.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use super::Promise;

#[derive(Debug)]
pub(crate) struct Semaphore {
    free: Cell<usize>,
    next_ticket: Cell<u64>,
    /// Not empty only while nothing is free.
    queue: RefCell<BTreeMap<u64, Promise<()>>>,
}

impl Semaphore {
    pub(crate) fn new(permits: usize) -> Rc<Self> {
        Rc::new(Self {
            free: Cell::new(permits),
            next_ticket: Cell::new(0),
            queue: RefCell::default(),
        })
    }

    pub(crate) fn free(&self) -> usize {
        self.free.get()
    }

    pub(crate) fn waiting(&self) -> usize {
        self.queue.borrow().len()
    }

    pub(crate) async fn acquire(self: &Rc<Self>) -> Permit {
        // Made before waiting, so that a caller who gives up leaves the queue or passes its turn on.
        let permit = Permit {
            semaphore: Rc::clone(self),
            ticket: self.next_ticket.replace(self.next_ticket.get() + 1),
        };
        if let Some(free) = self.free().checked_sub(1) {
            self.free.set(free);
        } else {
            let turn = Promise::new();
            self.queue.borrow_mut().insert(permit.ticket, turn.clone());
            turn.wait().await;
        }
        permit
    }
}

/// Gives its share back when dropped.
#[derive(Debug)]
pub(crate) struct Permit {
    semaphore: Rc<Semaphore>,
    ticket: u64,
}

impl Drop for Permit {
    fn drop(&mut self) {
        let mut queue = self.semaphore.queue.borrow_mut();
        if queue.remove(&self.ticket).is_some() {
            return;
        }
        match queue.pop_first() {
            Some((_, turn)) => turn.fulfil(()),
            None => self.semaphore.free.update(|free| free + 1),
        }
    }
}
