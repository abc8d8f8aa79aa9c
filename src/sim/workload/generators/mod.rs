//! The workloads, a file per category.

mod adversarial;
mod application;
mod basic;
mod composite;
mod edge;
mod hierarchy;
mod learning;
mod markov;
mod protocol;
mod region;
mod replay;
mod size;
mod spatial;
mod statistical;
mod temporal;

use std::sync::LazyLock;

use super::definition::Definition;
use super::setup::{Built, Setup};
use super::spec::Spec;

pub(super) use size::{has_costs, has_sizes};

static CATALOGUE: LazyLock<Vec<Definition>> = LazyLock::new(|| {
    let categories = [
        ("basic", basic::WORKLOADS),
        ("statistical", statistical::WORKLOADS),
        ("spatial", spatial::WORKLOADS),
        ("multi-region", region::WORKLOADS),
        ("temporal", temporal::WORKLOADS),
        ("composite", composite::WORKLOADS),
        ("adversarial", adversarial::WORKLOADS),
        ("application", application::WORKLOADS),
        ("size-aware", size::WORKLOADS),
        ("trace-replay", replay::WORKLOADS),
        ("markov", markov::WORKLOADS),
        ("machine-learning", learning::WORKLOADS),
        ("hierarchy", hierarchy::WORKLOADS),
        ("edge-case", edge::WORKLOADS),
        ("protocol", protocol::WORKLOADS),
    ];
    let mut catalogue = Vec::new();
    for (category, workloads) in categories {
        for &(mut definition) in workloads {
            definition.category = category;
            catalogue.push(definition);
        }
    }
    catalogue
});

/// Every workload, grouped by category.
///
/// ```
/// let mut workloads = adaptive_cache::sim::workload::catalogue().iter();
/// let zipfian = workloads.find(|workload| workload.name() == "zipfian").unwrap();
/// assert_eq!(zipfian.parameters()[0].name(), "exponent");
/// ```
pub fn catalogue() -> &'static [Definition] {
    &CATALOGUE
}

pub(super) fn definition_of(name: &str) -> Option<&'static Definition> {
    CATALOGUE.iter().find(|definition| definition.name == name)
}

pub(super) fn build(setup: &mut Setup<'_>) -> Built {
    let definition = definition_of(setup.name).expect("a spec has a name from the catalogue");
    (definition.build)(setup)
}

pub(super) fn is_file(spec: &Spec) -> bool {
    spec.given.contains(&replay::PATH.name) || needs_belady(spec) && spec.children().any(is_file)
}

pub(super) fn needs_belady(spec: &Spec) -> bool {
    spec.name == adversarial::BELADY
}
