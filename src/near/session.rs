//! The life of a pair of connections to one server: opening them, and noticing when they fail.
//!
//! The two open together and end together. If one were replaced alone, the server's name could by
//! then lead elsewhere, and the cache would read from a server that it does not write to.

use std::pin::{Pin, pin};
use std::sync::Arc;

use futures_util::future::{FutureExt, select_all};
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, PushInfo, PushKind, RedisResult, Value, cmd};
use tokio::sync::mpsc;
use tokio::time::{self, sleep, sleep_until, timeout, timeout_at};

use super::backoff::Backoff;
use super::connections::Connections;
use super::endpoint::Endpoint;
use super::error::NearError;
use super::proofs::Proof;
use super::tracking::Tracking;
use crate::platform::Instant;

/// Requests that can queue for the reactor. At the client's default of 50, a burst of misses would
/// wait for room, at the cost of waking each caller once more.
const QUEUE: usize = 1_024;

/// How many timeouts the writer may stay silent for while the reader is answered. That is how a
/// pause looks, but also a broken path. By default it outlasts the pause of a server that is
/// shutting down, which is up to 10 s.
const LONGEST_STALL: u32 = 20;

/// Dropping it empties the local tier.
pub(super) struct Session {
    connections: Arc<Connections>,
    closed: mpsc::UnboundedReceiver<()>,
    tracking: Arc<Tracking>,
    /// As a field, it is dropped once the tier has been emptied.
    proof: Proof,
}

pub(super) enum End {
    Closed,
    /// The server refused a write as a standby, and its name now leads to a primary.
    Superseded,
    Unhealthy(String),
}

impl Session {
    pub(super) async fn open(
        endpoint: &Endpoint,
        tracking: &Arc<Tracking>,
    ) -> Result<Self, NearError> {
        let (closing, closed) = mpsc::unbounded_channel();
        let listener = Arc::clone(tracking);
        // The client calls this as it parses, so pushes keep their place among the replies.
        let on_push = move |push: PushInfo| {
            match push.kind {
                PushKind::Invalidate => listener.invalidate(push.data.first()),
                PushKind::Disconnection => return closing.send(()),
                _ => {}
            }
            Ok(())
        };
        let config = AsyncConnectionConfig::new()
            .set_pipeline_buffer_size(QUEUE)
            .set_push_sender(on_push);
        let reader = async {
            let mut reader = endpoint.connect(config.clone()).await?;
            // Not NOLOOP, which withholds the expiries and evictions that our own reads cause.
            let track = cmd("CLIENT").arg("TRACKING").arg("ON").clone();
            reader.send_packed_command(&track).await?.extract_error()?;
            ping(&mut reader).await.map(|()| reader)
        };
        let limit = tracking.timeout;
        let reader = endpoint.in_time(limit, reader).await?;
        let writer = endpoint.in_time(limit, endpoint.connect(config)).await?;
        Ok(Self {
            connections: Arc::new(Connections::new(endpoint.clone(), limit, reader, writer)),
            closed,
            tracking: Arc::clone(tracking),
            // Nothing has been read over it yet.
            proof: Proof::new(&tracking.proofs, Instant::now()),
        })
    }

    pub(super) fn connections(&self) -> Arc<Connections> {
        Arc::clone(&self.connections)
    }

    pub(super) async fn end(&mut self) -> End {
        let (connections, tracking) = (&*self.connections, &*self.tracking);
        let ends: [Pin<&mut (dyn Future<Output = End> + Send)>; 4] = [
            pin!(self.closed.recv().map(|_| End::Closed)),
            pin!(watch_reader(connections, tracking, &mut self.proof)),
            pin!(watch_writer(connections, tracking)),
            pin!(watch_for_successor(connections, tracking)),
        ];
        select_all(ends).await.0
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.tracking.invalidate_all();
    }
}

/// Fails unless the server is serving reads.
async fn ping(connection: &mut MultiplexedConnection) -> RedisResult<()> {
    match connection.send_packed_command(&cmd("PING")).await? {
        // A server that cannot save refuses pings along with writes, but serves and tracks reads.
        Value::ServerError(error) if error.code() != "MISCONF" => Err(error.into()),
        _ => Ok(()),
    }
}

/// An answered ping proves that every invalidation from before it was sent has been applied. So
/// each deadline counts from the sending of the last such ping, `proven`.
async fn watch_reader(connections: &Connections, tracking: &Tracking, proof: &mut Proof) -> End {
    let (mut reader, mut proven) = (connections.reader(), time::Instant::now());
    loop {
        let due = proven + tracking.heartbeat;
        sleep_until(due).await;
        proven = time::Instant::now();
        let sent = Instant::now();
        match timeout_at(due + tracking.timeout, ping(&mut reader)).await {
            Ok(Ok(())) => *proof = Proof::new(&tracking.proofs, sent),
            Ok(Err(error)) if error.code().is_some() => return End::Unhealthy(error.to_string()),
            Ok(Err(_)) => return End::Closed,
            Err(_) => return End::Unhealthy(format!("no answer within {:?}", tracking.timeout)),
        }
    }
}

/// Keeps the writer from being closed as idle, and notes when it is held up. What the answer says
/// is for the reader to judge.
async fn watch_writer(connections: &Connections, tracking: &Tracking) -> End {
    let (mut writer, longest) = (connections.writer(), tracking.timeout * LONGEST_STALL);
    loop {
        sleep(tracking.heartbeat).await;
        let mut answer = pin!(ping(&mut writer));
        if timeout(tracking.timeout, &mut answer).await.is_err() {
            connections.set_stalled(true);
            if timeout(longest, answer).await.is_err() {
                return End::Unhealthy(format!("no answer to writes for {longest:?}"));
            }
            connections.set_stalled(false);
        }
    }
}

/// After a `READONLY`, looks where the server's name leads now. While that is a standby, a new
/// session would gain nothing and cost the local tier.
async fn watch_for_successor(connections: &Connections, tracking: &Tracking) -> End {
    let (endpoint, mut backoff) = (connections.endpoint(), Backoff::default());
    loop {
        connections.refused_as_standby().await;
        let role = endpoint.in_time(tracking.timeout, is_standby(endpoint));
        if let Ok(false) = role.await {
            return End::Superseded;
        }
        sleep(backoff.pause()).await;
    }
}

/// Asks over a new connection, by `HELLO`, which no ACL denies.
async fn is_standby(endpoint: &Endpoint) -> RedisResult<bool> {
    let mut connection = endpoint.connect(AsyncConnectionConfig::new()).await?;
    let hello = connection.send_packed_command(cmd("HELLO").arg(3)).await?;
    let text = |text: &str| Value::BulkString(text.into());
    let role = (text("role"), text("replica"));
    Ok(matches!(hello.extract_error()?, Value::Map(fields) if fields.contains(&role)))
}
