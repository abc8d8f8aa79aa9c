//! Following who owns a cluster's slots.
//!
//! `MIGRATE` invalidates the keys that it moves, but a primary that has been replaced while cut off
//! from the others says nothing, and still answers pings. So any change of owners empties the local
//! tier. The router also needs this to find a dead primary's successor, since no redirection
//! names it.

use std::sync::Arc;

use redis::Value;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use super::pool::{Address, NodePool};
use super::router::{self, Router};
use crate::near::backoff::Backoff;
use crate::near::error::NearError;
use crate::near::node::Node;
use crate::near::status::Status;
use crate::near::tracking::Tracking;

/// Each range of slots with the id of its primary, in order.
type Owners = Vec<(i64, i64, Vec<u8>)>;

/// The router that calls use, and the owners that the local tier's entries were read from.
struct View<R> {
    router: watch::Sender<Status<R>>,
    owners: Option<Owners>,
}

impl<R> View<R> {
    /// In this order: a read that got hold of the old router had claimed its key by then, so the
    /// emptying that follows revokes the claim.
    fn replace(&mut self, router: Status<R>, owners: Option<Owners>, tracking: &Tracking) {
        self.router.send_replace(router);
        if self.owners.is_some() && self.owners != owners {
            tracking.invalidate_all();
        }
        self.owners = owners;
    }
}

/// Asks a node for the owners at each heartbeat, another node each time.
pub(super) async fn follow(
    pool: Arc<NodePool>,
    tracking: Arc<Tracking>,
    router: watch::Sender<Status<Router>>,
) {
    router::set_pool(Arc::clone(&pool));
    let owners = None;
    let (mut view, mut backoff) = (View { router, owners }, Backoff::default());
    for turn in 0_usize.. {
        let round = async {
            let (address, owners) = find_owners(&pool, turn, &tracking).await?;
            // While a node is down, the router's own map may be older than ours.
            if view.owners.as_ref() != Some(&owners) || !pool.is_up() {
                let fresh = in_time(&tracking, router::route_from(address)).await?;
                view.replace(Status::Up(fresh), Some(owners), &tracking);
            }
            Ok(())
        };
        let pause = match round.await {
            Ok(()) => {
                backoff = Backoff::default();
                pool.remove_unused();
                tracking.heartbeat
            }
            Err(error) => {
                // Dropping the router also stops it from asking for the slots in a tight loop.
                view.replace(Status::Down(error), None, &tracking);
                backoff.pause()
            }
        };
        sleep(pause).await;
    }
}

/// The owners according to the first node that names any.
async fn find_owners(
    pool: &NodePool,
    turn: usize,
    tracking: &Tracking,
) -> Result<(Address, Owners), NearError> {
    let mut failure = NearError::timeout(tracking.timeout);
    for (address, node) in pool.in_turn(turn) {
        match ask(&node, tracking).await {
            Ok(owners) => return Ok((address, owners)),
            // A refusal says more than an outage.
            Err(error) if failure.is_outage() => failure = error,
            Err(_) => {}
        }
    }
    Err(failure)
}

async fn ask(node: &Node, tracking: &Tracking) -> Result<Owners, NearError> {
    node.settled().await?;
    let question = redis::cmd("CLUSTER").arg("SLOTS").clone();
    let reply = in_time(tracking, router::query(node, &question)).await?;
    let ranges = reply.as_sequence().unwrap_or_default();
    let mut owners: Owners = ranges.iter().filter_map(owner).collect();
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

async fn in_time<T>(
    tracking: &Tracking,
    work: impl Future<Output = Result<T, NearError>>,
) -> Result<T, NearError> {
    let outcome = timeout(tracking.timeout, work).await;
    outcome.map_err(|_| NearError::timeout(tracking.timeout))?
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::near::proofs::Proofs;
    use crate::near::tracking::Copies;
    use crate::sync::Mutex;

    /// Notes which router a read would get while the tier is being emptied.
    struct Observer {
        router: watch::Receiver<Status<&'static str>>,
        seen: Mutex<Vec<&'static str>>,
    }

    impl Copies for Observer {
        fn forget(&self, _: &str) {}

        fn forget_all(&self) {
            self.seen.lock().push(match *self.router.borrow() {
                Status::Up(name) => name,
                _ => "none",
            });
        }
    }

    #[test]
    fn the_tier_is_emptied_only_once_the_old_owners_are_out_of_reach() {
        let (router, receiver) = watch::channel(Status::Connecting);
        let observer = Arc::new(Observer {
            router: receiver,
            seen: Mutex::new(Vec::new()),
        });
        let tracking = Tracking {
            proofs: Arc::new(Proofs::new(Duration::MAX)),
            copies: observer.clone(),
            prefix: String::new(),
            timeout: Duration::MAX,
            heartbeat: Duration::MAX,
        };
        let (owners, owned_by) = (None, |id| Some(vec![(0, 16_383, vec![id])]));
        let mut view = View { router, owners };
        view.replace(Status::Up("first"), owned_by(1), &tracking);
        view.replace(Status::Up("same owners"), owned_by(1), &tracking);
        view.replace(Status::Up("successor"), owned_by(2), &tracking);
        let down = Status::Down(NearError::timeout(Duration::ZERO));
        view.replace(down, None, &tracking);
        assert_eq!(*observer.seen.lock(), ["successor", "none"]);
    }
}
