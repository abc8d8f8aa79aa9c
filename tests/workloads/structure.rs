//! Workloads that walk trees, graphs and other structures.

use std::collections::{HashMap, HashSet};

use crate::measure::{
    assert_fits, assert_near, assert_uniform, assert_zipf, firsts, keys, keys_of, map, mean,
    requests, select, share, zipf,
};

/// Splits keys where a walk starts again from the root, and drops the last, unfinished walk.
fn walks(keys: &[u64]) -> Vec<&[u64]> {
    let mut walks: Vec<_> = keys.chunk_by(|_, &next| next != 0).collect();
    walks.pop();
    walks
}

fn descends(path: &[u64], fanout: u64) -> bool {
    path[0] == 0
        && path
            .windows(2)
            .all(|pair| (pair[1] - 1) / fanout == pair[0])
}

#[test]
fn web_crawler() {
    let (keys, mut links) = (keys("web-crawler"), HashMap::<u64, HashSet<u64>>::new());
    for visit in keys.chunks(10) {
        assert!(visit[0] % 100 == 0 && visit.iter().all(|page| page / 100 == visit[0] / 100));
        for pair in visit.windows(2) {
            links.entry(pair[0]).or_default().insert(pair[1]);
        }
    }
    assert_eq!(links.values().map(HashSet::len).max(), Some(8));
    assert_uniform(&map(&firsts(&keys, 10), |home| home / 100), 1000);
}

#[test]
fn database_index() {
    let keys = keys("database-index");
    let queries = walks(&keys);
    for query in &queries {
        assert!(descends(&query[..4], 100));
        assert!(query[3..].windows(2).all(|pair| pair[0] + 1 == pair[1]));
    }
    assert_near(share(&queries, |query| query.len() == 4), 0.8, 0.01);
    assert_near(share(&queries, |query| query.len() == 13), 0.2, 0.01);
    let leaves: Vec<_> = queries.iter().map(|query| query[3] - 10_101).collect();
    assert_uniform(&leaves, 1_000_000);
}

#[test]
fn lsm_compaction() {
    const STARTS: [u64; 4] = [0, 100, 1_100, 11_100];
    let under = |block: u64| {
        let level = STARTS.partition_point(|&start| start <= block);
        STARTS[level] + (block - STARTS[level - 1]) * 10
    };
    let lookups = keys("lsm-compaction:compaction-prob=0");
    for lookup in lookups.chunk_by(|_, &next| next >= 100) {
        assert!(lookup.windows(2).all(|pair| pair[1] - under(pair[0]) < 10));
    }
    let requests = requests("lsm-compaction");
    let stretches: Vec<_> = requests
        .chunk_by(|a, b| a.operation == b.operation)
        .collect();
    for pair in stretches[..stretches.len() - 1].chunks_exact(2) {
        let (read, written) = (keys_of(pair[0]), keys_of(pair[1]));
        assert!(read.ends_with(&written));
        let upper = &read[read.len() - written.len() / 10 * 11..][..written.len() / 10];
        assert!(
            upper
                .iter()
                .flat_map(|&block| under(block)..under(block) + 10)
                .eq(written)
        );
    }
    let operations = select(&keys_of(&requests), |block| block < 100).len();
    assert_near(
        (stretches.len() / 2) as f64 / operations as f64,
        0.01,
        0.002,
    );
}

#[test]
fn graph_traversal() {
    // On a huge ring, edges show as near keys. Depth first steps along an edge of the last node,
    // while breadth first reads all the edges of the start before any other.
    let searches = |order| keys(&format!("graph-traversal:node-count=1e9,traversal={order}"));
    let (broad, deep) = (searches("bfs"), searches("dfs"));
    let at_home = |keys: &[u64]| {
        mean(
            keys.chunks(1000)
                .map(|search| share(search, |key| key.abs_diff(search[0]) < 200)),
        )
    };
    assert!(at_home(&broad) > 0.5 && at_home(&deep) < 0.1);
    assert!(share(deep.windows(2), |pair| pair[0].abs_diff(pair[1]) <= 50) > 0.85);

    // With one edge a node, a search is a path in a fixed graph.
    let (paths, mut edges) = (
        keys("graph-traversal:node-count=5000,avg-degree=1,traversal-len=2"),
        HashMap::new(),
    );
    assert!(
        paths
            .chunks(2)
            .all(|path| *edges.entry(path[0]).or_insert(path[1]) == path[1])
    );
    assert_near(share(edges, |(from, to)| from.abs_diff(to) <= 5), 0.9, 0.02);
}

#[test]
fn hierarchical() {
    let keys = keys("hierarchical");
    assert!(walks(&keys).iter().all(|walk| descends(walk, 10)));
    for (level, expected) in [(0..1, 0.4), (1..11, 0.3), (11..111, 0.2), (111..1_111, 0.1)] {
        assert_near(share(&keys, |key| level.contains(key)), expected, 0.003);
    }
}

#[test]
fn namespace() {
    let keys = keys("namespace");
    let spaces = map(&keys, |key| key / 10_000);
    assert_zipf(&firsts(&spaces, 50), 100, 1.0);
    assert_zipf(&map(&keys, |key| key % 10_000), 10_000, 1.0);
    let same_again =
        (0..100).map(zipf(2.0)).sum::<f64>() / (0..100).map(zipf(1.0)).sum::<f64>().powi(2);
    assert_near(
        share(spaces.windows(2), |pair| pair[0] == pair[1]),
        0.8 + 0.2 * same_again,
        0.004,
    );
}

#[test]
fn prefix_locality() {
    // With a thousand values a part, a redrawn part nearly always changes.
    let keys = keys("prefix-locality:prefix-branching=1000,keys-per-prefix=1");
    let changed = |pair: &[u64]| {
        (0..3)
            .filter(|&part| pair[0] / 1000_u64.pow(part) != pair[1] / 1000_u64.pow(part))
            .count() as u64
    };
    assert_fits(
        &keys.windows(2).map(changed).collect::<Vec<_>>(),
        4,
        |parts| 0.7_f64.powi(parts as i32),
    );
}

#[test]
fn tree_traversal() {
    let orders = [
        ("level-order", [0, 1, 2, 3, 4, 5], [1, 3, 4], [2, 5]),
        ("preorder", [0, 1, 3, 4, 2, 5], [1, 3, 4], [2, 5]),
        ("inorder", [3, 1, 4, 0, 5, 2], [3, 1, 4], [5, 2]),
        ("postorder", [3, 4, 1, 5, 2, 0], [3, 4, 1], [5, 2]),
    ];
    for (order, whole, left, right) in orders {
        let keys = keys(&format!(
            "tree-traversal:tree-size=6,fanout=2,subtree-prob=1,traversal={order}"
        ));
        let subtrees: [&[u64]; 6] = [&whole, &left, &right, &[3], &[4], &[5]];
        let (mut rest, mut wholes) = (&keys[..], Vec::new());
        while rest.len() > whole.len() {
            let subtree = subtrees
                .iter()
                .find(|subtree| rest.starts_with(subtree))
                .expect(order);
            wholes.push(subtree.len() == whole.len());
            rest = &rest[subtree.len()..];
        }
        assert_near(share(wholes, |whole| whole), 1.0 / 3.0, 0.02);
    }
    assert!(
        walks(&keys("tree-traversal:subtree-prob=0"))
            .iter()
            .all(|walk| descends(walk, 4))
    );
}
