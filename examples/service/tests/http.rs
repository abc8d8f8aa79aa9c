//! Starts the service on a free port, and drives it over HTTP.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

const PROGRAM: &str = env!("CARGO_BIN_EXE_adaptive-cache-service");

struct Server {
    process: Child,
    address: String,
    database: PathBuf,
}

impl Server {
    fn start(name: &str) -> Self {
        Self::with_arguments(name, &[])
    }

    fn with_arguments(name: &str, arguments: &[&str]) -> Self {
        let file = format!("{name}-{}.db", std::process::id());
        let database = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(file);
        let mut command = Command::new(PROGRAM);
        command
            .arg(&database)
            .arg("0")
            .args(arguments)
            .stdout(Stdio::piped());
        let mut server = Self {
            process: command.spawn().unwrap(),
            address: String::new(),
            database,
        };
        let output = BufReader::new(server.process.stdout.take().unwrap());
        let line = output.lines().next().unwrap().unwrap();
        server.address = line.replace("listening on http://", "");
        assert!(server.address.starts_with("127.0.0.1:"), "{line}");
        server
    }

    fn request(&self, method: &str, path: &str, body: &str) -> (u16, String) {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let length = body.len();
        let request = format!("{method} {path} HTTP/1.0\r\nContent-Length: {length}\r\n\r\n{body}");
        stream.write_all(request.as_bytes()).unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        let status = head.split(' ').nth(1).unwrap().parse().unwrap();
        (status, body.trim_end().to_owned())
    }

    fn get(&self, path: &str) -> (u16, String) {
        self.request("GET", path, "")
    }

    fn metric(&self, name: &str) -> f64 {
        let series = format!("adaptive_cache_{name}{{cache=\"products\"}} ");
        let page = self.get("/metrics").1;
        let value = page.lines().find_map(|line| line.strip_prefix(&series));
        value.expect(&page).parse().unwrap()
    }

    fn set_health(&self, health: &str) {
        assert_eq!(self.request("PUT", "/backend", health).0, 204);
    }

    fn backend_reads(&self) -> u64 {
        self.get("/backend").1.parse().unwrap()
    }

    fn await_misses(&self, count: u32) {
        let start = Instant::now();
        while self.metric("misses_total") < count.into() {
            assert!(
                start.elapsed().as_secs() < 30,
                "the requests did not arrive"
            );
        }
    }

    /// Changes the database without telling the service.
    fn bypass(&self, sql: &str) {
        let connection = rusqlite::Connection::open(&self.database).unwrap();
        connection.execute_batch(sql).unwrap();
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        let _ = std::fs::remove_file(&self.database);
    }
}

#[test]
fn reads_go_through_the_cache_and_writes_invalidate_it() {
    let server = Server::start("reads");
    assert_eq!(server.get("/products/7"), (200, "Product 7".into()));
    server.bypass("UPDATE products SET name = 'Changed'");
    assert_eq!(server.get("/products/7"), (200, "Product 7".into()));
    assert_eq!(server.get("/products/8"), (200, "Changed".into()));
    let counts = ["hits_total", "misses_total", "loads_total", "entries"];
    assert_eq!(counts.map(|name| server.metric(name)), [1.0, 2.0, 2.0, 2.0]);

    let name = "Baker's <b>dozen</b>; 13 × 🥐";
    assert_eq!(server.request("PUT", "/products/7", name).0, 204);
    assert_eq!(server.get("/products/7"), (200, name.into()));
    assert_eq!(server.request("DELETE", "/products/7", "").0, 204);
    assert_eq!(server.request("DELETE", "/products/7", "").0, 404);
    assert_eq!(server.get("/products/7").0, 404);
    assert_eq!(server.request("PUT", "/products/7", "Back").0, 204);
    assert_eq!(server.get("/products/7"), (200, "Back".into()));
}

#[test]
fn a_write_is_seen_at_once_while_others_read() {
    let server = Server::start("race");
    thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for version in (0..40).map(|version| version.to_string()) {
                assert_eq!(server.request("PUT", "/products/1", &version).0, 204);
                assert_eq!(server.get("/products/1"), (200, version));
            }
        });
        while !writer.is_finished() {
            assert_eq!(server.get("/products/1").0, 200);
        }
    });
}

#[test]
fn the_report_estimates_policies_and_capacities() {
    let server = Server::start("report");
    for id in (1..=100).cycle().take(300) {
        assert_eq!(server.get(&format!("/products/{id}")).0, 200);
    }
    let report = server.get("/report").1;
    for part in ["Hit ratio: 66.7 %", "s3-fifo", "At other capacities"] {
        assert!(report.contains(part), "{report}");
    }
}

#[test]
fn bad_requests_are_refused_and_errors_are_not_cached() {
    let server = Server::start("errors");
    assert_eq!(server.get("/products/seven").0, 400);
    let long = "x".repeat(4_097);
    assert_eq!(server.request("PUT", "/products/1", &long).0, 413);

    server.bypass("ALTER TABLE products RENAME TO away");
    let (status, cause) = server.get("/products/1");
    assert!(status == 500 && cause.contains("no such table"), "{cause}");
    server.bypass("ALTER TABLE away RENAME TO products");
    assert_eq!(server.get("/products/1"), (200, "Product 1".into()));
    assert_eq!(server.metric("load_failures_total"), 1.0);
}

