//! moka's calls in terms of the cache inside: all that the blocking and the async caches share.

use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use adaptive_cache::{AdaptiveCache, Equivalent};

use crate::adaptive::{self, Listed, Summary};
use crate::entry::Entry;
use crate::error::PredicateError;
use crate::key::Key;
use crate::ops::compute::{CompResult, Op};
use crate::policy::Policy;
use crate::stored::Stored;

/// Enough that computes of different keys seldom meet, at a few hundred bytes each.
const TURN_SEGMENTS: usize = 16;

/// The error by which an optional load tells those who wait for it that it found nothing.
pub(crate) struct NotFound;

pub(crate) fn certain<T>(result: Result<T, Arc<Infallible>>) -> T {
    result.unwrap_or_else(|never| match *never {})
}

/// What `or_insert_with_if` makes of a key at first sight.
pub(crate) enum Verdict<V> {
    Missing,
    Good(V),
    /// It was to be replaced at this time.
    Stale(Instant),
}

pub(crate) struct Store<K, V, S> {
    pub(crate) cache: AdaptiveCache<Arc<K>, Stored<V>, S>,
    pub(crate) policy: Policy,
    has_expiry: bool,
    /// The number given so far, if the cache takes any.
    predicates: Option<AtomicU64>,
    turns: OnceLock<AdaptiveCache<Arc<K>, ()>>,
}

impl<K, V, S> Listed for Store<K, V, S>
where
    Self: Send + Sync,
{
    fn summary(&self) -> Summary {
        Summary::of(&self.cache)
    }
}

impl<K, V, S> Store<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Send + Sync + 'static,
{
    pub(crate) fn new(
        cache: AdaptiveCache<Arc<K>, Stored<V>, S>,
        policy: Policy,
        has_expiry: bool,
        takes_predicates: bool,
    ) -> Arc<Self> {
        let store = Arc::new(Self {
            cache,
            policy,
            has_expiry,
            predicates: takes_predicates.then(AtomicU64::default),
            turns: OnceLock::new(),
        });
        adaptive::list(Arc::<Self>::downgrade(&store));
        store
    }

    #[inline]
    pub(crate) fn stored(&self, value: V) -> Stored<V> {
        Stored::new(value, self.has_expiry)
    }

    #[inline]
    pub(crate) fn get(&self, key: &(impl Hash + Equivalent<Arc<K>>)) -> Option<V> {
        self.cache.read(key, |stored| stored.value.clone())
    }

    #[inline]
    pub(crate) fn insert(&self, key: Arc<K>, value: V) {
        self.cache.insert(key, self.stored(value));
    }

    pub(crate) fn remove(&self, key: &(impl Hash + Equivalent<Arc<K>>)) -> Option<V> {
        self.cache.remove(key).map(|stored| stored.value)
    }

    /// Returns the predicate's id.
    pub(crate) fn invalidate_if(
        &self,
        predicate: impl Fn(&K, &V) -> bool + Send + Sync + 'static,
    ) -> Result<String, PredicateError> {
        let given = self.predicates.as_ref();
        let given = given.ok_or(PredicateError::InvalidationClosuresDisabled)?;
        (self.cache).invalidate_if(move |key, stored| predicate(key, &stored.value));
        Ok(given.fetch_add(1, Relaxed).to_string())
    }

    /// As in moka, it waits for no load, and calls that race may each store their value.
    pub(crate) fn or_insert(&self, key: &impl Key<K>, make: impl FnOnce() -> V) -> Entry<K, V> {
        let found = self.get(key);
        let is_fresh = found.is_none();
        let value = found.unwrap_or_else(make);
        if is_fresh {
            self.insert(key.to_stored(), value.clone());
        }
        Entry::new(key.to_stored(), value, is_fresh)
    }

    /// A cache that stays empty, whose `update` gives the computes of one key their turns.
    ///
    /// An `update` of the cache itself would lose its turn to any `insert` or `invalidate`, and
    /// would hold up loads. Programs use moka's computes as a lock for each key, which does neither.
    pub(crate) fn turns(&self) -> &AdaptiveCache<Arc<K>, ()> {
        self.turns.get_or_init(|| {
            let builder = AdaptiveCache::builder(0).segments(TURN_SEGMENTS);
            let builder = builder.policies([adaptive_cache::Policy::fifo()]);
            builder.build().expect("no setting is the user's")
        })
    }

    /// Begins a compute, which is a use of the entry. Returns its value, and what the closure gets.
    pub(crate) fn present(&self, key: &Arc<K>) -> (Option<V>, Option<Entry<K, V>>) {
        let value = self.get(key);
        let entry = (value.clone()).map(|value| Entry::new(Arc::clone(key), value, false));
        (value, entry)
    }

    /// Ends a compute that began with `old`.
    pub(crate) fn apply(&self, key: Arc<K>, old: Option<V>, op: Op<V>) -> CompResult<K, V> {
        if let Op::Put(new) = &op {
            self.insert(Arc::clone(&key), new.clone());
        }
        match (op, old) {
            (Op::Put(new), None) => CompResult::Inserted(Entry::new(key, new, true)),
            (Op::Put(new), Some(_)) => CompResult::ReplacedWith(Entry::replacing(key, new)),
            (Op::Nop, None) => CompResult::StillNone(key),
            (Op::Nop, Some(old)) => CompResult::Unchanged(Entry::new(key, old, false)),
            (Op::Remove, _) => match self.remove(&key) {
                None => CompResult::StillNone(key),
                Some(old) => CompResult::Removed(Entry::new(key, old, false)),
            },
        }
    }

    /// Begins `or_insert_with_if`. Only a value that it keeps has been used.
    pub(crate) fn judge(
        &self,
        key: &impl Key<K>,
        replace_if: &mut impl FnMut(&V) -> bool,
    ) -> Verdict<V> {
        let now = Instant::now();
        match self.cache.peek(key) {
            None => Verdict::Missing,
            Some(stored) if replace_if(&stored.value) => Verdict::Stale(now),
            Some(stored) => {
                self.cache.read(key, |_| ());
                Verdict::Good(stored.value)
            }
        }
    }

    /// In its turn, the value that makes a replacement needless. One that was written `since` the
    /// verdict is not judged, so that callers who find one value stale share one load.
    pub(crate) fn successor(
        &self,
        key: &impl Key<K>,
        since: Instant,
        replace_if: &mut impl FnMut(&V) -> bool,
    ) -> Option<Entry<K, V>> {
        let Stored { value, times } = self.cache.peek(key)?;
        let is_newer = times.is_some_and(|times| times.written > since);
        (is_newer || !replace_if(&value)).then(|| Entry::new(key.to_stored(), value, false))
    }

    pub(crate) fn replace(&self, key: Arc<K>, value: V) -> Entry<K, V> {
        (self.cache).insert(Arc::clone(&key), Stored::new(value.clone(), true));
        Entry::new(key, value, true)
    }
}
