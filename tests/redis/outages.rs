//! One server that drops connections, goes silent, stops and comes back.

use std::time::{Duration, Instant};

use adaptive_cache::NearErrorKind::{Timeout, Unavailable};

use super::database::Database;
use super::replica::{
    HASTY, all_follow, all_hold, all_track, builder, connect, hasty, pair, some, wait,
};
use super::server::{Server, eventually};
use super::traffic;

#[test]
#[ignore = "starts redis-server"]
fn a_killed_connection_empties_the_tier_and_tracking_comes_back() {
    let server = Server::start();
    let replicas = pair(&server, builder);
    server.run("SET key 0");
    for round in 0..3 {
        all_hold(&replicas, "key", &round.to_string());
        assert!(server.ask::<u32>("CLIENT KILL TYPE normal") >= 2);
        server.run("INCR key");
        for replica in &replicas {
            replica.comes_to_be_empty();
            assert_eq!(replica.read("key"), Some((round + 1).to_string()));
        }
    }
    all_follow(&replicas, &server, "key", "last");
}

#[test]
#[ignore = "starts redis-server"]
fn nothing_is_cached_until_tracking_is_back_and_attempts_back_off() {
    let (server, database) = (Server::start(), Database::new());
    let replicas = pair(&server, || database.behind(builder()).fall_through(true));
    all_follow(&replicas, &server, "key", "stored");

    server.run("ACL SETUSER default -client|tracking");
    let (attempts, began) = (server.count("cmdstat_hello:calls="), Instant::now());
    server.run("CLIENT KILL TYPE normal");
    replicas.iter().for_each(|it| it.comes_to_be_empty());
    eventually("one has tried five times", || {
        for replica in &replicas {
            assert_eq!(replica.read("key"), some("row key"));
            assert!(replica.local_len() == 0 && !replica.is_tracking());
        }
        server.count("cmdstat_hello:calls=") >= attempts + 9
    });
    assert!(began.elapsed() >= Duration::from_millis(25 + 50 + 100 + 200));
    let error = replicas[0].try_write("key", "new").unwrap_err();
    assert!(error.kind() == Unavailable && error.to_string().contains("client|tracking"));

    server.run("ACL SETUSER default +client|tracking");
    all_hold(&replicas, "key", "stored");
    all_follow(&replicas, &server, "key", "new");
}

#[test]
#[ignore = "starts redis-server"]
fn a_silent_server_empties_the_tier_without_any_call() {
    let server = Server::start();
    let replicas = pair(&server, hasty);
    all_follow(&replicas, &server, "key", "old");
    server.pause();
    for replica in &replicas {
        replica.comes_to_be_empty();
        assert!(!replica.is_tracking());
        let error = replica.try_read("key").unwrap_err();
        assert!(matches!(error.kind(), Unavailable | Timeout), "{error}");
    }
    server.resume();
    all_hold(&replicas, "key", "old");
    all_follow(&replicas, &server, "key", "new");
}

#[test]
#[ignore = "starts redis-server"]
fn every_call_times_out_or_falls_through() {
    let (server, database) = (Server::start(), Database::new());
    // With no pings, only the calls' own limits can end them.
    let limited = || builder().timeout(HASTY);
    let [strict, _] = pair(&server, || database.behind(limited()));
    let [lenient, _] = pair(&server, || database.behind(limited()).fall_through(true));
    eventually("it is connected", || lenient.is_tracking());
    server.pause();
    let calls: [&(dyn Fn() -> _ + Sync); 4] = [
        &|| strict.crowd("key").pop().unwrap().unwrap_err(),
        &|| lenient.try_write("written", "1").unwrap_err(),
        &|| wait(strict.remove("removed")).unwrap_err(),
        &|| connect(limited(), &server.url()).unwrap_err(),
    ];
    std::thread::scope(|scope| {
        for call in calls {
            scope.spawn(move || {
                let error = call();
                assert_eq!(error.kind(), Timeout);
                assert!(error.to_string().ends_with("did not answer within 700ms"));
            });
        }
        assert_eq!(lenient.read("key"), some("row key"));
    });
    assert_eq!(database.calls(), 1);
}

#[test]
#[ignore = "starts redis-server"]
fn a_stopped_server_gives_errors_or_the_origin_until_it_restarts() {
    let (mut server, database) = (Server::start(), Database::new());
    let lenient = || database.behind(builder()).fall_through(true);
    let mut replicas = [database.behind(builder()), lenient()]
        .map(|builder| connect(builder, &server.url()).unwrap())
        .to_vec();
    all_follow(&replicas, &server, "key", "old");
    server.stop();
    replicas.iter().for_each(|it| it.comes_to_be_empty());

    let address = format!("127.0.0.1:{}", server.port);
    let errors = [
        replicas[0].try_read("key").unwrap_err(),
        replicas[1].try_write("key", "new").unwrap_err(),
        connect(builder(), &server.url()).unwrap_err(),
    ];
    for error in errors {
        assert!(error.kind() == Unavailable && error.to_string().contains(&address));
    }
    replicas.push(connect(lenient(), &server.url()).unwrap());
    for replica in &replicas[1..] {
        for answer in replica.crowd("7") {
            assert_eq!(answer.unwrap(), some("row 7"));
        }
        assert_eq!(replica.local_len(), 0);
    }
    assert_eq!(database.calls(), 2);

    server.restart();
    all_track(&replicas, &server, "key");
}

#[test]
#[ignore = "starts redis-server"]
fn replicas_agree_after_kills_under_load() {
    let server = Server::start();
    let replicas = pair(&server, builder);
    let keys = ["a", "b", "c"].map(str::to_owned);
    traffic::during(&replicas, &keys, traffic::Errors::OutagesAllowed, |more| {
        for _ in 0..4 {
            more();
            server.run("CLIENT KILL TYPE normal");
            server.run("MSET a plain b plain c plain");
        }
        more();
    });
    traffic::assert_agreement(&replicas, &keys, |key| server.ask(&format!("GET {key}")));
}
