//! TLS, with certificates that `openssl` makes for each test.

use std::process::Command;

use adaptive_cache::NearErrorKind;
use tempfile::TempDir;

use super::database::Database;
use super::nodes::{Cluster, KEYS};
use super::replica::{
    Builder, all_follow, all_hold, all_track, builder, connect, connect_cluster, two,
};
use super::security::assert_discreet;
use super::server::Server;

/// An authority, and one certificate from it for 127.0.0.1, which servers and clients both use.
struct Certificates(TempDir);

impl Certificates {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let common = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
        let authority = "-subj /CN=authority -keyout ca.key -out ca.pem";
        let leaf = "-subj /CN=leaf -keyout leaf.key -out leaf.pem -CA ca.pem -CAkey ca.key \
                    -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
        for words in [authority, leaf] {
            let output = Command::new("openssl")
                .args(common.split(' ').chain(words.split(' ')))
                .current_dir(&folder)
                .output()
                .expect("openssl must be installed");
            assert!(output.status.success(), "{output:?}");
        }
        Self(folder)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    fn settings(&self) -> String {
        let folder = self.0.path().display();
        format!(
            "port 0\ntls-port PORT\ntls-cluster yes\ntls-ca-cert-file '{folder}/ca.pem'\n\
             tls-cert-file '{folder}/leaf.pem'\ntls-key-file '{folder}/leaf.key'"
        )
    }

    fn trusted_by(&self, builder: Builder) -> Builder {
        builder.tls_roots(self.read("ca.pem"))
    }

    fn shown_by(&self, builder: Builder) -> Builder {
        builder.tls_identity(self.read("leaf.pem"), self.read("leaf.key"))
    }
}

fn secure_url(server: &Server) -> String {
    server.url().replace("redis:", "rediss:")
}

#[test]
#[ignore = "starts redis-server"]
fn tracking_works_over_tls_and_certificates_are_checked() {
    let (ours, foreign) = (Certificates::new(), Certificates::new());
    let server = Server::with(&[&ours.settings(), "tls-auth-clients no"]);
    let url = secure_url(&server);
    let replicas = two(|| connect(ours.trusted_by(builder()), &url));
    replicas[0].write("key", "1");
    all_hold(&replicas, "key", "1");
    server.run("CLIENT KILL TYPE normal");
    all_track(&replicas, &server, "key");

    let lenient = Database::new().behind(builder()).fall_through(true);
    let error = connect(foreign.trusted_by(lenient), &url).unwrap_err();
    assert_eq!(error.kind(), NearErrorKind::Rejected, "{error}");
    assert!(error.to_string().contains("certificate"), "{error}");
    assert!(connect(builder(), &url).is_err());
    server.run("CONFIG SET tls-auth-clients yes");
    assert!(connect(ours.trusted_by(builder()), &url).is_err());
    connect(ours.shown_by(ours.trusted_by(builder())), &url).unwrap();
}

#[test]
#[ignore = "starts redis-server"]
fn a_cluster_takes_a_password_and_a_client_certificate() {
    let ours = Certificates::new();
    let user = "user shop on >hunter2 ~* +get +pttl +set +del +ping +client|tracking \
                +cluster|slots +asking";
    let cluster = Cluster::start(&[&ours.settings(), "requirepass sesame", user]);
    let shop = || ours.shown_by(ours.trusted_by(builder().credentials("shop", "hunter2")));
    let shown = format!("{:#?}", shop());
    assert!(!shown.contains("hunter2") && !shown.contains("PRIVATE"));
    let replicas = two(|| connect_cluster(shop(), &[secure_url(&cluster.nodes[0])]));
    for (node, key) in cluster.nodes.iter().zip(KEYS) {
        replicas[0].write(key, "1");
        all_hold(&replicas, key, "1");
        all_follow(&replicas, node, key, "2");
    }
    assert!(!format!("{replicas:#?}").contains("hunter2"));

    // A node other than the seed.
    cluster.nodes[2].run("ACL SETUSER shop off");
    let error = connect_cluster(shop(), &[secure_url(&cluster.nodes[0])]).unwrap_err();
    assert_eq!(error.kind(), NearErrorKind::Rejected, "{error}");
    assert_discreet(&error, "hunter2");
}
