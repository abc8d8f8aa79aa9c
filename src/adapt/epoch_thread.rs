//! The one background thread that all caches in a process share.
//!
//! It starts with the first cache that needs it, sleeps until one has work, and ends with the last.
//! Nothing depends on it for correctness: where it cannot run, callers do its work.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use crate::sync::{Condvar, Mutex, global, thread};
use crate::unwind::contain;

/// When a job that panicked is run again, since it may have more to do.
const RETRY: Duration = Duration::from_millis(100);

pub(crate) trait Job: Send + Sync {
    /// Does what is due, and says when to come again unasked.
    fn run(&self) -> Option<Duration>;
}

struct Client {
    job: Weak<dyn Job>,
    due: Option<Instant>,
}

#[derive(Default)]
struct Roster {
    clients: Vec<Option<Client>>,
    enlisted: usize,
    /// Raised to retire the thread.
    term: u64,
    thread: Option<thread::JoinHandle<()>>,
    /// Whether the thread is inside a job, where the user's code may keep it.
    busy: bool,
}

struct Office {
    roster: Mutex<Roster>,
    bell: Condvar,
    /// The process that the thread belongs to. A forked child has the roster but not the thread,
    /// and must not touch a lock that may have been held at the fork.
    process: u32,
}

global! {
    static OFFICE: Arc<Office> = Arc::new(Office {
        roster: Mutex::new(Roster::default()),
        bell: Condvar::new(),
        process: std::process::id(),
    });
}

impl Office {
    fn is_ours(&self) -> bool {
        self.process == std::process::id()
    }

    fn serve(&self, term: u64) {
        let mut roster = self.roster.lock();
        while roster.term == term {
            let clients = roster.clients.iter_mut().enumerate();
            let waiting = clients.filter_map(|(place, client)| Some((place, client.as_mut()?)));
            let next = waiting
                .filter(|(_, client)| client.due.is_some())
                .min_by_key(|(_, c)| c.due);
            let Some((place, client)) = next else {
                self.bell.wait(&mut roster);
                continue;
            };
            if let Some(due) = client.due.filter(|&due| due > Instant::now()) {
                self.bell.wait_until(&mut roster, due);
                continue;
            }
            client.due = None;
            let job = client.job.clone();
            roster.busy = true;
            drop(roster);
            let again = contain(|| job.upgrade()?.run()).unwrap_or(Some(RETRY));
            roster = self.roster.lock();
            if roster.term == term {
                roster.busy = false;
                if let (Some(delay), Some(Some(client))) = (again, roster.clients.get_mut(place)) {
                    client.call_after(delay);
                }
            }
        }
    }
}

impl Client {
    /// Says whether that is sooner than was planned.
    fn call_after(&mut self, delay: Duration) -> bool {
        let Some(due) = Instant::now().checked_add(delay) else {
            return false;
        };
        let sooner = self.due.is_none_or(|planned| due < planned);
        if sooner {
            self.due = Some(due);
        }
        sooner
    }
}

/// A cache's place with the epoch thread.
pub(crate) struct Ticket {
    office: Arc<Office>,
    place: usize,
}

impl Ticket {
    /// `None` where no thread can run.
    pub(crate) fn take(job: Weak<dyn Job>) -> Option<Self> {
        if cfg!(target_family = "wasm") || !OFFICE.is_ours() {
            return None;
        }
        let office = Arc::clone(&OFFICE);
        let mut roster = office.roster.lock();
        if roster.thread.is_none() {
            let (office, term) = (Arc::clone(&office), roster.term);
            let builder = thread::Builder::new().name("adaptive-cache".to_owned());
            roster.thread = Some(builder.spawn(move || office.serve(term)).ok()?);
        }
        let place = roster
            .clients
            .iter()
            .position(Option::is_none)
            .unwrap_or_else(|| {
                roster.clients.push(None);
                roster.clients.len() - 1
            });
        roster.clients[place] = Some(Client { job, due: None });
        roster.enlisted += 1;
        drop(roster);
        Some(Self { office, place })
    }

    /// False if the thread is not in this process.
    pub(crate) fn wake_after(&self, delay: Duration) -> bool {
        if !self.office.is_ours() {
            return false;
        }
        let mut roster = self.office.roster.lock();
        if roster.clients[self.place]
            .as_mut()
            .is_some_and(|client| client.call_after(delay))
        {
            drop(roster);
            self.office.bell.notify_all();
        }
        true
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        if !self.office.is_ours() {
            return;
        }
        let mut roster = self.office.roster.lock();
        roster.clients[self.place] = None;
        roster.enlisted -= 1;
        if roster.enlisted > 0 {
            return;
        }
        let term = roster.term + 1;
        let retired = std::mem::replace(
            &mut *roster,
            Roster {
                term,
                ..Roster::default()
            },
        );
        drop(roster);
        self.office.bell.notify_all();
        // A busy thread may be this one, or may be waiting for it; it ends when its job does.
        if let Some(thread) = retired.thread.filter(|_| !retired.busy) {
            let _ = thread.join();
        }
    }
}
