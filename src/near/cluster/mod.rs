//! Redis Cluster: the client crate routes and follows redirections, over our tracked nodes.

mod fleet;
mod port;

use std::sync::Arc;

use redis::aio::ConnectionLike;
use redis::cluster::ClusterClient;
use redis::cluster_async::ClusterConnection;
use redis::{Pipeline, RedisError, Value};
use tokio::runtime::Handle;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use self::fleet::{Fleet, Place};
use self::port::Port;
use super::backoff::Backoff;
use super::endpoint::Endpoint;
use super::error::{NearError, NearErrorKind, kind_of};
use super::node::{Node, Tracking};
use super::status::Status;

/// Enough for a slot in motion. The client's own waits start at over a second, which is longer
/// than most callers' timeouts.
const RETRIES: u32 = 8;
const RETRY_WAIT_MILLISECONDS: (u64, u64) = (5, 50);

type Router = ClusterConnection<Port>;

/// Each range of slots with the id of its primary, in order.
type Owners = Vec<(i64, i64, Vec<u8>)>;

pub(super) struct Cluster {
    fleet: Arc<Fleet>,
    router: watch::Receiver<Status<Router>>,
}

impl Cluster {
    pub(super) fn start(
        seeds: Vec<Endpoint>,
        tracking: Arc<Tracking>,
        reactor: &Handle,
    ) -> Result<Self, NearError> {
        let fleet = Arc::new(Fleet::new(seeds, Arc::clone(&tracking), reactor)?);
        let (announcer, router) = watch::channel(Status::Connecting);
        reactor.spawn(follow_topology(Arc::clone(&fleet), tracking, announcer));
        Ok(Self { fleet, router })
    }

    pub(super) fn is_up(&self) -> bool {
        let routed = self.router.borrow().is_up();
        routed && self.fleet.members().iter().all(|node| node.is_up())
    }

    /// Waits for the first attempt on every node. Some may be down, but none may refuse us.
    pub(super) async fn settled(&self) -> Result<(), NearError> {
        Status::settled(&mut self.router.clone()).await?;
        for node in self.fleet.members() {
            match node.settled().await {
                Err(error) if !error.is_outage() => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    /// As [`Node::send`], to the node that has the commands' key.
    pub(super) async fn send(&self, commands: &Pipeline) -> Result<Vec<Value>, NearError> {
        let mut router = Status::settled(&mut self.router.clone())
            .await
            .map_err(|error| NearError::new(NearErrorKind::Unavailable, error.to_string()))?;
        let replies = router.req_packed_commands(commands, 0, commands.len());
        replies.await.map_err(explain)
    }
}

fn explain(error: RedisError) -> NearError {
    port::failure_in(&error)
        .unwrap_or_else(|| NearError::new(kind_of(&error), format!("Redis Cluster: {error}")))
}

/// Asks a node who owns the slots at each heartbeat, another node each time.
///
/// `MIGRATE` invalidates the keys that it moves, but a primary that has been replaced while cut off
/// from the others says nothing, and still answers pings. So any change of owners empties the local
/// tier. The router also needs this to find a dead primary's heir, since no redirection names it.
async fn follow_topology(
    fleet: Arc<Fleet>,
    tracking: Arc<Tracking>,
    router: watch::Sender<Status<Router>>,
) {
    port::serve_from(Arc::clone(&fleet));
    let (mut known, mut backoff) = (None, Backoff::default());
    for turn in 0_usize.. {
        let round = async {
            let (place, owners) = survey(&fleet, turn, &tracking).await?;
            let moved = known.as_ref() != Some(&owners);
            // While a node is down, the router's own map may be older than ours.
            if moved || !fleet.members().iter().all(|node| node.is_up()) {
                let fresh = timeout(tracking.timeout, route_from(place)).await;
                let fresh = fresh.map_err(|_| NearError::timeout(tracking.timeout))??;
                if moved {
                    tracking.invalidate_all();
                }
                router.send_replace(Status::Up(fresh));
            }
            Ok(owners)
        };
        let pause = match round.await {
            Ok(owners) => {
                (known, backoff) = (Some(owners), Backoff::default());
                fleet.retire_unused();
                tracking.heartbeat
            }
            Err(error) => {
                // Dropping the router also stops it from asking for the slots in a tight loop.
                router.send_replace(Status::Down(error));
                if known.take().is_some() {
                    tracking.invalidate_all();
                }
                backoff.pause()
            }
        };
        sleep(pause).await;
    }
}

/// The view of the first node that gives one.
async fn survey(
    fleet: &Fleet,
    turn: usize,
    tracking: &Tracking,
) -> Result<(Place, Owners), NearError> {
    let mut failure = NearError::timeout(tracking.timeout);
    for (place, node) in fleet.in_turn(turn) {
        match ask(&node, tracking).await {
            Ok(owners) => return Ok((place, owners)),
            // A refusal says more than an outage.
            Err(error) if failure.is_outage() => failure = error,
            Err(_) => {}
        }
    }
    Err(failure)
}

async fn ask(node: &Node, tracking: &Tracking) -> Result<Owners, NearError> {
    node.settled().await?;
    let question = redis::pipe().cmd("CLUSTER").arg("SLOTS").clone();
    let replies = timeout(tracking.timeout, node.send(&question)).await;
    let replies = replies.map_err(|_| NearError::timeout(tracking.timeout))??;
    let replies = Value::Array(replies).extract_error().map_err(explain)?;
    let ranges = replies
        .as_sequence()
        .and_then(|replies| replies.first()?.as_sequence());
    let mut owners: Owners = ranges.into_iter().flatten().filter_map(owner).collect();
    owners.sort_unstable();
    Ok(owners)
}

/// By id, because nodes differ on what to call each other's hosts.
fn owner(range: &Value) -> Option<(i64, i64, Vec<u8>)> {
    let [Value::Int(first), Value::Int(last), primary, ..] = range.as_sequence()? else {
        return None;
    };
    let [_, _, Value::BulkString(id), ..] = primary.as_sequence()? else {
        return None;
    };
    Some((*first, *last, id.clone()))
}

/// Opens no connection that the fleet has already.
async fn route_from(seed: Place) -> Result<Router, NearError> {
    let (shortest, longest) = RETRY_WAIT_MILLISECONDS;
    let client = ClusterClient::builder([seed])
        .retries(RETRIES)
        .min_retry_wait(shortest)
        .max_retry_wait(longest)
        .build()
        .map_err(explain)?;
    client.get_async_generic_connection().await.map_err(explain)
}
