//! The shared tier: the commands that a near cache sends, to a server or to a cluster.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use redis::{Pipeline, Value};

use super::cluster::Cluster;
use super::endpoint::Endpoint;
use super::error::{NearError, NearErrorKind};
use super::lease::{self, Lease};
use super::node::Node;
use super::reactor::Reactor;
use super::request;
use super::tracking::Tracking;
use crate::platform::Instant;

/// Redis refuses a deadline beyond 63 bits of milliseconds. A lifetime near that is no limit.
const ENDLESS_MILLISECONDS: u128 = 1 << 62;

pub(super) enum Target {
    Server(Box<Endpoint>),
    Cluster(Vec<Endpoint>),
}

enum Link {
    Server(Box<Node>),
    Cluster(Cluster),
}

pub(super) struct Remote {
    link: Link,
    tracking: Arc<Tracking>,
    /// Remembered, so that a server logs one denial and not one for each load.
    scripts_refused: AtomicBool,
    pub(super) reactor: Reactor,
}

/// What Redis said of a key.
pub(super) struct Reading {
    pub(super) bytes: Option<Vec<u8>>,
    /// It holds until then, unless Redis says otherwise. `None` is for ever.
    pub(super) good_until: Option<Instant>,
}

/// What lets a load store its value.
pub(super) enum Permit {
    Leased(Lease),
    /// The server runs no scripts for this user, so another replica's removal goes unnoticed.
    Unleased,
}

impl Remote {
    /// Begins to connect.
    pub(super) async fn start(target: Target, tracking: Tracking) -> Result<Self, NearError> {
        let reactor = Reactor::start().await.map_err(|error| {
            let what = "cannot start the thread for Redis connections";
            NearError::caused(NearErrorKind::Unavailable, what, error.into())
        })?;
        let tracking = Arc::new(tracking);
        let (shared, handle) = (Arc::clone(&tracking), reactor.handle());
        let link = match target {
            Target::Server(at) => Link::Server(Box::new(Node::start(*at, shared, handle))),
            Target::Cluster(seeds) => Link::Cluster(Cluster::start(seeds, shared, handle)?),
        };
        Ok(Self {
            link,
            tracking,
            scripts_refused: AtomicBool::new(false),
            reactor,
        })
    }

    /// The outcome of the attempt to connect, each step of which has its own time limit.
    pub(super) async fn settled(&self) -> Result<(), NearError> {
        match &self.link {
            Link::Server(node) => node.settled().await,
            Link::Cluster(cluster) => cluster.settled().await,
        }
    }

    pub(super) fn is_up(&self) -> bool {
        match &self.link {
            Link::Server(node) => node.is_up(),
            Link::Cluster(cluster) => cluster.is_up(),
        }
    }

    pub(super) fn prefix(&self) -> &str {
        &self.tracking.prefix
    }

    pub(super) fn timeout(&self) -> Duration {
        self.tracking.timeout
    }

    pub(super) fn name_of(&self, key: &str) -> String {
        [self.prefix(), key].concat()
    }

    fn checked_name_of(&self, key: &str) -> Result<String, NearError> {
        let name = self.name_of(key);
        if lease::is_name(name.as_bytes()) {
            let message = "the name is reserved for the lease on another key";
            return Err(NearError::new(NearErrorKind::Rejected, message));
        }
        Ok(name)
    }

    /// The commands below have no time limit but this.
    pub(super) async fn in_time<T>(
        &self,
        work: Pin<&mut impl Future<Output = Result<T, NearError>>>,
    ) -> Result<T, NearError> {
        let outcome = self.reactor.limit(self.timeout(), work).await;
        outcome.unwrap_or_else(|_| Err(NearError::timeout(self.timeout())))
    }

    /// Reads a key, which makes the server track it.
    pub(super) async fn get(&self, key: &str) -> Result<Reading, NearError> {
        let (name, mut commands) = (self.checked_name_of(key)?, Pipeline::new());
        // No transaction is needed: a write between the two invalidates the key.
        commands.cmd("GET").arg(&name).cmd("PTTL").arg(&name);
        let asked = Instant::now();
        let replies = match self.send(&commands).await {
            // The connection may just have dropped, and a read is safe to repeat on its successor.
            Err(error) if error.is_outage() => self.send(&commands).await,
            replies => replies,
        };
        let (bytes, left) = match <[Value; 2]>::try_from(replies?) {
            Ok([Value::BulkString(bytes), Value::Int(left)]) => (Some(bytes), left),
            Ok([Value::Nil, Value::Int(left)]) => (None, left),
            _ => return Err(unexpected_reply("GET and PTTL")),
        };
        let good_until = match (&bytes, &self.link, left) {
            // A key this long is read over a connection without tracking.
            _ if request::is_large(&commands) => Some(asked),
            // Once its slot starts to move, an absent key is created on the new node, and the node
            // that tracks it never hears.
            (None, Link::Cluster(_), _) => Some(asked),
            (None, Link::Server(_), _) | (Some(_), _, -1) => None,
            // Counted from before the request, it cannot end later than on the server.
            (Some(_), ..) => Some(asked + Duration::from_millis(left.max(0).unsigned_abs())),
        };
        Ok(Reading { bytes, good_until })
    }

