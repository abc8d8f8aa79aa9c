//! Settings that are refused before anything connects.

use std::error::Error;
use std::time::Duration;

use adaptive_cache::{ConfigError, NearError, NearErrorKind};

use super::replica::{Replica, builder, connect, connect_cluster};
use super::security::assert_discreet;
use super::server::free_port;

#[track_caller]
fn assert_refuses(attempt: Result<Replica, NearError>, setting: &str) {
    let error = attempt.unwrap_err();
    assert_eq!(error.kind(), NearErrorKind::Config, "{error}");
    let cause = error.source().unwrap().downcast_ref::<ConfigError>();
    assert!(cause.unwrap().setting().contains(setting), "{error}");
    assert_discreet(&error, "hunter2");
}

/// Where nothing listens, in case a setting is let through.
fn vacant() -> String {
    format!("127.0.0.1:{}", free_port())
}

#[test]
fn bad_settings_are_errors_that_name_them() {
    let (url, brief) = (format!("redis://{}", vacant()), Duration::from_micros(999));
    let cases = [
        (builder().timeout(Duration::ZERO), "timeout"),
        (builder().heartbeat(Duration::ZERO), "heartbeat"),
        (builder().origin_timeout(Duration::ZERO), "origin_timeout"),
        (builder().time_to_live(brief), "time_to_live"),
        (builder().fall_through(true), "fall_through"),
    ];
    for (builder, setting) in cases {
        assert_refuses(connect(builder, &url), setting);
    }
}

#[test]
fn bad_urls_are_errors_that_do_not_quote_them() {
    let at = vacant();
    let urls = [
        String::new(),
        format!("http://:hunter2@{at}"),
        format!("redis://:hunter2@{at}/first"),
        format!("redis://:hunter2/@{at}"),
        // A user and a password that would pass for a host and a port.
        format!("redis://{at}#hunter2@{at}"),
        format!("redis://{at}?hunter2@{at}"),
        format!("redis://{at}/hunter2@{at}"),
        // A password whose middle would.
        format!("redis://:hunter2@{at}#hunter2@{at}"),
        format!("redis://shop:hunter2@{at}?hunter2@{at}"),
        #[cfg(not(feature = "redis-tls"))]
        format!("rediss://:hunter2@{at}"),
    ];
    for url in urls {
        assert_refuses(connect(builder(), &url), "url");
    }
    let plain = format!("redis://{at}");
    let clusters: [&[String]; 3] = [
        &[],
        &[plain, format!("redis://:hunter2@{at}")],
        &["redis+unix:///no/such/socket".to_owned()],
    ];
    for urls in clusters {
        assert_refuses(connect_cluster(builder(), urls), "urls");
    }
}

#[test]
#[cfg(feature = "redis-tls")]
fn bad_certificates_are_errors() {
    let (plain, secure) = (
        format!("redis://{}", vacant()),
        format!("rediss://{}", vacant()),
    );
    assert_refuses(
        connect(builder().tls_roots("hunter2"), &secure),
        "tls_roots",
    );
    for url in [plain, secure] {
        let identity = builder().tls_identity("", "hunter2");
        assert_refuses(connect(identity, &url), "tls_identity");
    }
}
