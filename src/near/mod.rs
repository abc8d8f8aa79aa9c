//! A local tier in front of Redis, kept coherent by the server.
//!
//! One invariant carries the design: a local entry was read over a connection that had
//! `CLIENT TRACKING` on, and that connection is still answering.
//!
//! - A [`session`] turns tracking on before it lets a request through, pings its server, and empties
//!   the [`tier`] when it ends, however it ends. Its [`node`] then opens another. A hit checks that
//!   the last answered ping is recent, by the [`proofs`].
//! - Replies and invalidations share that connection, and an invalidation is applied before the
//!   next reply is parsed. The reader stores its reply later, on its own thread, so it holds a
//!   claim on the key from before it asks, which the invalidation revokes.
//! - Only reads fill the tier. The server forgets who tracked a key once it is written, so a value
//!   stored by its writer would never be invalidated.
//! - Writes have a connection of their own, since a server can hold one back, and with it all that
//!   follows. A value from the origin is written under a [`lease`], which a removal revokes.
//! - Connections live on a thread of their own, the [`reactor`], so a busy executor delays neither
//!   invalidations nor the discovery of a silent server.
//!
//! Futures are handed on pinned, by reference. By value, each layer would hold several copies of
//! the one below, and a miss would spend its time moving them.

mod backoff;
mod builder;
mod cache;
mod cluster;
mod codec;
mod connections;
mod endpoint;
mod error;
mod flights;
mod lease;
mod node;
mod origin;
mod proofs;
mod reactor;
mod remote;
mod request;
mod session;
mod status;
mod tier;
mod tracking;

pub use builder::NearBuilder;
pub use cache::NearCache;
pub use codec::{BytesCodec, Codec, TextCodec};
pub use error::{NearError, NearErrorKind};
