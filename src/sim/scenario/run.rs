//! One variant, from its tables to its outcome.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use super::Outcome;
use super::document::Node;
use super::error::{Fault, Result};
use super::fields::Fields;
use super::recorder::Recorder;
use super::system::System;
use super::traffic::Traffic;
use super::warming::Warming;
use crate::sim::datastore::{StalenessProbe, Store};
use crate::sim::engine::{Dice, Simulation};

/// Turning arrivals away does not bound the retries and broadcasts of those already accepted. This
/// does, at some hundreds of megabytes.
const MAX_TASKS: usize = 1_000_000;

/// How many requests are sent between reports of progress.
const PROGRESS_STEP: u64 = 1 << 12;

/// A variant that is built and has not begun. Building is all the checking there is, so a file is
/// checked by the code that will run it.
pub(super) struct Run<'a> {
    sim: Simulation,
    seed: u64,
    arrivals: Dice,
    recorder: Rc<RefCell<Recorder>>,
    pub(super) system: System<'a>,
    pub(super) traffic: Traffic<'a>,
    store: Rc<dyn Store>,
    warming: Option<Warming>,
}

impl<'a> Run<'a> {
    pub(super) fn build(document: Fields<'a>, seed: u64) -> Result<Self> {
        let mut sim = Simulation::new(seed);
        sim.task_limit = MAX_TASKS;
        // Drawn before any store's, so that requests arrive at the same times in every variant.
        let arrivals = sim.dice();
        let recorder = Recorder::new();
        let traffic = Traffic::read(document.require("traffic")?)?;
        let (stores, has_sizes) = (document.require("stores")?, traffic.workload.has_sizes());
        let mut system = System::new(sim.handle(), recorder.clone(), stores, has_sizes)?;
        let store = system.store(traffic.store()?)?;
        let warming = |table: &Node| Warming::read(table, store.clone(), traffic.history);
        Ok(Self {
            warming: document.get("warmer").map(warming).transpose()?,
            sim,
            seed,
            arrivals,
            recorder,
            system,
            traffic,
            store,
        })
    }

    /// `capacity` is what the workload assumes, unless the traffic says otherwise.
    pub(super) fn play(self, capacity: usize, progress: &dyn Fn(u64)) -> Result<Outcome> {
        let traffic = &self.traffic;
        let mut requests = traffic.stream(traffic.capacity.unwrap_or(capacity), self.seed)?;
        let mut origin = Duration::ZERO;
        for request in requests.by_ref().take(traffic.history as usize) {
            let request = request?;
            origin = request.arrival.unwrap_or(origin);
            self.warming.iter().for_each(|w| w.learn(request));
        }
        let mut sent = 0;
        let requests = requests.inspect(|_| {
            sent += 1;
            if sent % PROGRESS_STEP == 0 {
                progress(PROGRESS_STEP);
            }
        });
        let probe = StalenessProbe::new(self.store.clone());
        let whole = async {
            if let Some(warming) = &self.warming {
                warming.begin().await;
            }
            let (store, recorder) = (probe.clone(), self.recorder.clone());
            let played = traffic.play(requests, origin, &self.arrivals, store, recorder);
            played.await?;
            for store in self.system.cached_stores.iter().rev() {
                // What cannot be written shows as `dirty` among the store's figures.
                let _ = store.flush().await;
            }
            Ok(())
        };
        self.sim.block_on(whole).map_err(|stalled| {
            if self.sim.unfinished_tasks() <= MAX_TASKS {
                return Fault::anywhere(stalled);
            }
            Fault::anywhere(format_args!(
                "over {MAX_TASKS} operations and messages were unfinished at once; \
                 lower a rate, the attempts or the nodes"
            ))
        })??;
        progress(sent % PROGRESS_STEP);

        let mut outcome = self.recorder.borrow_mut().finish(self.sim.now());
        outcome.staleness = probe.stats();
        outcome.has_sizes = self.system.has_sizes;
        outcome.events = self.sim.events();
        outcome.parts = self.system.part_outcomes();
        outcome.parts.extend(self.warming.map(|w| w.outcome()));
        Ok(outcome)
    }
}
