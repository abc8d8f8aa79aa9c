//! Recording live lookups, to replay them later.

use std::fmt;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;
// Not from `crate::sync`: each cell stands alone, and zero means not written yet.
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::{Shared, detour};
use crate::error::ConfigError;
use crate::segment::Address;

pub(super) struct Tape {
    hashes: Vec<AtomicU64>,
    next: AtomicUsize,
    stopped: AtomicBool,
}

/// Lookups being recorded as hashes of their keys. Dropping it stops the recording.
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
pub struct Recording(Arc<Tape>);

impl Recording {
    /// How many lookups have been recorded.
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
        self.0.next.load(Relaxed).min(self.0.hashes.len())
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
        self.0.stopped.load(Relaxed) || self.len() == self.0.hashes.len()
    }

    /// Writes what has been recorded so far, one number a line, as `adaptive-cache replay` reads.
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
        let hashes = self.0.hashes[..self.len()]
            .iter()
            .map(|hash| hash.load(Relaxed));
        hashes
            .filter(|&hash| hash != 0)
            .try_for_each(|hash| writeln!(out, "{hash}"))?;
        out.flush()
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        self.0.stopped.store(true, Relaxed);
    }
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

impl<K, V> Shared<K, V> {
    pub(crate) fn record(&self, limit: usize) -> Result<Recording, ConfigError> {
        let mut hashes = Vec::new();
        hashes.try_reserve_exact(limit).map_err(|_| {
            ConfigError::new(
                "limit",
                format!("no memory for {limit} lookups of 8 bytes each"),
            )
        })?;
        hashes.resize_with(limit, AtomicU64::default);
        let tape = Arc::new(Tape {
            hashes,
            next: AtomicUsize::new(0),
            stopped: AtomicBool::new(false),
        });
        let mut current = self.tape.write();
        if let Some(older) = current.replace(Arc::clone(&tape)) {
            older.stopped.store(true, Relaxed);
        }
        self.adapter.gate().raise(detour::RECORDING);
        Ok(Recording(tape))
    }

    pub(super) fn end_recording(&self) {
        if let Some(tape) = &*self.tape.read() {
            tape.stopped.store(true, Relaxed);
        }
    }

    /// Only ever tries the lock, which is held exclusively just to start or end a recording.
    #[cold]
    pub(super) fn record_lookup(&self, at: Address) {
        let is_over = |tape: &Arc<Tape>| {
            tape.stopped.load(Relaxed) || tape.next.load(Relaxed) >= tape.hashes.len()
        };
        let Some(current) = self.tape.try_read() else {
            return;
        };
        if let Some(tape) = current.as_ref().filter(|tape| !is_over(tape)) {
            if let Some(cell) = tape.hashes.get(tape.next.fetch_add(1, Relaxed)) {
                cell.store(at.id() + 1, Relaxed);
            }
            return;
        }
        drop(current);
        if let Some(mut current) = self.tape.try_write()
            && let Some(tape) = current.take_if(|tape| is_over(tape))
        {
            self.adapter.gate().lower(detour::RECORDING);
            drop((current, tape));
        }
    }
}
