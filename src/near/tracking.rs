//! Applying a server's invalidations to the local copies.

use std::sync::Arc;
use std::time::Duration;

use redis::Value;

use super::proofs::Proofs;
use crate::unwind::contain;

/// Whoever holds copies of the server's values.
pub(super) trait Copies: Send + Sync {
    /// Drops one key's copy, and keeps any read of it in progress from being stored or joined.
    fn forget(&self, key: &str);

    fn forget_all(&self);
}

/// What all of a cache's nodes have in common.
pub(super) struct Tracking {
    pub(super) copies: Arc<dyn Copies>,
    pub(super) proofs: Arc<Proofs>,
    pub(super) prefix: String,
    pub(super) timeout: Duration,
    pub(super) heartbeat: Duration,
}

/// Forgetting runs the `Drop` of the user's values, whose panic must not end the tracking.
impl Tracking {
    pub(super) fn invalidate(&self, keys: Option<&Value>) {
        // A flush comes as a null in place of the keys.
        let Some(Value::Array(keys)) = keys else {
            return self.invalidate_all();
        };
        for key in keys {
            if let Value::BulkString(key) = key
                && let Some(Ok(key)) = key.strip_prefix(self.prefix.as_bytes()).map(str::from_utf8)
            {
                contain(|| self.copies.forget(key));
            }
        }
    }

    pub(super) fn invalidate_all(&self) {
        contain(|| self.copies.forget_all());
    }
}
