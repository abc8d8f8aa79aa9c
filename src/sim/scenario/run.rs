//! One variant, from its tables to its outcome.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use super::budgets::Budgets;
use super::document::Node;
use super::error::{Fault, Result};
use super::fields::Fields;
use super::kinds::KINDS;
use super::recorder::Recorder;
use super::system::System;
use super::traffic::Traffic;
use super::warming::Warming;
use super::{Outcome, runaway};
use crate::sim::datastore::{StalenessProbe, Store};
use crate::sim::engine::{Rng, Simulation};

/// How many requests are sent between reports of progress.
const PROGRESS_STEP: u64 = 1 << 12;

/// A variant that is built and has not begun. Building is all the checking there is, so a file is
/// checked by the code that will run it.
pub(super) struct Run<'a> {
    sim: Simulation,
    seed: u64,
    arrivals: Rng,
    recorder: Rc<RefCell<Recorder>>,
    pub(super) system: System<'a>,
    pub(super) traffic: Traffic<'a>,
    store: Rc<dyn Store>,
    warming: Option<Warming>,
}

impl<'a> Run<'a> {
    pub(super) fn build(document: Fields<'a>, seed: u64) -> Result<Self> {
        let sim = Simulation::new(seed);
        // Drawn before any store's, so that requests arrive at the same times in every variant.
        let arrivals = sim.rng();
        let recorder = Recorder::new();
        let traffic = Traffic::read(document.require("traffic")?)?;
        let (stores, has_sizes) = (document.require("stores")?, traffic.workload.has_sizes());
        let mut system = System::new(sim.handle(), recorder.clone(), KINDS, stores, has_sizes)?;
        if let Some(budgets) = document.get("budgets") {
            system.budgets = Budgets::read(budgets)?;
        }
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
        let sent = Cell::new(0_u64);
        let requests = requests.inspect(|_| {
            sent.update(|sent| sent + 1);
            if sent.get().is_multiple_of(PROGRESS_STEP) {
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
        let mut limits = Ok(());
        let finished = self.sim.block_on_while(whole, || {
            limits = runaway::check(&self.sim, &self.system.cached_stores, sent.get());
            limits.is_ok()
        });
        limits?;
        finished.map_err(Fault::anywhere)??;
        if sent.get() == 0 {
            return Err(traffic.nothing_to_play());
        }
        progress(sent.get() % PROGRESS_STEP);

        let mut outcome = self.recorder.borrow_mut().finish(self.sim.now());
        outcome.staleness = probe.stats();
        outcome.has_sizes = self.system.has_sizes;
        outcome.events = self.sim.events();
        outcome.parts = self.system.part_outcomes();
        outcome.parts.extend(self.warming.map(|w| w.outcome()));
        Ok(outcome)
    }
}
