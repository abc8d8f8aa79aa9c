//! A local tier in front of Redis, kept coherent by the server.
//!
//! One invariant carries the design: a local entry was read over a connection that had
//! `CLIENT TRACKING` on, and that connection is still answering.
//!
//! - A [`node`] turns tracking on before it lets a request through, pings its server, and empties
//!   the [`tier`] when its connection ends, however it ends.
//! - Replies and invalidations share that connection, and an invalidation is applied before the
//!   next reply is parsed. The reader stores its reply later, on its own thread, so it holds a
//!   claim on the key from before it asks, which the invalidation revokes.
//! - Only reads fill the tier. The server forgets who tracked a key once it is written, so a value
//!   stored by its writer would never be invalidated.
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
mod endpoint;
mod error;
mod flights;
mod node;
mod origin;
mod reactor;
mod remote;
mod status;
mod tier;

pub use builder::NearBuilder;
pub use cache::NearCache;
pub use codec::{BytesCodec, Codec, TextCodec};
pub use error::{NearError, NearErrorKind};
