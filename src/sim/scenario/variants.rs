//! The variants of a scenario: laying their changes over the document, and checking them together.

use std::collections::BTreeSet;

use super::document::Node;
use super::error::{Fault, Result};
use super::fields::Fields;
use super::run::Run;

/// More lines than a table or a chart can usefully hold.
const MAX_VARIANTS: usize = 32;

/// In all variants together. The outcomes keep each part's histograms, at 100 kB or more apiece.
const MAX_PARTS_IN_ALL: usize = 4_000;

/// The tables that a variant may change.
pub(super) const TABLES: [&str; 4] = ["traffic", "stores", "warmer", "budgets"];

#[derive(Clone, Debug)]
pub(super) struct Variant {
    pub(super) name: String,
    /// The whole document with its changes.
    document: Node,
    has_siblings: bool,
}

impl Variant {
    pub(super) fn fields(&self) -> Fields<'_> {
        Fields(&self.document)
    }

    /// Says that `fault` is this variant's, if there are others.
    pub(super) fn blame(&self, mut fault: Fault) -> Fault {
        if self.has_siblings {
            fault.message += &format!(" (in variant {:?})", self.name);
        }
        fault
    }
}

/// A document that lists no variants is one itself, called `name`.
pub(super) fn read(document: &Node, name: &str) -> Result<Vec<Variant>> {
    let variant = |name, has_siblings| Variant {
        name,
        document: document.clone(),
        has_siblings,
    };
    let Some(field) = document.field("variants") else {
        return Ok(vec![variant(name.to_owned(), false)]);
    };
    let list = field.list()?;
    if !(1..=MAX_VARIANTS).contains(&list.len()) {
        return Err(field.fault(format_args!("a scenario has 1 to {MAX_VARIANTS} variants")));
    }
    let mut variants: Vec<Variant> = Vec::new();
    for changes in list {
        let fields = changes.fields(&[&["name"], &TABLES[..]].concat())?;
        let name = fields.require("name")?;
        let mut next = variant(name.name()?, list.len() > 1);
        if variants.iter().any(|earlier| earlier.name == next.name) {
            return Err(name.fault("an earlier variant has this name"));
        }
        next.document.overlay(changes);
        variants.push(next);
    }
    Ok(variants)
}

/// Builds every variant, and gives the capacity of the first cache among them.
pub(super) fn check(variants: &[Variant]) -> Result<Option<usize>> {
    let (mut stores, mut budgets) = (BTreeSet::new(), BTreeSet::new());
    let (mut capacity, mut parts) = (None, 0);
    for variant in variants {
        let mut run = Run::build(variant.fields(), 0).map_err(|fault| variant.blame(fault))?;
        stores.append(&mut run.system.used);
        budgets.extend(run.system.budgets.used().map(|(name, _)| name.clone()));
        capacity = capacity.or(run.system.capacity);
        parts += run.system.part_count();
        if parts > MAX_PARTS_IN_ALL {
            return Err(variant.fields().require("variants")?.fault(format_args!(
                "together they have at most {MAX_PARTS_IN_ALL} stores, tiers and nodes"
            )));
        }
    }
    for variant in variants {
        check_used(variant.fields().get("stores"), "store", &stores)?;
        check_used(variant.fields().get("budgets"), "budget", &budgets)?;
    }
    Ok(capacity)
}

/// A table that no variant uses is most likely a misspelt change to another, which must not pass
/// unnoticed.
fn check_used(tables: Option<&Node>, what: &str, used: &BTreeSet<String>) -> Result<()> {
    let tables = tables.map(Node::entries).transpose()?;
    let Some((_, table)) = (tables.into_iter().flatten()).find(|(name, _)| !used.contains(*name))
    else {
        return Ok(());
    };
    let used = match Vec::from_iter(used.iter().map(String::as_str)).join(", ") {
        used if used.is_empty() => "none".to_owned(),
        used => used,
    };
    Err(table.fault(format_args!("nothing uses this {what}; in use: {used}")))
}
