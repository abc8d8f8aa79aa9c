//! The segment lock, whose readers skip the lock after a run of reads. It is all the `unsafe` code.
//!
//! The checker fails any access to a segment that is not ordered with every write to it. Outcomes
//! say how each read went, so these models also fail if the unlocked path is not reached.

use std::cell::Cell;
use std::hash::{Hash, Hasher};

use adaptive_cache_loom::{Equivalent, checker};

use self::Way::{Locked, Unlocked};
use crate::explore::{explore, race, start};
use crate::fixtures::{Cache, fifo, keys_by_segment};

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Way {
    Locked,
    Unlocked,
}

fn get(cache: &Cache, key: &(impl Hash + Equivalent<u32>)) -> (Option<u32>, Way) {
    let (found, locks) = checker::shared_locks(|| cache.get(key));
    (found, if locks.is_empty() { Unlocked } else { Locked })
}

/// Reads until the key's segment is biased, and returns how many reads that took.
fn bias(cache: &Cache, key: u32) -> usize {
    (0..100)
        .find(|_| get(cache, &key).1 == Unlocked)
        .expect("a run of reads biases the lock")
}

/// Key 1 holds 10.
fn one_entry() -> Cache {
    let cache = fifo(2).build().unwrap();
    cache.insert(1, 10);
    cache
}

#[test]
fn unlocked_reader_against_writer() {
    explore(|| {
        let cache = one_entry();
        bias(&cache, 1);
        race(&cache, |c| get(c, &1), |c| c.insert(1, 11)).0
    })
    .are([(Some(10), Unlocked), (Some(11), Locked)]);
}

#[test]
fn setting_the_bias_against_writer() {
    let run = explore(|| bias(&one_entry(), 1)).only();
    explore(move || {
        let cache = one_entry();
        (1..run).for_each(|_| _ = cache.get(&1));
        let reads = |c: &Cache| (c.get(&1), get(c, &1));
        let ((first, (second, way)), _) = race(&cache, reads, |c| c.insert(1, 11));
        assert!(first <= second, "a read went back in time");
        (second, way)
    })
    .are([(Some(10), Unlocked), (Some(11), Locked)]);
}

#[test]
fn unlocked_reader_sees_the_write_before_the_bias() {
    explore(|| {
        let cache = one_entry();
        let write_and_bias = |c: &Cache| {
            c.insert(1, 11);
            bias(c, 1)
        };
        race(&cache, |c| get(c, &1), write_and_bias).0
    })
    .are([(Some(10), Locked), (Some(11), Locked), (Some(11), Unlocked)]);
}

/// A key that reads another while it is compared. The docs forbid that, but it must be sound.
struct Nosy<'a> {
    key: u32,
    cache: &'a Cache,
    other: u32,
    inner: Cell<Option<Way>>,
}

impl Hash for Nosy<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key.hash(state);
    }
}

impl Equivalent<u32> for Nosy<'_> {
    fn equivalent(&self, held: &u32) -> bool {
        let (found, way) = get(self.cache, &self.other);
        assert_eq!(found, Some(20));
        self.inner.set(Some(way));
        self.key == *held
    }
}

#[test]
fn nested_read_against_writer() {
    let [[key, ..], [other, ..]] = keys_by_segment();
    explore(move || {
        let cache = fifo(2).segments(2).build().unwrap();
        cache.insert(key, 10);
        cache.insert(other, 20);
        bias(&cache, key);
        bias(&cache, other);
        let nested = |cache: &Cache| {
            let inner = Cell::default();
            let nosy = Nosy {
                key,
                cache,
                other,
                inner,
            };
            let (found, locks) = checker::shared_locks(|| cache.get(&nosy));
            (found, nosy.inner.take(), locks.len())
        };
        race(&cache, nested, move |c| c.insert(key, 11)).0
    })
    // The lane serves one of the two reads, and the other takes its lock.
    .are([(Some(10), Some(Locked), 1), (Some(11), Some(Unlocked), 1)]);
}

/// Under the checker there are two lanes, and the first thread has one. So the second of these
/// readers either inherits the other, or has none and must lock.
#[test]
fn a_lane_passes_from_an_ended_thread_to_a_new_one() {
    explore(|| {
        let cache = one_entry();
        bias(&cache, 1);
        let before = cache.stats().hits;
        let readers = [(); 2].map(|()| start(&cache, |c| get(c, &1).1));
        let ways = readers.map(|reader| reader.join().unwrap());
        assert_eq!(cache.stats().hits, before + 2, "a count was lost");
        ways
    })
    .are([[Unlocked, Unlocked], [Unlocked, Locked], [Locked, Unlocked]]);
}

#[test]
fn an_inherited_lane_against_writer() {
    explore(|| {
        let cache = one_entry();
        bias(&cache, 1);
        let readers = [(); 2].map(|()| start(&cache, |c| get(c, &1).1));
        cache.insert(1, 11);
        readers.map(|reader| reader.join().unwrap())
    })
    .are([
        [Unlocked, Unlocked],
        [Unlocked, Locked],
        [Locked, Unlocked],
        [Locked, Locked],
    ]);
}
