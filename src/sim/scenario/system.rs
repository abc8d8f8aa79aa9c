//! Building the stores of a scenario by following their names.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::budgets::Budgets;
use super::document::{Node, Value};
use super::error::Result;
use super::meter::Meter;
use super::outcome::PartOutcome;
use super::recorder::Recorder;
use crate::sim::datastore::{CachedStore, Store};
use crate::sim::engine::{Figures, Handle};

/// Counts multiply down the nesting, so it is their product that needs a limit.
pub(super) const MAX_PARTS: usize = 1_000;
/// An operation is polled through every level, so the nesting must fit the stack.
const MAX_NESTING: usize = 16;

/// A store, and how to get its statistics.
pub(super) type Built = (Rc<dyn Store>, Box<dyn Fn() -> Figures>);

/// Builds a store from its name and its table.
type Build = fn(&mut System<'_>, &str, &Node) -> Result<Built>;

/// A `type` of store, and how to build one.
pub(super) type Kind = (&'static str, Build);

pub(super) fn built<S: Store + 'static>(store: Rc<S>, figures: fn(&S) -> Figures) -> Built {
    (store.clone(), Box::new(move || figures(&store)))
}

/// A store, tier or node, and how to get its statistics when the run is over.
struct Part {
    name: String,
    kind: &'static str,
    figures: Box<dyn Fn() -> Figures>,
}

/// Each mention of a store's name builds a store of its own from that table.
pub(super) struct System<'a> {
    pub(super) sim: Handle,
    /// Whether the traffic's requests have sizes.
    pub(super) has_sizes: bool,
    pub(super) budgets: Budgets,
    recorder: Rc<RefCell<Recorder>>,
    kinds: &'static [Kind],
    tables: &'a BTreeMap<String, Node>,
    /// The names and types of the stores being built, outermost first.
    pub(super) nesting: Vec<(&'a str, &'static str)>,
    /// Outermost first. A store reserves its place before what is behind it is built.
    parts: Vec<Option<Part>>,
    pub(super) used: BTreeSet<String>,
    /// Innermost first.
    pub(super) cached_stores: Vec<Rc<CachedStore>>,
    /// That of the first cache that has one.
    pub(super) capacity: Option<usize>,
}

/// A place among the parts, counted against the limit.
pub(super) struct Place(usize);

impl<'a> System<'a> {
    pub(super) fn new(
        sim: Handle,
        recorder: Rc<RefCell<Recorder>>,
        kinds: &'static [Kind],
        stores: &'a Node,
        has_sizes: bool,
    ) -> Result<Self> {
        let tables = stores.entries()?;
        if !(1..=MAX_PARTS).contains(&tables.len()) {
            return Err(stores.fault(format_args!("a scenario names 1 to {MAX_PARTS} stores")));
        }
        for (name, table) in tables {
            table.check_name(name)?;
        }
        Ok(Self {
            sim,
            has_sizes,
            budgets: Budgets::default(),
            recorder,
            kinds,
            tables,
            nesting: Vec::new(),
            parts: Vec::new(),
            used: BTreeSet::new(),
            cached_stores: Vec::new(),
            capacity: None,
        })
    }

    /// Builds the store whose name `mention` holds.
    pub(super) fn store(&mut self, mention: &Node) -> Result<Rc<dyn Store>> {
        let names = self
            .tables
            .iter()
            .map(|(n, t)| (n.as_str(), (n.as_str(), t)));
        let (name, table) = mention.choice(&names.collect::<Vec<_>>())?;
        if self.nesting.iter().any(|(outer, _)| *outer == name) {
            let chain: Vec<&str> = self.nesting.iter().map(|(name, _)| *name).collect();
            let chain = chain.join(" > ");
            return Err(mention.fault(format_args!("a store is behind itself: {chain} > {name}")));
        }
        if self.nesting.len() == MAX_NESTING {
            return Err(mention.fault(format_args!("stores nest at most {MAX_NESTING} deep")));
        }
        let kinds = self.kinds.iter().map(|&kind| (kind.0, kind));
        let (kind, build) = table.kind("type", &kinds.collect::<Vec<_>>())?;
        self.used.insert(name.to_owned());
        let place = self.reserve(mention)?;
        self.nesting.push((name, kind));
        let (store, figures) = build(self, name, table)?;
        self.nesting.pop();
        self.fill(place, name.to_owned(), kind, figures);
        Ok(store)
    }

    /// Builds the stores of a list of names, or of `{ store = NAME, count = N }`.
    pub(super) fn stores(&mut self, mentions: &Node) -> Result<Vec<Rc<dyn Store>>> {
        match &mentions.value {
            Value::List(names) => names.iter().map(|name| self.store(name)).collect(),
            Value::Table(_) => {
                let fields = mentions.fields(&["store", "count"])?;
                let count = fields.require("count")?.count(1..=MAX_PARTS as u64)?;
                let name = fields.require("store")?;
                (0..count).map(|_| self.store(name)).collect()
            }
            _ => Err(mentions.expected("a list of names, or { store = \"name\", count = 3 }")),
        }
    }

    /// Counts what reaches `store` as load on the backing store.
    pub(super) fn metered(&self, store: Rc<dyn Store>) -> Rc<dyn Store> {
        let recorder = Rc::clone(&self.recorder);
        Rc::new(Meter { store, recorder })
    }

    pub(super) fn reserve(&mut self, cause: &Node) -> Result<Place> {
        if self.parts.len() == MAX_PARTS {
            return Err(cause.fault(format_args!(
                "a system has at most {MAX_PARTS} stores, tiers and nodes in all"
            )));
        }
        self.parts.push(None);
        Ok(Place(self.parts.len() - 1))
    }

    /// How many stores, tiers and nodes it has.
    pub(super) fn part_count(&self) -> usize {
        self.parts.len()
    }

    pub(super) fn fill(
        &mut self,
        place: Place,
        name: String,
        kind: &'static str,
        figures: Box<dyn Fn() -> Figures>,
    ) {
        self.parts[place.0] = Some(Part {
            name,
            kind,
            figures,
        });
    }

    /// The statistics of every part and budget. Copies of one table are numbered from 0.
    pub(super) fn part_outcomes(&self) -> Vec<PartOutcome> {
        let parts: Vec<&Part> = self.parts.iter().flatten().collect();
        let copies = |parts: &[&Part], name: &str| parts.iter().filter(|p| p.name == name).count();
        let outcome = |(index, part): (usize, &&Part)| PartOutcome {
            name: match copies(&parts, &part.name) {
                1 => part.name.clone(),
                _ => format!("{} {}", part.name, copies(&parts[..index], &part.name)),
            },
            kind: part.kind,
            figures: (part.figures)(),
        };
        let parts = parts.iter().enumerate().map(outcome);
        parts.chain(self.budgets.outcomes()).collect()
    }
}
