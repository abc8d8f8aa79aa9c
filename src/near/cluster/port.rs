//! A node, as the cluster client sees it.
//!
//! Left to itself, that client opens connections without tracking, drops and replaces them without
//! telling, delivers pushes out of order with replies, and repeats a write whose connection failed.
//! Given ports, it does none of this, and keeps to routing.

use std::cell::OnceCell;
use std::io;
use std::sync::Arc;

use redis::aio::ConnectionLike;
use redis::cluster_async::Connect;
use redis::{
    Arg, AsyncConnectionConfig, Cmd, ConnectionAddr, ErrorKind, IntoConnectionInfo, Pipeline,
    RedisError, RedisFuture, RedisResult, Value,
};

use super::fleet::Fleet;
use crate::near::error::{NearError, NearErrorKind};
use crate::near::node::Node;

thread_local! {
    /// [`Connect`] is handed no context. But it runs on the reactor, which serves one cache.
    static FLEET: OnceCell<Arc<Fleet>> = const { OnceCell::new() };
}

/// Call on the reactor, before making a router.
pub(super) fn serve_from(fleet: Arc<Fleet>) {
    FLEET.with(|served| drop(served.set(fleet)));
}

/// A node's failure passes through the client as an error of this kind, which it never retries.
const NODE_FAILED: ErrorKind = ErrorKind::Client;

pub(super) fn failure_in(error: &RedisError) -> Option<NearError> {
    let message = error.detail().filter(|_| error.kind() == NODE_FAILED)?;
    Some(NearError::new(NearErrorKind::Unavailable, message))
}

/// The client clones it for each request.
#[derive(Clone)]
pub(super) struct Port {
    node: Arc<Node>,
    _lease: Arc<()>,
    /// The request is following an `ASK`.
    asking: bool,
}

impl Port {
    /// `ASKING` holds for the connection's next command alone. The client sends it ahead, where
    /// another task's command can take it, so it is held back and put before each command here.
    async fn send(&mut self, commands: &Pipeline) -> RedisResult<Vec<Value>> {
        let replies = if std::mem::take(&mut self.asking) {
            let mut asked = Pipeline::new();
            for command in commands.cmd_iter() {
                asked.cmd("ASKING").add_command(command.clone());
            }
            let replies = self.node.send(&asked).await;
            replies.map(|replies| replies.into_iter().skip(1).step_by(2).collect())
        } else {
            self.node.send(commands).await
        };
        replies.map_err(|error| (NODE_FAILED, "a node failed", error.to_string()).into())
    }
}

impl Connect for Port {
    fn connect_with_config<'a, T>(info: T, _: AsyncConnectionConfig) -> RedisFuture<'a, Self>
    where
        T: IntoConnectionInfo + Send + 'a,
    {
        Box::pin(async move {
            let info = info.into_connection_info()?;
            let fleet = FLEET.with(|fleet| fleet.get().cloned());
            let (Some(fleet), ConnectionAddr::Tcp(host, port)) = (fleet, info.addr()) else {
                return Err(io::Error::from(io::ErrorKind::Unsupported).into());
            };
            let (node, lease) = fleet.lease((host.clone(), *port))?;
            Ok(Self {
                node,
                _lease: lease,
                asking: false,
            })
        })
    }
}

impl ConnectionLike for Port {
    fn req_packed_command<'a>(&'a mut self, command: &'a Cmd) -> RedisFuture<'a, Value> {
        Box::pin(async move {
            match command.args_iter().next() {
                // The client pings to learn whether to replace a connection, and holds up every
                // request meanwhile. A node replaces its own.
                Some(Arg::Simple(b"PING")) => Ok(Value::Okay),
                Some(Arg::Simple(b"ASKING")) => {
                    self.asking = true;
                    Ok(Value::Okay)
                }
                _ => {
                    let alone = Pipeline::new().add_command(command.clone()).clone();
                    Ok(self.send(&alone).await?.pop().unwrap_or(Value::Nil))
                }
            }
        })
    }

    fn req_packed_commands<'a>(
        &'a mut self,
        commands: &'a Pipeline,
        offset: usize,
        count: usize,
    ) -> RedisFuture<'a, Vec<Value>> {
        debug_assert_eq!((offset, count), (0, commands.len()), "no transactions");
        Box::pin(self.send(commands))
    }

    fn get_db(&self) -> i64 {
        0
    }
}
