//! The near cache's bound on staleness.

use std::time::Duration;

use crate::support::proxy::Proxy;
use crate::support::replica::{builder, connect, is_pending, one, some};
use crate::support::server::{Server, eventually};
use crate::{alone, suspend};

/// Over `heartbeat` + `timeout`, and within the life of a local copy.
const NAP: Duration = Duration::from_secs(30);

#[test]
#[ignore = "starts redis-server"]
fn copies_are_not_served_after_a_suspension_until_the_server_has_answered() {
    let _alone = alone();
    let server = Server::start();
    let proxy = Proxy::before(&server);
    let settings = || {
        let builder = builder().heartbeat(Duration::from_millis(50));
        builder.timeout(NAP / 2).local_time_to_live(10 * NAP)
    };
    let replica = one(|| connect(settings(), &proxy.url()));
    server.run("MSET changed old unchanged same");
    replica.comes_to_hold("changed", "old");
    replica.comes_to_hold("unchanged", "same");

    proxy.cut();
    server.run("SET changed new");
    assert_eq!(replica.read("changed"), some("old"));
    suspend(NAP);
    assert_eq!(replica.peek("unchanged"), None);
    assert!(!replica.is_tracking());
    assert!(is_pending(&mut Box::pin(replica.get("changed"))));

    proxy.heal();
    assert_eq!(replica.read("changed"), some("new"));
    eventually("the other copy is served again", || {
        replica.peek("unchanged") == some("same")
    });
}
