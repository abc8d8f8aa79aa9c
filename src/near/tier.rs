//! The local tier, and the reads that fill it.

use std::pin::pin;
use std::time::Duration;

use super::codec::Codec;
use super::error::{NearError, NearErrorKind};
use super::flights::Flights;
use super::remote::Remote;
use super::tracking::Copies;
use crate::AdaptiveCache;
use crate::platform::Instant;

/// A copy gives up this share of the time that its key has left: one part in a hundred. That covers
/// the moment until it is stored, and a local clock that runs slower than the server's.
const MARGIN: u32 = 100;

pub(super) type Answer<V> = Result<Option<V>, NearError>;

#[derive(Clone)]
pub(super) struct Entry<V> {
    /// `None` records that Redis has no such key.
    pub(super) value: Option<V>,
    pub(super) lifetime: Duration,
}

pub(super) struct Tier<V> {
    pub(super) entries: AdaptiveCache<String, Entry<V>>,
    pub(super) codec: Box<dyn Codec<V>>,
    /// Not with an origin, which may gain a key without any write to Redis.
    pub(super) keeps_absence: bool,
    pub(super) reads: Flights<Answer<V>>,
    pub(super) loads: Flights<Answer<V>>,
}

impl<V: Clone + Send + Sync + 'static> Tier<V> {
    /// What Redis holds, kept locally if it can be.
    pub(super) async fn read(&self, remote: &Remote, key: &str) -> Answer<V> {
        let flight = self.reads.join(key);
        let fill = pin!(self.fill(remote, key));
        remote.in_time(pin!(flight.share(fill))).await
    }

    async fn fill(&self, remote: &Remote, key: &str) -> Answer<V> {
        let (mut store_by, reading) = (None, pin!(remote.get(key)));
        // A compute claims the key as a load does, but is not counted as a second lookup. Its
        // error is an answer that is not to be stored.
        let fetch = async |present: Option<Entry<V>>| {
            if let Some(entry) = present {
                return Err(Ok(entry.value));
            }
            let reading = reading.await.map_err(Err)?;
            let value = reading.bytes.map(|bytes| self.decode(&bytes));
            let value = value.transpose().map_err(Err)?;
            let now = Instant::now();
            let left = reading.good_until.map(|end| end - now);
            if left == Some(Duration::ZERO) || (value.is_none() && !self.keeps_absence) {
                return Err(Ok(value));
            }
            store_by = left.map(|left| now + left / MARGIN);
            let lifetime = left.map_or(Duration::MAX, |left| left - left / MARGIN);
            Ok(Some(Entry { value, lifetime }))
        };
        let stored = self.entries.try_compute_async(key.to_owned(), fetch).await;
        if store_by.is_some_and(|limit| Instant::now() > limit) {
            self.entries.remove(key);
        }
        stored.map_or_else(|answer| answer, |entry| Ok(entry.and_then(|it| it.value)))
    }

    fn decode(&self, bytes: &[u8]) -> Result<V, NearError> {
        self.codec.decode(bytes).map_err(|cause| {
            NearError::caused(NearErrorKind::Decode, "its value does not decode", cause)
        })
    }

    pub(super) fn encode(&self, value: &V) -> Result<Vec<u8>, NearError> {
        self.codec.encode(value).map_err(|cause| {
            NearError::caused(NearErrorKind::Encode, "the value does not encode", cause)
        })
    }
}

/// Entries go before flights: a flight that began in between could find the old entry, and hand it
/// to calls that come later.
impl<V: Clone + Send + Sync + 'static> Copies for Tier<V> {
    fn forget(&self, key: &str) {
        let _afterwards = Finally(|| {
            self.reads.outdate(key);
            self.loads.outdate(key);
        });
        self.entries.remove(key);
    }

    fn forget_all(&self) {
        let _afterwards = Finally(|| {
            self.reads.outdate_all();
            self.loads.outdate_all();
        });
        self.entries.clear();
    }
}

/// Runs when dropped, and so also after a panic or a cancellation.
pub(super) struct Finally<F: Fn()>(pub(super) F);

impl<F: Fn()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}
