//! Counts on the public traces that `docs/replay.md` lists.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::user::{command_in, rows};

/// Name, file, format if the content does not tell it, requests and distinct keys.
const TRACES: [(&str, &str, &str, u64, u64); 14] = [
    ("oltp", "OLTP.lis.zst", "auto", 914_145, 186_880),
    ("p3", "P3.lis.zst", "auto", 3_912_296, 762_543),
    ("p6", "P6.lis.zst", "auto", 12_672_123, 773_770),
    ("orm-busy", "orm-busy.trace.xz", "u32be", 5_000_000, 76_349),
    ("web07", "web07.trace.xz", "u32be", 76_118, 20_484),
    ("w106", "w106.trace.xz", "u32be", 5_292_456, 275_171),
    (
        "cloudphysics",
        "cloudPhysicsIO.oracleGeneral.bin",
        "auto",
        113_872,
        48_974,
    ),
    (
        "cloudphysics",
        "cloudPhysicsIO.csv --key-column lbn",
        "auto",
        113_872,
        48_974,
    ),
    ("corda", "corda.trace.gz", "u64be", 135_702, 90_468),
    ("multi2", "multi2.trace.gz", "auto", 26_311, 5_684),
    ("gli", "gli.trace.gz", "auto", 6_015, 2_529),
    ("loop", "loop.trace.gz", "auto", 505_500, 1_011),
    ("sprite", "sprite.trace.gz", "auto", 133_996, 7_075),
    ("sized", "sized.trace.xz", "auto", 66_987, 36_815),
];

/// Belady's hits by capacity, from libCacheSim 0.3.5.
const BELADY: [(&str, &[(u64, u64)]); 15] = [
    (
        "oltp",
        &[(1_000, 490_093), (5_000, 624_076), (15_000, 686_870)],
    ),
    (
        "p3",
        &[
            (32_768, 1_261_555),
            (131_072, 2_641_288),
            (262_144, 3_043_836),
        ],
    ),
    ("p6", &[(32_768, 4_909_248), (131_072, 11_151_749)]),
    (
        "orm-busy",
        &[(625, 4_069_461), (2_500, 4_412_112), (10_000, 4_720_554)],
    ),
    ("web07", &[(300, 42_536), (1_200, 49_205), (3_000, 53_495)]),
    (
        "w106",
        &[(2_000, 4_445_230), (10_000, 4_764_396), (50_000, 5_012_614)],
    ),
    (
        "cloudphysics",
        &[(1_000, 26_847), (5_000, 42_561), (15_000, 57_029)],
    ),
    ("corda", &[(512, 45_234), (4_096, 45_234)]),
    ("multi2", &[(600, 14_604), (1_800, 19_240), (3_000, 20_627)]),
    ("gli", &[(500, 2_061), (1_000, 3_196)]),
    ("loop", &[(512, 255_488), (768, 383_232)]),
    ("sprite", &[(200, 92_270), (500, 117_760)]),
    ("corda+loop+corda", &[(512, 857_457)]),
    ("web07+loop+orm-busy", &[(768, 4_573_258)]),
    (
        "oltp+w106+orm-busy",
        &[(2_500, 9_463_882), (10_000, 10_152_440)],
    ),
];

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/traces")
}

fn replay(arguments: &str) -> Vec<Value> {
    rows(&mut command_in(&folder(), &format!("replay {arguments}")))
}

fn check_belady(name: &str, files: &str) {
    let (_, cells) = BELADY.into_iter().find(|trace| trace.0 == name).unwrap();
    let (capacities, expected): (Vec<String>, Vec<u64>) = cells
        .iter()
        .map(|&(capacity, hits)| (capacity.to_string(), hits))
        .unzip();
    let capacities = capacities.join(",");
    let rows = replay(&format!("{files} --capacity {capacities} --policy belady"));
    let hits: Vec<u64> = rows
        .iter()
        .map(|row| row["hits"].as_u64().unwrap())
        .collect();
    assert_eq!(hits, expected, "{files}");
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn every_trace_has_its_requests_and_distinct_keys() {
    for (_, file, format, requests, distinct) in TRACES {
        // With room for everything, each key misses once.
        let row = &replay(&format!(
            "{file} --format {format} --capacity 1G --unit entries --policy fifo"
        ))[0];
        assert_eq!(
            [&row["requests"], &row["misses"]],
            [requests, distinct],
            "{file}"
        );
    }
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn belady_has_the_reference_hits_on_single_traces() {
    for (name, file, format, ..) in TRACES.into_iter().filter(|trace| trace.0 != "sized") {
        check_belady(name, &format!("{file} --format {format}"));
    }
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn belady_has_the_reference_hits_on_traces_played_back_to_back() {
    for (name, parts) in [
        ("corda+loop+corda", "corda+loop+loop+loop+corda"),
        ("web07+loop+orm-busy", "web07+loop+orm-busy"),
        ("oltp+w106+orm-busy", "oltp+w106+orm-busy"),
    ] {
        let find = |part| TRACES.into_iter().find(|trace| trace.0 == part).unwrap();
        let (files, formats): (Vec<_>, Vec<_>) = parts
            .split('+')
            .map(find)
            .map(|trace| (trace.1, trace.2))
            .unzip();
        check_belady(
            name,
            &format!(
                "{} --format {} --separate-keys",
                files.join(" "),
                formats.join(",")
            ),
        );
    }
}

#[test]
#[ignore = "needs the public traces in ../shared/traces"]
fn lru_has_the_reference_hits_in_bytes() {
    assert_eq!(
        replay("sized.trace.xz --capacity 100000000 --policy lru")[0]["hits"],
        27_873
    );
}
