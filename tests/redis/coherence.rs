//! What makes a local copy go, on one healthy server.

use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Instant;

use super::replica::{
    Hooked, all_follow, all_hold, builder, builder_with, connect, is_pending, pair, some, wait,
};
use super::server::{PATIENCE, Server, eventually};
use super::traffic;

#[test]
#[ignore = "starts redis-server"]
fn any_write_drops_every_copy_of_its_key_and_no_other() {
    let server = Server::start();
    let replicas = pair(&server, builder);
    all_follow(&replicas, &server, "bystander", "0");
    let writes: [(&dyn Fn(), _); 7] = [
        (&|| replicas[0].write("key", "2"), some("2")),
        (&|| assert!(replicas[1].delete("key")), None),
        (&|| server.run("SET key 3"), some("3")),
        (&|| server.run("APPEND key 4"), some("14")),
        (&|| server.run("DEL key"), None),
        (&|| server.run("RENAME key elsewhere"), None),
        (&|| server.run("EXPIRE key 3600"), some("1")),
    ];
    for (write, expected) in writes {
        server.run("SET key 1");
        replicas.iter().for_each(|replica| replica.catch_up());
        all_hold(&replicas, "key", "1");
        write();
        for replica in &replicas {
            replica.comes_to_drop("key");
            assert_eq!(replica.read("key"), expected);
            assert_eq!(replica.peek("bystander"), some("0"));
        }
    }
}

#[test]
#[ignore = "starts redis-server"]
fn a_key_that_was_absent_is_seen_once_written() {
    let server = Server::start();
    let replicas = pair(&server, builder);
    for replica in &replicas {
        assert_eq!((replica.read("key"), replica.local_len()), (None, 1));
    }
    all_follow(&replicas, &server, "key", "1");
}

#[test]
#[ignore = "starts redis-server"]
fn a_flush_empties_the_local_tier() {
    let server = Server::start();
    let replicas = pair(&server, builder);
    for flush in ["FLUSHALL", "FLUSHDB", "FLUSHALL ASYNC"] {
        server.run("MSET a 1 b 2");
        all_hold(&replicas, "a", "1");
        all_hold(&replicas, "b", "2");
        server.run(flush);
        for replica in &replicas {
            replica.comes_to_be_empty();
            assert_eq!(replica.read("a"), None);
        }
    }
}

#[test]
#[ignore = "starts redis-server"]
fn eviction_by_the_server_drops_the_copies() {
    let server = Server::with(&["maxmemory-policy allkeys-random"]);
    let replicas = pair(&server, builder);
    all_follow(&replicas, &server, "key", "1");
    server.run("CONFIG SET maxmemory 1");
    for replica in &replicas {
        replica.comes_to_drop("key");
        let error = replica.try_write("key", "2").unwrap_err();
        assert!(error.to_string().contains("OOM"), "{error}");
    }
}

#[test]
#[ignore = "starts redis-server"]
fn a_full_tracking_table_leaves_nothing_stale() {
    let server = Server::with(&["tracking-table-max-keys 2"]);
    let replicas = pair(&server, builder);
    for value in ["old", "new"] {
        for key in (0..20).map(|key| key.to_string()) {
            server.run(&format!("SET {key} {value}"));
            for replica in &replicas {
                replica.catch_up();
                assert_eq!(replica.read(&key), some(value));
            }
        }
    }
}

#[test]
#[ignore = "starts redis-server"]
fn an_invalidation_that_overtakes_a_read_wins() {
    let server = Server::start();
    // The read of "old" stops between the server's reply and the storing of its value.
    let gate = Arc::new(Barrier::new(2));
    let held = Arc::clone(&gate);
    let codec = Hooked(Box::new(move |value| {
        if value == "old" {
            held.wait();
            held.wait();
        }
        Ok(())
    }));
    let reader = connect(builder_with(codec), &server.url()).unwrap();
    let writer = connect(builder(), &server.url()).unwrap();
    let overtakers: [(&dyn Fn(), _); 4] = [
        (&|| writer.write("key", "new"), some("new")),
        (&|| reader.write("key", "new"), some("new")),
        (&|| server.run("FLUSHALL"), None),
        (
            &|| {
                server.run("CLIENT KILL TYPE normal");
                server.run("SET key new");
                eventually("it has reconnected", || {
                    reader.try_write("other", "").is_ok()
                });
            },
            some("new"),
        ),
    ];
    for (overtake, expected) in overtakers {
        server.run("SET key old");
        reader.catch_up();
        let slow = reader.clone();
        let slow = thread::spawn(move || slow.read("key"));
        gate.wait();
        overtake();
        reader.catch_up();
        assert_eq!(reader.read("key"), expected, "a later read does not join");
        gate.wait();
        assert_eq!(slow.join().unwrap(), some("old"));
        assert_eq!(reader.read("key"), expected);
    }
}

#[test]
#[ignore = "starts redis-server"]
fn a_replica_reads_its_own_writes() {
    let server = Server::start();
    for replica in pair(&server, builder) {
        for round in (0..100).map(|round| round.to_string()) {
            replica.write("key", &round);
            assert_eq!(replica.read("key"), some(&round));
            assert_eq!(replica.peek("key"), some(&round), "one read caches it");
        }
        replica.delete("key");
        assert_eq!(replica.read("key"), None);
    }
}

#[test]
#[ignore = "starts redis-server"]
fn cancelled_calls_strand_nobody_and_leave_nothing_stale() {
    let server = Server::start();
    let replicas = pair(&server, builder);
    server.run("MSET read 1 written old");
    all_hold(&replicas, "written", "old");
    let replica = &replicas[0];

    server.pause();
    let (mut first, mut second) = (Box::pin(replica.get("read")), Box::pin(replica.get("read")));
    assert!(is_pending(&mut first) && is_pending(&mut second));
    drop(first);
    server.resume();
    assert_eq!(wait(second).unwrap(), some("1"));

    let new = "new".to_owned();
    server.run("CLIENT PAUSE 600000 WRITE");
    let mut write = Box::pin(replica.insert("written", &new));
    assert!(is_pending(&mut write));
    eventually("it has arrived", || server.count("blocked_clients:") == 1);
    drop(write);
    assert_eq!(replica.peek("written"), None);
    server.run("CLIENT UNPAUSE");
    all_hold(&replicas, "written", "new");
}

#[test]
#[ignore = "starts redis-server"]
fn invalidations_reach_a_task_that_never_yields() {
    let server = Server::start();
    server.run("SET key old");
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    runtime.unwrap().block_on(async {
        let cache = tokio::spawn(async move {
            builder()
                .connect(&server.url())
                .await
                .map(|it| (it, server))
        });
        let (cache, server) = cache.await.unwrap().unwrap();
        assert_eq!(cache.get("key").await.unwrap(), some("old"));
        server.run("SET key new");
        let began = Instant::now();
        while cache.get("key").await.unwrap() == some("old") {
            assert!(began.elapsed() < PATIENCE);
        }
    });
}

#[test]
#[ignore = "starts redis-server"]
fn every_replica_agrees_with_the_server_once_the_writers_stop() {
    let server = Server::start();
    let replicas = pair(&server, builder);
    let keys = ["a", "b", "c"].map(str::to_owned);
    traffic::during(&replicas, &keys, traffic::Errors::Forbidden, |more| {
        for round in 0..20 {
            server.run(&format!("SET {} plain-{round}", keys[round % keys.len()]));
            more();
        }
    });
    traffic::assert_agreement(&replicas, &keys, |key| server.ask(&format!("GET {key}")));
}
