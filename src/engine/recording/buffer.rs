//! The memory that calls are recorded in, which any thread appends to without waiting.

// Not from `crate::sync`: no other state of the cache depends on these.
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use crate::address::Address;
use crate::error::ConfigError;
use crate::expiry::{NEVER, Tick};

/// The bits of a hash that a recording of lookups keeps: enough that two keys seldom share them.
const HASH_MASK: u64 = (1 << 48) - 1;

/// Where a call's first word has its kind, which is never 0.
const KIND_SHIFT: u32 = 56;

/// The words of a detailed call: its kind and key, time, weight, cost and time to live.
const CALL_WORDS: usize = 5;

/// What a recording keeps.
#[derive(Clone, Copy)]
pub(crate) enum Scope {
    Lookups,
    /// Writes and removals too, with their times and with what is known of their values.
    Detail {
        has_weights: bool,
    },
}

impl Scope {
    fn words(self) -> usize {
        match self {
            Self::Lookups => 1,
            Self::Detail { .. } => CALL_WORDS,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Hit = 1,
    Miss,
    Write,
    Remove,
}

/// What is recorded of a value.
#[derive(Clone, Copy)]
pub(crate) struct Traits {
    pub(crate) weight: usize,
    pub(crate) cost: Option<f64>,
    /// Its time to live.
    pub(crate) span: Tick,
}

impl Traits {
    /// For a call that has no value.
    pub(crate) const NONE: Self = Self {
        weight: 0,
        cost: None,
        span: NEVER,
    };
}

/// One call of a detailed recording.
pub(super) struct Call {
    pub(super) kind: Kind,
    pub(super) key: u64,
    pub(super) time: Tick,
    pub(super) value: Traits,
}

pub(super) struct Buffer {
    pub(super) scope: Scope,
    /// A record's first word is stored last, and is zero until then.
    words: Vec<AtomicU64>,
    limit: usize,
    next: AtomicUsize,
    stopped: AtomicBool,
}

impl Buffer {
    pub(super) fn new(scope: Scope, limit: usize) -> Result<Self, ConfigError> {
        let (mut words, length) = (Vec::new(), limit.saturating_mul(scope.words()));
        words.try_reserve_exact(length).map_err(|_| {
            let bytes = scope.words() * size_of::<u64>();
            let cause = format!("no memory for {limit} calls of {bytes} bytes each");
            ConfigError::new("limit", cause)
        })?;
        words.resize_with(length, AtomicU64::default);
        Ok(Self {
            scope,
            words,
            limit,
            next: AtomicUsize::new(0),
            stopped: AtomicBool::new(false),
        })
    }

    pub(super) fn len(&self) -> usize {
        self.next.load(Relaxed).min(self.limit)
    }

    pub(super) fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    pub(super) fn is_over(&self) -> bool {
        self.stopped.load(Relaxed) || self.len() == self.limit
    }

    pub(super) fn push(&self, kind: Kind, at: Address, value: Traits, now: impl FnOnce() -> Tick) {
        match (self.scope, kind) {
            (Scope::Lookups, Kind::Write | Kind::Remove) => {}
            (Scope::Lookups, _) => self.append((at.0 & HASH_MASK) + 1, &[]),
            (Scope::Detail { .. }, _) => {
                let cost = value.cost.unwrap_or(f64::NAN).to_bits();
                // An entry that `retain` removes has only the id of its key.
                let first = (kind as u64) << KIND_SHIFT | at.id();
                self.append(first, &[now(), value.weight as u64, cost, value.span]);
            }
        }
    }

    fn append(&self, first: u64, rest: &[u64]) {
        let place = self.next.fetch_add(1, Relaxed);
        if let Some(record) = self.words.chunks(self.scope.words()).nth(place) {
            for (cell, &word) in record[1..].iter().zip(rest) {
                cell.store(word, Relaxed);
            }
            record[0].store(first, Release);
        }
    }

    /// The first word and the others of each record that is whole.
    fn records(&self) -> impl Iterator<Item = (u64, &[AtomicU64])> {
        (self.words.chunks(self.scope.words()).take(self.len()))
            .map(|record| (record[0].load(Acquire), &record[1..]))
            .filter(|&(first, _)| first != 0)
    }

    /// What a recording of lookups holds.
    pub(super) fn hashes(&self) -> impl Iterator<Item = u64> {
        self.records().map(|(hash, _)| hash)
    }

    /// What a detailed recording holds.
    pub(super) fn calls(&self) -> impl Iterator<Item = Call> {
        const KINDS: [Kind; 4] = [Kind::Hit, Kind::Miss, Kind::Write, Kind::Remove];
        self.records().map(|(first, rest)| {
            let [time, weight, cost, span] = std::array::from_fn(|word| rest[word].load(Relaxed));
            Call {
                kind: KINDS[(first >> KIND_SHIFT) as usize - 1],
                key: first & HASH_MASK,
                time,
                value: Traits {
                    weight: weight as usize,
                    cost: Some(f64::from_bits(cost)).filter(|cost| !cost.is_nan()),
                    span,
                },
            }
        })
    }
}
