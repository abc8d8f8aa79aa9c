//! Snapshots that cannot be trusted.

use adaptive_cache::AdaptiveCache;
use adaptive_cache::SnapshotErrorKind::{self, *};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::{Cache, bytes_of, filled, forge};

/// Whatever is restored before the fault must be right.
fn fault_in(snapshot: &[u8]) -> SnapshotErrorKind {
    let cache = Cache::new(1 << 20);
    let error = cache.restore(snapshot).unwrap_err();
    assert!(cache.iter().all(|(key, value)| key == value));
    assert_eq!(cache.len(), cache.resize(0));
    error.kind()
}

#[test]
fn every_flipped_bit_and_every_cut_is_found() {
    let snapshot = bytes_of(&filled(0..5));
    for place in 0..snapshot.len() {
        assert_eq!(fault_in(&snapshot[..place]), Truncated);
        for bit in 0..8 {
            let mut damaged = snapshot.clone();
            damaged[place] ^= 1 << bit;
            let expected = match (place, bit) {
                (..8, _) => NotASnapshot,
                (8, 1) | (12.., _) => Damaged,
                _ => NewerVersion,
            };
            assert_eq!(fault_in(&damaged), expected, "byte {place}, bit {bit}");
        }
    }
}

#[test]
fn a_block_that_is_lost_is_found() {
    let snapshot = bytes_of(&filled(0..20_000));
    let with_blocks = |count| forge(&snapshot, |blocks| blocks.truncate(count)).len();
    assert_eq!(fault_in(&snapshot[..with_blocks(2)]), Truncated);
    assert_eq!(
        fault_in(&[&snapshot[..with_blocks(2)], &snapshot[with_blocks(3)..]].concat()),
        Damaged
    );
}

#[test]
fn another_schema_or_other_types_are_named() {
    let snapshot = bytes_of(&filled(0..5));
    let tagged = Cache::builder(10).snapshot_schema("v2").build().unwrap();
    let error = tagged.restore(&snapshot[..]).unwrap_err();
    assert_eq!(
        (error.kind(), &*error.to_string()),
        (
            Schema,
            r#"the snapshot's schema is "", and the cache's "v2""#
        )
    );
    let texts = AdaptiveCache::<u64, String>::new(10);
    assert_eq!(
        (
            texts.restore(&snapshot[..]).unwrap_err().kind(),
            texts.len()
        ),
        (Decode, 0)
    );
}

#[test]
fn lengths_and_depths_that_lie_take_no_memory_and_no_stack() {
    let start = [0x93, 0x93, 0, 0xc0, 0xc0, 1];
    // An array, a text and bytes of 2^32 - 1, and arrays within arrays.
    for value in [
        &[0xdd, 255, 255, 255, 255][..],
        &[0xdb, 255, 255, 255, 255],
        &[0xc6, 255, 255, 255, 255],
        &[0x91; 100_000],
    ] {
        let forged = forge(&bytes_of(&filled(0..1)), |blocks| {
            blocks[1] = [&start, value].concat()
        });
        let cache = AdaptiveCache::<u64, serde_json::Value>::new(10);
        let memory = allocation_counter::measure(|| {
            assert_eq!(cache.restore(&forged[..]).unwrap_err().kind(), Decode)
        });
        assert!(memory.bytes_max < 1 << 21);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2_000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn forged_contents_never_panic_or_break_the_bound(changes in prop::collection::vec((0..2_usize, any::<Index>(), any::<u8>()), 1..4)) {
        let builder = || Cache::builder(4).objective(adaptive_cache::Objective::Cost).deterministic(1);
        let (old, new) = (builder().build().unwrap(), builder().build().unwrap());
        (0..4).for_each(|key| _ = old.insert_with_ttl(key, key, std::time::Duration::from_secs(999)));
        let change = |blocks: &mut Vec<Vec<u8>>| {
            changes.iter().for_each(|(block, place, byte)| *place.get_mut(&mut blocks[*block]) = *byte);
        };
        let _ = new.restore(&forge(&bytes_of(&old), change)[..]);
        (10..30).for_each(|key| _ = new.insert(key, key));
        prop_assert_eq!((new.len(), new.iter().count()), (4, 4));
    }
}
