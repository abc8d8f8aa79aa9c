//! Times during which a store is down.

use std::rc::Rc;
use std::time::Duration;

use crate::sim::Request;
use crate::sim::datastore::{Record, Store, StoreError, StoreFuture, Written, identity};
use crate::sim::engine::Handle;
use crate::sim::scenario::document::Node;
use crate::sim::scenario::error::Result;
use crate::sim::scenario::fields::Fields;

/// Every copy of a store keeps a task for each, or looks through them at each operation.
const MAX_OUTAGES: usize = 32;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
pub(super) struct Outage {
    pub(super) from: Duration,
    pub(super) until: Option<Duration>,
}

/// The `outages` of `store`. Each may also have the field `own`, which is left to the caller.
pub(super) fn read<'a>(store: Fields<'a>, own: &'static str) -> Result<Vec<(Outage, Fields<'a>)>> {
    let Some(outages) = store.get("outages") else {
        return Ok(Vec::new());
    };
    if outages.list()?.len() > MAX_OUTAGES {
        return Err(outages.fault(format_args!("a store has at most {MAX_OUTAGES} outages")));
    }
    let outage = |table: &'a Node| {
        let fields = table.fields(&[own, "from", "until"])?;
        let from = fields.optional("from")?.unwrap_or(Duration::ZERO);
        let until: Option<Duration> = fields.optional("until")?;
        if until.is_some_and(|until| until <= from) {
            return Err(fields.require("until")?.fault("must be after from"));
        }
        Ok((Outage { from, until }, fields))
    };
    outages.list()?.iter().map(outage).collect()
}

/// `store`, with the `outages` in its `fields`.
pub(super) fn interrupted(store: Rc<dyn Store>, fields: Fields<'_>) -> Result<Rc<dyn Store>> {
    let mut outages = Vec::new();
    for (outage, fields) in read(fields, "timeout")? {
        let timeout = fields.optional("timeout")?.unwrap_or(DEFAULT_TIMEOUT);
        outages.push((outage, timeout));
    }
    if outages.is_empty() {
        return Ok(store);
    }
    Ok(Rc::new(Interrupted {
        name: store.name().to_owned(),
        sim: store.simulation().clone(),
        store,
        outages,
    }))
}

/// An operation that arrives in an outage has no effect, and fails after that outage's timeout.
#[derive(Debug)]
struct Interrupted {
    name: String,
    sim: Handle,
    store: Rc<dyn Store>,
    outages: Vec<(Outage, Duration)>,
}

impl Interrupted {
    fn attempt<'a, T: 'a>(&'a self, operation: StoreFuture<'a, T>) -> StoreFuture<'a, T> {
        Box::pin(async move {
            let now = self.sim.now();
            let is_on = |Outage { from, until }| from <= now && until.is_none_or(|end| now < end);
            match self.outages.iter().find(|(outage, _)| is_on(*outage)) {
                None => operation.await,
                Some(&(_, timeout)) => {
                    self.sim.sleep(timeout).await;
                    Err(StoreError::NoAnswer)
                }
            }
        })
    }
}

impl Store for Interrupted {
    identity!();

    fn read(&self, request: Request) -> StoreFuture<'_, Record> {
        self.attempt(self.store.read(request))
    }

    fn write(&self, key: u64, record: Record) -> StoreFuture<'_, Written> {
        self.attempt(self.store.write(key, record))
    }

    fn keys(&self) -> Vec<u64> {
        self.store.keys()
    }
}
