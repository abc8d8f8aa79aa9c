//! A cache's side of its latest recording.

use std::sync::Arc;

use super::buffer::{Buffer, Kind, Scope, Traits};
use crate::address::Address;
use crate::error::ConfigError;
use crate::expiry::Tick;
use crate::flags::{Flag, Flags};
use crate::sync::RwLock;

pub(crate) struct Recorder(RwLock<Option<Arc<Buffer>>>);

impl Default for Recorder {
    fn default() -> Self {
        Self(RwLock::new(None))
    }
}

impl Recorder {
    pub(super) fn start(
        &self,
        scope: Scope,
        limit: usize,
        flags: &Flags,
    ) -> Result<Arc<Buffer>, ConfigError> {
        let buffer = Arc::new(Buffer::new(scope, limit)?);
        let mut current = self.0.write();
        if let Some(older) = current.replace(Arc::clone(&buffer)) {
            older.stop();
        }
        flags.set(Flag::Recording);
        Ok(buffer)
    }

    pub(crate) fn end(&self) {
        if let Some(buffer) = &*self.0.read() {
            buffer.stop();
        }
    }

    /// Only ever tries the lock, which is held exclusively just to start or end a recording.
    #[cold]
    pub(crate) fn record(
        &self,
        (kind, at, value): (Kind, Address, Traits),
        now: impl FnOnce() -> Tick,
        flags: &Flags,
    ) {
        let Some(current) = self.0.try_read() else {
            return;
        };
        if let Some(buffer) = current.as_ref().filter(|buffer| !buffer.is_over()) {
            return buffer.push(kind, at, value, now);
        }
        drop(current);
        if let Some(mut current) = self.0.try_write()
            && let Some(buffer) = current.take_if(|buffer| buffer.is_over())
        {
            flags.clear(Flag::Recording);
            drop((current, buffer));
        }
    }
}
