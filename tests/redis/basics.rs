//! Reading, writing, formats and lifetimes.

use std::error::Error;
use std::num::ParseIntError;
use std::pin::pin;
use std::time::{Duration, Instant};

use adaptive_cache::NearErrorKind;

use super::replica::{
    Hooked, all_hold, builder, builder_with, connect, is_pending, pair, some, wait,
};
use super::server::{Server, eventually};

const GETS: &str = "cmdstat_get:calls=";
const HOUR: Duration = Duration::from_secs(3_600);

#[test]
#[ignore = "starts redis-server"]
fn a_key_is_fetched_once_and_then_served_locally() {
    let server = Server::start();
    let [a, b] = pair(&server, builder);
    a.write("ada", "36");
    for replica in [&a, &b] {
        for answer in replica.crowd("ada") {
            assert_eq!(answer.unwrap(), some("36"));
        }
        let before = replica.stats();
        for _ in 0..10 {
            assert_eq!(replica.read("ada"), some("36"));
            assert_eq!(replica.read("nobody"), None);
        }
        let after = replica.stats();
        assert_eq!(before.hits + before.misses, 16);
        assert_eq!(
            (after.hits, after.misses),
            (before.hits + 19, before.misses + 1)
        );
    }
    assert_eq!(server.count(GETS), 4);
}

#[test]
#[ignore = "starts redis-server"]
fn a_local_hit_allocates_nothing() {
    let server = Server::start();
    let replica = connect(builder(), &server.url()).unwrap();
    // Cloning an empty string allocates nothing either.
    replica.write("empty", "");
    let hit = || assert!(!is_pending(&mut pin!(replica.get("empty"))));
    replica.comes_to_hold("empty", "");
    hit();
    let counted = allocation_counter::measure(|| (0..100).for_each(|_| hit()));
    assert_eq!(counted.count_total, 0);
}

#[test]
#[ignore = "starts redis-server"]
fn a_miss_and_a_write_are_small() {
    let server = Server::start();
    let (replica, value) = (connect(builder(), &server.url()).unwrap(), String::new());
    // So that what the local tier takes to store the answer is not counted.
    server.pause();
    let begin = || assert!(is_pending(&mut pin!(replica.get("key"))));
    let miss = allocation_counter::measure(begin).bytes_max;
    let write = size_of_val(&replica.insert("key", &value));
    assert!(miss < 8_192 && write < 2_048, "{miss} and {write} bytes");
}

#[test]
#[ignore = "starts redis-server"]
fn other_programs_share_the_keys_under_the_prefix() {
    let server = Server::start();
    let replicas = pair(&server, || builder().prefix("ages:"));
    let other = connect(builder().prefix("sizes:"), &server.url()).unwrap();
    replicas[0].write("ada", "36");
    assert_eq!(server.ask::<Vec<String>>("KEYS *"), ["ages:ada"]);
    assert_eq!(server.ask::<String>("GET ages:ada"), "36");
    assert_eq!(other.read("ada"), None);
    all_hold(&replicas, "ada", "36");
    server.run("INCR ages:ada");
    all_hold(&replicas, "ada", "37");

    for key in ["", "ages:", "two words\r\nFLUSHALL", "größe {tag} *"] {
        replicas[0].write(key, "old");
        all_hold(&replicas, key, "old");
        replicas[0].write(key, "new");
        all_hold(&replicas, key, "new");
    }
    assert!(replicas[1].delete("ada"));
    assert!(!replicas[1].delete("ada"));
    assert_eq!(server.ask::<u32>("DBSIZE"), 4);
}

#[test]
#[ignore = "starts redis-server"]
fn the_url_picks_the_database_or_a_unix_socket() {
    let server = Server::start();
    let second = connect(builder(), &format!("{}/2", server.url())).unwrap();
    let url = format!("redis+unix://{}", server.socket().display());
    let usual = connect(builder(), &url).unwrap();
    second.write("key", "second");
    usual.write("key", "usual");
    second.comes_to_hold("key", "second");
    usual.comes_to_hold("key", "usual");
    server.run("COPY key key DB 2 REPLACE");
    second.comes_to_hold("key", "usual");

    let error = connect(builder(), &format!("{}/99", server.url())).unwrap_err();
    assert_eq!(error.kind(), NearErrorKind::Rejected, "{error}");
}

