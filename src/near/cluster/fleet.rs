//! The nodes of a cluster, which outlive the routers that use them.

use std::collections::BTreeMap;
use std::sync::Arc;

use redis::RedisError;
use tokio::runtime::Handle;

use crate::near::endpoint::Endpoint;
use crate::near::error::NearError;
use crate::near::node::{Node, Tracking};
use crate::sync::Mutex;

/// A host and a port.
pub(super) type Place = (String, u16);

pub(super) struct Fleet {
    berths: Mutex<BTreeMap<Place, Berth>>,
    /// How every node is entered.
    pattern: Endpoint,
    tracking: Arc<Tracking>,
    reactor: Handle,
}

struct Berth {
    node: Arc<Node>,
    /// Cloned for each router that uses the node.
    lease: Arc<()>,
    /// Kept even when unused: its name may lead to the cluster once all the other addresses fail.
    seed: bool,
}

impl Berth {
    fn is_used(&self) -> bool {
        Arc::strong_count(&self.lease) > 1
    }
}

impl Fleet {
    pub(super) fn new(
        seeds: Vec<Endpoint>,
        tracking: Arc<Tracking>,
        reactor: &Handle,
    ) -> Result<Self, NearError> {
        let invalid = |reason| NearError::config("urls", reason);
        let pattern = seeds
            .first()
            .ok_or_else(|| invalid("there must be at least one"))?;
        if !seeds.iter().all(|seed| seed.is_like(pattern)) {
            return Err(invalid(
                "all must have the same scheme, credentials and database",
            ));
        }
        let places: Option<Vec<Place>> = seeds.iter().map(Endpoint::host_and_port).collect();
        let places = places.ok_or_else(|| invalid("a cluster has no Unix sockets"))?;
        let fleet = Self {
            berths: Mutex::new(BTreeMap::new()),
            pattern: pattern.clone(),
            tracking,
            reactor: reactor.clone(),
        };
        for (place, seed) in places.into_iter().zip(seeds) {
            let mut berths = fleet.berths.lock();
            berths
                .entry(place)
                .or_insert_with(|| fleet.berth(seed, true));
        }
        Ok(fleet)
    }

    fn berth(&self, endpoint: Endpoint, seed: bool) -> Berth {
        let node = Node::start(endpoint, Arc::clone(&self.tracking), &self.reactor);
        Berth {
            node: Arc::new(node),
            lease: Arc::default(),
            seed,
        }
    }

    /// The node at `place`, started if it is new, and the lease that keeps it in the fleet.
    pub(super) fn lease(&self, place: Place) -> Result<(Arc<Node>, Arc<()>), RedisError> {
        let endpoint = self.pattern.moved_to(place.clone())?;
        let mut berths = self.berths.lock();
        let berth = berths
            .entry(place)
            .or_insert_with(|| self.berth(endpoint, false));
        Ok((Arc::clone(&berth.node), Arc::clone(&berth.lease)))
    }

    /// The nodes that a router uses.
    pub(super) fn members(&self) -> Vec<Arc<Node>> {
        let berths = self.berths.lock();
        let used = berths.values().filter(|berth| berth.is_used());
        used.map(|berth| Arc::clone(&berth.node)).collect()
    }

    /// Whether every member is.
    pub(super) fn is_up(&self) -> bool {
        self.members().iter().all(|node| node.is_up())
    }

    /// Every node, starting further along at each turn. Members that are up come first: a seed
    /// that is no member may have left the cluster.
    pub(super) fn in_turn(&self, turn: usize) -> Vec<(Place, Arc<Node>)> {
        let berths = self.berths.lock();
        let mut order: Vec<_> = berths.iter().collect();
        order.rotate_left(turn % berths.len());
        order.sort_by_cached_key(|(_, berth)| (!berth.node.is_up(), !berth.is_used()));
        let named = |(place, berth): (&Place, &Berth)| (place.clone(), Arc::clone(&berth.node));
        order.into_iter().map(named).collect()
    }

    pub(super) fn retire_unused(&self) {
        self.berths
            .lock()
            .retain(|_, berth| berth.seed || berth.is_used());
    }
}
