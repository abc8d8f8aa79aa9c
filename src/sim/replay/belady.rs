//! Belady's rule: evict what is next needed furthest in the future.
//!
//! L. A. Belady, "A study of replacement algorithms for a virtual-storage computer", IBM Systems
//! Journal, 1966. This one always admits, as the cache does. A value is needed only by a read that
//! comes before the key's next write or delete.

use std::collections::{BTreeMap, HashMap};

use super::tally::Tally;
use super::{Contender, Outcome, ReplayError, Unit};
use crate::sim::{Operation, Request};

/// A request's place in the run. Four bytes, since one is kept for every request.
type Position = u32;

const NEVER: Position = Position::MAX;

const TOO_LONG: ReplayError = ReplayError::TooLongForBelady {
    limit: NEVER as u64,
};

/// What Belady needs to know of every request. One serves all capacities.
#[derive(Default)]
pub(super) struct Future {
    /// The read that needs the value that each request leaves in the cache.
    next_read: Vec<Position>,
    operations: Vec<Operation>,
    sizes: Sparse<u64>,
    costs: Sparse<f64>,
    /// The latest read or write of each key that has a value.
    latest: HashMap<u64, Position, foldhash::fast::RandomState>,
    has_zero_lifetime: bool,
}

impl Future {
    /// Refuses at once a run that is known to have at least `requests`, if that is too many.
    pub(super) fn for_at_least(requests: usize) -> Result<Self, ReplayError> {
        Position::try_from(requests).map_err(|_| TOO_LONG)?;
        Ok(Self::default())
    }

    pub(super) fn record(&mut self, requests: &[Request]) -> Result<(), ReplayError> {
        for request in requests {
            let index = self.next_read.len();
            let position = Position::try_from(index)
                .ok()
                .filter(|&position| position != NEVER)
                .ok_or(TOO_LONG)?;
            let previous = match request.operation {
                Operation::Delete => self.latest.remove(&request.key),
                Operation::Read | Operation::Write => self.latest.insert(request.key, position),
            };
            if let (Operation::Read, Some(previous)) = (request.operation, previous) {
                self.next_read[previous as usize] = position;
            }
            self.next_read.push(NEVER);
            self.operations.push(request.operation);
            self.sizes.set(index, request.size);
            self.costs.set(index, request.cost);
            self.has_zero_lifetime |= request.lifetime.is_some_and(|lifetime| lifetime.is_zero());
        }
        Ok(())
    }

    pub(super) fn play(&self, capacity: usize, unit: Unit) -> Outcome {
        // Weights by the position of the read that needs them. A value that no read needs would be
        // the first to go, so it makes room for itself and is then not kept.
        let mut resident = BTreeMap::<Position, usize>::new();
        let mut free = capacity;
        let mut tally = Tally::new();
        for (index, (&next_read, &operation)) in
            self.next_read.iter().zip(&self.operations).enumerate()
        {
            let request = Request {
                size: self.sizes.get(index),
                cost: self.costs.get(index),
                ..Request::new(0, operation)
            };
            let found = resident
                .first_entry()
                .filter(|soonest| *soonest.key() as usize == index)
                .map(|soonest| soonest.remove());
            free += found.unwrap_or(0);
            let weight = found.unwrap_or_else(|| unit.weight(request.size));
            if operation != Operation::Delete && weight <= capacity {
                while free < weight
                    && let Some((_, evicted)) = resident.pop_last()
                {
                    free += evicted;
                }
                if next_read != NEVER {
                    resident.insert(next_read, weight);
                    free -= weight;
                }
            }
            tally.record(&request, found.is_some(), || None);
        }
        let (counts, timeline) = tally.finish(None);
        Outcome {
            contender: Contender::Belady,
            capacity,
            counts,
            // A value with no lifetime at all need not be stored, which would be a way not to admit.
            is_ceiling: unit == Unit::Entries && !self.has_zero_lifetime,
            miss_rate: None,
            switches: 0,
            timeline,
        }
    }
}

/// A value for each request, which takes no memory unless some request has one.
#[derive(Default)]
struct Sparse<T>(Vec<Option<T>>);

impl<T: Copy> Sparse<T> {
    fn set(&mut self, index: usize, value: Option<T>) {
        if value.is_some() {
            self.0.resize(index, None);
            self.0.push(value);
        }
    }

    fn get(&self, index: usize) -> Option<T> {
        *self.0.get(index)?
    }
}