#[test]
#[ignore = "starts redis-server"]
fn a_value_that_does_not_decode_is_an_error_naming_the_key() {
    let server = Server::start();
    let numbers = || Hooked(Box::new(|text| Ok(text.parse::<u32>().map(drop)?)));
    let replicas = pair(&server, || {
        let origin = |_| async { Ok::<_, String>(some("0")) };
        let builder = builder_with(numbers()).prefix("ages:");
        builder.origin(origin).fall_through(true)
    });
    server.run("SET ages:ada young");
    server.run("RPUSH ages:list 1");
    for replica in &replicas {
        let error = replica.try_read("ada").unwrap_err();
        assert_eq!(error.kind(), NearErrorKind::Decode);
        assert_eq!(error.key(), Some("ages:ada"));
        assert!(error.to_string().contains("\"ages:ada\""), "{error}");
        assert!(error.source().unwrap().is::<ParseIntError>());

        let error = replica.try_read("list").unwrap_err();
        assert_eq!(error.kind(), NearErrorKind::Rejected);
        assert!(
            error
                .to_string()
                .contains("ages:list\": Redis answered WRONGTYPE")
        );

        let error = replica.try_write("ada", "old").unwrap_err();
        assert_eq!(error.kind(), NearErrorKind::Encode);
        assert_eq!(replica.local_len(), 0);
    }
    assert_eq!(server.ask::<String>("GET ages:ada"), "young");
    replicas[0].write("ada", "36");
    all_hold(&replicas, "ada", "36");
}

#[test]
#[ignore = "starts redis-server"]
fn writes_carry_their_time_to_live() {
    let server = Server::start();
    let [a, b] = pair(&server, || builder().time_to_live(HOUR));
    let left = || server.ask::<i64>("TTL key");
    a.write("key", "1");
    assert!((3_000..=3_600).contains(&left()));
    a.write_for("key", "2", 2 * HOUR);
    assert!((6_600..=7_200).contains(&left()));
    a.write_for("key", "3", Duration::MAX);
    assert_eq!(left(), -1);
    b.comes_to_hold("key", "3");
    a.write_for("key", "4", Duration::from_micros(999));
    assert_eq!(left(), -2);
    b.comes_to_drop("key");
}

#[test]
#[ignore = "starts redis-server"]
fn a_copy_never_outlasts_its_key() {
    // The server then expires a key only when it is asked for, and so reports nothing.
    let server = Server::with(&["enable-debug-command yes"]);
    server.run("DEBUG SET-ACTIVE-EXPIRE 0");
    let replicas = pair(&server, builder);
    let (lifetime, mut written) = (Duration::from_millis(500), Instant::now());
    eventually("both hold the key", || {
        replicas[0].write_for("key", "brief", lifetime);
        written = Instant::now();
        replicas.iter().all(|replica| {
            replica.read("key");
            replica.peek("key").is_some()
        })
    });
    eventually("the copies expire", || {
        let overdue = written.elapsed() >= lifetime;
        let held = replicas.iter().any(|replica| replica.peek("key").is_some());
        assert!(!(overdue && held));
        !held
    });
    assert_eq!(server.count("expired_keys:"), 0);
}

#[test]
#[ignore = "starts redis-server"]
fn the_local_time_to_live_bounds_what_redis_does_not_report() {
    let server = Server::start();
    let brief = || builder().local_time_to_live(Duration::from_millis(200));
    let replicas = pair(&server, brief);
    replicas[0].write_for("key", "1", HOUR);
    all_hold(&replicas, "key", "1");
    server.run("SWAPDB 0 1");
    for replica in &replicas {
        replica.comes_to_drop("key");
        assert_eq!(replica.read("key"), None);
    }
}

#[test]
#[ignore = "starts redis-server"]
fn a_weigher_bounds_the_local_tier() {
    let server = Server::start();
    let weighed = builder().name("pages").weigher(|_, page| page.len());
    let replica = connect(weighed, &server.url()).unwrap();
    for (key, size) in [("a", 400), ("b", 400), ("c", 400), ("huge", 1_001)] {
        let page = "x".repeat(size);
        replica.write(key, &page);
        assert_eq!(replica.read(key), Some(page));
    }
    assert_eq!((replica.local_len(), replica.peek("huge")), (2, None));
    assert!(format!("{replica:?}").contains("pages"));
}

#[test]
#[ignore = "starts redis-server"]
fn the_last_handle_closes_the_connection() {
    let server = Server::start();
    let first = connect(builder(), &server.url()).unwrap();
    let second = first.clone();
    drop(first);
    assert_eq!(wait(second.get("key")).unwrap(), None);
    assert_eq!(server.count("tracking_clients:"), 1);
    drop(second);
    eventually("it is closed", || server.count("tracking_clients:") == 0);
}
