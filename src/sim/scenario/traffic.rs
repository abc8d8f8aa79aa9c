//! The requests of a scenario, and when they arrive.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use super::document::Node;
use super::error::{Fault, Result};
use super::fields::Fields;
use super::recorder::Recorder;
use crate::sim::datastore::{Record, Store, gather};
use crate::sim::engine::{Handle, Latency, Promise, Rng};
use crate::sim::workload::Workload;
use crate::sim::{Operation, Request};

const DEFAULT_REQUESTS: u64 = 100_000;
pub(super) const MAX_REQUESTS: u64 = 1_000_000_000_000;
const DEFAULT_RATE: f64 = 1_000.0;
/// At the top, gaps are still many of the clock's nanoseconds.
const RATES: std::ops::RangeInclusive<f64> = 0.001..=1e8;
/// A warmer counts the keys of the history in memory.
pub(super) const MAX_HISTORY: u64 = 1_000_000;

/// Requests arrive whether or not earlier ones have been answered, so an overloaded system would
/// fill memory with its queues. With this many operations unfinished, arrivals are turned away.
const MAX_UNFINISHED: usize = 100_000;

/// The reads of one scatter-gather wait in memory.
const MAX_GATHERED: u64 = 1_000;

/// The `[traffic]` table.
pub(super) struct Traffic<'a> {
    fields: Fields<'a>,
    pub(super) workload: Workload,
    pub(super) requests: u64,
    pub(super) history: u64,
    /// What a workload that sizes itself from the cache is to assume.
    pub(super) capacity: Option<usize>,
    gap: Latency,
    /// How many reads make one scatter-gather.
    gathered: usize,
}

impl<'a> Traffic<'a> {
    pub(super) fn read(table: &'a Node) -> Result<Self> {
        let known = [
            "store",
            "workload",
            "requests",
            "rate",
            "history",
            "capacity",
            "scatter_gather",
        ];
        let fields = table.fields(&known)?;
        let workload = fields.require("workload")?;
        let count = |name, range| fields.get(name).map(|node| node.count(range)).transpose();
        let rate = fields.optional("rate")?.unwrap_or(DEFAULT_RATE);
        if !RATES.contains(&rate) {
            let (min, max) = RATES.into_inner();
            let valid = format!("from {min} to {max} requests a second");
            return Err(fields.require("rate")?.expected(valid));
        }
        let parsed = workload.read::<String>()?.parse::<Workload>();
        let workload = parsed.map_err(|error| workload.fault(error))?;
        let length = if workload.is_file() {
            MAX_REQUESTS
        } else {
            DEFAULT_REQUESTS
        };
        Ok(Self {
            fields,
            workload,
            requests: count("requests", 1..=MAX_REQUESTS)?.unwrap_or(length),
            history: count("history", 0..=MAX_HISTORY)?.unwrap_or(0),
            capacity: count("capacity", 1..=usize::MAX as u64)?.map(|count| count as usize),
            gathered: count("scatter_gather", 1..=MAX_GATHERED)?.unwrap_or(1) as usize,
            gap: Latency::exponential(Duration::from_secs_f64(rate.recip())),
        })
    }