#[test]
fn bad_arguments_name_their_cause() {
    let folder = env!("CARGO_TARGET_TMPDIR");
    for (arguments, cause) in [
        (&[][..], "usage"),
        (&["--help"], "usage"),
        (&[folder, "eighty"], "the port must be"),
        (&[folder, "0", "0"], "the lifetime must be"),
        (&[folder, "0"], "cannot open"),
    ] {
        let output = Command::new(PROGRAM).args(arguments).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && message.contains(cause),
            "{message}"
        );
    }
}

#[test]
fn in_an_outage_one_read_answers_every_client() {
    let server = Server::start("outage");
    assert_eq!(server.request("PUT", "/backend", "sideways").0, 400);
    server.set_health("down 60000");
    thread::scope(|scope| {
        let clients = Vec::from_iter((0..50).map(|_| scope.spawn(|| server.get("/products/1").0)));
        server.await_misses(50);
        server.set_health("down");
        // On a stalled machine, a client may have run out of time first.
        let statuses = Vec::from_iter(clients.into_iter().map(|client| client.join().unwrap()));
        assert!(
            statuses.iter().all(|status| [503, 504].contains(status)),
            "{statuses:?}"
        );
    });
    // A client is counted as a miss just before it joins the load, so the last may come too late.
    assert!((1..=2).contains(&server.backend_reads()));
    server.set_health("up");
    assert_eq!(server.get("/products/1"), (200, "Product 1".into()));
}

#[test]
fn an_outage_longer_than_the_lifetime_fails_no_request_for_a_cached_product() {
    const LIFETIME: Duration = Duration::from_millis(800);
    const PRODUCTS: u64 = 5;
    // Half of the refresh age.
    let back_off = LIFETIME * 3 / 8;
    let server = Server::with_arguments("grace", &[&LIFETIME.as_millis().to_string()]);
    let read_all = || {
        for id in 1..=PRODUCTS {
            let expected = (200, format!("Product {id}"));
            assert_eq!(server.get(&format!("/products/{id}")), expected);
        }
    };
    read_all();
    let (start, before) = (Instant::now(), server.backend_reads());
    server.set_health("down");
    let mut requests = 0;
    while start.elapsed() < 3 * LIFETIME || requests < 500 {
        read_all();
        requests += PRODUCTS;
    }
    // One probe for each back-off, but the first load after a product expires waits for none.
    let probes = server.backend_reads() - before;
    let most = PRODUCTS * (start.elapsed().div_duration_f64(back_off) as u64 + 3);
    assert!(
        (PRODUCTS..=most).contains(&probes),
        "{probes} for {requests} requests"
    );
    assert!(server.metric("stale_on_error_total") >= PRODUCTS as f64);
    assert_eq!(server.get("/products/999").0, 503);

    server.bypass("UPDATE products SET name = 'Changed'");
    server.set_health("up");
    while server.get("/products/1") != (200, "Changed".into()) {
        assert!(start.elapsed().as_secs() < 60, "it stayed stale");
    }
}

#[test]
fn a_read_that_outlasts_its_client_and_another_tenants_purge_fills_the_cache() {
    let server = Server::start("slow");
    assert_eq!(server.get("/products/2001").0, 200);
    server.set_health("up 60000");
    assert_eq!(server.get("/products/1").0, 504);
    assert_eq!(server.request("POST", "/tenants/2/purge", "").0, 204);
    server.set_health("up");
    (0..2).for_each(|_| assert_eq!(server.get("/products/1"), (200, "Product 1".into())));
    assert_eq!(server.backend_reads(), 2);
    assert_eq!(
        (server.get("/products/2001").0, server.backend_reads()),
        (200, 3)
    );
}

#[test]
fn searches_take_room_from_the_products_and_follow_writes() {
    let server = Server::start("budget");
    let long = "x".repeat(10_000);
    server.bypass(&format!(
        "UPDATE products SET name = '{long}' WHERE id <= 40"
    ));
    (1..=40).for_each(|id| assert_eq!(server.get(&format!("/products/{id}")).0, 200));
    let before = server.metric("budget_share");
    (100..150).for_each(|number| assert_eq!(server.get(&format!("/search/{number}")).0, 200));
    assert!(server.metric("budget_share") < before - 10_000.0);
    assert!(server.get("/report").1.contains("searches"));

    assert_eq!(server.get("/search/Tea"), (200, String::new()));
    assert_eq!(server.request("PUT", "/products/7", "Teapot").0, 204);
    assert_eq!(server.get("/search/Tea"), (200, "7 Teapot".into()));
}

#[test]
#[cfg(unix)]
fn the_products_outlast_a_restart() {
    let mut old = Server::start("restart");
    assert_eq!(old.get("/products/7").0, 200);
    let terminate = format!("kill -TERM {}", old.process.id());
    assert!(
        Command::new("sh")
            .args(["-c", &terminate])
            .status()
            .unwrap()
            .success()
    );
    assert!(old.process.wait().unwrap().success());
    let new = Server::start("restart");
    assert_eq!(
        (new.get("/products/7"), new.backend_reads()),
        ((200, "Product 7".into()), 0)
    );
}