    /// `lifetime` must be a millisecond or more.
    pub(super) async fn set(
        &self,
        key: &str,
        bytes: &[u8],
        lifetime: Duration,
    ) -> Result<(), NearError> {
        let mut commands = Pipeline::new();
        commands
            .cmd("SET")
            .arg(self.checked_name_of(key)?)
            .arg(bytes)
            .arg(expiry(lifetime));
        self.send(&commands).await.map(drop)
    }

    /// Revokes the key's lease and then deletes the key. Returns whether there was such a key.
    pub(super) async fn delete(&self, key: &str) -> Result<bool, NearError> {
        let (name, mut commands) = (self.checked_name_of(key)?, Pipeline::new());
        let mut replies = Vec::new();
        commands.cmd("DEL").arg(lease::name_for(&name));
        if let Link::Cluster(_) = self.link {
            // While their slot moves, the two can be on different nodes.
            replies = self.exchange(&std::mem::take(&mut commands)).await?;
        }
        replies.extend(self.exchange(commands.cmd("DEL").arg(name)).await?);
        match replies.as_slice() {
            // An ACL that keeps the lease from us keeps it from our loads too.
            [Value::ServerError(error), _] if error.code() != "NOPERM" => {
                Err(NearError::answered(error))
            }
            [_, Value::ServerError(error)] => Err(NearError::answered(error)),
            [_, Value::Int(count)] => Ok(*count > 0),
            _ => Err(unexpected_reply("DEL")),
        }
    }

    /// Call before asking the origin. The permit lapses after `term`.
    pub(super) async fn permit(&self, key: &str, term: Duration) -> Result<Permit, NearError> {
        if self.scripts_refused.load(Relaxed) {
            return Ok(Permit::Unleased);
        }
        let name = lease::name_for(&self.checked_name_of(key)?);
        match self.exchange(&lease::acquire(&name, term)).await?.pop() {
            Some(Value::BulkString(id)) => Ok(Permit::Leased(Lease { name, id })),
            Some(Value::ServerError(error)) if lease::refuses_scripts(&error) => {
                self.scripts_refused.store(true, Relaxed);
                Ok(Permit::Unleased)
            }
            Some(Value::ServerError(error)) if error.code() == "NOPERM" => Ok(Permit::Unleased),
            Some(Value::ServerError(error)) => Err(NearError::answered(&error)),
            _ => Err(unexpected_reply("EVAL")),
        }
    }

    /// Writes a loaded value, if the key is still absent and the permit still good. Success uses
    /// the permit up.
    pub(super) async fn store(
        &self,
        key: &str,
        bytes: &[u8],
        lifetime: Duration,
        permit: &Permit,
    ) -> Result<(), NearError> {
        let (name, mut commands) = (self.name_of(key), Pipeline::new());
        match permit {
            Permit::Leased(lease) => lease.begin_set(&name, &mut commands),
            Permit::Unleased => commands.cmd("SET").arg(name),
        };
        commands.arg(bytes).arg("NX").arg(expiry(lifetime));
        self.send(&commands).await.map(drop)
    }

    /// Gives up a permit that was not used.
    pub(super) async fn release(&self, permit: &Permit) -> Result<(), NearError> {
        match permit {
            Permit::Leased(lease) => self.send(&lease.release()).await.map(drop),
            Permit::Unleased => Ok(()),
        }
    }

    /// One reply for each command, none of which is an error.
    async fn send(&self, commands: &Pipeline) -> Result<Vec<Value>, NearError> {
        let replies = self.exchange(commands).await?;
        for reply in &replies {
            if let Value::ServerError(error) = reply {
                return Err(NearError::answered(error));
            }
        }
        Ok(replies)
    }

    async fn exchange(&self, commands: &Pipeline) -> Result<Vec<Value>, NearError> {
        match &self.link {
            Link::Server(node) => node.send(commands).await,
            Link::Cluster(cluster) => cluster.send(commands).await,
        }
    }
}

/// The arguments that give a `SET` this lifetime.
fn expiry(lifetime: Duration) -> Option<(&'static str, u128)> {
    let milliseconds = lifetime.as_millis();
    (milliseconds < ENDLESS_MILLISECONDS).then_some(("PX", milliseconds))
}

fn unexpected_reply(commands: &str) -> NearError {
    let message = format!("the server's answer to {commands} is not one that Redis gives");
    NearError::new(NearErrorKind::Rejected, message)
}
