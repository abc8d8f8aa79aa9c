//! Recording live calls, to replay them later.

mod buffer;
mod recorder;
mod table;

use std::fmt;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;

pub(super) use buffer::{Kind, Scope, Traits};
pub(super) use recorder::Recorder;

use self::buffer::Buffer;
use crate::error::ConfigError;
use crate::flags::Flags;

/// Calls being recorded, with hashes in place of their keys. Dropping it stops the recording.
///
/// ```
/// let cache = adaptive_cache::AdaptiveCache::<u64, u64>::new(100);
/// let recording = cache.record(1_000_000)?;
/// for key in [1, 2, 1] {
///     cache.get(&key);
/// }
/// assert_eq!(recording.len(), 3);
/// assert!(!recording.is_empty() && !recording.is_finished());
///
/// let mut trace = Vec::new();
/// recording.write_to(&mut trace)?;
/// let lines: Vec<&str> = std::str::from_utf8(&trace)?.lines().collect();
/// assert!(lines[0] == lines[2] && lines[0] != lines[1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "dropping a recording stops it"]
pub struct Recording(Arc<Buffer>);

impl Recording {
    pub(super) fn start(
        recorder: &Recorder,
        scope: Scope,
        limit: usize,
        flags: &Flags,
    ) -> Result<Self, ConfigError> {
        recorder.start(scope, limit, flags).map(Self)
    }

    /// How many calls have been recorded.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::new(100);
    /// let recording = cache.record(1_000)?;
    /// cache.insert(1, "one");
    /// cache.get(&1);
    /// assert_eq!(recording.len(), 1);
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether none have.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::<u64, u64>::new(100);
    /// cache.get(&1);
    /// assert!(cache.record(1_000)?.is_empty());
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether it has reached its limit, or been ended by a newer recording or the cache's end.
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::<u64, u64>::new(100);
    /// let recording = cache.record(1)?;
    /// assert!(!recording.is_finished());
    /// cache.get(&1);
    /// assert!(recording.is_finished());
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn is_finished(&self) -> bool {
        self.0.is_over()
    }

    /// Writes what has been recorded so far, as `adaptive-cache advise` and `replay` read it: one
    /// number a line, or for a [detailed](crate::AdaptiveCache::record_in_detail) recording a table
    /// in CSV, which takes two to three times the recording's memory to write.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    ///
    /// # Examples
    ///
    /// ```
    /// # let cache = adaptive_cache::AdaptiveCache::<u64, u64>::new(100);
    /// let recording = cache.record(1_000)?;
    /// cache.get(&1);
    /// recording.write_to(std::io::stdout())?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn write_to(&self, out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(out);
        match self.0.scope {
            Scope::Lookups => (self.0.hashes()).try_for_each(|hash| writeln!(out, "{hash}"))?,
            Scope::Detail { has_weights } => {
                table::write(self.0.calls().collect(), has_weights, &mut out)?;
            }
        }
        out.flush()
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        self.0.stop();
    }
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