    /// Where the name of the store that takes the requests stands.
    pub(super) fn store(&self) -> Result<&'a Node> {
        self.fields.require("store")
    }

    /// The history, and then the requests to play.
    pub(super) fn stream(
        &self,
        capacity: usize,
        seed: u64,
    ) -> Result<impl Iterator<Item = Result<Request>>> {
        let node = self.fields.require("workload")?;
        let stream = (self.workload).requests(capacity, seed, self.history + self.requests);
        let stream = stream.map_err(|error| node.fault(error))?;
        Ok(stream.map(|request| request.map_err(|error| node.fault(error))))
    }

    /// The error for a trace file that ends before the first request to play.
    pub(super) fn nothing_to_play(&self) -> Fault {
        let node = self.fields.get("history").unwrap_or(self.fields.0);
        node.fault("the trace file ends within the history, which leaves nothing to play")
    }

    /// Sends each request to `store` when it arrives, from now, and waits for the last answer.
    /// Their own arrival times count from `origin`. A scatter-gather arrives with its last read.
    pub(super) async fn play(
        &self,
        requests: impl Iterator<Item = Result<Request>>,
        origin: Duration,
        rng: &Rng,
        store: Rc<dyn Store>,
        recorder: Rc<RefCell<Recorder>>,
    ) -> Result<()> {
        let sim = store.simulation().clone();
        let start = sim.now();
        let callers = Rc::new(Callers {
            sim: sim.clone(),
            store,
            recorder,
            // This function counts as one until it has sent everything.
            waiting: Cell::new(1),
            extra_reads: Cell::new(0),
            all_answered: Promise::new(),
        });
        let mut reads = Vec::new();
        for (number, request) in (0..).zip(requests) {
            let request = request?;
            let arrival = match request.arrival {
                Some(arrival) => start.saturating_add(arrival.saturating_sub(origin)),
                None => sim.now().saturating_add(rng.draw(self.gap)),
            };
            sim.sleep_until(arrival).await;
            if self.gathered == 1 || request.operation != Operation::Read {
                callers.send(1, Rc::clone(&callers).call(request, number));
                continue;
            }
            reads.push(request);
            if reads.len() == self.gathered {
                let reads = std::mem::take(&mut reads);
                callers.send(reads.len(), Rc::clone(&callers).scatter_gather(reads));
            }
        }
        if !reads.is_empty() {
            callers.send(reads.len(), Rc::clone(&callers).scatter_gather(reads));
        }
        callers.leave();
        callers.all_answered.wait().await;
        Ok(())
    }
}

struct Callers {
    sim: Handle,
    store: Rc<dyn Store>,
    recorder: Rc<RefCell<Recorder>>,
    waiting: Cell<usize>,
    /// The unfinished reads that have no task of their own, as they share a scatter-gather's.
    extra_reads: Cell<usize>,
    all_answered: Promise<()>,
}

impl Callers {
    /// Starts a caller for so many `requests`, unless the system is overloaded.
    fn send(&self, requests: usize, caller: impl Future<Output = ()> + 'static) {
        if self.sim.unfinished_tasks() + self.extra_reads.get() >= MAX_UNFINISHED {
            self.recorder.borrow_mut().outcome.rejected += requests as u64;
        } else {
            self.waiting.update(|waiting| waiting + 1);
            self.extra_reads.update(|reads| reads + requests - 1);
            self.sim.detach(caller);
        }
    }

    /// Every read takes as long as the slowest, and fails if any does.
    async fn scatter_gather(self: Rc<Self>, reads: Vec<Request>) {
        let arrived = self.sim.now();
        let answer = gather(&*self.store, &reads).await;
        let mut recorder = self.recorder.borrow_mut();
        for read in &reads {
            let hit = answer.as_ref().is_ok_and(|found| found[&read.key].cached);
            recorder.read(arrived, self.sim.now() - arrived, hit);
            recorder.outcome.failed += u64::from(answer.is_err());
        }
        self.extra_reads.update(|extra| extra - (reads.len() - 1));
        self.leave();
    }

    /// A write stores the request's number.
    async fn call(self: Rc<Self>, request: Request, number: u64) {
        let arrived = self.sim.now();
        let failed = if request.operation == Operation::Read {
            let answer = self.store.read(request).await;
            let hit = answer.as_ref().is_ok_and(|record| record.cached);
            let took = self.sim.now() - arrived;
            self.recorder.borrow_mut().read(arrived, took, hit);
            answer.is_err()
        } else {
            let value = (request.operation != Operation::Delete).then_some(number);
            let record = Record::new(&self.sim, value).described_by(&request);
            let answer = self.store.write(request.key, record).await;
            self.recorder.borrow_mut().write(self.sim.now() - arrived);
            answer.is_err()
        };
        self.recorder.borrow_mut().outcome.failed += u64::from(failed);
        self.leave();
    }

    fn leave(&self) {
        self.waiting.update(|waiting| waiting - 1);
        if self.waiting.get() == 0 {
            self.all_answered.fulfil(());
        }
    }
}
