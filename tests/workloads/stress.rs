//! Loops, adversaries and degenerate cases.

use adaptive_cache::sim::replay::{Contender, Replay};

use crate::measure::{
    LENGTH, UNIVERSE, assert_cycles, assert_near, assert_switches, assert_uniform, distinct,
    firsts, keys, keys_of, map, play, reuse_distances,
};

#[test]
fn loops_are_sized_to_overflow_the_cache() {
    assert_cycles(&keys("scan"), UNIVERSE);
    for (capacity, lens) in [
        (0, [1, 1, 1]),
        (1, [2, 2, 2]),
        (3_000, [6_000, 3_300, 3_001]),
    ] {
        for (text, len) in ["loop", "cache-thrash", "adversarial"]
            .into_iter()
            .zip(lens)
        {
            assert_cycles(&keys_of(&play(text, capacity, 1, 20_000)), len);
        }
    }
}

#[test]
fn anti_lfu() {
    let (once, reused): (Vec<_>, Vec<_>) =
        keys("anti-lfu").into_iter().partition(|key| key % 2 == 0);
    assert_eq!(distinct(&once), once.len());
    assert_near(once.len() as f64 / LENGTH as f64, 0.8, 0.004);
    for (set, keys) in (0..).zip(reused.chunks(8 * 300)) {
        assert!(keys.iter().all(|key| key / 2 / 300 == set));
    }
}

#[test]
fn flip_flop() {
    for (turn, keys) in (0..).zip(keys("flip-flop").chunks(30_000)) {
        assert_uniform(&map(keys, |key| key - turn % 2 * 3_000), 3_000);
    }
}

#[test]
fn pathological_outruns_recency() {
    for target in ["lru", "fifo", "clock"] {
        assert_cycles(
            &keys(&format!("pathological:target-policy={target}")),
            3_001,
        );
    }
}

#[test]
fn pathological_leaves_lfu_one_slot_for_two_keys() {
    let keys = keys("pathological:target-policy=lfu");
    let (bait, rest) = keys.split_at(4 * 2_999);
    assert_cycles(bait, 2_999);
    assert_cycles(&map(rest, |key| key - 2_999), 2);
}

#[test]
fn pathological_reuses_keys_once_just_beyond_probation() {
    for (target, baits) in [("slru", 100), ("2q", 125), ("s3-fifo", 100)] {
        let keys = keys_of(&play(
            &format!("pathological:target-policy={target}"),
            100,
            1,
            4 * baits + 5_000,
        ));
        let (bait, rest) = keys.split_at(4 * baits as usize);
        assert_cycles(bait, baits);
        // After the first 34 pairs, each pair is a key's second and last request, then a new key.
        let distances = reuse_distances(rest);
        assert!(
            distances[2 * 34..]
                .chunks(2)
                .all(|pair| pair == [Some(66), None])
        );
        assert_eq!(distinct(&keys) as u64, baits + 2_500 + 34);
    }
}

#[test]
fn pathological_defeats_each_pinned_policy_where_the_optimum_does_well() {
    for target in ["lru", "fifo", "clock", "lfu", "slru", "2q", "s3-fifo"] {
        for capacity in [10, 100, 1_000] {
            let text = format!("pathological:target-policy={target}");
            let results = Replay::new([capacity])
                .contenders([target.parse().unwrap(), Contender::Belady])
                .run(play(&text, capacity, 1, 100 * capacity as u64))
                .unwrap();
            let [pinned, optimum] = [0, 1].map(|seat| results.outcomes[seat].counts.hit_ratio());
            // The bait, which is 4 % of these requests, may hit. Where keys come twice, the
            // optimum is a half.
            assert!(
                pinned < 0.05 && optimum > 0.45,
                "{target} at {capacity}: {pinned} against {optimum}"
            );
        }
    }
}

#[test]
fn single_key() {
    assert!(
        keys("single-key:key=18446744073709551615")
            .iter()
            .all(|&key| key == u64::MAX)
    );
}

#[test]
fn all_unique() {
    assert_eq!(distinct(&keys("all-unique")), LENGTH as usize);
}

#[test]
fn two_keys() {
    assert_switches(&keys("two-keys"), [0.5, 0.5]);
    assert_switches(
        &map(&keys("two-keys:key-a=7,key-b=8,prob-a=0.9"), |key| key - 7),
        [0.1, 0.9],
    );
}

#[test]
fn repeated_burst() {
    let bursts = keys("repeated-burst");
    assert!(bursts.chunks(100).all(|burst| distinct(burst) == 1));
    assert!(keys("uniform").starts_with(&firsts(&bursts, 100)));
}
