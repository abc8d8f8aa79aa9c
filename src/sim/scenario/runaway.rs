//! Stopping a run whose memory, time or work has got out of hand.

use std::rc::Rc;
use std::time::Duration;

use super::error::{Fault, Result};
use crate::sim::datastore::CachedStore;
use crate::sim::engine::Simulation;

/// Turning arrivals away does not bound the retries and broadcasts of those already accepted. This
/// does, at some hundreds of megabytes.
const MAX_TASKS: usize = 1_000_000;

/// Histograms end at 146 years and the caches' clock at 584. Beyond them figures would be wrong.
const MAX_YEARS: u64 = 100;
const MAX_TIME: Duration = Duration::from_secs(MAX_YEARS * 365 * 24 * 3600);

/// For each request sent. Failed flushes are the only work that grows with the virtual time rather
/// than with the requests, so without this a long outage could keep a short run going for days.
const MAX_FAILED_WRITEBACKS: u64 = 1_000;
/// Adding them up visits every cache, so it is done only once in this many events.
const EVENTS_BETWEEN_SUMS: u64 = 1 << 12;

/// Fails if the run, which has sent `sent` requests so far, is over a limit.
pub(super) fn check(sim: &Simulation, stores: &[Rc<CachedStore>], sent: u64) -> Result<()> {
    if sim.unfinished_tasks() > MAX_TASKS {
        return Err(Fault::anywhere(format_args!(
            "over {MAX_TASKS} operations and messages were unfinished at once; \
             lower a rate, the attempts or the nodes"
        )));
    }
    if sim.now() > MAX_TIME {
        return Err(Fault::anywhere(format_args!(
            "the run lasts over {MAX_YEARS} years of virtual time; \
             raise a rate, or lower a latency or its sigma"
        )));
    }
    let failed = || stores.iter().map(|s| s.failed_writebacks()).sum::<u64>();
    if sim.events().is_multiple_of(EVENTS_BETWEEN_SUMS) && failed() > MAX_FAILED_WRITEBACKS * sent {
        return Err(Fault::anywhere(format_args!(
            "write-backs failed over {MAX_FAILED_WRITEBACKS} times for each request; \
             raise flush_interval or the rate, or shorten the outage"
        )));
    }
    Ok(())
}
