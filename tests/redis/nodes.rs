//! A cluster of three primaries.

use super::replica::{Builder, Replica, connect_cluster, two};
use super::server::{Server, eventually, free_port};

/// A key of each node, by its slot: 3300, 7365 and 15495.
pub(crate) const KEYS: [&str; 3] = ["b", "c", "a"];

/// A node that has no slots and knows no other, and the port of its bus.
pub(crate) fn blank_node(extra: &[String]) -> (Server, u16) {
    let bus = free_port();
    let bus_port = format!("cluster-port {bus}");
    // However busy the machine, no node is taken for dead.
    let mut settings = vec![
        "cluster-enabled yes",
        "cluster-node-timeout 600000",
        &bus_port,
    ];
    settings.extend(extra.iter().map(String::as_str));
    (Server::with(&settings), bus)
}

pub(crate) struct Cluster {
    pub(crate) nodes: Vec<Server>,
    settings: Vec<String>,
}

impl Cluster {
    pub(crate) fn start(settings: &[&str]) -> Self {
        let mut cluster = Self {
            nodes: Vec::new(),
            settings: settings.iter().map(|&line| line.to_owned()).collect(),
        };
        for (epoch, slots) in (1..).zip(["0 5460", "5461 10922", "10923 16383"]) {
            cluster.add_node(|node| {
                node.run(&format!("CLUSTER SET-CONFIG-EPOCH {epoch}"));
                node.run(&format!("CLUSTER ADDSLOTSRANGE {slots}"));
            });
        }
        cluster.wait_until_formed();
        cluster
    }

    pub(crate) fn add_node(&mut self, prepare: impl FnOnce(&Server)) {
        let (node, bus) = blank_node(&self.settings);
        prepare(&node);
        for elder in &self.nodes {
            elder.run(&format!("CLUSTER MEET 127.0.0.1 {} {bus}", node.port));
        }
        self.nodes.push(node);
    }

    pub(crate) fn wait_until_formed(&self) {
        for node in &self.nodes {
            eventually("the cluster has formed", || {
                let peers: String = node.ask("CLUSTER NODES");
                let known = peers.lines().filter(|peer| !peer.contains("handshake"));
                known.count() == self.nodes.len()
                    && node
                        .ask::<String>("CLUSTER INFO")
                        .contains("cluster_state:ok")
            });
        }
    }

    /// Two replicas that are told of the first node alone.
    pub(crate) fn pair(&self, builder: impl Fn() -> Builder) -> [Replica; 2] {
        two(|| connect_cluster(builder(), &[self.nodes[0].url()]))
    }

    pub(crate) fn id(&self, node: usize) -> String {
        self.nodes[node].ask("CLUSTER MYID")
    }

    /// Moves the slot of `key` as `redis-cli` would, a key at a time, with `meanwhile` between steps.
    pub(crate) fn move_slot(&self, key: &str, from: usize, to: usize, meanwhile: &dyn Fn()) {
        let (source, target) = (&self.nodes[from], &self.nodes[to]);
        let slot: u16 = source.ask(&format!("CLUSTER KEYSLOT {key}"));
        target.run(&format!(
            "CLUSTER SETSLOT {slot} IMPORTING {}",
            self.id(from)
        ));
        source.run(&format!("CLUSTER SETSLOT {slot} MIGRATING {}", self.id(to)));
        loop {
            meanwhile();
            let next: Vec<String> = source.ask(&format!("CLUSTER GETKEYSINSLOT {slot} 1"));
            let Some(next) = next.first() else { break };
            source.run(&format!("MIGRATE 127.0.0.1 {} {next} 0 60000", target.port));
        }
        for node in [target, source].into_iter().chain(&self.nodes) {
            node.run(&format!("CLUSTER SETSLOT {slot} NODE {}", self.id(to)));
        }
        meanwhile();
    }
}
