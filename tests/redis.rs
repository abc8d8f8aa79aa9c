//! `NearCache` against real servers, which the tests start and stop:
//! `cargo test --features redis-tls --test redis -- --include-ignored`.

#[path = "redis"]
mod near {
    mod basics;
    mod cluster;
    mod coherence;
    mod database;
    mod nodes;
    mod origin;
    mod outages;
    mod replica;
    mod security;
    mod server;
    mod settings;
    #[cfg(feature = "redis-tls")]
    mod tls;
    mod traffic;
}
